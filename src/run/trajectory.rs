//! The variables over time.

use crate::model::{Constants, Continuum};
use crate::numerics::ode::Record;

/// Beyond so many numbers, every second row is dropped.
const MOST_NUMBERS: usize = 200_000;

#[derive(Clone, Debug, Default)]
pub struct Trajectory {
    /// Those that have names.
    pub variables: Vec<usize>,
    /// Row after row: the time, and each variable in SI units. The first are of the steps, with two
    /// at an event; the second of the snapshots.
    pub at_steps: Vec<f64>,
    pub at_snapshots: Vec<f64>,
    /// How many rows have been offered, and how often they have been halved.
    offered: u64,
    halvings: u32,
}

impl Trajectory {
    pub fn new(problem: &Continuum) -> Trajectory {
        let indices = 0..problem.variables.len();
        Trajectory {
            variables: indices
                .filter(|&index| !problem.variables[index].name.is_empty())
                .collect(),
            ..Trajectory::default()
        }
    }

    pub fn width(&self) -> usize {
        1 + self.variables.len()
    }

    fn row(&self, constants: &Constants, time: f64) -> Vec<f64> {
        let values = self
            .variables
            .iter()
            .map(|&variable| constants.variables.value(variable));
        [time].into_iter().chain(values).collect()
    }

    pub fn add_step(&mut self, constants: &Constants, time: f64) {
        if self.variables.is_empty() {
            return;
        }
        if self.offered.is_multiple_of(1 << self.halvings) {
            self.at_steps.extend(self.row(constants, time));
        }
        self.offered += 1;
        if self.at_steps.len() > MOST_NUMBERS {
            self.at_steps = self
                .at_steps
                .chunks(self.width())
                .step_by(2)
                .flatten()
                .copied()
                .collect();
            self.halvings += 1;
        }
    }

    /// The last row is always kept.
    pub fn finish(&mut self, constants: &Constants, time: f64) {
        let row = self.row(constants, time);
        if !self.variables.is_empty() && !self.at_steps.ends_with(&row) {
            self.at_steps.extend(row);
        }
    }

    pub fn add_snapshot(&mut self, constants: &Constants, time: f64) {
        if !self.variables.is_empty() {
            self.at_snapshots.extend(self.row(constants, time));
        }
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        if !self.variables.is_empty() {
            record.list("trajectory.steps", &mut self.at_steps);
            record.list("trajectory.snapshots", &mut self.at_snapshots);
            record.count("trajectory.offered", &mut self.offered);
            record.count("trajectory.halvings", &mut self.halvings);
        }
    }
}
