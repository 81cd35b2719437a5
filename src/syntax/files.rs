//! Where the bytes of scenarios and tables come from.

use std::io::{self, Read};
use std::path::Path;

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
