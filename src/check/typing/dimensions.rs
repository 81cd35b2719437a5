//! Units, and dimensions that must agree.

use super::typer::Typer;
use crate::check::formulas::is_constant;
use crate::check::scope::Quantity;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::syntax::Word;
use crate::units::{Dimension, DisplayUnit, Unit, likely_meaning, parse_unit};

/// A quantity, with where it is written.
#[derive(Clone, Copy)]
pub struct Written<'a> {
    pub quantity: Quantity<'a>,
    pub span: Span,
}

impl<'a> Quantity<'a> {
    pub fn at(self, span: Span) -> Written<'a> {
        Written {
            quantity: self,
            span,
        }
    }
}

impl Typer<'_> {
    pub fn display_unit(&self, word: &Word) -> Option<DisplayUnit> {
        let unit = parse_unit(&word.text, &self.scope.units).ok()?;
        Some(DisplayUnit {
            name: word.text.trim().into(),
            factor: unit.factor,
            offset: unit.offset,
        })
    }

    /// Warns of a unit that parses, but hardly as it was meant.
    pub fn doubt_unit(&mut self, word: &Word, unit: Unit) {
        let Some(meant) = likely_meaning(&word.text) else {
            return;
        };
        let mut doubt = Code::DoubtfulUnit
            .at(
                word.span,
                format!(
                    "`{}` is read as {}",
                    word.text.trim(),
                    unit.dimension.describe()
                ),
            )
            .help(format!(
                "did you mean `{meant}`? If not, put the divisor last or in parentheses"
            ));
        if word.text.len() + 2 == word.span.range().len() {
            doubt = doubt.fix(
                format!("Change to `{meant}`"),
                word.span,
                format!("[{meant}]"),
            );
        }
        self.log.report(doubt);
    }

    pub fn unit(&mut self, word: &Word) -> Option<Unit> {
        let error = match parse_unit(&word.text, &self.scope.units) {
            Ok(unit) => {
                self.doubt_unit(word, unit);
                if word.text.contains(['C', 'F']) {
                    self.requests.may_be_degrees.push(word.clone());
                }
                return Some(unit);
            }
            Err(error) => error,
        };
        // The wrong part can be pointed at if the text stands in its brackets as it is.
        let mut span = word.span;
        if word.text.len() + 2 == span.range().len() && !error.range.is_empty() {
            let inside = span.start as usize + 1;
            span = Span::new(
                span.file,
                inside + error.range.start,
                inside + error.range.end,
            );
        }
        let unknown = Code::UnknownUnit.at(span, error.message);
        self.fail(match error.suggestion {
            Some(unit) => unknown.suggest(&unit),
            None => unknown.help(
                "join units with `*`, `/` and `^`, as in `[W/(m*K)]`; or declare one, as in `unit USD` or `unit furlong = 201.168 [m]`",
            ),
        })
    }

    /// `None` for either dimension fits any.
    pub fn conform(
        &mut self,
        found: Option<Dimension>,
        span: Span,
        wanted: Option<Dimension>,
        what: &str,
    ) -> Option<()> {
        let (Some(found), Some(wanted)) = (found, wanted) else {
            return Some(());
        };
        if found == wanted {
            return Some(());
        }
        let mismatch = Code::Dimension.at(
            span,
            format!(
                "{what} must be {}, but this is {}",
                wanted.describe(),
                found.describe()
            ),
        );
        self.fail(
            if let Some(mistake) = self.as_degrees(&mismatch, found / wanted) {
                mistake
            } else if found == Dimension::NONE {
                self.propose_unit(mismatch, span, wanted)
            } else if wanted == Dimension::NONE {
                mismatch.help(format!(
                    "divide it by {}, or give the rest of the scenario its units too",
                    found.noun()
                ))
            } else {
                mismatch.help(found.missing_factor(wanted, "from it", "from its denominator"))
            },
        )
    }

    /// Advice for a mismatch by `ratio`, if a `C` or an `F` that is meant as a degree would explain it.
    fn as_degrees(&self, mismatch: &Diagnostic, ratio: Dimension) -> Option<Diagnostic> {
        let scales = [("C", "coulomb", "Celsius"), ("F", "farad", "Fahrenheit")];
        let (letter, unit, scale) = scales.into_iter().find(|(letter, ..)| {
            let slip = Dimension::of(letter) / Dimension::of("K");
            ratio == slip || ratio * slip == Dimension::NONE
        })?;
        let (word, at) = self.requests.may_be_degrees.iter().rev().find_map(|word| {
            let mut places = word.text.match_indices(letter).map(|(at, _)| at);
            let is_alone = |&at: &usize| {
                !word.text[..at].ends_with(|c: char| c.is_alphabetic() || c == '°')
                    && !word.text[at + 1..].starts_with(char::is_alphabetic)
            };
            Some((word, places.find(is_alone)?))
        })?;
        let mended = format!("[{}deg{}]", &word.text[..at], &word.text[at..]);
        let mistake = mismatch.clone().help(format!(
            "`{letter}` is the {unit}; for degrees {scale}, write `{mended}`"
        ));
        let is_bracketed = word.text.len() + 2 == word.span.range().len();
        Some(if is_bracketed {
            mistake.fix(format!("Change to `{mended}`"), word.span, mended)
        } else {
            mistake
        })
    }

    /// Advice for a plain number at `span` that should have a unit.
    fn propose_unit(&self, diagnostic: Diagnostic, span: Span, wanted: Dimension) -> Diagnostic {
        let text = self.log.sources.text(span);
        let mended = format!("{text} [{}]", wanted.unit());
        let is_column = self
            .scope
            .entities
            .table
            .as_ref()
            .is_some_and(|table| table.header.file == span.file);
        if is_column {
            diagnostic.help(format!("give the column its unit, as in `{mended}`"))
        } else if text.replace('_', "").parse::<f64>().is_ok() {
            diagnostic
                .help(format!("give it a unit, such as `{mended}`"))
                .fix(format!("Write `{mended}`"), span, mended)
        } else {
            diagnostic.help(Dimension::NONE.missing_factor(
                wanted,
                "from it",
                "from its denominator",
            ))
        }
    }

    /// The dimension that two operands must share. Two bare zeros have none.
    pub fn common(&mut self, verb: &str, a: Written, b: Written) -> Option<Option<Dimension>> {
        if !matches!(verb, "add" | "subtract" | "equate") {
            self.check_bare_zero(a, b.quantity.thermal);
            self.check_bare_zero(b, a.quantity.thermal);
        }
        let (left, right) = match (a.quantity.dimension, b.quantity.dimension) {
            (Some(left), Some(right)) if left != right => (left, right),
            (left, right) => return Some(left.or(right)),
        };
        let message = match verb {
            "equate" => format!(
                "the sides of this equation differ: left is {}, right is {}",
                left.describe(),
                right.describe()
            ),
            _ => format!("cannot {verb} {} and {}", left.noun(), right.noun()),
        };
        let mismatch = Code::Dimension
            .at(b.span, message)
            .label(right.describe())
            .also(a.span, left.describe());
        let is_literal = |span: Span| self.log.sources.text(span).parse::<f64>().is_ok();
        self.fail(
            if let Some(mistake) = self.as_degrees(&mismatch, left / right) {
                mistake
            } else if is_literal(b.span) {
                self.propose_unit(mismatch, b.span, left)
            } else if is_literal(a.span) {
                self.propose_unit(mismatch, a.span, right)
            } else {
                mismatch.help(right.missing_factor(left, "on the right", "on the left"))
            },
        )
    }

    pub fn power_dimension(&mut self, base: Written, exponent: Written) -> Option<Dimension> {
        self.conform(
            exponent.quantity.dimension,
            exponent.span,
            Some(Dimension::NONE),
            "an exponent",
        )?;
        let dimension = base.quantity.dimension.unwrap_or_default();
        if dimension == Dimension::NONE {
            return Some(dimension);
        }
        let power = self.nominal(exponent.quantity.formula);
        if !is_constant(exponent.quantity.formula) || !power.is_finite() {
            let varying = Code::Dimension.at(
                exponent.span,
                format!(
                    "{} can be raised only to a constant power",
                    dimension.noun()
                ),
            );
            return self.fail(
                varying
                    .also(base.span, dimension.describe())
                    .help("divide the base by a reference value first"),
            );
        }
        Some(dimension.pow(power))
    }
}
