//! The checked problem: plain data in SI units, with every formula in one expression graph.

mod balance;
mod continuum;
mod flow;
mod members;
mod planning;
mod reading;
mod region;
mod study;
mod symbols;

use crate::diagnostics::Span;
use crate::expr::{Graph, Id, Symbol};
use crate::numerics::law::{Family, Law};
use crate::units::DisplayUnit;
pub use balance::{Balance, FluxTerm, Storage, WaveGroup, inverse_of_storage, wave_groups};
pub use continuum::*;
pub use flow::{Flow, Fluid, Matter, Phase, Phases, Polymer, stress_components};
pub use members::{Attribute, Members, Source};
pub use planning::{Allocation, Fund, Policy, Query, Recipient, Rule, Schedule, Series};
pub use reading::{Extent, Reading, Reduction, Within};
pub use region::{Block, Cells, Facet, Region};
pub use study::{Axis, Guard, Input, Origin, Refinement, Sampling, Statistic, Studies, Summary};
pub use symbols::{READING, STATISTIC};

#[derive(Clone, Debug)]
pub struct Model {
    pub title: Option<String>,
    pub graph: Graph,
    /// Where the operation with each of the graph's tags was written.
    pub origins: Vec<Span>,
    /// Each depends only on those before it.
    pub params: Vec<Param>,
    pub members: Members,
    pub problem: Problem,
    /// Each depends only on those before it.
    pub readings: Vec<Reading>,
    /// In an allocation or a schedule, what `Symbol::Reading` stands for.
    pub queries: Vec<Query>,
    pub reports: Vec<Report>,
    pub expectations: Vec<Expectation>,
    pub studies: Studies,
    pub output: Output,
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
pub enum Problem {
    Formulas,
    Continuum(Box<Continuum>),
    Allocation(Allocation),
    Schedule(Schedule),
}

#[derive(Clone, Debug)]
pub struct Param {
    /// Its value, or its mean if it is uncertain.
    pub value: Id,
    pub name: String,
    pub unit: DisplayUnit,
    pub distribution: Option<Distribution>,
}

/// `scale · X + offset`, where X has the law of `family` with these arguments.
#[derive(Clone, Debug)]
pub struct Distribution {
    pub family: Family,
    pub arguments: Vec<Id>,
    pub scale: f64,
    pub offset: f64,
}

impl Distribution {
    pub fn law(&self, value: impl Fn(Id) -> f64) -> Law {
        Law::new(
            self.family,
            self.arguments.iter().map(|&id| value(id)).collect(),
        )
        .scaled(self.scale, self.offset)
    }
}

#[derive(Clone, Debug)]
pub struct Report {
    pub name: String,
    pub value: Id,
    pub unit: DisplayUnit,
    pub is_truth: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expectation {
    pub holds: Id,
    /// The two sides of the comparison, if it is one.
    pub sides: Option<(Id, Id, DisplayUnit)>,
    pub span: Span,
}

/// The values of a model's parameters in one run, and of every formula of them.
#[derive(Clone, Debug, Default)]
pub struct Constants {
    pub params: Vec<f64>,
    /// For each local, its value for each member.
    pub locals: Vec<Vec<f64>>,
    /// How often the cells and the steps are halved.
    pub refinements: u32,
    nodes: Vec<f64>,
}

impl Constants {
    /// Takes in the parameters and nodes made since the last call. `chosen` may replace a parameter's own value.
    pub fn extend(
        &mut self,
        graph: &Graph,
        params: &[Param],
        mut chosen: impl FnMut(usize, &[f64]) -> Option<f64>,
    ) {
        graph.evaluate_new(&mut self.nodes, |symbol, nodes| {
            let Symbol::Param(param) = symbol else {
                return f64::NAN;
            };
            self.params
                .push(chosen(param, nodes).unwrap_or_else(|| nodes[params[param].value.index()]));
            self.params[param]
        });
    }

    pub fn clear(&mut self) {
        self.params.clear();
        self.locals.clear();
        self.nodes.clear();
    }

    /// How many times finer than written the grid is.
    pub fn fineness(&self) -> f64 {
        f64::from(1 << self.refinements)
    }

    /// NaN if the formula holds anything but parameters.
    pub fn of(&self, id: Id) -> f64 {
        self.nodes[id.index()]
    }

    /// The symbols that are the same everywhere at `time`.
    pub fn at(&self, time: f64) -> impl Fn(Symbol) -> f64 + Copy + '_ {
        move |symbol| match symbol {
            Symbol::Param(param) => self.params[param],
            Symbol::Time => time,
            _ => f64::NAN,
        }
    }
}
