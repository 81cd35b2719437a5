//! Declared names: looking them up, and working out definitions in the order in which they need each other.

use super::Checker;
use super::schema;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, look_alike_note, nearest};
use crate::model::Param;
use crate::numerics::expr::{Id, Symbol};
use crate::syntax::Span;
use crate::syntax::tree::{Argument, Definer, Definition, Expr, ExprKind, Word};
use rustc_hash::FxHashMap;

/// Unknown names past this many get no suggestion, so that a long file full of them is still checked quickly.
const MAX_SUGGESTIONS: usize = 50;

pub struct Declared<'a> {
    pub name: Word,
    /// `None` for a field, and for a name that a broken statement meant to declare.
    pub definition: Option<&'a Definition>,
    pub state: State,
    pub uses: Vec<Span>,
}

#[derive(Clone)]
pub enum State {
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
    pub fn declare(&mut self, name: &'a Word, definition: Option<&'a Definition>, state: State) -> Option<usize> {
        let mut repeated = self.names.index.get(name.text.as_str()).map(|&first| {
            let twice = Diagnostic::new(Code::Duplicate, name.span, format!("`{}` is declared twice", name.text));
            twice.also(self.names.declared[first].name.span, "first declared here").help("rename or remove one of them")
        });
        if matches!(name.text.as_str(), "true" | "false") {
            repeated = Some(
                Diagnostic::new(Code::Duplicate, name.span, format!("`{}` is built in", name.text))
                    .help("choose another name"),
            );
        }
        if let Some(repeated) = repeated {
            self.skim(definition.map(|definition| &definition.value));
            return self.fail(repeated);
        }
        self.names.index.insert(&name.text, self.names.declared.len());
        self.names.declared.push(Declared { name: name.clone(), definition, state, uses: vec![] });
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
            self.names.declared[own].state = State::Failed;
        }
        self.names.built_in.insert(name.into(), value);
    }

    /// Counts the names in expressions that will not be checked as used.
    pub fn skim<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Expr>) {
        for expr in expressions {
            for (declared, span) in self.mentions(expr, &[]) {
                self.names.declared[declared].uses.push(span);
            }
        }
    }

    fn mentions(&self, expr: &Expr, hidden: &[Word]) -> Vec<(usize, Span)> {
        let mut found = vec![];
        expr.walk(&mut |part| match &part.kind {
            ExprKind::Name(name) if hidden.iter().all(|word| word.text != *name) => {
                found.extend(self.names.index.get(name.as_str()).map(|&i| (i, part.span)))
            }
            ExprKind::Call(name, _) => found.extend(self.user_function(&name.text).map(|i| (i, name.span))),
            _ => {}
        });
        found
    }

    pub fn name(&mut self, name: &str, span: Span) -> Option<Value> {
        if let Some((word, value)) = self.arguments.iter().find(|argument| argument.0.text == name) {
            self.names.arguments.entry(word.span).or_default().push(span);
            return value.clone().or_else(|| self.poison());
        }
        let declared = self.names.index.get(name).copied();
        let is_hidden = declared
            .map_or(self.names.built_in.contains_key(name) || matches!(name, "x" | "t" | "pi"), |declared| {
                !self.members_first || self.names.declared[declared].definition.is_none()
            });
        if !is_hidden && self.is_local(name) && (declared.is_none() || self.roster.keys().iter().any(|key| key == name))
        {
            return self.local(name, None);
        }
        if let Some(declared) = declared {
            self.names.declared[declared].uses.push(span);
            self.resolve(declared);
            return match self.names.declared[declared].state.clone() {
                State::Known(value) => Some(value),
                State::Function => self.fail(
                    Diagnostic::new(Code::WrongType, span, format!("`{name}` is a function"))
                        .help(format!("call it, as in `{name}(…)`")),
                ),
                State::Waiting => self.too_early(name, span),
                State::Open | State::Failed => self.poison(),
            };
        }
        match (name, self.names.built_in.get(name)) {
            (_, Some(value)) => value.clone().or_else(|| self.poison()),
            ("pi" | "π", _) => Some(Value::Number(Quantity::plain(self.graph.constant(std::f64::consts::PI)))),
            ("true" | "false", _) => Some(Value::Truth(if name == "true" { Id::ONE } else { Id::ZERO })),
            ("x" | "y" | "z" | "t", _) if self.space.is_forming => self.too_early(name, span),
            _ => self.unknown_name(name, span),
        }
    }

    /// The SI unit of a name that has its value.
    pub fn known_unit(&self, name: &str) -> String {
        let declared =
            self.names.index.get(name).and_then(|&i| {
                if let State::Known(value) = &self.names.declared[i].state { Some(value) } else { None }
            });
        match declared.or(self.names.built_in.get(name).and_then(Option::as_ref)) {
            Some(Value::Number(quantity)) => quantity.si_unit().name,
            _ => String::new(),
        }
    }

    fn too_early<T>(&mut self, name: &str, span: Span) -> Option<T> {
        let early =
            Diagnostic::new(Code::Misplaced, span, format!("the domain and the end time cannot depend on `{name}`"));
        self.fail(early.help("build them from parameters"))
    }

    fn unknown_name<T>(&mut self, name: &str, span: Span) -> Option<T> {
        if self.muted {
            return self.poison();
        }
        let unknown = Diagnostic::new(Code::UnknownName, span, format!("unknown name `{name}`"));
        let arguments: Vec<String> = self.arguments.iter().map(|argument| argument.0.text.clone()).collect();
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
            Some(meant) => {
                unknown.suggest(&meant).help(format!("did you mean `{meant}`?{}", look_alike_note(name, &meant)))
            }
            None if schema::find_function(name).is_some() => {
                unknown.help(format!("`{name}` is a function; call it, as in `{name}(…)`"))
            }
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
            .filter(|declared| !matches!(declared.state, State::Open))
            .map(|declared| declared.name.text.as_str());
        let choices =
            others.iter().map(String::as_str).chain(declared).take_while(|_| self.names.suggestions <= MAX_SUGGESTIONS);
        nearest(typed, choices).map(String::from)
    }

    pub fn unknown_function<T>(&mut self, name: &Word) -> Option<T> {
        let declared = self.names.index.get(name.text.as_str()).copied();
        declared.inspect(|&declared| self.names.declared[declared].uses.push(name.span));
        if self.muted || declared.is_some_and(|declared| matches!(self.names.declared[declared].state, State::Failed)) {
            return self.poison();
        }
        if declared.is_some()
            || self.names.built_in.contains_key(&name.text)
            || self.arguments.iter().any(|argument| argument.0.text == name.text)
        {
            let called = Diagnostic::new(Code::WrongType, name.span, format!("`{}` is not a function", name.text));
            return self.fail(
                called.help(format!("multiply with `{0} * (…)`, or read a field with `at({0}, x = …)`", name.text)),
            );
        }
        let unknown = Diagnostic::new(Code::UnknownName, name.span, format!("unknown function `{}`", name.text));
        let synonyms = [
            ("laplacian", "laplace"),
            ("average", "mean"),
            ("avg", "mean"),
            ("integrate", "integral"),
            ("gradient", "grad"),
            ("tg", "tan"),
            ("ddt", "dt"),
        ];
        let synonym = synonyms.iter().find(|pair| pair.0 == name.text).map(|pair| pair.1.to_owned());
        let diagnostic = match synonym.or_else(|| {
            self.near_miss(&name.text, schema::FUNCTIONS.iter().map(|function| function.name.into()).collect())
        }) {
            Some(meant) => {
                unknown.suggest(&meant).help(format!("did you mean `{meant}`?{}", look_alike_note(&name.text, &meant)))
            }
            None => unknown.help(format!("define it, as in `let {}(a) = …`", name.text)),
        };
        self.fail(diagnostic)
    }

    pub fn user_function(&self, name: &str) -> Option<usize> {
        self.names
            .index
            .get(name)
            .copied()
            .filter(|&i| self.names.declared[i].definition.is_some_and(|definition| !definition.arguments.is_empty()))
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
        let names: Vec<&str> = definition.arguments.iter().map(|word| word.text.as_str()).collect();
        let signature = || format!("{}({})", name.text, names.join(", "));
        let matched = self.match_arguments(&signature, &names, (names.len(), names.len()), arguments, span)?;
        let values: Vec<_> =
            definition.arguments.iter().map(|word| (word, self.value(matched.of(&word.text)))).collect();
        if !matches!(self.names.declared[declared].state, State::Function)
            || values.iter().any(|argument| argument.1.is_none())
        {
            return self.poison();
        }
        let known = self.diagnostics.len();
        let value = self.with_arguments(values, |checker| checker.defined_value(definition, &definition.value));
        for diagnostic in self.diagnostics[known..].iter_mut().filter(|diagnostic| diagnostic.related.len() < 4) {
            diagnostic.related.push((span, "in this call".into()));
        }
        value
    }

    fn with_arguments<T>(&mut self, arguments: Vec<(&'a Word, Option<Value>)>, f: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.arguments, arguments);
        let result = f(self);
        self.arguments = outer;
        result
    }

    /// Works out a definition after all that it needs. The walk keeps its own stack, so a chain may be any length.
    pub fn resolve(&mut self, root: usize) {
        let mut path: Vec<(usize, Vec<(usize, Span)>)> = vec![];
        let mut next = Some(root);
        loop {
            if let Some((declared, Some(definition))) = next.map(|i| (i, self.names.declared[i].definition)) {
                match self.names.declared[declared].state {
                    State::Waiting => {
                        self.names.declared[declared].state = State::Open;
                        path.push((declared, self.mentions(&definition.value, &definition.arguments)));
                    }
                    State::Open => self.cycle(declared, &path),
                    _ => {}
                }
            }
            let Some((declared, needs)) = path.last_mut() else { return };
            next = needs.pop().map(|need| need.0);
            if next.is_none() {
                let declared = *declared;
                path.pop();
                self.define(declared);
            }
        }
    }

    fn cycle(&mut self, start: usize, path: &[(usize, Vec<(usize, Span)>)]) {
        let Some(position) = path.iter().rposition(|step| step.0 == start) else { return };
        let members: Vec<usize> = path[position..].iter().map(|step| step.0).collect();
        let name = |&i: &usize| self.names.declared[i].name.text.as_str();
        let shown: Vec<&str> = members
            .iter()
            .take(12)
            .map(name)
            .chain((members.len() > 12).then_some("…"))
            .chain([name(&start)])
            .collect();
        let cycle = Diagnostic::new(
            Code::Cycle,
            self.names.declared[start].name.span,
            format!("`{}` depends on itself: {}", name(&start), shown.join(" → ")),
        );
        let cycle = members[1..]
            .iter()
            .take(4)
            .fold(cycle, |cycle, &i| cycle.also(self.names.declared[i].name.span, "part of the cycle"));
        self.report(cycle.help("give one of them a value that does not use the others"));
        members.iter().for_each(|&i| self.names.declared[i].state = State::Failed);
    }

    fn define(&mut self, declared: usize) {
        let Some(definition) = self.names.declared[declared].definition else { return };
        if matches!(self.names.declared[declared].state, State::Failed) {
            return self.skim([&definition.value]);
        }
        let unknown_arguments = definition.arguments.iter().map(|word| (word, None)).collect();
        let (errors, poisoned) = (self.errors, self.poisoned);
        let members_first = definition.definer == Definer::Let && self.is_network() && !self.space.is_forming;
        let outer = std::mem::replace(&mut self.members_first, members_first);
        let value = self.with_arguments(unknown_arguments, |checker| checker.definition_value(definition));
        self.members_first = outer;
        self.names.declared[declared].state = match value {
            _ if !definition.arguments.is_empty() && self.errors == errors => {
                self.poisoned = poisoned;
                State::Function
            }
            Some(value) if definition.arguments.is_empty() => State::Known(value),
            _ => State::Failed,
        };
    }

    fn definition_value(&mut self, definition: &'a Definition) -> Option<Value> {
        let Definition { name, arguments, .. } = definition;
        let is_param = definition.definer == Definer::Param;
        if let Some((i, _)) = arguments
            .iter()
            .enumerate()
            .take(100)
            .find(|(i, word)| arguments[..*i].iter().any(|other| other.text == word.text))
        {
            return self.fail(
                Diagnostic::new(Code::Duplicate, arguments[i].span, "two arguments have this name")
                    .help("rename one of them"),
            );
        }

        if !arguments.is_empty() && definition.definer != Definer::Let {
            return self.fail(
                Diagnostic::new(Code::Misplaced, name.span, "only a `let` can take arguments")
                    .help(format!("write `let {}(…) = …`", name.text)),
            );
        }
        if definition.uncertain && !is_param {
            self.skim([&definition.value]);
            return self.fail(
                Diagnostic::new(Code::Misplaced, name.span, "only a `param` can be uncertain")
                    .help(format!("write `param {} ~ …`", name.text)),
            );
        }
        if is_param { self.parameter(definition) } else { self.defined_value(definition, &definition.value) }
    }

    /// `expr` as the value of `definition`, whose unit it must fit.
    pub fn defined_value(&mut self, definition: &Definition, expr: &Expr) -> Option<Value> {
        let value = self.value(expr);
        self.declared_unit(definition, value, expr.span)
    }

    /// A plain constant takes the unit that follows the name; anything else must have its dimension.
    fn declared_unit(&mut self, definition: &Definition, value: Option<Value>, span: Span) -> Option<Value> {
        let Some(word) = &definition.unit else { return value };
        let unit = self.unit(word);
        let (unit, value) = (unit?, value?);
        self.each(&value, span, |checker, item| {
            if definition.definer != Definer::Report
                && item.dimension.unwrap_or_default() == Default::default()
                && checker.is_constant(item.id)
                && !checker.sources.text(span).contains('[')
            {
                return Some(checker.in_unit(item, unit));
            }
            checker.conform(item, span, Some(unit.dimension), &format!("`{}`", definition.name.text))?;
            Some(Quantity { dimension: Some(unit.dimension), ..item })
        })
    }

    fn parameter(&mut self, definition: &'a Definition) -> Option<Value> {
        let what = format!("the parameter `{}`", definition.name.text);
        let setting = self
            .document
            .overrides
            .iter()
            .rev()
            .find(|setting| setting.0.text == definition.name.text)
            .map(|setting| &setting.1);
        let uncertain = definition.uncertain.then(|| self.distribution(&definition.value)).flatten();
        let written = if definition.uncertain {
            self.declared_unit(definition, uncertain.as_ref().map(|own| own.mean.clone()), definition.value.span)
        } else {
            self.defined_value(definition, &definition.value)
        };
        let is_converted =
            uncertain.as_ref().zip(written.as_ref()).is_some_and(|(own, written)| own.mean.ids() != written.ids());
        let unit = definition.unit.as_ref().filter(|_| is_converted).and_then(|unit| self.unit(unit));
        let distribution = uncertain
            .filter(|_| setting.is_none())
            .map(|own| unit.map_or(own.distribution.clone(), |unit| own.in_unit(unit)));
        let (value, span) = match setting {
            Some(setting) => (self.overridden(definition, written, setting, &what)?, setting.span),
            None => (written?, definition.value.span),
        };
        if definition.uncertain && setting.is_none() && !self.has_study("uncertainty") {
            let used = if matches!(value, Value::Truth(_)) { "likelier value" } else { "mean" };
            let note = Diagnostic::new(
                Code::MeanUsed,
                definition.name.span,
                format!("`{}` is uncertain; this run uses its {used}", definition.name.text),
            );
            self.report(note.help("add `study uncertainty { }` to see what its spread does"));
        }
        for id in value.ids() {
            self.admit(id, span, Context::constant(&what))?;
        }
        let unit = if let Value::Number(quantity) = value { quantity } else { Quantity::plain(Id::ZERO) }.si_unit();
        let bind = |value: Id| {
            self.params.push(Param { value, name: definition.name.text.clone(), unit, distribution });
            self.graph.symbol(Symbol::Param(self.params.len() - 1))
        };
        Some(match value {
            Value::Number(quantity) => Value::Number(Quantity { id: bind(quantity.id), ..quantity }),
            Value::Truth(id) => Value::Truth(bind(id)),
            other => other,
        })
    }

    fn overridden(
        &mut self,
        definition: &Definition,
        written: Option<Value>,
        setting: &Expr,
        what: &str,
    ) -> Option<Value> {
        if let Some((_, span)) =
            self.mentions(setting, &[]).into_iter().find(|&(i, _)| matches!(self.names.declared[i].state, State::Open))
        {
            let circular = Diagnostic::new(
                Code::Cycle,
                span,
                format!("the new value of `{}` depends on itself", definition.name.text),
            );
            return self.fail(circular.help("give the value as a number"));
        }
        let value = self.defined_value(definition, setting)?;
        match (written?, &value) {
            (Value::Number(old), Value::Number(new)) => {
                self.conform(*new, setting.span, old.dimension, what)?;
                Some(Value::Number(Quantity { dimension: new.dimension.or(old.dimension), ..*new }))
            }
            (old, new) if old.sort() != new.sort() => self.wrong_type(setting.span, old.sort(), new),
            _ => Some(value),
        }
    }

    pub fn check_overrides(&mut self) {
        let is_param =
            |declared: &&Declared| declared.definition.is_some_and(|definition| definition.definer == Definer::Param);
        for (name, _) in &self.document.overrides {
            let params: Vec<&str> =
                self.names.declared.iter().filter(is_param).map(|declared| declared.name.text.as_str()).collect();
            if !params.contains(&name.text.as_str()) && !self.muted {
                let unknown = Diagnostic::new(
                    Code::UnknownName,
                    name.span,
                    format!("the scenario has no parameter `{}`", name.text),
                );
                let unknown = match schema::find_block("", "solver", "").and_then(|solver| solver.key(&name.text)) {
                    Some(key) => unknown.suggest(&format!("solver.{}", key.name)),
                    None if self.names.index.contains_key(name.text.as_str()) => {
                        unknown.help("only a `param` can be set; declare it as one")
                    }
                    None => unknown.choose(&name.text, params),
                };
                self.report(unknown);
            }
        }
    }

    pub fn warn_of_unused(&mut self) {
        // What could not be checked may be what uses a name.
        if self.errors > 0 {
            return;
        }
        let is_unused = |declared: &&Declared| {
            let is_input = declared.definition.is_some_and(|definition| definition.definer != Definer::Report);
            is_input
                && declared.uses.is_empty()
                && declared.name.span.file == 0
                && !declared.name.text.starts_with('_')
                && !matches!(declared.state, State::Failed)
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
