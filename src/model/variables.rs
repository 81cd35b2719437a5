//! The unknowns that are single numbers, and the events that set them.

use super::reading::Reading;
use crate::diagnostics::Span;
use crate::expr::{Graph, Id, Symbol, Uses};

#[derive(Clone, Debug)]
pub struct Variable {
    /// Empty for one that only serves the solver.
    pub name: String,
    /// In SI.
    pub unit: String,
    /// A formula of parameters and of readings.
    pub initial: Option<Id>,
    pub kind: VariableKind,
    pub span: Span,
}

/// The formulas of a kind that has no equation hold only the variables before it.
#[derive(Clone, Debug)]
pub enum VariableKind {
    Solved(VariableEquation),
    /// Only events change it.
    Held,
    /// A formula of others whose rate is taken, and which is conserved as a whole.
    Stored(Id),
    /// Of the present state of the fields.
    Read(Reading),
}

#[derive(Clone, Copy, Debug)]
pub struct VariableEquation {
    /// What vanishes.
    pub residual: Id,
    /// Whether the variable starts from its initial value, or else follows from those that do.
    pub is_state: bool,
    pub span: Span,
}

/// What happens at the moment that a condition turns true.
#[derive(Clone, Debug)]
pub struct Event {
    pub condition: Id,
    /// `None` ends the run.
    pub assignments: Option<Vec<(Target, Id)>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    Field(usize),
    Variable(usize),
}

impl Variable {
    pub fn equation(&self) -> Option<&VariableEquation> {
        match &self.kind {
            VariableKind::Solved(equation) => Some(equation),
            _ => None,
        }
    }

    pub fn reading(&self) -> Option<&Reading> {
        match &self.kind {
            VariableKind::Read(reading) => Some(reading),
            _ => None,
        }
    }

    /// The formulas that it stands for.
    pub fn definition(&self) -> Vec<Id> {
        match &self.kind {
            VariableKind::Stored(formula) => vec![*formula],
            VariableKind::Read(reading) => [vec![reading.value], reading.settings()].concat(),
            VariableKind::Solved(_) | VariableKind::Held => vec![],
        }
    }
}

impl Event {
    pub fn values(&self) -> Vec<Id> {
        let assignments = self.assignments.iter().flatten();
        assignments.map(|&(_, value)| value).collect()
    }
}

/// The variables whose values or rates `formulas` hold.
pub fn variables_in(graph: &Graph, formulas: &[Id]) -> impl Iterator<Item = usize> + use<> {
    let symbols = graph.symbols(formulas, Uses::VARIABLE);
    symbols.into_iter().filter_map(|symbol| match symbol {
        Symbol::Variable(variable) | Symbol::VariableRate(variable) => Some(variable),
        _ => None,
    })
}

/// Whether each variable is one of those, or stands in the definition of one that `is_opened`.
pub fn variables_behind(
    graph: &Graph,
    variables: &[Variable],
    formulas: &[Id],
    is_opened: impl Fn(&Variable) -> bool,
) -> Vec<bool> {
    let mut is_behind = vec![false; variables.len()];
    for variable in variables_in(graph, formulas) {
        is_behind[variable] = true;
    }
    for (index, variable) in variables.iter().enumerate().rev() {
        if is_behind[index] && is_opened(variable) {
            for inner in variables_in(graph, &variable.definition()) {
                is_behind[inner] = true;
            }
        }
    }
    is_behind
}
