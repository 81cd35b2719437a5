//! Why a run cannot go on.

use crate::expr::Culprit;
use crate::numerics::linear::LinearSolveError;

/// Where on the grid something went wrong.
#[derive(Clone, Copy, Debug)]
pub struct FaultSite {
    pub field: usize,
    pub point: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct StepError {
    pub cause: Cause,
    pub site: Option<FaultSite>,
    pub time: f64,
}

#[derive(Clone, Debug)]
pub enum Cause {
    /// With the operation to blame, if it is known.
    NotFinite(Option<Culprit>),
    BlowUp {
        value: f64,
    },
    /// In bytes.
    OutOfMemory {
        needed: f64,
        available: f64,
    },
    /// The steps have shrunk to this.
    Stall {
        step: f64,
    },
    NoConvergence,
    /// The Jacobian could not be solved with.
    Singular,
    /// A solution was found, and it is not the only one.
    NotUnique,
    /// Nothing fixes a field's level, and its sources and fluxes do not cancel.
    Unbalanced,
    /// No steady state is approached.
    Unsettled,
    Unstable {
        stable_step: f64,
    },
    BackwardDiffusion,
    /// A field flows in where no condition says with what value.
    UnmetInflow,
    /// More flows in than out of a sealed region, or less.
    NoOutlet,
    /// The forcing has more pulses than can be followed.
    TooManyPulses,
    /// This event fires ever more often.
    EndlessEvent(usize),
    /// The reading that this variable stands for has no value.
    Unreadable(usize),
    /// The run was asked to stop.
    Interrupted,
}

impl From<LinearSolveError> for Cause {
    fn from(error: LinearSolveError) -> Cause {
        match error {
            LinearSolveError::Singular => Cause::Singular,
            LinearSolveError::NotConverged => Cause::NoConvergence,
        }
    }
}

impl StepError {
    pub fn new(cause: Cause, time: f64) -> StepError {
        StepError {
            cause,
            site: None,
            time,
        }
    }

    pub fn in_field(self, field: usize) -> StepError {
        self.at(field, None)
    }

    pub fn at(self, field: usize, point: impl Into<Option<usize>>) -> StepError {
        let site = FaultSite {
            field,
            point: point.into(),
        };
        StepError {
            site: Some(site),
            ..self
        }
    }
}
