//! What a solve has to tell, apart from the solution.

use crate::numerics::Effort;
use crate::numerics::ode::{Cause, Transfer};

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
pub struct SolveError {
    pub cause: Cause,
    pub field: Option<usize>,
    pub location: Option<Location>,
    /// `None` in a steady problem.
    pub time: Option<f64>,
}

/// A sign that the grid or the steps are too coarse.
#[derive(Clone, Debug)]
pub enum ResolutionWarning {
    /// A field changes by the share `jump` of its range from one point to the next.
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
    /// A steady flow could not be shown to be stable.
    UnknownStability,
    /// The condition of this event held from the start, so it did not fire there.
    TrueAtStart { event: usize },
    /// The share of a phase's volume that the run has gained.
    LostVolume { field: usize, share: f64 },
}

/// How well one field's equation holds in the end.
#[derive(Clone, Copy, Debug)]
pub struct Audit {
    pub field: usize,
    /// The change in its total; `None` in a steady state.
    pub stored: Option<f64>,
    /// Amounts, or in a steady state rates; `None` if it conserves nothing.
    pub transfer: Option<Transfer>,
    /// What is not accounted for, as a share of all that has moved. In a steady state, the true
    /// residual as a share of the equation's terms.
    pub miss: f64,
}

impl Audit {
    /// A sound solve misses by far less, and a smaller miss hides in the error of a usual grid.
    const MOST_MISS: f64 = 1e-3;

    pub fn is_broken(&self) -> bool {
        self.miss > Audit::MOST_MISS
    }
}

/// From 0 to 1.
pub fn share_of(part: f64, whole: f64) -> f64 {
    if part == 0.0 {
        0.0
    } else {
        (part.abs() / whole).min(1.0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Work {
    pub cells: usize,
    pub steps: u64,
    pub rejected: u64,
    pub effort: Effort,
    pub warnings: Vec<ResolutionWarning>,
    pub audits: Vec<Audit>,
}

/// What a kernel may use of the machine.
#[derive(Clone, Copy, Debug)]
pub struct Resources {
    /// Looks up the bytes that are free.
    pub memory: fn() -> f64,
}

impl Resources {
    /// Refuses a grid that would not fit, before any of it is made.
    pub fn require_memory(self, needed: f64) -> Result<(), SolveError> {
        /// The program itself takes more, and the look costs a small run much of its time.
        const NEGLIGIBLE: f64 = 1e6;
        if needed <= NEGLIGIBLE || needed <= (self.memory)() {
            return Ok(());
        }
        Err(SolveError {
            cause: Cause::OutOfMemory {
                needed,
                available: (self.memory)(),
            },
            field: None,
            location: None,
            time: None,
        })
    }
}
