//! `δ(x − a)` on a grid: the difference across each cell of a step that rises over one spacing. So
//! the two points around `a` share the source linearly, and its total is exact wherever it moves.

use crate::expr::Expr;
use crate::kernels::grid::{Metrics, Place};
use crate::model::{Balance, PointSource};

const ROUNDING: f64 = 1e-12;

fn delta<'a>(
    grid: &impl Metrics<'a>,
    axis: usize,
    position: Expr<'a>,
    (low, high): (Expr<'a>, Expr<'a>),
    curvature: u8,
) -> Expr<'a> {
    let face = grid.coordinate(axis, Place::face(axis));
    // At the ends of the domain the step is sharp, so that nothing falls outside.
    let room = 2.0 * (face - low).min(high - face);
    let width = grid.spacing(axis, Place::face(axis)).min(room);
    let past = face - position;
    let ramp = (0.5 + past / width).max(0.0).min(1.0);
    // So it is where a line is cut, whose two sides miss the cut by rounding.
    let slack = ROUNDING * (high - low + high.abs());
    let threshold = slack.is_less(face - low).select(-slack, slack);
    let step = slack.is_less(width).select(ramp, threshold.is_less(past));
    let share = step - step.shifted(axis, -1);
    if curvature == 0 {
        return share.div_or_zero(grid.spacing(axis, Place::CENTRE));
    }
    // A shell gives its share of the area at `a` itself.
    let area =
        grid.area(axis, Place::face(axis)) * position.div_or_zero(face).pow(f64::from(curvature));
    (share * area).div_or_zero(grid.volume(Place::CENTRE))
}

/// What they add to the `r` of a balance. `extent` is that of the domain along each axis.
pub fn point_sources<'a>(
    grid: &impl Metrics<'a>,
    balance: &Balance,
    extent: &[(Expr<'a>, Expr<'a>)],
    curvature: u8,
) -> Expr<'a> {
    let arena = grid.arena();
    let source = |PointSource { factor, positions }: &PointSource| {
        let mut density = arena.one();
        for &(axis, position) in positions {
            density = density * delta(grid, axis, arena.get(position), extent[axis], curvature);
        }
        density
            .is_positive()
            .select(density * arena.get(*factor), 0.0)
    };
    arena.sum(balance.jumps.points.iter().map(source))
}
