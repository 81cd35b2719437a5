//! The reports that read only the end of a run, taken at earlier times too.

use super::readings::Reader;
use crate::expr::Program;
use crate::kernels::Solution;
use crate::model::{Model, STATISTIC};

#[derive(Clone, Debug, Default)]
pub struct History {
    pub reports: Vec<usize>,
    /// Row after row: the time, and each report in SI units; NaN where it has no value.
    pub values: Vec<f64>,
    readings: Vec<usize>,
    formulas: Program,
}

impl History {
    pub fn new(model: &Model, reader: &Reader) -> History {
        let (mut history, mut formulas) = (History::default(), vec![]);
        for (i, report) in model.reports.iter().enumerate() {
            if let Some(readings) = reader.untimed_readings(report.value).filter(|readings| {
                !readings.is_empty() && !model.graph.uses(report.value).any(STATISTIC.uses())
            }) {
                history.readings.extend(readings);
                history.reports.push(i);
                formulas.push(report.value);
            }
        }
        history.readings.sort_unstable();
        history.readings.dedup();
        History {
            formulas: Program::compile(&model.graph, &formulas),
            ..history
        }
    }

    pub fn add(&mut self, reader: &mut Reader, solution: &dyn Solution, time: f64) {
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
