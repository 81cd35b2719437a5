//! The model's readings, compiled, with what each needs of the others.

use std::array::from_fn;
use std::collections::BTreeSet;

use crate::expr::{Id, Program, Symbol, Uses};
use crate::model::{Extent, Model, READING, Reading};

pub struct CompiledReading {
    pub value: Program,
    /// Its place, time and level, in the order of `Reading::settings`.
    settings: Program,
    /// The readings that must be finished before it, and those that are taken along with it.
    pub needs: Vec<usize>,
    pub followers: Vec<usize>,
}

/// Where, when and at what level a reading is taken.
pub struct ReadingSettings {
    pub axes: [Extent<f64>; 3],
    pub time: Extent<f64>,
    pub level: Option<f64>,
}

impl CompiledReading {
    pub fn settings(&self, reading: &Reading, symbol: impl Fn(Symbol) -> f64) -> ReadingSettings {
        let mut values = self.settings.at(symbol).into_iter();
        let mut next_extent = |extent: Extent| {
            if extent == Extent::Free {
                return Extent::Free;
            }
            let [low, high] = from_fn(|_| values.next().expect("an extent has two settings"));
            if let Extent::At(_) = extent {
                Extent::At(low)
            } else {
                Extent::Between(low, high)
            }
        };
        ReadingSettings {
            axes: reading.axes.map(&mut next_extent),
            time: next_extent(reading.time),
            level: values.next(),
        }
    }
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
                value: Program::compile(graph, &[reading.value]),
                settings: Program::compile(graph, &settings),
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
