//! The names of units, and their sizes.

use std::f64::consts::PI;

use super::dimension::Dimension;
use crate::diagnostics::nearest;

/// 0 °C in kelvins.
pub const ICE_POINT: f64 = 273.15;

/// A value `v` in it is `factor · v + offset` in SI.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub factor: f64,
    /// The ice point, for `degC` alone.
    pub offset: f64,
    pub dimension: Dimension,
}

impl Unit {
    pub const ONE: Unit = Unit::new(1.0, Dimension::NONE);

    pub const fn new(factor: f64, dimension: Dimension) -> Unit {
        Unit {
            factor,
            offset: 0.0,
            dimension,
        }
    }
}

pub struct NamedUnit {
    pub name: &'static str,
    pub takes_prefixes: bool,
    /// In SI.
    size: f64,
    /// Of kg, m, s, K, mol, A and cd.
    exponents: [i8; 7],
}

const fn prefixed(name: &'static str, size: f64, exponents: [i8; 7]) -> NamedUnit {
    NamedUnit {
        name,
        takes_prefixes: true,
        size,
        exponents,
    }
}

const fn fixed(name: &'static str, size: f64, exponents: [i8; 7]) -> NamedUnit {
    NamedUnit {
        name,
        takes_prefixes: false,
        size,
        exponents,
    }
}

pub const UNITS: &[NamedUnit] = &[
    prefixed("m", 1.0, [0, 1, 0, 0, 0, 0, 0]),
    prefixed("g", 1e-3, [1, 0, 0, 0, 0, 0, 0]),
    prefixed("s", 1.0, [0, 0, 1, 0, 0, 0, 0]),
    prefixed("K", 1.0, [0, 0, 0, 1, 0, 0, 0]),
    prefixed("mol", 1.0, [0, 0, 0, 0, 1, 0, 0]),
    prefixed("A", 1.0, [0, 0, 0, 0, 0, 1, 0]),
    prefixed("cd", 1.0, [0, 0, 0, 0, 0, 0, 1]),
    prefixed("Hz", 1.0, [0, 0, -1, 0, 0, 0, 0]),
    prefixed("N", 1.0, [1, 1, -2, 0, 0, 0, 0]),
    prefixed("Pa", 1.0, [1, -1, -2, 0, 0, 0, 0]),
    prefixed("J", 1.0, [1, 2, -2, 0, 0, 0, 0]),
    prefixed("W", 1.0, [1, 2, -3, 0, 0, 0, 0]),
    prefixed("C", 1.0, [0, 0, 1, 0, 0, 1, 0]),
    prefixed("V", 1.0, [1, 2, -3, 0, 0, -1, 0]),
    prefixed("F", 1.0, [-1, -2, 4, 0, 0, 2, 0]),
    prefixed("ohm", 1.0, [1, 2, -3, 0, 0, -2, 0]),
    prefixed("Ω", 1.0, [1, 2, -3, 0, 0, -2, 0]),
    prefixed("S", 1.0, [-1, -2, 3, 0, 0, 2, 0]),
    prefixed("Wb", 1.0, [1, 2, -2, 0, 0, -1, 0]),
    prefixed("T", 1.0, [1, 0, -2, 0, 0, -1, 0]),
    prefixed("H", 1.0, [1, 2, -2, 0, 0, -2, 0]),
    prefixed("lm", 1.0, [0, 0, 0, 0, 0, 0, 1]),
    prefixed("lx", 1.0, [0, -2, 0, 0, 0, 0, 1]),
    prefixed("Bq", 1.0, [0, 0, -1, 0, 0, 0, 0]),
    prefixed("Gy", 1.0, [0, 2, -2, 0, 0, 0, 0]),
    prefixed("Sv", 1.0, [0, 2, -2, 0, 0, 0, 0]),
    prefixed("kat", 1.0, [0, 0, -1, 0, 1, 0, 0]),
    prefixed("rad", 1.0, [0; 7]),
    fixed("sr", 1.0, [0; 7]),
    fixed("deg", PI / 180.0, [0; 7]),
    fixed("min", 60.0, [0, 0, 1, 0, 0, 0, 0]),
    fixed("h", 3600.0, [0, 0, 1, 0, 0, 0, 0]),
    fixed("day", 86_400.0, [0, 0, 1, 0, 0, 0, 0]),
    fixed("week", 604_800.0, [0, 0, 1, 0, 0, 0, 0]),
    fixed("year", 31_557_600.0, [0, 0, 1, 0, 0, 0, 0]),
    prefixed("L", 1e-3, [0, 3, 0, 0, 0, 0, 0]),
    prefixed("bar", 1e5, [1, -1, -2, 0, 0, 0, 0]),
    fixed("atm", 101_325.0, [1, -1, -2, 0, 0, 0, 0]),
    fixed("degC", 1.0, [0, 0, 0, 1, 0, 0, 0]),
    fixed("°C", 1.0, [0, 0, 0, 1, 0, 0, 0]),
    fixed("rpm", PI / 30.0, [0, 0, -1, 0, 0, 0, 0]),
    prefixed("Wh", 3600.0, [1, 2, -2, 0, 0, 0, 0]),
    prefixed("eV", 1.602_176_634e-19, [1, 2, -2, 0, 0, 0, 0]),
    fixed("°", PI / 180.0, [0; 7]),
    fixed("%", 0.01, [0; 7]),
];

#[rustfmt::skip]
const PREFIXES: &[(&str, f64)] = &[
    ("k", 1e3), ("m", 1e-3), ("c", 1e-2), ("M", 1e6), ("u", 1e-6), ("µ", 1e-6), ("μ", 1e-6), ("n", 1e-9), ("G", 1e9), ("d", 0.1),
    ("h", 1e2), ("da", 10.0), ("p", 1e-12), ("f", 1e-15), ("a", 1e-18), ("z", 1e-21), ("y", 1e-24), ("T", 1e12), ("P", 1e15),
    ("E", 1e18), ("Z", 1e21), ("Y", 1e24),
];

/// Spellings that are suggested away, not accepted.
#[rustfmt::skip]
const SPELLINGS: &[(&str, &str)] = &[
    ("meter", "m"), ("metre", "m"), ("sec", "s"), ("second", "s"), ("minute", "min"), ("hour", "h"), ("hr", "h"), ("d", "day"), ("day", "day"),
    ("week", "week"), ("yr", "year"), ("year", "year"), ("kelvin", "K"), ("celsius", "degC"), ("degree", "deg"), ("l", "L"), ("ml", "mL"),
    ("liter", "L"), ("litre", "L"), ("gram", "g"), ("pascal", "Pa"), ("watt", "W"), ("joule", "J"), ("newton", "N"),
    ("м", "m"), ("см", "cm"), ("мм", "mm"), ("км", "km"), ("с", "s"), ("ч", "h"), ("мин", "min"), ("кг", "kg"), ("па", "Pa"), ("вт", "W"), ("дж", "J"),
];

pub fn find_unit(name: &str) -> Option<Unit> {
    let scaled = |scale: f64, unit: &NamedUnit| {
        Unit::new(scale * unit.size, Dimension(unit.exponents.map(f64::from)))
    };
    if let Some(unit) = UNITS.iter().find(|unit| unit.name == name) {
        return Some(scaled(1.0, unit));
    }
    PREFIXES.iter().find_map(|&(prefix, scale)| {
        let stem = name.strip_prefix(prefix)?;
        let unit = UNITS
            .iter()
            .find(|unit| unit.takes_prefixes && unit.name == stem)?;
        Some(scaled(scale, unit))
    })
}

/// The unit that an unknown name probably stands for.
pub fn suggest_unit(name: &str) -> Option<String> {
    let lower = name.to_lowercase();
    let singular = lower.strip_suffix('s').filter(|stem| stem.len() > 1);
    if let Some(&(_, unit)) = SPELLINGS
        .iter()
        .find(|&&(spelling, _)| spelling == lower || Some(spelling) == singular)
    {
        return Some(unit.into());
    }

    let mut common = vec![];
    for unit in UNITS {
        common.push(unit.name.to_owned());
        if unit.takes_prefixes {
            common.extend(["k", "m", "c", "M"].map(|prefix| format!("{prefix}{}", unit.name)));
        }
    }
    nearest(name, common.iter().map(String::as_str)).map(String::from)
}
