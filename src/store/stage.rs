//! How far a run had come when a checkpoint was made.

use std::fmt;

use crate::numerics::ode::{Record, Visit};
use crate::units::rounded;

/// Of two stages of one run, the later is the greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Stage {
    levels: f64,
    passes: f64,
    search_steps: f64,
    iterations: f64,
    steps: f64,
    time: Option<f64>,
}

impl Stage {
    /// That of a run which is going.
    pub fn of(visit: Visit) -> Stage {
        let mut stage = Stage::default();
        visit(&mut stage);
        stage
    }

    pub fn take(&mut self, name: &str, values: &[f64]) {
        let &[value] = values else { return };
        match name {
            "levels.length" => self.levels = value,
            "passes" => self.passes = value,
            "search.steps" => self.search_steps = value,
            "newton.iterations" => self.iterations = value,
            "steps" => self.steps = value,
            "time" => self.time = Some(value),
            _ => {}
        }
    }
}

impl Record for Stage {
    fn numbers(&mut self, name: &str, values: &mut [f64]) {
        self.take(name, values);
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.time {
            Some(time) if self.search_steps == 0.0 => {
                write!(out, "step {}, t = {}", self.steps, rounded(time, 6))
            }
            _ => write!(
                out,
                "step {} of the search for the steady state",
                self.search_steps + self.iterations
            ),
        }
    }
}
