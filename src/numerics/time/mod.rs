//! Time integration of `m · dq(u)/dt + R(u, t) = 0`, where some rows may have no `q`, and its steady states.

mod automatic;
mod explicit;
mod forcing;
mod implicit;
mod march;
mod newton;
mod record;
mod scales;
mod steady;

use super::store::Store;
use crate::expr::{Array, Arrays, Culprit, Id};
pub use automatic::Automatic;
pub use explicit::{EXPLICIT_STAGES, explicit_step};
pub use forcing::{Forcing, Schedule};
pub use implicit::{Implicit, Tableau};
pub use march::{MAX_STEPS, March, Observer, Progress, Stepper, Trial, Unobserved};
pub use newton::{accelerate, correct};
pub use record::{Record, Visit};
pub use scales::{Scales, Spread};
pub use steady::solve_steady;

/// Why a run cannot go on.
#[derive(Clone, Debug)]
pub struct Fault {
    pub cause: Cause,
    /// The field and the point of the grid.
    pub at: Option<(usize, usize)>,
    pub time: f64,
}

#[derive(Clone, Debug)]
pub enum Cause {
    NotFinite(Option<Culprit>),
    /// The field's value.
    BlowUp(f64),
    /// The bytes that the grid needs, and those that the machine has.
    OutOfMemory(f64, f64),
    /// The step that was reached.
    Stall(f64),
    NoConvergence,
    Singular,
    Unsettled,
    /// The largest stable step.
    Unstable(f64),
    BackwardDiffusion,
    UnmetInflow,
    /// More flows in than out of a sealed region, or less.
    NoOutlet,
    /// The run was asked to stop.
    Interrupted,
}

/// The arrays that a system shares with its integrator.
#[derive(Clone, Debug)]
pub struct Layout {
    /// `u`, one array for each field.
    pub state: Vec<Array>,
    /// `u` at the start of the step.
    pub start: Vec<Array>,
    /// `du/dt` at each point of the grid, which may itself move.
    pub rate: Vec<Array>,
    pub residual: Vec<Array>,
    /// `q(u)`, one array for each stored quantity.
    pub stored: Vec<Array>,
    pub stored_at_start: Vec<Array>,
    /// The part of `q` that a stage knows beforehand.
    pub known: Vec<Array>,
    /// Whether each field has a `dt`.
    pub is_stored: Vec<bool>,
    /// A field that only enforces a constraint, such as a pressure. No error is measured in it.
    pub multiplier: Option<usize>,
    /// Whether `q` is linear in `u`, on a grid that stands still.
    pub is_linear: bool,
    /// Free for the integrator, which may use three for each field and two for each stored quantity.
    pub spare_by_field: [Vec<Array>; 3],
    pub spare_by_stored: [Vec<Array>; 2],
}

impl Layout {
    /// How many stored quantities have arrays of their own. What a velocity stores is itself.
    fn own_stored(&self) -> usize {
        self.stored
            .iter()
            .take_while(|array| !self.state.contains(array))
            .count()
    }

    /// What writes the stored quantities alone, and what writes the residuals with them.
    pub fn assignments(&self, stored: &[Id], residuals: &[Id]) -> [Vec<(Array, Id)>; 2] {
        let storage: Vec<_> = self
            .stored
            .iter()
            .copied()
            .zip(stored.iter().copied())
            .collect();
        let all = self
            .residual
            .iter()
            .copied()
            .zip(residuals.iter().copied())
            .chain(storage.iter().copied())
            .collect();
        [storage, all]
    }

    pub fn new(
        arrays: &mut Arrays,
        is_stored: Vec<bool>,
        quantities: usize,
        is_linear: bool,
    ) -> Layout {
        let [state, start, rate, residual, a, b, c] =
            [(); 7].map(|()| arrays.several(is_stored.len()));
        let [stored, stored_at_start, known, d, e] = [(); 5].map(|()| arrays.several(quantities));
        Layout {
            state,
            start,
            rate,
            residual,
            stored,
            stored_at_start,
            known,
            is_stored,
            is_linear,
            multiplier: None,
            spare_by_field: [a, b, c],
            spare_by_stored: [d, e],
        }
    }
}

/// The inverses of the steps that an explicit method can take.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub waves: f64,
    /// With diffusion and sources.
    pub all: f64,
}

/// Fields on a grid.
pub trait State {
    fn parts(&mut self) -> (&mut Store, &Layout);

    fn spread(&self, field: usize) -> Spread;

    /// Visits what it must remember between steps, apart from the arrays of its layout.
    fn record(&mut self, record: &mut dyn Record);

    /// Completes what a reading may ask for, at a stop or between two.
    fn prepare_reading(&mut self, _time: f64, _is_stop: bool) -> Result<(), Fault> {
        Ok(())
    }
}

/// A problem that is discrete in space.
pub trait System: State {
    /// Writes `stored`, and `residual = m · shift · (stored − known) + R`.
    fn residual(&mut self, time: f64, shift: f64) -> Result<(), Fault>;

    /// Prepares to solve with the Jacobian of the last residual. With `damping`, rows without storage are given some.
    fn linearise(&mut self, time: f64, shift: f64, damping: f64);

    /// Replaces the residual by the inverse Jacobian times it; an iterative solver reduces the error by `accuracy`.
    fn solve(&mut self, accuracy: f64);

    /// Zeroes the residual arrays wherever nothing is solved for.
    fn clear_unsolved(&mut self);

    /// Takes the solved correction from `stored`, linearly, so that what the equations conserve stays conserved.
    fn correct_stored(&mut self);

    /// The largest change in each field that is only rounding in the others.
    fn noise(&mut self, time: f64, shift: f64) -> Vec<f64>;

    /// How much the values that are given for `field` change between the start and `until`.
    fn given_range(&mut self, field: usize, until: f64) -> f64;

    /// The longest step that the grid's motion allows.
    fn longest_step(&self) -> f64 {
        f64::INFINITY
    }

    /// Fixes the grid's motion over a step.
    fn begin_step(&mut self, time: f64, step: f64);

    /// Called when a step is accepted.
    fn end_step(&mut self, time: f64, scales: &Scales) -> Result<(), Fault>;

    /// `None` if the system cannot be advanced explicitly.
    fn pace(&mut self, time: f64) -> Option<Pace>;

    /// Sets `known = keep · stored_at_start + (1 − keep) · stored − step · R / m`, with `R` at `time`, and from that
    /// the state and `stored` at `end`.
    fn explicit_stage(&mut self, time: f64, keep: f64, step: f64, end: f64) -> Result<(), Fault>;
}

/// Copies the state and what it stores to the start of the step, or back.
pub fn keep_or_restore(system: &mut impl System, keep: bool) {
    let (store, layout) = system.parts();
    let own = layout.own_stored();
    for (now, start) in [
        (&layout.state[..], &layout.start[..]),
        (&layout.stored[..own], &layout.stored_at_start[..own]),
    ] {
        if keep {
            store.copy(start, now)
        } else {
            store.copy(now, start)
        }
    }
}

/// Sets the rate to the mean over the step just taken.
pub fn take_mean_rate(system: &mut impl System, step: f64) {
    let (store, layout) = system.parts();
    for (field, &rate) in layout.rate.iter().enumerate() {
        store.combine(
            rate,
            &[
                (1.0 / step, layout.state[field]),
                (-1.0 / step, layout.start[field]),
            ],
        );
    }
}

/// Visits all that a system must remember between steps.
pub fn record_state(system: &mut impl State, record: &mut dyn Record) {
    system.record(record);
    let (store, layout) = system.parts();
    let own = layout.own_stored();
    record.arrays("state", store, &layout.state);
    record.arrays("start", store, &layout.start);
    record.arrays("rate", store, &layout.rate);
    record.arrays("stored", store, &layout.stored[..own]);
    record.arrays("stored_at_start", store, &layout.stored_at_start[..own]);
}
