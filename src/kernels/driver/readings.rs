//! The readings that equations and events hold. Each stands for a variable.

use super::levelled::Levelled;
use super::reduction::{Miss, Probe};
use super::solution::Solution;
use crate::expr::{Graph, Id};
use crate::model::{Constants, Continuum, variables_behind};
use crate::numerics::ode::{Cause, StepError};

pub struct Readings {
    /// Each with its variable, after those that it holds.
    probes: Vec<(usize, Probe)>,
    /// The fields that are read with a mean of zero.
    floating: Vec<usize>,
    dimensions: usize,
}

impl Readings {
    /// Those that `formulas` need.
    pub fn behind(graph: &Graph, problem: &Continuum, formulas: &[Id]) -> Readings {
        let is_needed = variables_behind(graph, &problem.variables, formulas, |_| true);
        let mut probes = vec![];
        for (index, variable) in problem.variables.iter().enumerate() {
            if is_needed[index]
                && let Some(reading) = variable.reading()
            {
                probes.push((index, Probe::new(graph, reading)));
            }
        }
        let mut floating = problem.floating.clone();
        if let Some(flow) = &problem.flow
            && !(0..problem.boundaries.len()).any(|boundary| problem.is_outlet(boundary))
        {
            floating.push(flow.pressure);
        }
        Readings {
            probes,
            floating,
            dimensions: problem.domain.dimensions(),
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.probes.iter().map(|&(variable, _)| variable)
    }

    pub fn is_empty(&self) -> bool {
        self.probes.is_empty()
    }

    /// Returns their values, and gives those to their variables, but for the ones that `are_solved`.
    pub fn take(
        &self,
        solution: &impl Solution,
        constants: &Constants,
        time: f64,
        are_solved: &[usize],
    ) -> Result<Vec<f64>, StepError> {
        let solution = Levelled {
            solution,
            floating: &self.floating,
        };
        let mut values = vec![];
        for (variable, probe) in &self.probes {
            let cause = |miss| match miss {
                Miss::NotFinite { culprit, .. } => Cause::NotFinite(culprit),
                _ => Cause::Unreadable(*variable),
            };
            let value = probe
                .take(&solution, self.dimensions, constants.at(time))
                .map_err(|miss| StepError::new(cause(miss), time))?;
            if !are_solved.contains(variable) {
                constants.variables.set(*variable, value);
            }
            values.push(value);
        }
        Ok(values)
    }
}
