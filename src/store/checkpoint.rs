//! The file from which a run goes on.
//!
//! Two lines of text give the format and the scenario's fingerprint. Then come entries: a name, a
//! line feed, a count (8 bytes) and that many doubles. The last 4 bytes are the CRC-32 of the rest.
//! Numbers are little-endian.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::{fs, io};

use rustc_hash::FxHashMap;

use super::stage::Stage;
use crate::numerics::ode::{Record, Visit};

const TITLE: &str = "scn checkpoint, format ";
const FORMAT: u32 = 1;

/// The two lines of text are shorter.
const HEAD_BYTES: u64 = 256;

/// Numbers are turned into bytes this many at a time.
const CHUNK: usize = 8192;

struct Writer {
    out: io::BufWriter<File>,
    crc: crc32fast::Hasher,
    /// The first write that failed; nothing is written after it.
    state: io::Result<()>,
}

impl Writer {
    fn put(&mut self, bytes: &[u8]) {
        self.crc.update(bytes);
        if self.state.is_ok() {
            self.state = self.out.write_all(bytes);
        }
    }

    fn finish(mut self) -> io::Result<()> {
        self.put(&self.crc.clone().finalize().to_le_bytes());
        self.state?;
        self.out.into_inner()?.sync_all()
    }
}

impl Record for Writer {
    fn numbers(&mut self, name: &str, values: &mut [f64]) {
        self.put(name.as_bytes());
        self.put(b"\n");
        self.put(&(values.len() as u64).to_le_bytes());
        for chunk in values.chunks(CHUNK) {
            let bytes: Vec<[u8; 8]> = chunk.iter().map(|value| value.to_le_bytes()).collect();
            self.put(bytes.as_flattened());
        }
    }
}

/// Replaces the file at `path`, in a folder of scn's own, once the new one is whole.
pub fn write_checkpoint(path: &Path, fingerprint: &str, visit: Visit) -> io::Result<()> {
    let draft = path.with_extension("draft");
    let mut writer = Writer {
        out: io::BufWriter::new(File::create(&draft)?),
        crc: crc32fast::Hasher::new(),
        state: Ok(()),
    };
    writer.put(format!("{TITLE}{FORMAT}\n{fingerprint}\n").as_bytes());
    visit(&mut writer);
    let written = writer.finish().and_then(|()| fs::rename(&draft, path));
    if written.is_err() {
        let _ = fs::remove_file(&draft);
    }
    written
}

pub struct Checkpoint {
    pub fingerprint: String,
    entries: FxHashMap<String, Vec<f64>>,
    /// The first entry that was wanted, and is missing or of another size.
    pub misfit: Option<String>,
}

fn take_line<'a>(rest: &mut &'a [u8]) -> Option<&'a str> {
    let end = rest.iter().position(|&byte| byte == b'\n')?;
    let line = rest.split_off(..=end)?;
    std::str::from_utf8(&line[..end]).ok()
}

fn take_numbers(rest: &mut &[u8]) -> Option<Vec<f64>> {
    let count = u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?);
    let length = usize::try_from(count).ok()?.checked_mul(8)?;
    let (numbers, _) = rest.split_off(..length)?.as_chunks();
    Some(
        numbers
            .iter()
            .map(|&bytes| f64::from_le_bytes(bytes))
            .collect(),
    )
}

fn take_format(rest: &mut &[u8]) -> Option<u32> {
    take_line(rest)?.strip_prefix(TITLE)?.parse().ok()
}

impl Checkpoint {
    /// One of the run with this fingerprint. The error says what is wrong with the file.
    pub fn read_of(path: &Path, fingerprint: &str) -> Result<Checkpoint, String> {
        const DAMAGED: &str = "is truncated or damaged";
        let unreadable = |error: io::Error| format!("cannot be read: {}", error.kind());
        let mut file = File::open(path).map_err(unreadable)?;
        let mut bytes = vec![];
        (&mut file)
            .take(HEAD_BYTES)
            .read_to_end(&mut bytes)
            .map_err(unreadable)?;
        let mut head = &bytes[..];
        let format = take_format(&mut head).ok_or(DAMAGED)?;
        if format != FORMAT {
            return Err(format!(
                "has format {format}, and this version of scn reads format {FORMAT}"
            ));
        }
        if take_line(&mut head).ok_or(DAMAGED)? != fingerprint {
            return Err(
                "is a checkpoint of another scenario, other tables or other settings".into(),
            );
        }
        file.read_to_end(&mut bytes).map_err(unreadable)?;
        Ok(Checkpoint::parse(&bytes).ok_or(DAMAGED)?)
    }

    fn parse(bytes: &[u8]) -> Option<Checkpoint> {
        let (mut rest, crc) = bytes.split_last_chunk()?;
        if crc32fast::hash(rest).to_le_bytes() != *crc {
            return None;
        }
        let _title = take_line(&mut rest)?;
        let fingerprint = take_line(&mut rest)?.to_owned();
        let mut entries = FxHashMap::default();
        while !rest.is_empty() {
            let name = take_line(&mut rest)?.to_owned();
            entries.insert(name, take_numbers(&mut rest)?);
        }
        Some(Checkpoint {
            fingerprint,
            entries,
            misfit: None,
        })
    }

    pub fn stage(&self) -> Stage {
        let mut stage = Stage::default();
        for (name, values) in &self.entries {
            stage.take(name, values);
        }
        stage
    }
}

impl Record for Checkpoint {
    fn lacks(&self, name: &str) -> bool {
        !self.entries.contains_key(name)
    }

    fn numbers(&mut self, name: &str, values: &mut [f64]) {
        match self.entries.get(name) {
            Some(saved) if saved.len() == values.len() => values.copy_from_slice(saved),
            _ => {
                self.misfit.get_or_insert_with(|| name.into());
            }
        }
    }
}
