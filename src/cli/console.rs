//! Standard output and error, the progress bar, and the files that a command names.

use std::io;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::Exit;
use crate::diagnostics::printable;
use crate::output::Message;
use crate::run::Progress;

const MAX_SHOWN: usize = 50;

/// Prints to standard output. A reader that has gone away is no error; a full disk is.
pub fn print(text: &str) -> Exit {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            fail(Exit::Mistake, &format!("cannot write the results: {error}"))
        }
        _ => Exit::Success,
    }
}

pub fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub fn fail(exit: Exit, message: &str) -> Exit {
    note(&format!("error: {}", printable(message)));
    exit
}

pub fn show(messages: &[Message]) {
    let in_colour = io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    messages
        .iter()
        .take(MAX_SHOWN)
        .for_each(|message| note(&message.render(in_colour)));
    if messages.len() > MAX_SHOWN {
        note(&format!("… and {} more", messages.len() - MAX_SHOWN));
    }
}

/// A bar that appears in a terminal once a run has lasted half a second.
pub struct Bar {
    next_draw: Option<Instant>,
    bar: Option<ProgressBar>,
}

impl Bar {
    pub fn new() -> Bar {
        Bar {
            next_draw: io::stderr()
                .is_terminal()
                .then(|| Instant::now() + Duration::from_millis(500)),
            bar: None,
        }
    }

    pub fn update(&mut self, progress: Progress) {
        let Some(due) = self
            .next_draw
            .as_mut()
            .filter(|due| Instant::now() >= **due)
        else {
            return;
        };
        *due = Instant::now() + Duration::from_millis(100);
        let bar = self.bar.get_or_insert_with(|| {
            let template = if progress.fraction.is_some() {
                "{bar:40} {percent:>3} %  {msg}, {eta} left"
            } else {
                "{spinner} settling: {msg}, {elapsed}"
            };
            ProgressBar::new(1000).with_style(
                ProgressStyle::with_template(template)
                    .unwrap_or_else(|_| ProgressStyle::default_bar()),
            )
        });
        bar.set_message(format!("step {}", progress.steps));
        progress.fraction.map_or_else(
            || bar.tick(),
            |fraction| bar.set_position((1000.0 * fraction) as u64),
        );
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// The named files, and the scenarios in the named folders and below. Hidden folders and links to folders are skipped.
pub fn scenarios(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Exit> {
    let mut found = vec![];
    for path in paths {
        let before = found.len();
        collect(path, &mut found).map_err(|error| {
            fail(
                Exit::Mistake,
                &format!("cannot read the folder `{}`: {error}", path.display()),
            )
        })?;
        if found.len() == before {
            return Err(fail(
                Exit::Mistake,
                &format!("there is no .scn file in `{}`", path.display()),
            ));
        }
    }
    Ok(found)
}

fn collect(path: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        found.push(path.into());
        return Ok(());
    }
    let mut entries = path
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<PathBuf>>>()?;
    entries.sort();
    let is_visible = |entry: &&PathBuf| {
        entry
            .file_name()
            .is_some_and(|name| !name.to_string_lossy().starts_with('.'))
    };
    let is_wanted = |entry: &&PathBuf| {
        if entry.is_dir() {
            !entry.is_symlink()
        } else {
            entry
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("scn"))
        }
    };
    entries
        .iter()
        .filter(is_visible)
        .filter(is_wanted)
        .try_for_each(|entry| collect(entry, found))
}
