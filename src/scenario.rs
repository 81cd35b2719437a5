//! The library's door: a scenario, its settings, and the calls that check and run it.

use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::check::{Checked, check};
use crate::diagnostics::Sources;
use crate::output::{Message, Outcome};
use crate::run::Progress;
use crate::study::run_in_memory;
use crate::syntax;
use crate::syntax::{Disk, Files};

/// A scenario with the settings laid over it. Its files are read each time that it is checked or
/// run.
#[derive(Clone, Debug)]
pub struct Scenario {
    path: PathBuf,
    text: Option<String>,
    pub(crate) settings: Vec<(String, String)>,
}

impl Files for Scenario {
    fn read(&self, path: &Path) -> std::io::Result<Vec<u8>> {
        match &self.text {
            Some(text) if path == self.path => Ok(text.clone().into_bytes()),
            _ => Disk.read(path),
        }
    }
}

impl Scenario {
    /// The scenario in the file at `path`. If it cannot be read, `check` and `run` say so.
    pub fn load(path: impl Into<PathBuf>) -> Scenario {
        Scenario {
            path: path.into(),
            text: None,
            settings: vec![],
        }
    }

    /// A scenario with this text. `path` names it in messages, and its includes and tables are
    /// found beside it.
    pub fn from_text(path: impl Into<PathBuf>, text: impl Into<String>) -> Scenario {
        Scenario {
            text: Some(text.into()),
            ..Scenario::load(path)
        }
    }

    /// Overrides a parameter, or a key such as `solver.cells`. The value is an expression: `800`,
    /// or `"3 [m]"`.
    pub fn set(&mut self, name: &str, value: impl ToString) -> &mut Scenario {
        self.settings.retain(|(set, _)| set != name);
        self.settings.push((name.into(), value.to_string()));
        self
    }

    pub(crate) fn checked(&self) -> Checked {
        check(self, &self.path, &self.settings)
    }

    /// Everything that can be found wrong without solving.
    pub fn check(&self) -> Vec<Message> {
        let checked = self.checked();
        Message::all(&checked.diagnostics, &checked.sources)
    }

    /// Checks, solves and reports. The outcome's status says whether there are results.
    pub fn run(&self) -> Outcome {
        self.run_with_progress(&mut |_| {})
    }

    /// Like `run`, calling `progress` after each step.
    pub fn run_with_progress(&self, progress: &mut dyn FnMut(Progress)) -> Outcome {
        let began = Instant::now();
        let checked = self.checked();
        let results = run_in_memory(&checked, progress);
        Outcome::new(&checked, results, began.elapsed().as_secs_f64())
    }
}

/// `text` in the standard layout, with its comments and meaning kept; or its syntax errors, blamed
/// on `path`.
pub fn format(path: impl Into<PathBuf>, text: &str) -> Result<String, Vec<Message>> {
    syntax::format(text).map_err(|errors| {
        let mut sources = Sources::default();
        sources.add(path.into(), text.into());
        Message::all(&errors, &sources)
    })
}
