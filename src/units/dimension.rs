//! Physical dimensions.

use std::array::from_fn;
use std::ops::{Div, Mul};

pub const BASE_UNITS: [&str; 7] = ["kg", "m", "s", "K", "mol", "A", "cd"];

/// Exponents may be fractions, and those that differ by less than this do so by rounding.
const ROUNDING: f64 = 1e-9;

/// The exponents of the base units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dimension(pub [f64; 7]);

impl Dimension {
    pub const NONE: Dimension = Dimension([0.0; 7]);
    pub const LENGTH: Dimension = Dimension([0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    pub const TIME: Dimension = Dimension([0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0]);

    pub fn pow(self, exponent: f64) -> Dimension {
        Dimension(self.0.map(|power| exponent * power))
    }
}

impl PartialEq for Dimension {
    fn eq(&self, other: &Self) -> bool {
        self.0
            .iter()
            .zip(other.0)
            .all(|(a, b)| (a - b).abs() < ROUNDING)
    }
}

impl Mul for Dimension {
    type Output = Dimension;

    fn mul(self, other: Dimension) -> Dimension {
        Dimension(from_fn(|base| self.0[base] + other.0[base]))
    }
}

impl Div for Dimension {
    type Output = Dimension;

    fn div(self, other: Dimension) -> Dimension {
        Dimension(from_fn(|base| self.0[base] - other.0[base]))
    }
}
