//! Slurm's `sbatch`, and the options that a user passes on to it.

use std::path::Path;
use std::process::{Command, Stdio};

/// An option, with the fewest letters that `sbatch` takes for it, and its short form.
#[derive(Clone, Copy)]
pub struct Flag {
    name: &'static str,
    least: usize,
    short: Option<&'static str>,
}

pub const ARRAY: Flag = Flag {
    name: "--array",
    least: 4,
    short: Some("-a"),
};
pub const DEPENDENCY: Flag = Flag {
    name: "--dependency",
    least: 5,
    short: Some("-d"),
};
pub const OUTPUT: Flag = Flag {
    name: "--output",
    least: 4,
    short: Some("-o"),
};
pub const TEST_ONLY: Flag = Flag {
    name: "--test-only",
    least: 4,
    short: None,
};

impl Flag {
    /// `None` if `word` is another option; within, the value if it is part of the word.
    fn value_in(self, word: &str) -> Option<Option<&str>> {
        if let Some(value) = self.short.and_then(|short| word.strip_prefix(short)) {
            return Some(Some(value).filter(|value| !value.is_empty()));
        }
        let (name, value) = word
            .split_once('=')
            .map_or((word, None), |(name, value)| (name, Some(value)));
        (name.len() >= self.least && self.name.starts_with(name)).then_some(value)
    }

    pub fn is_in(self, words: &[String]) -> bool {
        words.iter().any(|word| self.value_in(word).is_some())
    }

    /// Removes this option and its value from `words`, and gives the last value.
    pub fn take_from(self, words: &mut Vec<String>) -> Option<String> {
        let mut last = None;
        let mut rest = std::mem::take(words).into_iter();
        while let Some(word) = rest.next() {
            match self.value_in(&word) {
                Some(value) => last = value.map(String::from).or_else(|| rest.next()),
                None => words.push(word),
            }
        }
        last
    }
}

/// The greatest index that the cluster allows in an array, if it says.
pub fn largest_index() -> Option<usize> {
    let output = Command::new("scontrol")
        .args(["show", "config"])
        .output()
        .ok()?;
    let config = String::from_utf8_lossy(&output.stdout);
    let line = config
        .lines()
        .find_map(|line| line.strip_prefix("MaxArraySize"))?;
    let size: usize = line.trim_start_matches([' ', '=']).trim().parse().ok()?;
    Some(size.saturating_sub(1))
}

/// The option that sends a job's log to `pattern` in `folder`. Slurm expands `%` all along the
/// path.
pub fn log_option(folder: &Path, pattern: &str) -> String {
    format!(
        "--output={}/{pattern}",
        folder.display().to_string().replace('%', "%%")
    )
}

/// Gives the job's number, which is empty under `--test-only`.
pub fn submit(folder: &Path, script: &str, options: &[String]) -> Result<String, String> {
    let mut command = Command::new("sbatch");
    command
        .current_dir(folder)
        .env_remove("SBATCH_ARRAY_INX")
        .arg("--parsable")
        .args(options)
        .arg(script)
        .stderr(Stdio::inherit());
    let output = command.output().map_err(|error| {
        format!(
            "cannot run `sbatch`: {}. Is this a Slurm login node? The scripts are in `{}`",
            error.kind(),
            folder.display()
        )
    })?;
    let answer = String::from_utf8_lossy(&output.stdout);
    let job = answer.trim().split(';').next().unwrap_or_default();
    if !output.status.success() || (job.is_empty() && !TEST_ONLY.is_in(options)) {
        return Err(format!(
            "`sbatch` refused `{}`",
            folder.join(script).display()
        ));
    }
    Ok(job.into())
}
