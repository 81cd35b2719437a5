//! Physical dimensions, and their names in messages.

use super::parse::parse_unit;
use std::ops::{Div, Mul};

const BASE_UNITS: [&str; 7] = ["kg", "m", "s", "K", "mol", "A", "cd"];

/// Units to show a dimension in, and what to call it.
const NAMED: &[(&str, &str)] = &[
    ("m", "a length"),
    ("s", "a time"),
    ("kg", "a mass"),
    ("K", "a temperature"),
    ("mol", "an amount of substance"),
    ("A", "a current"),
    ("m^2", "an area"),
    ("m^3", "a volume"),
    ("1/s", "a rate"),
    ("m/s", "a speed"),
    ("m/s^2", "an acceleration"),
    ("m^2/s", "a diffusivity"),
    ("m^3/s", "a discharge"),
    ("kg/m^3", "a density"),
    ("kg/s", "a mass flow"),
    ("mol/m^3", "a concentration"),
    ("N", "a force"),
    ("Pa", "a pressure"),
    ("Pa*s", "a viscosity"),
    ("N/m^3", "a force per volume"),
    ("J", "an energy"),
    ("W", "a power"),
    ("W/m^2", "a heat flux"),
    ("W/m^3", "a power per volume"),
    ("W/m", "a power per length"),
    ("W/m/K", "a thermal conductivity"),
    ("W/m^2/K", "a heat transfer coefficient"),
    ("J/kg/K", "a specific heat"),
    ("J/m^3/K", "a heat capacity per volume"),
    ("J/K", "a heat capacity"),
    ("J/mol", "a molar energy"),
    ("V", "a voltage"),
    ("C", "a charge"),
    ("ohm", "a resistance"),
];

/// The exponents of the base units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dimension(pub [f64; 7]);

impl PartialEq for Dimension {
    fn eq(&self, other: &Self) -> bool {
        self.0
            .iter()
            .zip(&other.0)
            .all(|(a, b)| (a - b).abs() < 1e-9)
    }
}

impl Mul for Dimension {
    type Output = Dimension;

    fn mul(self, other: Dimension) -> Dimension {
        self.times_power(other, 1.0)
    }
}

impl Div for Dimension {
    type Output = Dimension;

    fn div(self, other: Dimension) -> Dimension {
        self.times_power(other, -1.0)
    }
}

impl Dimension {
    pub const NONE: Dimension = Dimension([0.0; 7]);
    pub const LENGTH: Dimension = Dimension([0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    pub const TIME: Dimension = Dimension([0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0]);

    fn times_power(self, other: Dimension, exponent: f64) -> Dimension {
        Dimension(std::array::from_fn(|i| self.0[i] + exponent * other.0[i]))
    }

    pub fn pow(self, exponent: f64) -> Dimension {
        Dimension::NONE.times_power(self, exponent)
    }

    /// The dimension of a unit that the schema names.
    pub fn of(unit: &str) -> Dimension {
        parse_unit(unit).map_or(Dimension::NONE, |unit| unit.dimension)
    }

    fn named(self) -> Option<(&'static str, &'static str)> {
        static DIMENSIONS: std::sync::LazyLock<Vec<Dimension>> =
            std::sync::LazyLock::new(|| NAMED.iter().map(|row| Dimension::of(row.0)).collect());
        DIMENSIONS
            .iter()
            .position(|&dimension| dimension == self)
            .map(|row| NAMED[row])
    }

    /// The SI unit, written so that it parses; empty for no dimension.
    pub fn unit(self) -> String {
        if self == Dimension::NONE {
            return String::new();
        }
        if let Some((unit, _)) = self.named() {
            return unit.into();
        }
        let factors = |sign: f64| {
            let factor =
                move |(name, exponent): (&&str, f64)| match (exponent * sign * 1e9).round() / 1e9 {
                    1.0 => Some(name.to_string()),
                    power if power > 0.0 => Some(format!("{name}^{power}")),
                    _ => None,
                };
            BASE_UNITS.iter().zip(self.0).filter_map(factor)
        };
        let above = factors(1.0)
            .reduce(|a, b| a + "*" + &b)
            .unwrap_or("1".into());
        factors(-1.0).fold(above, |unit, factor| unit + "/" + &factor)
    }

    /// "a length", or "a quantity in K/s".
    pub fn noun(self) -> String {
        match self.named() {
            _ if self == Dimension::NONE => "a plain number".into(),
            Some((_, noun)) => noun.into(),
            None => format!("a quantity in {}", self.unit()),
        }
    }

    /// "a length (m)", or "a quantity in K/s".
    pub fn describe(self) -> String {
        self.named()
            .map_or_else(|| self.noun(), |(unit, noun)| format!("{noun} ({unit})"))
    }

    /// Says what factor would give `self` the dimension `wanted`, turned so that it has a name if it can.
    pub fn missing_factor(self, wanted: Dimension, own: &str, other: &str) -> String {
        let factor = wanted / self;
        let (factor, place) = if factor.named().is_none() && factor.pow(-1.0).named().is_some() {
            (factor.pow(-1.0), other)
        } else {
            (factor, own)
        };
        let name = factor
            .named()
            .map(|(_, noun)| format!(" ({noun})"))
            .unwrap_or_default();
        format!("a factor in {}{name} is missing {place}", factor.unit())
    }
}
