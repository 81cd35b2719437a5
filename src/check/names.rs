//! Declared names, and looking them up.

use rustc_hash::FxHashMap;

use super::value::{Quantity, Value};
use super::{Checker, schema};
use crate::diagnostics::{Code, Diagnostic, Span, look_alike_note, nearest};
use crate::expr::Id;
use crate::syntax::{Argument, Definer, Definition, ExprKind, Expression, Word};

/// Unknown names past this many get no suggestion, so that a long file full of them is still checked quickly.
const MAX_SUGGESTIONS: usize = 50;

pub struct Declared<'a> {
    pub name: Word,
    /// `None` for a field, and for a name that a broken statement meant to declare.
    pub definition: Option<&'a Definition>,
    pub state: NameState,
    pub uses: Vec<Span>,
}

#[derive(Clone)]
pub enum NameState {
    Waiting,
    /// On the path that is being followed.
    Open,
    /// A function whose body can be expanded.
    Function,
    Known(Value),
    Failed,
}

#[derive(Default)]
pub struct Names<'a> {
    pub declared: Vec<Declared<'a>>,
    pub index: FxHashMap<&'a str, usize>,
    /// Names that the problem brings, such as `x`.
    pub built_in: FxHashMap<String, Option<Value>>,
    /// Each argument of a function, with its uses.
    pub arguments: FxHashMap<Span, Vec<Span>>,
    suggestions: usize,
}

impl<'a> Checker<'a> {
    pub fn declare(
        &mut self,
        name: &'a Word,
        definition: Option<&'a Definition>,
        state: NameState,
    ) -> Option<usize> {
        let mut repeated = self.names.index.get(name.text.as_str()).map(|&first| {
            let twice = Diagnostic::new(
                Code::Duplicate,
                name.span,
                format!("`{}` is declared twice", name.text),
            );
            twice
                .also(self.names.declared[first].name.span, "first declared here")
                .help("rename or remove one of them")
        });
        if matches!(name.text.as_str(), "true" | "false") {
            repeated = Some(
                Diagnostic::new(
                    Code::Duplicate,
                    name.span,
                    format!("`{}` is built in", name.text),
                )
                .help("choose another name"),
            );
        }
        if let Some(repeated) = repeated {
            self.skim(definition.map(|definition| &definition.value));
            return self.fail(repeated);
        }
        self.names
            .index
            .insert(&name.text, self.names.declared.len());
        self.names.declared.push(Declared {
            name: name.clone(),
            definition,
            state,
            uses: vec![],
        });
        Some(self.names.declared.len() - 1)
    }

    /// Adds a name that the problem brings. A declaration of the same name would hide it, so that is a mistake.
    pub fn provide(&mut self, name: &str, value: Option<Value>, meaning: &str) {
        if let Some(&own) = self.names.index.get(name) {
            let clash = Diagnostic::new(
                Code::Duplicate,
                self.names.declared[own].name.span,
                format!("`{name}` is already {meaning}"),
            );
            self.report(clash.help("choose another name"));
            self.names.declared[own].state = NameState::Failed;
        }
        self.names.built_in.insert(name.into(), value);
    }

    /// Counts the names in expressions that will not be checked as used.
    pub fn skim<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Expression>) {
        for expr in expressions {
            for (declared, span) in self.mentions(expr, &[]) {
                self.names.declared[declared].uses.push(span);
            }
        }
    }

    pub fn mentions(&self, expr: &Expression, hidden: &[Word]) -> Vec<(usize, Span)> {
        let mut found = vec![];
        expr.walk(&mut |part| match &part.kind {
            ExprKind::Name(name) if hidden.iter().all(|word| word.text != *name) => {
                found.extend(self.names.index.get(name.as_str()).map(|&i| (i, part.span)))
            }
            ExprKind::Call(name, _) => {
                found.extend(self.user_function(&name.text).map(|i| (i, name.span)))
            }
            _ => {}
        });
        found
    }

    pub fn name(&mut self, name: &str, span: Span) -> Option<Value> {
        if let Some((word, value)) = self
            .arguments
            .iter()
            .find(|argument| argument.0.text == name)
        {
            self.names
                .arguments
                .entry(word.span)
                .or_default()
                .push(span);
            return value.clone().or_else(|| self.poison());
        }
        let declared = self.names.index.get(name).copied();
        let is_hidden = declared.map_or(
            self.names.built_in.contains_key(name) || matches!(name, "x" | "t" | "pi"),
            |declared| !self.members_first || self.names.declared[declared].definition.is_none(),
        );
        if !is_hidden
            && self.is_local(name)
            && (declared.is_none() || self.roster.keys().iter().any(|key| key == name))
        {
            return self.local(name, None);
        }
        if let Some(declared) = declared {
            self.names.declared[declared].uses.push(span);
            self.resolve(declared);
            return match self.names.declared[declared].state.clone() {
                NameState::Known(value) => Some(value),
                NameState::Function => self.fail(
                    Diagnostic::new(Code::WrongType, span, format!("`{name}` is a function"))
                        .help(format!("call it, as in `{name}(…)`")),
                ),
                NameState::Waiting => self.too_early(name, span),
                NameState::Open | NameState::Failed => self.poison(),
            };
        }
        match (name, self.names.built_in.get(name)) {
            (_, Some(value)) => value.clone().or_else(|| self.poison()),
            ("pi" | "π", _) => Some(Value::Number(Quantity::plain(
                self.graph.constant(std::f64::consts::PI),
            ))),
            ("true" | "false", _) => Some(Value::Truth(if name == "true" {
                Id::ONE
            } else {
                Id::ZERO
            })),
            ("x" | "y" | "z" | "t", _) if self.space.is_forming => self.too_early(name, span),
            _ => self.unknown_name(name, span),
        }
    }

    /// The SI unit of a name that has its value.
    pub fn known_unit(&self, name: &str) -> String {
        let declared = self.names.index.get(name).and_then(|&i| {
            if let NameState::Known(value) = &self.names.declared[i].state {
                Some(value)
            } else {
                None
            }
        });
        match declared.or(self.names.built_in.get(name).and_then(Option::as_ref)) {
            Some(Value::Number(quantity)) => quantity.si_unit().name,
            _ => String::new(),
        }
    }

    fn too_early<T>(&mut self, name: &str, span: Span) -> Option<T> {
        let early = Diagnostic::new(
            Code::Misplaced,
            span,
            format!("the domain and the end time cannot depend on `{name}`"),
        );
        self.fail(early.help("build them from parameters"))
    }

    fn unknown_name<T>(&mut self, name: &str, span: Span) -> Option<T> {
        if self.muted {
            return self.poison();
        }
        let unknown = Diagnostic::new(Code::UnknownName, span, format!("unknown name `{name}`"));
        let arguments: Vec<String> = self
            .arguments
            .iter()
            .map(|argument| argument.0.text.clone())
            .collect();
        let others = self
            .names
            .built_in
            .keys()
            .cloned()
            .chain(arguments)
            .chain(self.roster.keys())
            .chain(["pi", "true", "false"].map(String::from))
            .collect();
        let diagnostic = match self.near_miss(name, others) {
            Some(meant) => unknown.suggest(&meant).help(format!(
                "did you mean `{meant}`?{}",
                look_alike_note(name, &meant)
            )),
            None if schema::find_function(name).is_some() => unknown.help(format!(
                "`{name}` is a function; call it, as in `{name}(…)`"
            )),
            None if matches!(name, "x" | "y" | "z" | "t") => {
                unknown.help("coordinates and time exist only in a `domain` that has them")
            }
            None if name == "e" => unknown.help("for the exponential, write `exp(…)`"),
            None => unknown.help(format!("declare it, as in `param {name} = …`")),
        };
        self.fail(diagnostic)
    }

    /// The declared name, or one of `others`, that `typed` probably stands for.
    fn near_miss(&mut self, typed: &str, others: Vec<String>) -> Option<String> {
        self.names.suggestions += 1;
        let declared = self
            .names
            .declared
            .iter()
            .filter(|declared| !matches!(declared.state, NameState::Open))
            .map(|declared| declared.name.text.as_str());
        let choices = others
            .iter()
            .map(String::as_str)
            .chain(declared)
            .take_while(|_| self.names.suggestions <= MAX_SUGGESTIONS);
        nearest(typed, choices).map(String::from)
    }

    pub fn unknown_function<T>(&mut self, name: &Word) -> Option<T> {
        let declared = self.names.index.get(name.text.as_str()).copied();
        declared.inspect(|&declared| self.names.declared[declared].uses.push(name.span));
        if self.muted
            || declared.is_some_and(|declared| {
                matches!(self.names.declared[declared].state, NameState::Failed)
            })
        {
            return self.poison();
        }
        if declared.is_some()
            || self.names.built_in.contains_key(&name.text)
            || self
                .arguments
                .iter()
                .any(|argument| argument.0.text == name.text)
        {
            let called = Diagnostic::new(
                Code::WrongType,
                name.span,
                format!("`{}` is not a function", name.text),
            );
            return self.fail(called.help(format!(
                "multiply with `{0} * (…)`, or read a field with `at({0}, x = …)`",
                name.text
            )));
        }
        let unknown = Diagnostic::new(
            Code::UnknownName,
            name.span,
            format!("unknown function `{}`", name.text),
        );
        let synonyms = [
            ("laplacian", "laplace"),
            ("average", "mean"),
            ("avg", "mean"),
            ("integrate", "integral"),
            ("gradient", "grad"),
            ("tg", "tan"),
            ("ddt", "dt"),
        ];
        let synonym = synonyms
            .iter()
            .find(|pair| pair.0 == name.text)
            .map(|pair| pair.1.to_owned());
        let diagnostic = match synonym.or_else(|| {
            self.near_miss(
                &name.text,
                schema::FUNCTIONS
                    .iter()
                    .map(|function| function.name.into())
                    .collect(),
            )
        }) {
            Some(meant) => unknown.suggest(&meant).help(format!(
                "did you mean `{meant}`?{}",
                look_alike_note(&name.text, &meant)
            )),
            None => unknown.help(format!("define it, as in `let {}(a) = …`", name.text)),
        };
        self.fail(diagnostic)
    }

    pub fn user_function(&self, name: &str) -> Option<usize> {
        self.names.index.get(name).copied().filter(|&i| {
            self.names.declared[i]
                .definition
                .is_some_and(|definition| !definition.arguments.is_empty())
        })
    }

    pub fn call_user_function(
        &mut self,
        declared: usize,
        name: &Word,
        arguments: &[Argument],
        span: Span,
    ) -> Option<Value> {
        self.names.declared[declared].uses.push(name.span);
        self.resolve(declared);
        let definition = self.names.declared[declared].definition?;
        let names: Vec<&str> = definition
            .arguments
            .iter()
            .map(|word| word.text.as_str())
            .collect();
        let signature = || format!("{}({})", name.text, names.join(", "));
        let matched = self.match_arguments(
            &signature,
            &names,
            (names.len(), names.len()),
            arguments,
            span,
        )?;
        let values: Vec<_> = definition
            .arguments
            .iter()
            .map(|word| (word, self.value(matched.of(&word.text))))
            .collect();
        if !matches!(self.names.declared[declared].state, NameState::Function)
            || values.iter().any(|argument| argument.1.is_none())
        {
            return self.poison();
        }
        let known = self.diagnostics.len();
        let value = self.with_arguments(values, |checker| {
            checker.defined_value(definition, &definition.value)
        });
        for diagnostic in self.diagnostics[known..]
            .iter_mut()
            .filter(|diagnostic| diagnostic.related.len() < 4)
        {
            diagnostic.related.push((span, "in this call".into()));
        }
        value
    }

    pub fn with_arguments<T>(
        &mut self,
        arguments: Vec<(&'a Word, Option<Value>)>,
        f: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.arguments, arguments);
        let result = f(self);
        self.arguments = outer;
        result
    }

    pub fn warn_of_unused(&mut self) {
        // What could not be checked may be what uses a name.
        if self.errors > 0 {
            return;
        }
        let is_unused = |declared: &&Declared| {
            let is_input = declared
                .definition
                .is_some_and(|definition| definition.definer != Definer::Report);
            is_input
                && declared.uses.is_empty()
                && declared.name.span.file == 0
                && !declared.name.text.starts_with('_')
                && !matches!(declared.state, NameState::Failed)
        };
        let unused = self.names.declared.iter().filter(is_unused);
        let warning = |Word { text, span }: &Word| {
            let unused = Diagnostic::new(Code::Unused, *span, format!("`{text}` is never used"))
                .help(format!("use it, remove it, or call it `_{text}`"));
            unused.fix(format!("Rename to `_{text}`"), *span, format!("_{text}"))
        };
        let warnings: Vec<_> = unused.map(|declared| warning(&declared.name)).collect();
        self.diagnostics.extend(warnings);
    }
}
