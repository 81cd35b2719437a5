//! Seeded random choices.

pub struct Draw(fastrand::Rng);

impl Draw {
    pub fn new(seed: u64) -> Draw {
        Draw(fastrand::Rng::with_seed(seed))
    }

    /// Rounded to four digits, so that the scenario is easy to read.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        short(low + (high - low) * self.0.f64())
    }

    /// Even in the logarithm.
    pub fn magnitude(&mut self, low: f64, high: f64) -> f64 {
        short(low * (high / low).powf(self.0.f64()))
    }

    pub fn count(&mut self, low: usize, high: usize) -> usize {
        self.0.usize(low..=high)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    pub fn sign(&mut self) -> f64 {
        self.pick(&[-1.0, 1.0])
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())].clone()
    }
}

fn short(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap()
}
