//! What stands in square brackets.

use super::dimension::Dimension;
use crate::diagnostics::nearest;
use std::f64::consts::PI;
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub factor: f64,
    /// 273.15 for `degC` alone.
    pub offset: f64,
    pub dimension: Dimension,
}

#[derive(Debug)]
pub struct UnitError {
    pub range: Range<usize>,
    pub message: String,
    pub suggestion: Option<String>,
}

/// Name, size in SI, whether it takes prefixes, and the exponents of kg, m, s, K, mol, A, cd.
#[rustfmt::skip]
pub const UNITS: &[(&str, f64, bool, [i8; 7])] = &[
    ("m", 1.0, true, [0, 1, 0, 0, 0, 0, 0]),          ("g", 1e-3, true, [1, 0, 0, 0, 0, 0, 0]),
    ("s", 1.0, true, [0, 0, 1, 0, 0, 0, 0]),          ("K", 1.0, true, [0, 0, 0, 1, 0, 0, 0]),
    ("mol", 1.0, true, [0, 0, 0, 0, 1, 0, 0]),        ("A", 1.0, true, [0, 0, 0, 0, 0, 1, 0]),
    ("cd", 1.0, true, [0, 0, 0, 0, 0, 0, 1]),         ("Hz", 1.0, true, [0, 0, -1, 0, 0, 0, 0]),
    ("N", 1.0, true, [1, 1, -2, 0, 0, 0, 0]),         ("Pa", 1.0, true, [1, -1, -2, 0, 0, 0, 0]),
    ("J", 1.0, true, [1, 2, -2, 0, 0, 0, 0]),         ("W", 1.0, true, [1, 2, -3, 0, 0, 0, 0]),
    ("C", 1.0, true, [0, 0, 1, 0, 0, 1, 0]),          ("V", 1.0, true, [1, 2, -3, 0, 0, -1, 0]),
    ("F", 1.0, true, [-1, -2, 4, 0, 0, 2, 0]),        ("ohm", 1.0, true, [1, 2, -3, 0, 0, -2, 0]),
    ("Ω", 1.0, true, [1, 2, -3, 0, 0, -2, 0]),        ("S", 1.0, true, [-1, -2, 3, 0, 0, 2, 0]),
    ("Wb", 1.0, true, [1, 2, -2, 0, 0, -1, 0]),       ("T", 1.0, true, [1, 0, -2, 0, 0, -1, 0]),
    ("H", 1.0, true, [1, 2, -2, 0, 0, -2, 0]),        ("lm", 1.0, true, [0, 0, 0, 0, 0, 0, 1]),
    ("lx", 1.0, true, [0, -2, 0, 0, 0, 0, 1]),        ("Bq", 1.0, true, [0, 0, -1, 0, 0, 0, 0]),
    ("Gy", 1.0, true, [0, 2, -2, 0, 0, 0, 0]),        ("Sv", 1.0, true, [0, 2, -2, 0, 0, 0, 0]),
    ("kat", 1.0, true, [0, 0, -1, 0, 1, 0, 0]),       ("rad", 1.0, true, [0; 7]),
    ("sr", 1.0, false, [0; 7]),                       ("deg", PI / 180.0, false, [0; 7]),
    ("min", 60.0, false, [0, 0, 1, 0, 0, 0, 0]),      ("h", 3600.0, false, [0, 0, 1, 0, 0, 0, 0]),
    ("day", 86_400.0, false, [0, 0, 1, 0, 0, 0, 0]),  ("week", 604_800.0, false, [0, 0, 1, 0, 0, 0, 0]),
    ("year", 31_557_600.0, false, [0, 0, 1, 0, 0, 0, 0]),
    ("L", 1e-3, true, [0, 3, 0, 0, 0, 0, 0]),         ("bar", 1e5, true, [1, -1, -2, 0, 0, 0, 0]),
    ("atm", 101_325.0, false, [1, -1, -2, 0, 0, 0, 0]),
    ("degC", 1.0, false, [0, 0, 0, 1, 0, 0, 0]),      ("°C", 1.0, false, [0, 0, 0, 1, 0, 0, 0]),
    ("rpm", PI / 30.0, false, [0, 0, -1, 0, 0, 0, 0]),
    ("Wh", 3600.0, true, [1, 2, -2, 0, 0, 0, 0]),     ("eV", 1.602_176_634e-19, true, [1, 2, -2, 0, 0, 0, 0]),
    ("°", PI / 180.0, false, [0; 7]),                 ("%", 0.01, false, [0; 7]),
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

fn lookup(name: &str) -> Option<Unit> {
    let unit = |size: f64, exponents: [i8; 7]| Unit {
        factor: size,
        offset: 0.0,
        dimension: Dimension(exponents.map(f64::from)),
    };
    let prefixed = |&(prefix, scale): &(&str, f64)| {
        let stem = name.strip_prefix(prefix)?;
        UNITS
            .iter()
            .find(|row| row.2 && row.0 == stem)
            .map(|row| unit(scale * row.1, row.3))
    };
    UNITS
        .iter()
        .find(|row| row.0 == name)
        .map(|row| unit(row.1, row.3))
        .or_else(|| PREFIXES.iter().find_map(prefixed))
}

fn suggestion(name: &str) -> Option<String> {
    let lower = name.to_lowercase();
    if let Some(row) = SPELLINGS.iter().find(|row| {
        row.0 == lower || Some(row.0) == lower.strip_suffix('s').filter(|stem| stem.len() > 1)
    }) {
        return Some(row.1.into());
    }
    let common = UNITS.iter().flat_map(|row| {
        ["", "k", "m", "c", "M"]
            .iter()
            .take(if row.2 { 5 } else { 1 })
            .map(|prefix| format!("{prefix}{}", row.0))
    });
    let common: Vec<String> = common.collect();
    nearest(name, common.iter().map(String::as_str)).map(String::from)
}

pub fn parse_unit(text: &str) -> Result<Unit, UnitError> {
    let mut reader = Reader { text, at: 0 };
    let mut unit = reader.product(0)?;
    if reader.peek().is_some() {
        return Err(reader.error("expected `*`, `/` or the end of the unit"));
    }
    if !unit.factor.is_normal() {
        return Err(UnitError {
            range: 0..text.len(),
            message: "this unit is too large or too small".into(),
            suggestion: None,
        });
    }
    if matches!(text.trim(), "degC" | "°C") {
        unit.offset = 273.15;
    }
    Ok(unit)
}

/// A unit's dimension and size, for the editor.
pub fn describe_unit(text: &str) -> Option<String> {
    let unit = parse_unit(text).ok()?;
    let zero = if unit.offset == 0.0 {
        String::new()
    } else {
        format!(", counted from {} K", unit.offset)
    };
    Some(format!(
        "`{text}`: {} = {} {}{zero}",
        unit.dimension.noun(),
        crate::units::rounded(unit.factor, 7),
        unit.dimension.unit()
    ))
}

struct Reader<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Reader<'a> {
    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.text[self.at..].chars().next()
    }

    fn take_while(&mut self, fits: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.text[self.at..];
        let taken = &rest[..rest.find(|c| !fits(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn eat(&mut self, any_of: &str) -> bool {
        let found = self.peek().filter(|&c| any_of.contains(c));
        self.at += found.map_or(0, char::len_utf8);
        found.is_some()
    }

    fn error(&self, message: &str) -> UnitError {
        UnitError {
            range: 0..self.text.len(),
            message: message.into(),
            suggestion: None,
        }
    }

    fn product(&mut self, depth: usize) -> Result<Unit, UnitError> {
        let (mut unit, mut divided) = (self.power(depth)?, false);
        loop {
            let exponent = if self.eat("/") {
                divided = true;
                -1.0
            } else if self.eat("*·⋅×") {
                1.0
            } else if self.peek().is_some_and(|c| c.is_alphabetic() || c == '(') {
                if divided {
                    return Err(
                        self.error("it is not clear whether the last factor of this unit multiplies or divides")
                    );
                }
                1.0
            } else {
                return Ok(unit);
            };
            let next = self.power(depth)?;
            unit.factor = if exponent > 0.0 {
                unit.factor * next.factor
            } else {
                unit.factor / next.factor
            };
            unit.dimension = unit.dimension * next.dimension.pow(exponent);
        }
    }

    fn power(&mut self, depth: usize) -> Result<Unit, UnitError> {
        let base = self.atom(depth)?;
        let superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
        let raised = self.take_while(|c| superscripts.contains(c) || c.is_ascii_digit());
        let exponent = if !raised.is_empty() {
            let plain = |c: char| {
                superscripts
                    .chars()
                    .zip("0123456789-".chars())
                    .find(|pair| pair.0 == c)
                    .map_or(c, |pair| pair.1)
            };
            raised
                .chars()
                .map(plain)
                .collect::<String>()
                .parse()
                .map_err(|_| self.error("expected a power in this unit"))?
        } else if self.eat("^") {
            self.exponent()?
        } else {
            return Ok(base);
        };
        Ok(Unit {
            factor: base.factor.powf(exponent),
            offset: 0.0,
            dimension: base.dimension.pow(exponent),
        })
    }

    fn exponent(&mut self) -> Result<f64, UnitError> {
        let bracketed = self.eat("(");
        let mut value = self.number()?;
        if bracketed && self.eat("/") {
            value /= self.number()?;
        }
        if !value.is_finite() || (bracketed && !self.eat(")")) {
            Err(self.error("expected a power such as `^2` or `^(1/2)`"))
        } else {
            Ok(value)
        }
    }

    fn number(&mut self) -> Result<f64, UnitError> {
        let sign = if self.eat("-−") { -1.0 } else { 1.0 };
        let digits = self.take_while(|c| c.is_ascii_digit() || c == '.');
        digits
            .parse()
            .map(|value: f64| sign * value)
            .map_err(|_| self.error("expected a number after `^` in this unit"))
    }

    fn atom(&mut self, depth: usize) -> Result<Unit, UnitError> {
        if depth < 10 && self.eat("(") {
            let inner = self.product(depth + 1)?;
            return if self.eat(")") {
                Ok(inner)
            } else {
                Err(self.error("expected `)` in this unit"))
            };
        }
        if self.eat("1-") {
            return match self.take_while(|c| c.is_ascii_digit()) {
                "" => Ok(Unit {
                    factor: 1.0,
                    offset: 0.0,
                    dimension: Dimension::NONE,
                }),
                _ => Err(self.error("expected the name of a unit")),
            };
        }
        let start = self.at;
        match self.take_while(|c| c.is_alphabetic() || "°%".contains(c)) {
            "" => Err(self.error("expected the name of a unit")),
            name => lookup(name).ok_or_else(|| UnitError {
                range: start..self.at,
                message: format!("unknown unit `{name}`"),
                suggestion: suggestion(name),
            }),
        }
    }
}
