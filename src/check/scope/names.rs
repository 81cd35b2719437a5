//! The names that a scenario declares, and those that its problem brings.

use rustc_hash::{FxHashMap, FxHashSet};

use super::value::Value;
use crate::check::reporter::Reporter;
use crate::check::schema::{BLOCKS, FunctionFamily, find_function};
use crate::diagnostics::{Code, Span, nearest};
use crate::syntax::{Definer, Definition, ExprKind, Expression, FieldDeclaration, Statement, Word};

/// Unknown names past this many get no suggestion, so that a long file full of them is still
/// checked quickly.
const MOST_SUGGESTIONS: usize = 50;

const LABEL_ARGUMENTS: [&str; 6] = ["node", "edge", "over", "task", "recipient", "fund"];

pub struct Declared<'a> {
    pub name: &'a Word,
    /// `None` for an unknown, and for a name that a broken statement meant to declare.
    pub definition: Option<&'a Definition>,
    pub state: NameState<'a>,
    pub uses: Vec<Span>,
}

#[derive(Clone)]
pub enum NameState<'a> {
    Waiting,
    /// On the path that is being followed.
    Open,
    /// A function whose body can be expanded.
    Function,
    Known(Value<'a>),
    Failed,
}

impl Declared<'_> {
    pub fn definer(&self) -> Option<Definer> {
        Some(self.definition?.definer)
    }

    pub fn is_function(&self) -> bool {
        self.definition
            .is_some_and(|definition| !definition.arguments.is_empty())
    }

    pub fn has_failed(&self) -> bool {
        matches!(self.state, NameState::Failed)
    }
}

#[derive(Default)]
pub struct Names<'a> {
    pub declared: Vec<Declared<'a>>,
    places: FxHashMap<&'a str, usize>,
    /// Each field, with its place among the declared names.
    pub fields: Vec<(usize, &'a FieldDeclaration)>,
    pub variables: Vec<(usize, &'a FieldDeclaration)>,
    /// Such as `x`. One has no value if its problem has a mistake.
    pub built_in: FxHashMap<String, Option<Value<'a>>>,
    /// The uses of each argument of a function.
    pub argument_uses: FxHashMap<Span, Vec<Span>>,
    suggestions: usize,
}

impl<'a> Names<'a> {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    pub fn defined_function(&self, name: &str) -> Option<usize> {
        self.find(name)
            .filter(|&place| self.declared[place].is_function())
    }

    /// Finds a name, and counts it as used at `span`.
    pub fn mention(&mut self, name: &str, span: Span) -> Option<usize> {
        let place = self.find(name)?;
        self.declared[place].uses.push(span);
        Some(place)
    }

    fn declare(
        &mut self,
        name: &'a Word,
        definition: Option<&'a Definition>,
        log: &mut Reporter,
    ) -> Option<usize> {
        let text = name.text.as_str();
        let mistake = if matches!(text, "true" | "false") {
            Code::Duplicate
                .at(name.span, format!("`{text}` is built in"))
                .help("choose another name")
        } else if let Some(first) = self.find(text) {
            let twice = Code::Duplicate.at(name.span, format!("`{text}` is declared twice"));
            twice
                .also(self.declared[first].name.span, "first declared here")
                .help("rename or remove one of them")
        } else {
            self.places.insert(text, self.declared.len());
            self.declared.push(Declared {
                name,
                definition,
                state: NameState::Waiting,
                uses: vec![],
            });
            return Some(self.declared.len() - 1);
        };
        self.skim(definition.map(|definition| &definition.value));
        log.fail(mistake)
    }

    pub fn declare_all(&mut self, statements: &'a [Statement], log: &mut Reporter) {
        for statement in statements {
            match statement {
                Statement::Definition(definition) => {
                    self.declare(&definition.name, Some(definition), log);
                }
                Statement::Field(field) => {
                    if let Some(place) = self.declare(&field.name, None, log) {
                        self.fields.push((place, field));
                    }
                }
                Statement::Variable(variable) => {
                    if let Some(place) = self.declare(&variable.name, None, log) {
                        self.variables.push((place, variable));
                    }
                }
                _ => {}
            }
        }
        for statement in statements {
            if let Statement::Broken(words) = statement {
                self.salvage(words, log);
            }
        }
    }

    /// Declares, with no value, the name that a broken statement meant to declare. If there is no
    /// telling what it declares, no name can be called unknown.
    fn salvage(&mut self, words: &'a [Word], log: &mut Reporter) {
        const DEFINERS: [&str; 3] = ["param", "let", "report"];
        let keyword = words.first().map_or("", |word| word.text.as_str());
        let name = match (keyword, words) {
            ("param" | "let" | "report", [_, name, ..]) => Some(name),
            ("title" | "expect" | "equation" | "param" | "let" | "report", _) => return,
            ("domain" | "flow" | "field" | "variable" | "include", _) => None,
            _ if BLOCKS.iter().any(|spec| spec.keyword() == keyword) => return,
            (_, [name]) => Some(name),
            (_, [_, name]) if nearest(keyword, DEFINERS).is_some() => Some(name),
            _ => None,
        };
        let Some(name) = name else {
            log.is_muted = true;
            return;
        };
        if self.find(&name.text).is_none()
            && let Some(place) = self.declare(name, None, log)
        {
            self.declared[place].state = NameState::Failed;
        }
    }

    /// Adds a name that the problem brings. A declaration of the same name would hide it, so that
    /// is a mistake.
    pub fn provide(
        &mut self,
        name: &str,
        value: Option<Value<'a>>,
        meaning: &str,
        log: &mut Reporter,
    ) {
        if let Some(place) = self.find(name) {
            let declared = &mut self.declared[place];
            declared.state = NameState::Failed;
            log.report(
                Code::Duplicate
                    .at(declared.name.span, format!("`{name}` is already {meaning}"))
                    .help("choose another name"),
            );
        }
        self.built_in.insert(name.into(), value);
    }

    /// Counts the names in expressions that will not be checked as used.
    pub fn skim<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Expression>) {
        for expression in expressions {
            for (place, span) in self.mentions(expression, &[]) {
                self.declared[place].uses.push(span);
            }
        }
    }

    /// The declared names in `expression`, other than `hidden`, each with where it stands.
    pub fn mentions(&self, expression: &Expression, hidden: &[Word]) -> Vec<(usize, Span)> {
        let mut found = vec![];
        // Names of members and places, which are not those of definitions.
        let mut labels = FxHashSet::default();
        expression.walk(&mut |part| match &part.kind {
            ExprKind::Name(name)
                if hidden.iter().all(|word| word.text != *name) && !labels.contains(&part.span) =>
            {
                found.extend(self.find(name).map(|place| (place, part.span)))
            }
            ExprKind::Call(name, arguments) => match self.defined_function(&name.text) {
                Some(place) => found.push((place, name.span)),
                None => {
                    let family = find_function(&name.text).map(|function| function.family);
                    for (position, argument) in arguments.iter().enumerate() {
                        let is_label = match argument.name.as_ref().map(|key| key.text.as_str()) {
                            Some(key) => LABEL_ARGUMENTS.contains(&key),
                            None => position == 0 && family == Some(FunctionFamily::Plan),
                        };
                        if is_label {
                            labels.extend(argument.value.items().iter().map(|item| item.span));
                        }
                    }
                }
            },
            _ => {}
        });
        found
    }

    /// Whether one of `functions` is called in `expressions`, or in a definition that they need.
    pub fn leads_to_call(&self, expressions: &[&Expression], functions: &[&str]) -> bool {
        let mut open = expressions.to_vec();
        let mut seen = FxHashSet::default();
        let mut is_called = false;
        while let Some(expression) = open.pop() {
            expression.walk(&mut |part| {
                if let ExprKind::Call(name, _) = &part.kind {
                    is_called |= functions.contains(&name.text.as_str())
                        && self.defined_function(&name.text).is_none();
                }
            });
            for (place, _) in self.mentions(expression, &[]) {
                if seen.insert(place) {
                    open.extend(
                        self.declared[place]
                            .definition
                            .map(|definition| &definition.value),
                    );
                }
            }
        }
        is_called
    }

    /// The SI unit of a name that has its value.
    pub fn unit_of(&self, name: &str) -> String {
        let value = match self.find(name).map(|place| &self.declared[place].state) {
            Some(NameState::Known(value)) => Some(value),
            _ => self.built_in.get(name).and_then(Option::as_ref),
        };
        match value {
            Some(Value::Number(quantity)) => quantity.si_unit().name,
            _ => String::new(),
        }
    }

    /// The declared name, or one of `others`, that `typed` probably stands for.
    pub fn near_miss(&mut self, typed: &str, others: &[String]) -> Option<String> {
        self.suggestions += 1;
        if self.suggestions > MOST_SUGGESTIONS {
            return None;
        }
        let usable = self
            .declared
            .iter()
            .filter(|declared| !matches!(declared.state, NameState::Open));
        let choices = others
            .iter()
            .chain(usable.map(|declared| &declared.name.text));
        nearest(typed, choices.map(String::as_str)).map(String::from)
    }
}
