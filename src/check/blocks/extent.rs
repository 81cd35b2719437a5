//! The range of a domain along one axis.

use std::ops::RangeInclusive;

use crate::check::schema::Bound;
use crate::check::scope::Quantity;
use crate::check::typing::{Typer, Usage};
use crate::diagnostics::Code;
use crate::syntax::Expression;
use crate::units::Dimension;

/// Volumes and inverse squares of other lengths would overflow.
pub const LENGTHS: RangeInclusive<f64> = 1e-50..=1e50;

/// A range is at least this share of its ends, so that the points of a grid in it differ.
const LEAST_SHARE: f64 = 1e-12;

pub fn axis_range<'a>(
    typer: &mut Typer<'a>,
    range: &Expression,
    dimension: Option<Dimension>,
) -> Option<(Quantity<'a>, Quantity<'a>)> {
    let (low, high) = typer.range(range, dimension, Usage::constant("the domain"))?;
    let length = high.formula - low.formula;
    let size = low.formula.abs().max(high.formula.abs());
    let room = (*LENGTHS.end() - length).min(length - (LEAST_SHARE * size).max(*LENGTHS.start()));
    if typer.nominal(room) < 0.0 {
        let extreme = Code::OutOfRange.at(
            range.span,
            "this range is too long or too short to compute with",
        );
        return typer.fail(extreme.help(
            "its length must lie between 1e-50 and 1e50, and be at least 1e-12 of its ends; scale or shift the coordinate",
        ));
    }
    typer.guard(
        room,
        Bound::NotNegative,
        range.span,
        "the margin of this range's length from its limits",
    );
    Some((low, high))
}
