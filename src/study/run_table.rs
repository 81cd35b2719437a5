//! The results of a study's runs. A batch is what a shard stores, so its fields are a format.

use serde::{Deserialize, Serialize};

use crate::diagnostics::Code;

/// The results of some runs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Batch {
    pub runs: Vec<usize>,
    /// For each run, the bits of its row.
    pub bits: Vec<u64>,
    pub notes: Vec<RunNote>,
    pub steps: u64,
    pub cells: usize,
    /// In a convergence study, those of the first sample of the scenario as it is written.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<LevelValues>,
}

/// The bits of the observations on one grid.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LevelValues {
    pub cells: usize,
    pub bits: Vec<u64>,
}

/// A diagnostic of one run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunNote {
    pub run: usize,
    pub code: String,
    /// The file, and the start and end in it.
    pub place: [usize; 3],
    pub message: String,
    pub help: String,
    /// The values that were drawn or swept, in words.
    pub inputs: String,
}

impl RunNote {
    pub fn known_code(&self) -> Code {
        Code::ALL
            .iter()
            .copied()
            .find(|code| code.name() == self.code)
            .unwrap_or(Code::SolverFailed)
    }
}

/// What the format has for the weight of a failed run, and for an error or an order that is not
/// known.
pub const NOT_KNOWN: f64 = f64::NAN;

/// The numbers that a row has for one observation.
#[derive(Clone, Copy)]
pub enum Aspect {
    Value,
    /// Only in a convergence study.
    Error,
    Order,
}

/// A run's row is its weight, and then the aspects of each observation.
#[derive(Clone, Copy)]
pub struct RowLayout {
    pub observations: usize,
    pub aspects: usize,
}

impl RowLayout {
    pub fn width(self) -> usize {
        1 + self.observations * self.aspects
    }

    pub fn column(self, observation: usize, aspect: Aspect) -> usize {
        1 + observation * self.aspects + aspect as usize
    }
}

/// All the results so far.
pub struct RunTable {
    pub layout: RowLayout,
    values: Vec<f64>,
    pub is_done: Vec<bool>,
    pub notes: Vec<RunNote>,
    pub levels: Vec<LevelValues>,
    pub steps: u64,
    pub cells: usize,
}

impl RunTable {
    pub fn new(layout: RowLayout, runs: usize) -> RunTable {
        RunTable {
            layout,
            values: vec![0.0; layout.width() * runs],
            is_done: vec![false; runs],
            notes: vec![],
            levels: vec![],
            steps: 0,
            cells: 0,
        }
    }

    /// False if the batch does not fit the study, or repeats a run.
    pub fn enter(&mut self, batch: &Batch) -> bool {
        let width = self.layout.width();
        let is_new = |&run: &usize| self.is_done.get(run) == Some(&false);
        if batch.bits.len() != batch.runs.len() * width || !batch.runs.iter().all(is_new) {
            return false;
        }
        for (&run, row) in batch.runs.iter().zip(batch.bits.chunks(width)) {
            for (value, &bits) in self.values[run * width..].iter_mut().zip(row) {
                *value = f64::from_bits(bits);
            }
            self.is_done[run] = true;
        }
        self.levels.extend_from_slice(&batch.levels);
        self.notes.extend_from_slice(&batch.notes);
        self.steps += batch.steps;
        self.cells = self.cells.max(batch.cells);
        true
    }

    /// `None` if the run failed.
    pub fn weight(&self, run: usize) -> Option<f64> {
        Some(self.values[run * self.layout.width()]).filter(|weight| !weight.is_nan())
    }

    pub fn get(&self, run: usize, observation: usize, aspect: Aspect) -> f64 {
        self.values[run * self.layout.width() + self.layout.column(observation, aspect)]
    }
}
