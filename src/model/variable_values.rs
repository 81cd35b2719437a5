//! The present values of a run's variables. Every formula of the run reads them from here, as it
//! does parameters, so they are set through a shared reference.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Debug, Default)]
struct Number(AtomicU64);

impl Clone for Number {
    fn clone(&self) -> Number {
        Number(AtomicU64::new(self.0.load(Relaxed)))
    }
}

#[derive(Clone, Debug, Default)]
pub struct VariableValues {
    /// The bits of each variable's value, and of its rate.
    numbers: Vec<[Number; 2]>,
    changes: Number,
}

impl VariableValues {
    pub fn zeros(count: usize) -> VariableValues {
        VariableValues {
            numbers: vec![Default::default(); count],
            changes: Number::default(),
        }
    }

    fn get(&self, variable: usize, which: usize) -> f64 {
        self.numbers.get(variable).map_or(f64::NAN, |numbers| {
            f64::from_bits(numbers[which].0.load(Relaxed))
        })
    }

    fn put(&self, variable: usize, which: usize, value: f64) {
        let bits = &self.numbers[variable][which].0;
        if bits.load(Relaxed) != value.to_bits() {
            bits.store(value.to_bits(), Relaxed);
            self.changes.0.store(self.revision() + 1, Relaxed);
        }
    }

    /// NaN outside a run.
    pub fn value(&self, variable: usize) -> f64 {
        self.get(variable, 0)
    }

    pub fn rate(&self, variable: usize) -> f64 {
        self.get(variable, 1)
    }

    pub fn set(&self, variable: usize, value: f64) {
        self.put(variable, 0, value);
    }

    pub fn set_rate(&self, variable: usize, rate: f64) {
        self.put(variable, 1, rate);
    }

    /// Grows whenever any of them changes.
    pub fn revision(&self) -> u64 {
        self.changes.0.load(Relaxed)
    }

    /// Each value with its rate, for `restore`.
    pub fn save(&self) -> Vec<f64> {
        let pair = |variable| [self.value(variable), self.rate(variable)];
        (0..self.numbers.len()).flat_map(pair).collect()
    }

    pub fn restore(&self, saved: &[f64]) {
        for (variable, pair) in saved.chunks_exact(2).enumerate() {
            self.set(variable, pair[0]);
            self.set_rate(variable, pair[1]);
        }
    }
}
