//! The file from which a run goes on.
//!
//! Two lines of text give the format and the scenario's fingerprint. Then come entries: a name, a line feed, a count
//! (8 bytes) and that many doubles. The last 4 bytes are the CRC-32 of the rest. Numbers are little-endian.

use std::fs::File;
use std::io;
use std::io::Write;
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::numerics::ode::{Record, Visit};

const TITLE: &str = "scn checkpoint, format ";
const FORMAT: u32 = 1;

struct Writer {
    out: io::BufWriter<File>,
    sum: crc32fast::Hasher,
    state: io::Result<()>,
}

impl Writer {
    fn put(&mut self, bytes: &[u8]) {
        self.sum.update(bytes);
        if self.state.is_ok() {
            self.state = self.out.write_all(bytes);
        }
    }
}

impl Record for Writer {
    fn numbers(&mut self, name: &str, values: &mut [f64]) {
        self.put(&[name.as_bytes(), b"\n", &(values.len() as u64).to_le_bytes()].concat());
        for chunk in values.chunks(8192) {
            self.put(
                chunk
                    .iter()
                    .map(|value| value.to_le_bytes())
                    .collect::<Vec<_>>()
                    .as_flattened(),
            );
        }
    }
}

/// Replaces the file at `path`, in a folder of scn's own, once the new one is whole.
pub fn write(path: &Path, fingerprint: &str, visit: Visit) -> io::Result<()> {
    let draft = path.with_extension("draft");
    let mut writer = Writer {
        out: io::BufWriter::new(File::create(&draft)?),
        sum: crc32fast::Hasher::new(),
        state: Ok(()),
    };
    writer.put(format!("{TITLE}{FORMAT}\n{fingerprint}\n").as_bytes());
    visit(&mut writer);
    writer.put(&writer.sum.clone().finalize().to_le_bytes());
    let written = writer.state.and_then(|()| {
        writer
            .out
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?
            .sync_all()
    });
    written
        .and_then(|()| std::fs::rename(&draft, path))
        .inspect_err(|_| _ = std::fs::remove_file(&draft))
}

pub struct Checkpoint {
    pub fingerprint: String,
    entries: FxHashMap<String, Vec<f64>>,
    /// The first entry that was wanted, and is missing or of another size.
    pub misfit: Option<String>,
}

fn line<'a>(rest: &mut &'a [u8]) -> Option<&'a str> {
    let own = rest.split_off(..=rest.iter().position(|&byte| byte == b'\n')?)?;
    std::str::from_utf8(&own[..own.len() - 1]).ok()
}

impl Checkpoint {
    /// The error says what is wrong with the file.
    pub fn read(path: &Path) -> Result<Checkpoint, String> {
        let bytes =
            std::fs::read(path).map_err(|error| format!("cannot be read: {}", error.kind()))?;
        let format =
            line(&mut &bytes[..]).and_then(|title| title.strip_prefix(TITLE)?.parse::<u32>().ok());
        match format {
            Some(format) if format != FORMAT => Err(format!(
                "has format {format}, and this version of scn reads format {FORMAT}"
            )),
            _ => format
                .and_then(|_| Checkpoint::parse(&bytes))
                .ok_or("is truncated or damaged".into()),
        }
    }

    fn parse(bytes: &[u8]) -> Option<Checkpoint> {
        let (mut rest, _) = bytes
            .split_last_chunk()
            .filter(|(body, sum)| crc32fast::hash(body).to_le_bytes() == **sum)?;
        let (fingerprint, mut entries) = (
            line(&mut rest).and(line(&mut rest))?.into(),
            FxHashMap::default(),
        );
        while !rest.is_empty() {
            let name = line(&mut rest)?.to_owned();
            let count =
                usize::try_from(u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?)).ok()?;
            let values = rest.split_off(..count.checked_mul(8)?)?.as_chunks().0;
            entries.insert(
                name,
                values
                    .iter()
                    .map(|&bytes| f64::from_le_bytes(bytes))
                    .collect(),
            );
        }
        Some(Checkpoint {
            fingerprint,
            entries,
            misfit: None,
        })
    }

    pub fn get(&self, name: &str) -> Option<f64> {
        self.entries.get(name)?.first().copied()
    }
}

impl Record for Checkpoint {
    fn numbers(&mut self, name: &str, values: &mut [f64]) {
        match self
            .entries
            .get(name)
            .filter(|saved| saved.len() == values.len())
        {
            Some(saved) => values.copy_from_slice(saved),
            None => _ = self.misfit.get_or_insert_with(|| name.into()),
        }
    }
}
