//! First guesses.

use crate::numerics::vector;

/// The state from which the search for a solution starts, in the fields that have no initial value.
#[derive(Clone, Copy)]
pub enum Guess {
    /// The mean of the given values.
    Mean,
    Level(f64),
    /// That mean with a slope, for a flux that has no derivative, or a zero one, where the field is flat.
    Tilted,
}

impl Guess {
    /// What is tried when the mean has failed.
    pub const OTHERS: [Guess; 4] = [
        Guess::Level(1.0),
        Guess::Level(300.0),
        Guess::Level(0.01),
        Guess::Tilted,
    ];

    /// The level, and the rise across the domain, for a field with these given values.
    pub fn level_and_rise(self, given: impl Iterator<Item = f64>) -> (f64, f64) {
        let given: Vec<f64> = given.filter(|value| value.is_finite()).collect();
        let (mean, (low, high)) = (
            vector::sum(&given) / given.len().max(1) as f64,
            vector::bounds(&given),
        );
        match self {
            Guess::Mean => (mean, 0.0),
            Guess::Level(level) => (level, 0.0),
            Guess::Tilted => (
                mean,
                0.1 * [high - low, mean.abs()]
                    .into_iter()
                    .find(|&size| size > 0.0)
                    .unwrap_or(1.0),
            ),
        }
    }
}
