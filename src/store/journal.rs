//! The file in which a study keeps its finished runs: a shard, or the whole.
//!
//! Each line is a checksum, a space and JSON: first the header, then one batch to a line. A line
//! that a kill has cut short is simply not there, and a file is complete when it holds all the runs
//! of its shard.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::atomic::create_or_replace_open;
use super::fingerprint::{checksum, fingerprint_of};
use crate::check::Checked;
use crate::study::{Batch, RunTable};

const FORMAT: u32 = 1;

/// Part of every fingerprint of this format, whichever version of scn writes it.
const SALT: &str = "0.1.0";

pub const SHARD_EXTENSION: &str = "shard";

/// One of the parts into which a study is split.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "[usize; 2]", into = "[usize; 2]")]
pub struct Shard {
    /// From 1.
    pub number: usize,
    pub count: usize,
}

impl From<[usize; 2]> for Shard {
    fn from([number, count]: [usize; 2]) -> Shard {
        Shard { number, count }
    }
}

impl From<Shard> for [usize; 2] {
    fn from(shard: Shard) -> [usize; 2] {
        [shard.number, shard.count]
    }
}

impl Shard {
    pub const WHOLE: Shard = Shard {
        number: 1,
        count: 1,
    };

    pub fn exists(self) -> bool {
        (1..=self.count).contains(&self.number)
    }

    pub fn file_name(self) -> String {
        format!("{}-of-{}.{SHARD_EXTENSION}", self.number, self.count)
    }

    /// The runs are dealt to the shards in turn.
    pub fn runs(self, all: usize) -> impl Iterator<Item = usize> + Clone {
        (self.number - 1..all).step_by(self.count)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    format: u32,
    pub fingerprint: String,
    pub shard: Shard,
    /// Enough to check the scenario again with no other file.
    pub files: Vec<(PathBuf, String)>,
    pub settings: Vec<(String, String)>,
}

impl Header {
    pub fn new(checked: &Checked, shard: Shard) -> Header {
        let files = &checked.sources.files;
        Header {
            format: FORMAT,
            fingerprint: fingerprint_of(&checked.sources, SALT),
            shard,
            files: files
                .iter()
                .map(|file| (file.path.clone(), file.text.clone()))
                .collect(),
            settings: checked.settings.clone(),
        }
    }
}

fn encode_line(content: &impl Serialize) -> io::Result<String> {
    let text = serde_json::to_string(content)?;
    Ok(format!("{} {text}\n", checksum(&text)))
}

/// `None` if the line is cut short or damaged.
fn decode_line<T: serde::de::DeserializeOwned>(line: &[u8]) -> Option<T> {
    let line = std::str::from_utf8(line).ok()?.strip_suffix('\n')?;
    let (sum, text) = line.split_once(' ')?;
    if sum != checksum(text) {
        return None;
    }
    serde_json::from_str(text).ok()
}

fn lines_of(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split_inclusive(|&byte| byte == b'\n')
}

/// Whether a file is what a full disk or a crash leaves of a journal: nothing, or a part of its
/// first line.
pub fn is_stub(path: &Path) -> bool {
    const START: &[u8] = b"0000000000000000 {\"format\":1,";
    let fits = |(byte, wanted): (&u8, &u8)| {
        byte == wanted || (*wanted == b'0' && byte.is_ascii_hexdigit())
    };
    fs::read(path).is_ok_and(|bytes| !bytes.contains(&b'\n') && bytes.iter().zip(START).all(fits))
}

/// A journal as it was found on the disk.
pub struct StoredJournal {
    pub header: Header,
    bytes: Vec<u8>,
}

impl StoredJournal {
    /// The error says what is wrong with the file.
    pub fn read(path: &Path) -> Result<StoredJournal, String> {
        let bytes = fs::read(path).map_err(|error| format!("cannot be read: {}", error.kind()))?;
        let first: serde_json::Value = lines_of(&bytes)
            .next()
            .and_then(decode_line)
            .ok_or("is not a shard, or is truncated within its header")?;
        let format = &first["format"];
        if *format != FORMAT {
            return Err(format!(
                "has format {format}, and this version of scn reads format {FORMAT}"
            ));
        }
        match serde_json::from_value::<Header>(first) {
            Ok(header) if header.shard.exists() && !header.files.is_empty() => {
                Ok(StoredJournal { header, bytes })
            }
            _ => Err("has a damaged header".into()),
        }
    }

    fn batches(&self) -> impl Iterator<Item = (Batch, &[u8])> {
        lines_of(&self.bytes)
            .skip(1)
            .filter_map(|line| Some((decode_line(line)?, line)))
    }

    pub fn finished_runs(&self) -> usize {
        self.batches().map(|(batch, _)| batch.runs.len()).sum()
    }

    /// Enters the sound batches that are new to `table`, and gives their lines.
    pub fn replay(&self, table: &mut RunTable) -> Vec<u8> {
        let mut kept = vec![];
        for (batch, line) in self.batches() {
            if table.enter(&batch) {
                kept.extend(line);
            }
        }
        kept
    }
}

/// A journal that is being written.
pub struct Journal(File);

impl Journal {
    /// Starts with the header and the lines that were `kept`. The caller has seen that any file at
    /// `path` is a journal.
    pub fn open(path: &Path, header: &Header, kept: &[u8]) -> io::Result<Journal> {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        let first_line = encode_line(header)?;
        create_or_replace_open(path, &[first_line.as_bytes(), kept].concat()).map(Journal)
    }

    pub fn append(&mut self, batch: &Batch) -> io::Result<()> {
        self.0.write_all(encode_line(batch)?.as_bytes())
    }

    pub fn close(self) -> io::Result<()> {
        self.0.sync_all()
    }
}
