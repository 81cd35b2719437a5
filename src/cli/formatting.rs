//! `scn fmt`.

use std::path::{Path, PathBuf};

use super::console::{fail, print, show_messages};
use super::exit::Exit;
use crate::store::replace_file;
use crate::syntax::{Disk, Files, decode};

pub fn format_scenarios(paths: &[PathBuf], only_check: bool) -> Exit {
    let mut exit = Exit::Success;
    for path in paths {
        exit = exit.max(
            format_file(path, only_check).unwrap_or_else(|message| fail(Exit::Mistake, &message)),
        );
    }
    exit
}

fn format_file(path: &Path, only_check: bool) -> Result<Exit, String> {
    let cannot = |verb: &str, reason: &str| format!("cannot {verb} `{}`: {reason}", path.display());
    let bytes = Disk
        .read(path)
        .map_err(|error| cannot("read", &error.to_string()))?;
    let decoded = decode(&bytes).map_err(|reason| cannot("read", reason))?;
    let formatted = crate::scenario::format(path, &decoded.text).map_err(|errors| {
        show_messages(&errors);
        cannot("format", "it has syntax errors, and is left as it is")
    })?;
    if formatted == decoded.text {
        return Ok(Exit::Success);
    }
    if only_check {
        print(&format!("{} is not formatted\n", path.display()));
        return Ok(Exit::Mistake);
    }
    replace_file(path, &decoded.encode(&formatted))
        .map_err(|error| cannot("write", &error.to_string()))?;
    Ok(Exit::Success)
}
