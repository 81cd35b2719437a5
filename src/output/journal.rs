//! The file in which a study keeps its finished runs: a shard, or the whole.
//!
//! Each line is a checksum, a space and JSON: first the header, then one batch to a line. A line that a kill has cut
//! short is simply not there, and a file is complete when it holds all the runs of its shard.

use std::fs::File;
use std::io;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::files;
use crate::check::Checked;
use crate::study::{Batch, RunTable};

const FORMAT: u32 = 1;
/// Part of every fingerprint of this format, whichever version of scn writes it.
const SALT: &str = "0.1.0";
pub const EXTENSION: &str = "shard";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    format: u32,
    /// Of the texts of the scenario and its tables, and the settings.
    pub fingerprint: String,
    /// Its number, from 1, and how many there are.
    pub shard: [usize; 2],
    /// Enough to check the scenario again with no other file.
    pub files: Vec<(PathBuf, String)>,
    pub settings: Vec<(String, String)>,
}

/// FNV-1a.
fn checksum(text: &str) -> String {
    format!(
        "{:016x}",
        text.bytes()
            .fold(0xcbf2_9ce4_8422_2325_u64, |sum, byte| (sum
                ^ u64::from(byte))
            .wrapping_mul(0x100_0000_01b3))
    )
}

fn line(content: &impl Serialize) -> io::Result<String> {
    let text = serde_json::to_string(content)?;
    Ok(format!("{} {text}\n", checksum(&text)))
}

fn content(line: &[u8]) -> Option<&str> {
    let (sum, text) = std::str::from_utf8(line)
        .ok()?
        .strip_suffix('\n')?
        .split_once(' ')?;
    (sum == checksum(text)).then_some(text)
}

/// Of the texts of a scenario and its tables and settings, and of `more`.
pub fn fingerprint(checked: &Checked, more: &str) -> String {
    checksum(
        &(checked
            .sources
            .files
            .iter()
            .map(|file| checksum(&file.text))
            .collect::<String>()
            + more),
    )
}

impl Header {
    pub fn new(checked: &Checked, shard: [usize; 2]) -> Header {
        let files = checked
            .sources
            .files
            .iter()
            .map(|file| (file.path.clone(), file.text.clone()))
            .collect();
        Header {
            format: FORMAT,
            fingerprint: fingerprint(checked, SALT),
            shard,
            files,
            settings: checked.settings.clone(),
        }
    }

    pub fn file_name(&self) -> String {
        format!("{}-of-{}.{EXTENSION}", self.shard[0], self.shard[1])
    }

    /// The runs are dealt to the shards in turn.
    pub fn runs(&self, all: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        (self.shard[0] - 1..all).step_by(self.shard[1])
    }
}

pub struct Stored {
    pub header: Header,
    bytes: Vec<u8>,
}

impl Stored {
    /// The error says what is wrong with the file.
    pub fn read(path: &Path) -> Result<Stored, String> {
        let bytes =
            std::fs::read(path).map_err(|error| format!("cannot be read: {}", error.kind()))?;
        let first = bytes
            .split_inclusive(|&byte| byte == b'\n')
            .next()
            .and_then(content);
        let first: serde_json::Value = first
            .and_then(|text| serde_json::from_str(text).ok())
            .ok_or("is not a shard, or is truncated within its header")?;
        if first["format"] != FORMAT {
            return Err(format!(
                "has format {}, and this version of scn reads format {FORMAT}",
                first["format"]
            ));
        }
        let header = serde_json::from_value(first).ok().filter(|own: &Header| {
            (1..=own.shard[1]).contains(&own.shard[0]) && !own.files.is_empty()
        });
        Ok(Stored {
            header: header.ok_or("has a damaged header")?,
            bytes,
        })
    }

    /// Enters the sound batches, and gives the file without the others.
    pub fn replay(&self, ledger: &mut RunTable) -> Vec<u8> {
        let mut lines = self.bytes.split_inclusive(|&byte| byte == b'\n');
        let header = lines.next();
        let is_entered = |line: &&[u8]| {
            content(line)
                .and_then(|text| serde_json::from_str(text).ok())
                .is_some_and(|batch| ledger.enter(&batch))
        };
        header
            .into_iter()
            .chain(lines.filter(is_entered))
            .flatten()
            .copied()
            .collect()
    }
}

pub struct Journal(File);

impl Journal {
    /// Starts with what was `kept`, or else with the header. The caller has seen that any file at `path` is a journal.
    pub fn open(path: &Path, header: &Header, kept: Option<&[u8]>) -> io::Result<Journal> {
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        let first = line(header)?;
        (if path.exists() {
            files::replace
        } else {
            files::create
        })(path, kept.unwrap_or(first.as_bytes()))?;
        File::options().append(true).open(path).map(Journal)
    }

    pub fn append(&mut self, batch: &Batch) -> io::Result<()> {
        self.0.write_all(line(batch)?.as_bytes())
    }

    pub fn close(self) -> io::Result<()> {
        self.0.sync_all()
    }
}
