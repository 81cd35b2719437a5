//! One mistake or doubt, with its place and its cure.

use super::codes::Code;
use super::severity::Severity;
use super::source::Span;
use super::suggest::{listed, look_alike_note, nearest};

/// A replacement that mends the mistake.
#[derive(Clone, Debug)]
pub struct Fix {
    pub title: String,
    pub span: Span,
    pub replacement: String,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub code: Code,
    pub span: Span,
    pub message: String,
    pub help: String,
    /// The words under `span`.
    pub label: Option<String>,
    /// Other places that bear on it.
    pub related: Vec<(Span, String)>,
    pub fix: Option<Fix>,
}

impl Code {
    pub fn at(self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            code: self,
            span,
            message: message.into(),
            help: String::new(),
            label: None,
            related: vec![],
            fix: None,
        }
    }
}

impl Diagnostic {
    pub fn is_error(&self) -> bool {
        self.code.severity() == Severity::Error
    }

    pub fn help(self, help: impl Into<String>) -> Diagnostic {
        Diagnostic {
            help: help.into(),
            ..self
        }
    }

    pub fn label(self, label: impl Into<String>) -> Diagnostic {
        Diagnostic {
            label: Some(label.into()),
            ..self
        }
    }

    pub fn also(mut self, span: Span, label: impl Into<String>) -> Diagnostic {
        self.related.push((span, label.into()));
        self
    }

    pub fn fix(
        self,
        title: impl Into<String>,
        span: Span,
        replacement: impl Into<String>,
    ) -> Diagnostic {
        Diagnostic {
            fix: Some(Fix {
                title: title.into(),
                span,
                replacement: replacement.into(),
            }),
            ..self
        }
    }

    /// Proposes `word` in place of the blamed text.
    pub fn suggest(self, word: &str) -> Diagnostic {
        let span = self.span;
        self.help(format!("did you mean `{word}`?"))
            .fix(format!("Change to `{word}`"), span, word)
    }

    /// Proposes the choice nearest to `typed`, or lists the choices if none is near.
    pub fn choose<'a>(
        self,
        typed: &str,
        choices: impl IntoIterator<Item = &'a str> + Clone,
    ) -> Diagnostic {
        match nearest(typed, choices.clone()) {
            Some(word) => self.suggest(word).help(format!(
                "did you mean `{word}`?{}",
                look_alike_note(typed, word)
            )),
            None if choices.clone().into_iter().next().is_none() => {
                self.help("there are none to choose from here; remove it")
            }
            None => self.help(format!("use {}", listed(choices, "or"))),
        }
    }
}
