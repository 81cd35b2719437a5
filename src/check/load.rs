//! Reads a scenario with its includes, and lays the command line's settings over it.

use std::path::{Component, Path, PathBuf};

use rustc_hash::FxHashSet;

use crate::diagnostics::{Code, Diagnostic, Sources, Span};
use crate::syntax::{
    Block, Entry, Equation, Expression, Files, Statement, TokenKind, Word, decode, parse,
    parse_value, tokens,
};

const MAX_FILES: usize = 1000;
const SETTABLE_BLOCKS: [&str; 4] = ["solver", "allocation", "flow", "output"];

#[derive(Default)]
pub struct Document {
    pub statements: Vec<Statement>,
    /// The parameters that settings override, and their new values.
    pub overrides: Vec<(Word, Expression)>,
}

impl Document {
    pub fn has_broken(&self, keyword: &str) -> bool {
        self.statements.iter().any(|statement| matches!(statement, Statement::Broken(words) if words.first().is_some_and(|word| word.text == keyword)))
    }

    pub fn equations(&self) -> impl Iterator<Item = &Equation> {
        self.statements
            .iter()
            .filter_map(|statement| match statement {
                Statement::Equation(equation) => Some(equation),
                _ => None,
            })
    }
}

pub struct Loader<'a> {
    pub files: &'a dyn Files,
    pub sources: &'a mut Sources,
    pub diagnostics: &'a mut Vec<Diagnostic>,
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
                _ = path.pop()
            }
            other => path.push(other),
        }
    }
    path
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize()
        .unwrap_or_else(|_| beside(Path::new(""), &path.to_string_lossy()))
}

impl Loader<'_> {
    pub fn load(&mut self, path: &Path, settings: &[(String, String)]) -> Document {
        let mut document = Document::default();
        let mut seen = FxHashSet::from_iter([identity(path)]);
        let mut open = vec![self.statements(path, None).into_iter()];
        while let Some(current) = open.last_mut() {
            match current.next() {
                None => drop(open.pop()),
                Some(Statement::Include(name)) => {
                    let path = beside(&self.sources.file(name.span).path, &name.text);
                    if seen.len() > MAX_FILES {
                        let many = Diagnostic::new(
                            Code::TooLarge,
                            name.span,
                            format!("a scenario may include at most {MAX_FILES} files"),
                        );
                        self.diagnostics.push(many.help("join some of them"));
                        document.statements.push(Statement::Broken(vec![]));
                        break;
                    } else if seen.insert(identity(&path)) {
                        open.push(self.statements(&path, Some(name.span)).into_iter());
                    }
                }
                Some(statement) => document.statements.push(statement),
            }
        }
        settings
            .iter()
            .for_each(|(name, value)| self.set(&mut document, name.trim(), value));
        document
    }

    fn statements(&mut self, path: &Path, named_at: Option<Span>) -> Vec<Statement> {
        let decoded = match self
            .files
            .read(path)
            .map_err(|error| error.to_string())
            .and_then(|bytes| decode(&bytes).map_err(String::from))
        {
            Ok(decoded) => decoded,
            Err(reason) => {
                let span = named_at.unwrap_or_else(|| {
                    Span::new(self.sources.add(path.into(), String::new()), 0, 0)
                });
                let help = if named_at.is_some() {
                    "the path is relative to the file that names it"
                } else {
                    "give the path of a scenario saved as plain text"
                };
                self.diagnostics.push(
                    Diagnostic::new(
                        Code::Unreadable,
                        span,
                        format!("cannot read `{}`: {reason}", path.display()),
                    )
                    .help(help),
                );
                return vec![Statement::Broken(vec![])];
            }
        };
        let (is_guess, encoding) = (decoded.is_guess(), decoded.encoding());
        let file = self.sources.add(path.into(), decoded.text);
        let text = &self.sources.files[file as usize].text;
        let matters = |token: &crate::syntax::Token| {
            token.kind != TokenKind::Comment && !text[token.range.clone()].is_ascii()
        };
        if let Some(token) = is_guess
            .then(|| tokens(text).into_iter().find(matters))
            .flatten()
        {
            let guess = Diagnostic::new(
                Code::GuessedEncoding,
                Span::new(file, token.range.start, token.range.end),
                format!("this file is not UTF-8, and was read as {encoding}"),
            );
            self.diagnostics.push(
                guess.help("save it as UTF-8, so that this text is sure to read as you wrote it"),
            );
        }
        parse(text, file, self.diagnostics)
    }

    fn set(&mut self, document: &mut Document, name: &str, value: &str) {
        let text = format!("{name}={value}");
        let file = self.sources.add("--set".into(), text.clone());
        let word = |start: usize, part: &str| Word {
            text: part.into(),
            span: Span::new(file, start, start + part.len()),
        };
        let value = match parse_value(&text, name.len() + 1, file) {
            Ok(value) => value,
            Err(diagnostic) => return self.diagnostics.push(*diagnostic),
        };
        let Some((keyword, key)) = name.split_once('.') else {
            return document.overrides.push((word(0, name), value));
        };
        let (keyword, key) = (word(0, keyword), word(keyword.len() + 1, key));
        if !SETTABLE_BLOCKS.contains(&keyword.text.as_str()) {
            let unknown = Diagnostic::new(
                Code::UnknownBlock,
                keyword.span,
                format!("the keys of `{}` cannot be set", keyword.text),
            );
            return self
                .diagnostics
                .push(unknown.choose(&keyword.text, SETTABLE_BLOCKS));
        }
        let is_target = |statement: &Statement| matches!(statement, Statement::Block(block) if block.keyword.text == keyword.text);
        let position = document
            .statements
            .iter()
            .position(is_target)
            .unwrap_or_else(|| {
                let span = keyword.span;
                document.statements.push(Statement::Block(Block {
                    keyword,
                    labels: vec![],
                    entries: vec![],
                    blocks: vec![],
                    damaged: false,
                    unclosed: false,
                    span,
                }));
                document.statements.len() - 1
            });
        let Statement::Block(block) = &mut document.statements[position] else {
            return;
        };
        let rivals = [["cells", "spacing"], ["times", "every"]]
            .into_iter()
            .find(|pair| pair.contains(&key.text.as_str()));
        block.entries.retain(|entry| {
            entry.key.text != key.text
                && !rivals.is_some_and(|pair| pair.contains(&entry.key.text.as_str()))
        });
        block.entries.push(Entry {
            span: key.span.to(value.span),
            key,
            subject: None,
            uncertain: false,
            value,
        });
    }
}
