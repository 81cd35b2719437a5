//! The model's readings, compiled, with what each needs of the others.

use std::collections::BTreeSet;

use crate::expr::{Id, Uses};
use crate::kernels::driver::Probe;
use crate::model::{Extent, Model, READING};

pub struct CompiledReading {
    pub probe: Probe,
    /// The readings that must be finished before it, and those that are taken along with it.
    pub needs: Vec<usize>,
    pub followers: Vec<usize>,
}

pub struct ReadingPlan {
    pub compiled: Vec<CompiledReading>,
    pub is_wanted: Vec<bool>,
    pub reads_rates: bool,
}

impl ReadingPlan {
    /// `wanted` are the formulas whose values are asked for.
    pub fn compile(model: &Model, wanted: &[Id]) -> ReadingPlan {
        let graph = &model.graph;
        let mut compiled: Vec<CompiledReading> = vec![];
        for reading in &model.readings {
            let settings = reading.settings();
            let mut needs = vec![];
            let mut followers = BTreeSet::new();
            for other in graph.members(&[&settings[..], &[reading.value]].concat(), READING) {
                if model.readings[other].follows {
                    followers.insert(other);
                    followers.extend(&compiled[other].followers);
                    needs.extend(&compiled[other].needs);
                } else {
                    needs.push(other);
                }
            }
            compiled.push(CompiledReading {
                probe: Probe::new(graph, reading),
                needs,
                followers: followers.into_iter().collect(),
            });
        }
        let mut is_wanted = vec![false; compiled.len()];
        for reading in graph.members(wanted, READING) {
            is_wanted[reading] = true;
        }
        for reading in (0..compiled.len()).rev() {
            for &other in &compiled[reading].needs {
                is_wanted[other] |= is_wanted[reading];
            }
        }
        let reads_rates = model
            .readings
            .iter()
            .any(|reading| graph.uses(reading.value).any(Uses::RATE));
        ReadingPlan {
            compiled,
            is_wanted,
            reads_rates,
        }
    }

    /// The readings behind a formula, in order, if none of them names a time.
    pub fn untimed_readings(&self, model: &Model, formula: Id) -> Option<BTreeSet<usize>> {
        let mut pending = model.graph.members(&[formula], READING);
        let mut found = BTreeSet::new();
        while let Some(reading) = pending.pop() {
            if model.readings[reading].time != Extent::Free {
                return None;
            }
            if found.insert(reading) {
                pending.extend(&self.compiled[reading].needs);
            }
        }
        Some(found)
    }
}
