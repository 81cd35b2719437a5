//! The states from which a search for a solution starts, in the fields that have no initial value.

use crate::numerics::vector;

/// A tilted guess rises by this share of the given values' range, or else of their mean.
const TILT: f64 = 0.1;

#[derive(Clone, Copy)]
pub enum Guess {
    /// The mean of the given values.
    Mean,
    Level(f64),
    /// That mean with a slope, for a flux that has no derivative, or a zero one, where the field is
    /// flat.
    Tilted,
}

impl Guess {
    /// What is tried when the mean has failed: the usual sizes of a ratio, of a temperature and of
    /// a trace.
    pub const OTHERS: [Guess; 4] = [
        Guess::Level(1.0),
        Guess::Level(300.0),
        Guess::Level(0.01),
        Guess::Tilted,
    ];

    /// The level, and the rise across the domain, for a field with these given values.
    pub fn level_and_rise(self, mut given: Vec<f64>) -> (f64, f64) {
        given.retain(|value| value.is_finite());
        let mean = vector::sum(&given) / given.len().max(1) as f64;
        match self {
            Guess::Mean => (mean, 0.0),
            Guess::Level(level) => (level, 0.0),
            Guess::Tilted => {
                let (low, high) = vector::bounds(&given);
                let size = [high - low, mean.abs()]
                    .into_iter()
                    .find(|&size| size > 0.0);
                (mean, TILT * size.unwrap_or(1.0))
            }
        }
    }
}
