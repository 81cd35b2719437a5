//! Writes files whole or not at all.

use std::fs::File;
use std::io;
use std::io::Write;
use std::path::Path;

use tempfile::NamedTempFile;

/// A file with these bytes, beside `path` and safely on the disk.
fn staged(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let folder = match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };
    let mut builder = tempfile::Builder::new();

    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.tempfile_in(folder)?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    Ok(file)
}

/// Fails if the file exists.
pub fn create_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    staged(path, bytes)?.persist_noclobber(path)?;
    Ok(())
}

/// Keeps the file's permissions, and a link to it.
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    replaced(path, bytes).map(drop)
}

fn replaced(path: &Path, bytes: &[u8]) -> io::Result<File> {
    let path = path.canonicalize()?;
    let permissions = path.metadata()?.permissions();
    if permissions.readonly() {
        return Err(io::Error::new(
            io::ErrorKind::PermissionDenied,
            "it is read-only",
        ));
    }
    let file = staged(&path, bytes)?;
    file.as_file().set_permissions(permissions)?;
    Ok(file.persist(path)?)
}

/// The caller has seen that any file at `path` is one that scn wrote.
pub fn create_or_replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    create_or_replace_open(path, bytes).map(drop)
}

/// Likewise, and leaves the file open at its end. By its name, another run might move it first.
pub fn create_or_replace_open(path: &Path, bytes: &[u8]) -> io::Result<File> {
    match replaced(path, bytes) {
        // Another run may make the file at any moment, so this one does not insist on being first.
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            Ok(staged(path, bytes)?.persist(path)?)
        }
        replaced => replaced,
    }
}

/// Keeps other runs from rearranging `folder` while it is held. Where a folder cannot be locked, a
/// run is taken to be alone.
pub fn hold_folder(folder: &Path) -> Option<File> {
    let handle = File::open(folder).ok()?;
    handle.lock().ok()?;
    Some(handle)
}
