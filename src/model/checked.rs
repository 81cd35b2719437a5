//! All that a scenario says.

use super::allocation::Allocation;
use super::constants::Constants;
use super::continuum::Continuum;
use super::members::Members;
use super::param::Param;
use super::query::Query;
use super::reading::Reading;
use super::schedule::Schedule;
use super::study::Studies;
use crate::diagnostics::Span;
use crate::expr::{Graph, Id};
use crate::units::DisplayUnit;

#[derive(Clone, Debug)]
pub struct Model {
    pub title: Option<String>,
    pub graph: Graph,
    /// Where the operation with each of the graph's tags was written.
    pub origins: Vec<Span>,
    /// Each depends only on those before it.
    pub params: Vec<Param>,
    /// Those whose values the checker has built on. If one changes, the text must be checked again.
    pub structural_params: Vec<usize>,
    pub members: Members,
    pub problem: Problem,
    /// Each depends only on those before it.
    pub readings: Vec<Reading>,
    pub queries: Vec<Query>,
    pub reports: Vec<ReportFormula>,
    pub expectations: Vec<ExpectationFormula>,
    pub studies: Studies,
    pub output: Output,
}

#[derive(Clone, Debug)]
pub enum Problem {
    /// There is nothing to solve.
    Formulas,
    Continuum(Box<Continuum>),
    Allocation(Allocation),
    Schedule(Schedule),
}

/// What to write, if anything is written.
#[derive(Clone, Debug)]
pub struct Output {
    /// The scenario has an `output` block.
    pub is_asked: bool,
    /// Rising; with none, the final state.
    pub times: Vec<f64>,
    pub has_csv: bool,
    pub has_vtk: bool,
    pub has_html: bool,
    /// The fields' units.
    pub units: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct ReportFormula {
    pub name: String,
    pub value: Id,
    pub unit: DisplayUnit,
    pub is_truth: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct ExpectationFormula {
    pub holds: Id,
    /// If it is one.
    pub comparison: Option<Comparison>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Comparison {
    pub left: Id,
    pub right: Id,
    pub unit: DisplayUnit,
}

impl Model {
    pub fn continuum(&self) -> Option<&Continuum> {
        match &self.problem {
            Problem::Continuum(problem) => Some(problem),
            _ => None,
        }
    }

    /// The constants of the scenario as it is written.
    pub fn constants(&self) -> Constants {
        let mut constants = Constants::default();
        constants.extend(&self.graph, &self.params, |_, _| None);
        constants.extend_locals(&self.graph, &self.members);
        constants
    }
}
