//! From a model to a solution. A kernel never sees a token, opens a file or prints.

mod finite_volume;
mod flow;
pub mod planning;
mod region;
mod solution;
mod surface;
mod transport;
mod watching;

pub use solution::{Place, Samples, Solution};
pub use watching::Watcher;

use crate::model::{Constants, Domain, Model, Problem};
use crate::numerics::time::Cause;

/// A model's problem, compiled. Parameters are bound only when it is solved.
pub enum Kernel {
    Formulas,
    Transport(Box<transport::Transport>),
    Region(Box<region::OnRegion>),
}

/// What a kernel may use of the machine.
#[derive(Clone, Copy, Debug)]
pub struct Resources {
    pub memory: f64,
}

/// A point of the domain, for messages.
#[derive(Clone, Debug, Default)]
pub struct Location {
    pub point: Vec<f64>,
    pub edge: Option<usize>,
}

impl Location {
    pub fn at(point: Vec<f64>) -> Location {
        Location { point, edge: None }
    }
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub cause: Cause,
    pub field: Option<usize>,
    pub location: Option<Location>,
    /// `None` in a steady problem.
    pub time: Option<f64>,
}

/// A reason to doubt a solution.
#[derive(Clone, Debug)]
pub enum Doubt {
    /// A field changes by this share of its range from one point to the next.
    ThinFront {
        field: usize,
        location: Location,
        time: f64,
        jump: f64,
        cells_needed: usize,
    },
    /// A field's cell Péclet number, or with no field the flow's cell Reynolds number.
    CellNumber {
        field: Option<usize>,
        location: Location,
        number: f64,
        cells_needed: usize,
    },
    /// The share of a phase's volume that the run has gained.
    LostVolume { field: usize, share: f64 },
}

#[derive(Clone, Debug, Default)]
pub struct Work {
    pub cells: usize,
    pub steps: u64,
    pub rejected: u64,
    pub doubts: Vec<Doubt>,
}

impl Kernel {
    pub fn compile(model: &Model) -> Kernel {
        match &model.problem {
            Problem::Formulas | Problem::Allocation(_) | Problem::Schedule(_) => Kernel::Formulas,
            Problem::Continuum(problem) => match problem.domain {
                Domain::Region(_) => {
                    Kernel::Region(Box::new(region::OnRegion::new(&model.graph, problem)))
                }
                _ => Kernel::Transport(Box::new(transport::Transport::compile(
                    &model.graph,
                    problem,
                    model.members.locals.len(),
                ))),
            },
        }
    }

    pub fn solve(
        &self,
        constants: &Constants,
        resources: Resources,
        watcher: &mut dyn Watcher,
    ) -> Result<Work, Failure> {
        match self {
            Kernel::Formulas => Ok(Work::default()),
            Kernel::Region(region) => region.solve(constants, resources, watcher),
            Kernel::Transport(transport) => transport.solve(constants, resources, watcher),
        }
    }
}
