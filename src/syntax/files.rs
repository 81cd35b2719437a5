//! Where the bytes of scenarios and tables come from.

use std::cell::RefCell;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The largest scenario or table that is read.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// The one door through which files come in: the disk, an editor's unsaved buffers, or a test's
/// strings.
pub trait Files {
    /// The bytes of the file at `path`.
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;
}

/// Files as they are on disk.
#[derive(Clone, Copy, Debug)]
pub struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let too_large =
            || io::Error::other(format!("it is larger than {} MB", MAX_FILE_BYTES >> 20));
        let file = std::fs::File::open(path)?;
        if file.metadata()?.len() > MAX_FILE_BYTES {
            return Err(too_large());
        }
        let mut bytes = vec![];
        file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            Err(too_large())
        } else {
            Ok(bytes)
        }
    }
}

/// A file's time and size; `None` if it is not there.
pub type Stamp = Option<(SystemTime, u64)>;

pub fn stamp(path: &Path) -> Stamp {
    let found = path.metadata().ok()?;
    Some((found.modified().ok()?, found.len()))
}

/// Files, with a note of each that is asked for, even one that is missing.
pub struct NotedFiles<'a> {
    files: &'a dyn Files,
    stamps: RefCell<Vec<(PathBuf, Stamp)>>,
}

impl NotedFiles<'_> {
    pub fn new(files: &dyn Files) -> NotedFiles<'_> {
        NotedFiles {
            files,
            stamps: RefCell::default(),
        }
    }

    pub fn into_stamps(self) -> Vec<(PathBuf, Stamp)> {
        self.stamps.into_inner()
    }
}

impl Files for NotedFiles<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.stamps.borrow_mut().push((path.into(), stamp(path)));
        self.files.read(path)
    }
}
