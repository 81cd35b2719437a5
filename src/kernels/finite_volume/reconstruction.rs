//! The limited slopes of a group of waves on the two sides of a face.

use super::face::FaceStencil;
use crate::expr::{Binary, Expr, Uses};
use crate::model::WaveGroup;

/// A reconstruction whose waves are this much faster than those of its cells is not trusted.
const MOST_SPEEDUP: f64 = 1.25;

/// For each field of a group, its change over half a cell.
pub struct Slopes<'a> {
    pub left: Vec<Expr<'a>>,
    pub right: Vec<Expr<'a>>,
}

/// The slopes of third order with no limiter, for a field that has no bounds to keep.
pub fn smooth_slopes<'a>(stencil: &FaceStencil<'a>, group: &WaveGroup<'a>) -> Slopes<'a> {
    let slopes = |from: &[Expr<'a>], to: &[Expr<'a>]| {
        let slope =
            |&field: &usize| ((to[field] - from[field] + 2.0 * stencil.jump(field)) / 6.0).frozen();
        group.fields.iter().map(slope).collect()
    };
    Slopes {
        left: slopes(&stencil.far_behind, &stencil.behind),
        right: slopes(&stencil.ahead, &stencil.far_ahead),
    }
}

/// With Koren's limiter. Two linear waves are limited each on its own, so that they do not
/// overshoot where they meet.
pub fn limited_slopes<'a>(stencil: &FaceStencil<'a>, group: &WaveGroup<'a>) -> Slopes<'a> {
    let differences = |from: &[Expr<'a>], to: &[Expr<'a>]| -> Vec<Expr<'a>> {
        group
            .fields
            .iter()
            .map(|&field| to[field] - from[field])
            .collect()
    };
    let across = differences(&stencil.behind, &stencil.ahead);
    let is_linear_pair = group.fields.len() == 2
        && !group
            .matrix
            .iter()
            .flatten()
            .any(|entry| entry.uses(Uses::FIELD));
    let limited = |outer: Vec<Expr<'a>>| -> Vec<Expr<'a>> {
        let limit = |row: usize| {
            if !is_linear_pair {
                return outer[row].binary(Binary::Koren, across[row]);
            }
            let of_wave = |sign: f64| {
                wave_part(stencil, group, sign, &outer, row)
                    .binary(Binary::Koren, wave_part(stencil, group, sign, &across, row))
            };
            of_wave(1.0) + of_wave(-1.0)
        };
        (0..group.fields.len()).map(limit).collect()
    };
    Slopes {
        left: limited(differences(&stencil.far_behind, &stencil.behind)),
        right: limited(differences(&stencil.ahead, &stencil.far_ahead)),
    }
}

/// One row of `(I ± (A − mean) / spread) d / 2`: the part of `d` that travels at `mean ± spread`.
fn wave_part<'a>(
    stencil: &FaceStencil<'a>,
    group: &WaveGroup<'a>,
    sign: f64,
    d: &[Expr<'a>],
    row: usize,
) -> Expr<'a> {
    let entry = |column: usize| {
        let centred = if column == row {
            group.matrix[row][row] - group.mean
        } else {
            group.matrix[row][column]
        };
        stencil.face.of(centred.div_or_zero(group.spread))
    };
    0.5 * (d[row] + sign * (entry(0) * d[0] + entry(1) * d[1]))
}

/// 1, or 0 where the face should fall back to first order. Beside a dry bed or a vacuum, a quotient
/// of two reconstructed fields can be any speed at all, and the flux would then drain a cell below
/// zero.
pub fn is_trusted<'a>(
    stencil: &FaceStencil<'a>,
    group: &WaveGroup<'a>,
    slopes: &Slopes<'a>,
) -> Expr<'a> {
    let speed = group.fastest();
    if group.single().is_some() || !speed.uses(Uses::FIELD) {
        return stencil.arena().one();
    }
    let mut left = stencil.behind.clone();
    let mut right = stencil.ahead.clone();
    for (row, &field) in group.fields.iter().enumerate() {
        left[field] += slopes.left[row];
        right[field] += -slopes.right[row];
    }
    keeps_speed(
        stencil,
        group,
        [&left, &right],
        stencil.largest_on_sides(speed),
    )
    .frozen()
}

/// Whether two reconstructed states' waves are not much faster than `speed`, that of their cells.
pub fn keeps_speed<'a>(
    stencil: &FaceStencil<'a>,
    group: &WaveGroup<'a>,
    states: [&[Expr<'a>]; 2],
    speed: Expr<'a>,
) -> Expr<'a> {
    let [left, right] = states.map(|fields| {
        group.margin_below(MOST_SPEEDUP * speed, |formula| {
            stencil.face.with_fields(formula, fields)
        })
    });
    left.binary(Binary::NeitherNegative, right)
}
