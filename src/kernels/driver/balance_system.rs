//! What a system of users' equations offers beyond its steps.

use super::findings::Work;
use super::guess::Guess;
use super::marching::Driver;
use super::restart::Restart;
use crate::numerics::ode::{ImplicitStage, StepError, System};

/// Fields that each have a balance.
pub trait BalanceSystem: System + Restart + Sized {
    /// Fills each field that has no initial value.
    fn guess(&mut self, guess: Guess);

    /// Whether some field has no given value to fix its level.
    fn may_float(&self) -> bool;

    /// Fits the grid to a steady solution, and returns the iterations that this took.
    fn adapt_to_steady_state(&mut self) -> Result<u64, StepError> {
        Ok(0)
    }

    /// Whether a conductivity has turned negative, or a field flows in where nothing says with what
    /// value.
    fn check_posedness(&mut self, time: f64) -> Result<(), StepError>;

    /// The time in which the quickest of waves, diffusion and sources acts on one cell.
    fn time_scale(&mut self) -> f64;

    fn march(&mut self, driver: &mut Driver) -> Result<Work, StepError>;

    /// Writes the steady residual, with one row for each control volume whose value is not given.
    fn residual_of_volumes(&mut self, time: f64) -> Result<(), StepError> {
        self.residual(ImplicitStage::steady(time))
    }
}
