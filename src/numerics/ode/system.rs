//! What the integrators ask of a problem that is discrete in space.

use super::error::StepError;
use super::euler_chain::EulerSteps;
use super::layout::Layout;
use super::record::Record;
use super::transfer::Transfers;
use crate::numerics::Effort;
use crate::numerics::store::Store;

/// How a field lies over the grid.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spread {
    pub low: f64,
    pub high: f64,
    /// The mean magnitude of its second differences: twelve times its usual error in space.
    pub roughness: f64,
    /// The relative rounding error that the grid leaves in a value.
    pub precision: f64,
}

impl Spread {
    pub fn magnitude(&self) -> f64 {
        self.high.abs().max(self.low.abs())
    }
}

/// The inverses of the steps that the CFL condition allows an explicit method.
#[derive(Clone, Copy, Debug, Default)]
pub struct CflRates {
    pub waves: f64,
    /// With diffusion and sources.
    pub total: f64,
}

/// The equations `m · shift · (q(u) − known) + R(u, time) = 0`.
#[derive(Clone, Copy, Debug)]
pub struct ImplicitStage {
    pub time: f64,
    /// The inverse of the stage's step; 0 for a steady state.
    pub shift: f64,
}

impl ImplicitStage {
    pub fn steady(time: f64) -> ImplicitStage {
        ImplicitStage { time, shift: 0.0 }
    }
}

/// `q = keep · q(start) + (1 − keep) · q − step · R(u, time) / m`, which then stands at `end`.
#[derive(Clone, Copy, Debug)]
pub struct ExplicitStage {
    pub time: f64,
    pub keep: f64,
    pub step: f64,
    pub end: f64,
    pub is_last: bool,
    /// The time for which its rates count in the whole step.
    pub weight: f64,
}

/// How much a field has covered over a run, which a moving mesh steers by.
#[derive(Clone, Copy, Debug)]
pub struct CoveredRange {
    pub absolute: f64,
    /// Over the field's magnitude; at most 1.
    pub relative: f64,
}

/// Fields on a grid.
pub trait State {
    fn parts(&mut self) -> (&mut Store, &Layout);

    fn store(&self) -> &Store;

    fn spread(&self, field: usize) -> Spread;

    /// Visits what it must remember between steps, apart from the arrays of its layout.
    fn record(&mut self, _record: &mut dyn Record) {}

    /// Completes what a reading may ask for, at an output time or between two.
    fn prepare_reading(&mut self, _time: f64, _is_stop: bool) -> Result<(), StepError> {
        Ok(())
    }

    /// Likewise, for what asks only for the single numbers among its fields.
    fn prepare_variables(&mut self) {}

    fn layout(&mut self) -> &Layout {
        self.parts().1
    }

    fn effort(&mut self) -> &mut Effort {
        &mut self.parts().0.effort
    }

    fn keep_state(&mut self) {
        let (store, layout) = self.parts();
        layout.keep_state(store);
    }

    fn restore_state(&mut self) {
        let (store, layout) = self.parts();
        layout.restore_state(store);
    }

    fn apply_correction(&mut self) {
        let (store, layout) = self.parts();
        layout.apply_correction(store);
    }
}

pub trait System: State {
    /// Writes `stored`, and the stage's residual.
    fn residual(&mut self, stage: ImplicitStage) -> Result<(), StepError>;

    /// Prepares to solve with the Jacobian of the last residual. Its diagonal is raised by the
    /// share `damping`, as if every row had storage.
    fn linearise(&mut self, stage: ImplicitStage, damping: f64) -> Result<(), StepError>;

    /// Replaces the residual by the inverse Jacobian times it. An iterative solver reduces the
    /// error by the factor `reduction`.
    fn solve(&mut self, time: f64, reduction: f64) -> Result<(), StepError>;

    /// Likewise where the residual arrays hold some other right side. It may be less exact.
    fn solve_any(&mut self, time: f64, reduction: f64) -> Result<(), StepError> {
        self.solve(time, reduction)
    }

    /// Frees what `linearise` has made.
    fn drop_jacobian(&mut self) {}

    /// Zeroes the residual arrays wherever nothing is solved for.
    fn clear_unsolved(&mut self);

    /// Takes the solved correction from `stored`, linearly, so that what the equations conserve
    /// stays conserved.
    fn correct_stored(&mut self);

    /// Writes `stored` from the state.
    fn write_stored(&mut self, time: f64);

    /// Gives one value to each point that the grid holds more than once.
    fn join_copies(&mut self) {}

    /// The rates at the last residual, moved linearly by `share` of the correction that has
    /// replaced it. So they are what the scheme has used, however stiff it is.
    fn transfers(&self, _share: f64) -> Transfers {
        Transfers::new()
    }

    /// What the cells whose values are given have gained since the start of the step.
    fn gain_of_given_cells(&self) -> Transfers {
        Transfers::new()
    }

    /// The largest change in each field that is only rounding in the others.
    fn noise(&mut self, stage: ImplicitStage) -> Vec<f64>;

    /// How much the values that are given for `field` change between the start and `until`.
    fn given_range(&mut self, field: usize, until: f64) -> f64;

    /// The longest step that the grid's motion allows.
    fn longest_step(&self) -> f64 {
        f64::INFINITY
    }

    /// Fixes the grid's motion over a step.
    fn begin_step(&mut self, _time: f64, _step: f64) {}

    /// Called when a step is accepted.
    fn end_step(
        &mut self,
        time: f64,
        covered: &dyn Fn(usize) -> CoveredRange,
    ) -> Result<(), StepError>;

    /// `None` if the system cannot be advanced explicitly.
    fn cfl_rates(&mut self, time: f64) -> Result<Option<CflRates>, StepError>;

    /// Takes the stage, and finds the state that stores the new `q`.
    fn explicit_stage(&mut self, stage: ExplicitStage) -> Result<(), StepError>;

    /// A quicker way to explicit steps, which cannot say why one fails.
    fn euler_steps(&mut self) -> Option<&mut dyn EulerSteps> {
        None
    }
}
