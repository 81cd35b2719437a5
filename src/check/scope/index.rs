//! What the editor needs to know about each name.

use rustc_hash::FxHashSet;

use super::names::{Declared, NameState};
use super::space::Space;
use super::value::{Value, first_dimension};
use super::visible::Scope;
use crate::check::formulas::Formulas;
use crate::diagnostics::Span;
use crate::syntax::{Definer, Word};
use crate::units::{DeclaredUnits, rounded};

/// The items of a list that a description shows.
const MOST_NUMBERS: usize = 10;

/// The boundaries and the members that are offered for completion.
const MOST_OFFERED: usize = 1000;

#[derive(Debug, Default)]
pub struct Index {
    pub names: Vec<Named>,
    /// The members, funds and boundaries that the scenario's own text names.
    pub labels: Vec<Named>,
    /// Names that the problem brings, each with a description of its value.
    pub built_in: Vec<(String, String)>,
    pub units: DeclaredUnits,
    pub boundaries: Vec<String>,
    /// The first edges, recipients or tasks.
    pub members: Vec<String>,
    /// The keys of theirs that are names, each with a description.
    pub member_keys: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct Named {
    pub name: String,
    pub role: Role,
    pub span: Span,
    pub statement: Span,
    pub uses: Vec<Span>,
    /// Its dimension and, if it is a constant, its value.
    pub description: String,
}

impl Named {
    /// Its uses and its declaration.
    pub fn mentions(&self) -> impl Iterator<Item = Span> {
        self.uses.iter().copied().chain([self.span])
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Param,
    Let,
    Function,
    Argument,
    Report,
    Field,
    Variable,
    /// One that is built in, as `left` is, or that nothing declares, has no name of the user's.
    Label {
        noun: &'static str,
        is_built_in: bool,
    },
}

fn describe_sort(value: &Value) -> String {
    match value {
        Value::Number(quantity) => quantity.dimension.unwrap_or_default().describe(),
        _ => value.sort().into(),
    }
}

fn describe_value(value: &Value, formulas: &Formulas) -> String {
    let sort = describe_sort(value);
    let numbers: Vec<f64> = value
        .formulas()
        .into_iter()
        .take(MOST_NUMBERS)
        .map(|formula| formulas.nominal(formula))
        .collect();
    if numbers.is_empty() || numbers.iter().any(|number| number.is_nan()) {
        return sort;
    }
    let shown: Vec<String> = numbers.iter().map(|&number| rounded(number, 7)).collect();
    let (shown, dimension) = match value {
        Value::Number(quantity) => (shown.concat(), quantity.dimension),
        Value::Range(ends) => (shown.join(" .. "), ends[0].dimension),
        Value::List(items) => (shown.join(", "), first_dimension(items)),
        _ => ((numbers[0] != 0.0).to_string(), None),
    };
    format!("{sort} = {shown} {}", dimension.unwrap_or_default().unit())
        .trim_end()
        .into()
}

fn in_order(spans: &[Span]) -> Vec<Span> {
    let mut spans = spans.to_vec();
    spans.sort_unstable();
    spans.dedup();
    spans
}

fn role_of(declared: &Declared, is_variable: bool) -> Role {
    match declared.definer() {
        None if is_variable => Role::Variable,
        None => Role::Field,
        Some(_) if declared.is_function() => Role::Function,
        Some(Definer::Param) => Role::Param,
        Some(Definer::Report) => Role::Report,
        Some(Definer::Let) => Role::Let,
    }
}

impl Index {
    pub fn new(scope: &Scope, space: &Space, formulas: &Formulas, labels: Vec<Named>) -> Index {
        let mut index = Index {
            labels,
            boundaries: space
                .boundaries
                .iter()
                .take(MOST_OFFERED)
                .map(|boundary| boundary.name.clone())
                .chain(
                    space
                        .interfaces
                        .iter()
                        .map(|interface| interface.name.clone()),
                )
                .collect(),
            members: formulas
                .members
                .names
                .iter()
                .take(MOST_OFFERED)
                .cloned()
                .collect(),
            units: scope.units.clone(),
            ..Index::default()
        };
        let variables: FxHashSet<usize> = scope
            .names
            .variables
            .iter()
            .map(|&(place, _)| place)
            .collect();
        for (place, declared) in scope.names.declared.iter().enumerate() {
            let statement = declared
                .definition
                .map_or(declared.name.span, |definition| definition.span);
            let named = |word: &Word, role, uses: &[Span], description| Named {
                name: word.text.clone(),
                role,
                span: word.span,
                statement,
                uses: in_order(uses),
                description,
            };
            for argument in declared
                .definition
                .iter()
                .flat_map(|definition| &definition.arguments)
            {
                let uses = scope
                    .names
                    .argument_uses
                    .get(&argument.span)
                    .map_or(&[][..], Vec::as_slice);
                index
                    .names
                    .push(named(argument, Role::Argument, uses, String::new()));
            }
            let description = match &declared.state {
                NameState::Known(value) => describe_value(value, formulas),
                _ => String::new(),
            };
            index.names.push(named(
                declared.name,
                role_of(declared, variables.contains(&place)),
                &declared.uses,
                description,
            ));
        }
        for (name, value) in &scope.names.built_in {
            index.built_in.push((
                name.clone(),
                value.as_ref().map(describe_sort).unwrap_or_default(),
            ));
        }
        for key in scope.keys() {
            if scope.is_local(&key) {
                let description = match scope.locals.get(&key) {
                    Some(&Some(quantity)) => describe_sort(&Value::Number(quantity)),
                    _ => String::new(),
                };
                index.member_keys.push((key, description));
            }
        }
        index
    }

    /// The fields that a block declares, such as a flow's velocity.
    pub fn built_in_fields(&self) -> impl Iterator<Item = &str> {
        let names = self.built_in.iter().map(|(name, _)| name.as_str());
        names.filter(|name| !matches!(*name, "x" | "y" | "z" | "t" | "velocity"))
    }
}
