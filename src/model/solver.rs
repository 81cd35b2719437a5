//! How far to solve, how finely, and by which method.

use super::constants::Constants;
use crate::diagnostics::Span;
use crate::expr::Id;

/// The way to a steady state need only be followed closely enough to end at the right one.
const PATH_TOLERANCE: f64 = 1e-3;

/// Rounding allows no tighter relative tolerance.
const TIGHTEST_TOLERANCE: f64 = 1e-13;

/// A length that exceeds a whole number of spacings by this share does so by rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Solver {
    pub until: Until,
    pub resolution: Resolution,
    pub method: Method,
    pub moving_mesh: bool,
    /// The equations are linear and damped, so a steady state, if it is unique, is the one that a
    /// march would reach.
    pub is_direct: bool,
    pub step: Option<Id>,
    pub tolerance: Option<Id>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Until {
    Time(Id),
    /// March until nothing changes.
    Steady,
    /// No equation has a `dt`.
    Timeless,
}

/// By axis.
#[derive(Clone, Copy, Debug)]
pub enum Resolution {
    Cells([Id; 3]),
    Spacing([Id; 3]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Automatic,
    PredictorCorrector,
    Implicit,
    PressureCorrection,
    AlternatingDirections,
}

impl Solver {
    /// The tolerance that is given. It falls with the error in space as the grid is refined.
    pub fn given_tolerance(&self, constants: &Constants) -> Option<f64> {
        let written = constants.of(self.tolerance?);
        Some((written / constants.fineness().powi(2)).max(TIGHTEST_TOLERANCE))
    }

    /// That, or the one for the way to a steady state.
    pub fn step_tolerance(&self, constants: &Constants) -> Option<f64> {
        self.given_tolerance(constants)
            .or((self.until == Until::Steady).then_some(PATH_TOLERANCE))
    }

    pub fn fixed_step(&self, constants: &Constants) -> Option<f64> {
        Some(constants.of(self.step?) / constants.fineness())
    }
}

impl Until {
    pub fn end(self, constants: &Constants) -> Option<f64> {
        match self {
            Until::Time(end) => Some(constants.of(end)),
            Until::Steady | Until::Timeless => None,
        }
    }
}

impl Resolution {
    /// The cells that the scenario asks for on a whole axis of this length.
    pub fn written_cells(&self, axis: usize, length: f64, constants: &Constants) -> f64 {
        match self {
            Resolution::Cells(cells) => constants.of(cells[axis]).round(),
            Resolution::Spacing(spacing) => (length / constants.of(spacing[axis])
                * (1.0 - ROUNDING))
                .ceil()
                .max(1.0),
        }
    }

    /// Those, once the grid is refined.
    pub fn cells(&self, axis: usize, length: f64, constants: &Constants) -> f64 {
        constants.fineness() * self.written_cells(axis, length, constants)
    }
}
