//! The files of a scenario, and places in them.

use std::path::{Path, PathBuf};

/// A range of bytes in one file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: u32, start: usize, end: usize) -> Span {
        Span {
            file,
            start: start as u32,
            end: end as u32,
        }
    }

    pub fn to(self, last: Span) -> Span {
        Span {
            end: last.end,
            ..self
        }
    }

    /// The shortest span that holds both.
    pub fn joined(self, other: Span) -> Span {
        Span {
            file: self.file,
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn touches(self, file: u32, offset: usize) -> bool {
        self.file == file && (self.start as usize..=self.end as usize).contains(&offset)
    }
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: String,
    line_starts: Vec<u32>,
}

impl SourceFile {
    pub fn new(path: PathBuf, text: String) -> SourceFile {
        let bytes = text.as_bytes();
        let ends_line = |&i: &usize| {
            bytes[i] == b'\n' || (bytes[i] == b'\r' && bytes.get(i + 1) != Some(&b'\n'))
        };
        let line_starts = std::iter::once(0)
            .chain((0..bytes.len()).filter(ends_line).map(|i| i as u32 + 1))
            .collect();
        SourceFile {
            path,
            text,
            line_starts,
        }
    }

    pub fn name(&self) -> String {
        self.path.display().to_string()
    }

    /// The line, counted from 0, that holds `offset`, and its text up to there.
    pub fn line_to(&self, offset: usize) -> (usize, &str) {
        let line = self
            .line_starts
            .partition_point(|&start| start as usize <= offset)
            - 1;
        (
            line,
            self.text
                .get(self.line_starts[line] as usize..offset)
                .unwrap_or(""),
        )
    }

    pub fn line_start(&self, line: usize) -> usize {
        self.line_starts
            .get(line)
            .map_or(self.text.len(), |&start| start as usize)
    }

    /// Line and column in characters, both counted from 1.
    pub fn position(&self, offset: u32) -> (usize, usize) {
        let (line, before) = self.line_to(offset as usize);
        (line + 1, before.chars().count() + 1)
    }
}

/// The scenario is file 0; includes, tables and settings follow.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub files: Vec<SourceFile>,
}

impl Sources {
    pub fn add(&mut self, path: PathBuf, text: String) -> u32 {
        self.files.push(SourceFile::new(path, text));
        self.files.len() as u32 - 1
    }

    pub fn find(&self, path: &Path) -> Option<u32> {
        let file = self.files.iter().position(|file| file.path == path)?;
        Some(file as u32)
    }

    pub fn file(&self, span: Span) -> &SourceFile {
        &self.files[span.file as usize]
    }

    pub fn text(&self, span: Span) -> &str {
        self.file(span).text.get(span.range()).unwrap_or("")
    }

    /// The text of `span` on one line, cut short if it is long.
    pub fn excerpt(&self, span: Span) -> String {
        const LONGEST: usize = 80;
        let words: Vec<&str> = self.text(span).split_whitespace().take(LONGEST).collect();
        let line = words.join(" ");
        if line.chars().count() > LONGEST {
            line.chars().take(LONGEST - 1).chain(['…']).collect()
        } else {
            line
        }
    }
}
