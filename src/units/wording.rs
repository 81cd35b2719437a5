//! Dimensions in words, for messages and the editor.

use std::sync::LazyLock;

use super::catalogue::Unit;
use super::declared::DeclaredUnits;
use super::dimension::Dimension;
use super::display::rounded;
use super::parse::parse_unit;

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

impl Dimension {
    /// The dimension of a unit that the schema names.
    pub fn of(unit: &str) -> Dimension {
        parse_unit(unit, &DeclaredUnits::default()).map_or(Dimension::NONE, |unit| unit.dimension)
    }

    fn named(self) -> Option<(&'static str, &'static str)> {
        static DIMENSIONS: LazyLock<Vec<Dimension>> =
            LazyLock::new(|| NAMED.iter().map(|(unit, _)| Dimension::of(unit)).collect());
        let row = DIMENSIONS.iter().position(|&dimension| dimension == self)?;
        Some(NAMED[row])
    }

    /// The SI unit, written so that it parses; empty for no dimension.
    pub fn unit(self) -> String {
        if self == Dimension::NONE {
            return String::new();
        }
        if let Some((unit, _)) = self.named() {
            return unit.into();
        }

        let mut above = vec![];
        let mut below = String::new();
        for (base, exponent) in self.powers() {
            let power = (exponent.abs() * 1e9).round() / 1e9;
            let factor = match power {
                0.0 => continue,
                1.0 => base.into(),
                _ => format!("{base}^{power}"),
            };
            if exponent > 0.0 {
                above.push(factor);
            } else {
                below += &format!("/{factor}");
            }
        }
        if above.is_empty() {
            above.push("1".into());
        }
        above.join("*") + &below
    }

    /// "a length", or "a quantity in K/s".
    pub fn noun(self) -> String {
        match self.named() {
            Some((_, noun)) => noun.into(),
            None if self == Dimension::NONE => "a plain number".into(),
            None => format!("a quantity in {}", self.unit()),
        }
    }

    /// "a length (m)", or "a quantity in K/s".
    pub fn describe(self) -> String {
        match self.named() {
            Some((unit, noun)) => format!("{noun} ({unit})"),
            None => self.noun(),
        }
    }

    /// Says what factor is missing `here` for this to be `wanted`; or what its inverse is missing
    /// `opposite`, if only that has a name.
    pub fn missing_factor(self, wanted: Dimension, here: &str, opposite: &str) -> String {
        let factor = wanted / self;
        match (factor.named(), factor.pow(-1.0).named()) {
            (Some((unit, noun)), _) => format!("a factor in {unit} ({noun}) may be missing {here}"),
            (None, Some((unit, noun))) => {
                format!("a factor in {unit} ({noun}) may be missing {opposite}")
            }
            (None, None) => format!("a factor in {} may be missing {here}", factor.unit()),
        }
    }
}

/// A unit's dimension and size, for the editor.
pub fn describe_unit(text: &str, declared: &DeclaredUnits) -> Option<String> {
    let Unit {
        factor,
        offset,
        dimension,
    } = parse_unit(text, declared).ok()?;
    let zero = if offset == 0.0 {
        String::new()
    } else {
        format!(", counted from {} K", rounded(offset, 7))
    };
    Some(format!(
        "`{text}`: {} = {} {}{zero}",
        dimension.noun(),
        rounded(factor, 7),
        dimension.unit()
    ))
}
