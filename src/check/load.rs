//! Reads a scenario with its includes, and lays the command line's settings over it.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use rustc_hash::FxHashSet;

use super::reporter::Reporter;
use crate::diagnostics::{Code, Span};
use crate::syntax::{
    Block, Decoded, Entry, Equation, Expect, Expression, Files, Statement, Token, TokenKind, Word,
    decode, parse, parse_value, tokens,
};

const MOST_FILES: usize = 1000;
const SETTABLE_BLOCKS: [&str; 4] = ["solver", "allocation", "flow", "output"];

/// Setting one of a pair removes the other.
const RIVAL_KEYS: [[&str; 2]; 2] = [["cells", "spacing"], ["times", "every"]];

#[derive(Default)]
pub struct Document {
    pub statements: Vec<Statement>,
    /// The parameters that settings override, and their new values.
    pub overrides: Vec<(Word, Expression)>,
}

impl Document {
    /// Whether a statement that starts with `keyword` did not parse.
    pub fn has_broken(&self, keyword: &str) -> bool {
        self.statements.iter().any(|statement| match statement {
            Statement::Broken(words) => words.first().is_some_and(|word| word.text == keyword),
            _ => false,
        })
    }

    pub fn equations(&self) -> impl Iterator<Item = &Equation> {
        self.statements
            .iter()
            .filter_map(|statement| match statement {
                Statement::Equation(equation) => Some(equation),
                _ => None,
            })
    }

    pub fn expectations(&self) -> impl Iterator<Item = &Expect> {
        self.statements
            .iter()
            .filter_map(|statement| match statement {
                Statement::Expect(expect) => Some(expect),
                _ => None,
            })
    }

    /// The first block with this keyword, which is added if there is none.
    fn block_named(&mut self, keyword: Word) -> &mut Block {
        let is_named = |statement: &Statement| match statement {
            Statement::Block(block) => block.keyword.text == keyword.text,
            _ => false,
        };
        let position = self
            .statements
            .iter()
            .position(is_named)
            .unwrap_or(self.statements.len());
        if position == self.statements.len() {
            self.statements
                .push(Statement::Block(Block::empty(keyword.span, keyword)));
        }
        match &mut self.statements[position] {
            Statement::Block(block) => block,
            _ => unreachable!("it was found or made as a block"),
        }
    }
}

/// `name`, which is written in the file `from`, as a path without needless `.` and `..`.
pub fn beside(from: &Path, name: &str) -> PathBuf {
    let mut path = PathBuf::new();
    for component in from
        .parent()
        .unwrap_or(Path::new(""))
        .join(name)
        .components()
    {
        match component {
            Component::CurDir => {}
            Component::ParentDir if path.file_name().is_some() && !path.is_symlink() => {
                path.pop();
            }
            other => path.push(other),
        }
    }
    path
}

/// The same for every way to name one file.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize()
        .unwrap_or_else(|_| beside(Path::new(""), &path.to_string_lossy()))
}

/// The error is a whole message.
pub fn read_text(files: &dyn Files, path: &Path) -> Result<Decoded, String> {
    let complaint =
        |reason: &dyn fmt::Display| format!("cannot read `{}`: {reason}", path.display());
    let bytes = files.read(path).map_err(|error| complaint(&error))?;
    decode(&bytes).map_err(|reason| complaint(&reason))
}

pub fn load_document(
    files: &dyn Files,
    path: &Path,
    settings: &[(String, String)],
    log: &mut Reporter,
) -> Document {
    let mut document = Document::default();
    let mut seen = FxHashSet::from_iter([identity(path)]);
    let mut open_files = vec![read_statements(files, path, None, log).into_iter()];
    while let Some(current) = open_files.last_mut() {
        match current.next() {
            None => {
                open_files.pop();
            }
            Some(Statement::Include(name)) if seen.len() > MOST_FILES => {
                log.report(
                    Code::TooLarge
                        .at(
                            name.span,
                            format!("a scenario may include at most {MOST_FILES} files"),
                        )
                        .help("join some of them"),
                );
                document.statements.push(Statement::Broken(vec![]));
                break;
            }
            Some(Statement::Include(name)) => {
                let path = beside(&log.sources.file(name.span).path, &name.text);
                if seen.insert(identity(&path)) {
                    open_files
                        .push(read_statements(files, &path, Some(name.span), log).into_iter());
                }
            }
            Some(statement) => document.statements.push(statement),
        }
    }
    for (name, value) in settings {
        apply_setting(&mut document, name.trim(), value, log);
    }
    document
}

fn read_statements(
    files: &dyn Files,
    path: &Path,
    named_at: Option<Span>,
    log: &mut Reporter,
) -> Vec<Statement> {
    let decoded = match read_text(files, path) {
        Ok(decoded) => decoded,
        Err(message) => {
            let (span, help) = match named_at {
                Some(span) => (span, "the path is relative to the file that names it"),
                None => (
                    Span::new(log.sources.add(path.into(), String::new()), 0, 0),
                    "give the path of a scenario saved as plain text",
                ),
            };
            log.report(Code::Unreadable.at(span, message).help(help));
            return vec![Statement::Broken(vec![])];
        }
    };
    let guessed_encoding = decoded.is_guess().then(|| decoded.encoding());
    let file = log.sources.add(path.into(), decoded.text);
    let text = &log.sources.files[file as usize].text;
    let mut diagnostics = vec![];
    let matters =
        |token: &Token| token.kind != TokenKind::Comment && !text[token.range.clone()].is_ascii();
    if let Some(encoding) = guessed_encoding
        && let Some(token) = tokens(text).into_iter().find(matters)
    {
        let span = Span::new(file, token.range.start, token.range.end);
        let guess = Code::GuessedEncoding.at(
            span,
            format!("this file is not UTF-8, and was read as {encoding}"),
        );
        diagnostics.push(
            guess.help("save it as UTF-8, so that this text is sure to read as you wrote it"),
        );
    }
    let statements = parse(text, file, &mut diagnostics);
    for diagnostic in diagnostics {
        log.report(diagnostic);
    }
    statements
}

fn apply_setting(document: &mut Document, name: &str, value: &str, log: &mut Reporter) {
    let text = format!("{name}={value}");
    let file = log.sources.add("--set".into(), text.clone());
    let word = |start: usize, part: &str| Word {
        text: part.into(),
        span: Span::new(file, start, start + part.len()),
    };
    let value = match parse_value(&text, name.len() + 1, file) {
        Ok(value) => value,
        Err(diagnostic) => return log.report(*diagnostic),
    };
    let Some((keyword, key)) = name.split_once('.') else {
        return document.overrides.push((word(0, name), value));
    };
    if !SETTABLE_BLOCKS.contains(&keyword) {
        let unknown = Code::UnknownBlock.at(
            word(0, keyword).span,
            format!("the keys of `{keyword}` cannot be set"),
        );
        return log.report(unknown.choose(keyword, SETTABLE_BLOCKS));
    }
    let replaced = RIVAL_KEYS
        .into_iter()
        .find(|pair| pair.contains(&key))
        .unwrap_or([key; 2]);
    let block = document.block_named(word(0, keyword));
    block
        .entries
        .retain(|entry| !replaced.contains(&entry.key.text.as_str()));
    let key = word(keyword.len() + 1, key);
    block.entries.push(Entry {
        span: key.span.to(value.span),
        key,
        subject: None,
        uncertain: false,
        value,
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_named_file_is_found_from_the_one_that_names_it() {
        assert_eq!(
            beside(Path::new("a/b/main.scn"), "../c/./data.csv"),
            Path::new("a/c/data.csv")
        );
        assert_eq!(
            beside(Path::new("main.scn"), "../data.csv"),
            Path::new("../data.csv")
        );
    }
}
