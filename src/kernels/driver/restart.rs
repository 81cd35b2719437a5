//! How a run goes on after an event has changed its state.

use super::solution::Solution;
use crate::numerics::ode::{Scales, State, StepError, System, make_consistent};

pub trait Restart: State + Solution {
    /// `values` are for the points that a sample of the whole domain has.
    fn set_field(&mut self, field: usize, values: &[f64]);

    /// Makes all else agree with the fields and the variables as they now are. Nothing changes much
    /// within `instant`.
    fn restart(&mut self, time: f64, instant: f64) -> Result<(), StepError>;
}

/// Finds what the state stores, and solves for the fields that have no `dt`.
pub fn renew(system: &mut impl System, time: f64, instant: f64) -> Result<(), StepError> {
    system.begin_step(time, instant);
    system.write_stored(time);
    system.keep_state();
    if system.layout().has_storage.contains(&false) {
        let mut scales = Scales::new(system, 1);
        make_consistent(system, &mut scales, time, instant)?;
    }
    Ok(())
}
