//! Shu and Osher's Runge-Kutta method of third order, which keeps whatever bounds a forward Euler step keeps.

use super::{Fault, System};

pub fn explicit_step(system: &mut impl System, time: f64, step: f64, end: f64) -> Result<(), Fault> {
    system.explicit_stage(time, 0.0, step, end)?;
    system.explicit_stage(end, 0.75, 0.25 * step, time + 0.5 * step)?;
    system.explicit_stage(time + 0.5 * step, 1.0 / 3.0, 2.0 / 3.0 * step, end)
}
