//! What stands in square brackets.

use std::ops::Range;

use super::catalogue::{ICE_POINT, Unit, find_unit, suggest_unit};

/// Of parentheses within a unit.
const MOST_DEPTH: usize = 10;

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";

#[derive(Debug)]
pub struct UnitError {
    pub range: Range<usize>,
    pub message: String,
    pub suggestion: Option<String>,
}

pub fn parse_unit(text: &str) -> Result<Unit, UnitError> {
    let mut reader = Reader { text, at: 0 };
    let mut unit = reader.product(0)?;
    if reader.peek().is_some() {
        return Err(reader.error("expected `*`, `/` or the end of the unit"));
    }
    if !unit.factor.is_normal() {
        return Err(reader.error("this unit is too large or too small"));
    }
    if matches!(text.trim(), "degC" | "°C") {
        unit.offset = ICE_POINT;
    }
    Ok(unit)
}

fn on_the_line(raised: char) -> char {
    let mut pairs = SUPERSCRIPTS.chars().zip("0123456789-".chars());
    pairs
        .find(|&(superscript, _)| superscript == raised)
        .map_or(raised, |(_, plain)| plain)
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
        let mut unit = self.power(depth)?;
        let mut is_divided = false;
        loop {
            if self.eat("/") {
                let divisor = self.power(depth)?;
                unit = Unit::new(
                    unit.factor / divisor.factor,
                    unit.dimension / divisor.dimension,
                );
                is_divided = true;
                continue;
            }
            if !self.eat("*·⋅×") {
                let is_juxtaposed = self.peek().is_some_and(|c| c.is_alphabetic() || c == '(');
                if !is_juxtaposed {
                    return Ok(unit);
                }
                if is_divided {
                    return Err(self.error(
                        "it is not clear whether the last factor of this unit multiplies or \
                         divides",
                    ));
                }
            }
            let next = self.power(depth)?;
            unit = Unit::new(unit.factor * next.factor, unit.dimension * next.dimension);
        }
    }

    fn power(&mut self, depth: usize) -> Result<Unit, UnitError> {
        let base = self.atom(depth)?;
        let raised = self.take_while(|c| SUPERSCRIPTS.contains(c) || c.is_ascii_digit());
        let exponent = if !raised.is_empty() {
            let digits: String = raised.chars().map(on_the_line).collect();
            digits
                .parse()
                .map_err(|_| self.error("expected a power in this unit"))?
        } else if self.eat("^") {
            self.exponent()?
        } else {
            return Ok(base);
        };
        Ok(Unit::new(
            base.factor.powf(exponent),
            base.dimension.pow(exponent),
        ))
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
        if depth < MOST_DEPTH && self.eat("(") {
            let inner = self.product(depth + 1)?;
            return if self.eat(")") {
                Ok(inner)
            } else {
                Err(self.error("expected `)` in this unit"))
            };
        }
        if self.eat("1-") {
            return match self.take_while(|c| c.is_ascii_digit()) {
                "" => Ok(Unit::ONE),
                _ => Err(self.error("expected the name of a unit")),
            };
        }
        let start = self.at;
        match self.take_while(|c| c.is_alphabetic() || "°%".contains(c)) {
            "" => Err(self.error("expected the name of a unit")),
            name => find_unit(name).ok_or_else(|| UnitError {
                range: start..self.at,
                message: format!("unknown unit `{name}`"),
                suggestion: suggest_unit(name),
            }),
        }
    }
}
