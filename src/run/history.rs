//! The reports that read only the end of a run, taken at earlier times too.

use std::collections::BTreeSet;

use super::reader::Reader;
use super::reading_plan::ReadingPlan;
use super::trajectory::Trajectory;
use crate::expr::Program;
use crate::kernels::driver::Solution;
use crate::model::{Model, STATISTIC};

#[derive(Clone, Debug, Default)]
pub struct History {
    pub reports: Vec<usize>,
    /// Row after row: the time, and each report in SI units; NaN where it has no value.
    pub values: Vec<f64>,
    pub trajectory: Trajectory,
    readings: BTreeSet<usize>,
    formulas: Program,
}

impl History {
    pub fn new(model: &Model, plan: &ReadingPlan) -> History {
        let mut history = History::default();
        let mut formulas = vec![];
        for (i, report) in model.reports.iter().enumerate() {
            if !model.graph.uses(report.value).any(STATISTIC.uses())
                && let Some(readings) = plan.untimed_readings(model, report.value)
                && !readings.is_empty()
            {
                history.readings.extend(readings);
                history.reports.push(i);
                formulas.push(report.value);
            }
        }
        History {
            trajectory: model.continuum().map(Trajectory::new).unwrap_or_default(),
            formulas: Program::compile(&model.graph, &formulas),
            ..history
        }
    }

    pub fn add(&mut self, reader: &mut Reader, solution: &dyn Solution, time: f64) {
        self.trajectory.add_snapshot(reader.constants, time);
        if !self.reports.is_empty() {
            self.values.push(time);
            self.values
                .extend(reader.as_if_ended(&self.readings, &self.formulas, solution, time));
        }
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(1 + self.reports.len())
    }
}
