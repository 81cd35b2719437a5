//! The error of the finest of a series of solutions, each on a grid twice as fine as the one
//! before, by Richardson extrapolation with a safety factor: the grid convergence index of Roache
//! (1994), `F · |f₃ − f₂| / (r − 1)` with `r = (f₂ − f₁) / (f₃ − f₂)`.

use std::ops::Range;

/// No scheme here is of higher order in space than the second, so a larger `r` is luck.
const BEST_RATIO: f64 = 4.0;

/// Differences that alternate in sign are trusted to shrink only by this much.
const BEST_ALTERNATING_RATIO: f64 = 2.5;

/// Differences must shrink by this much for the series to count as converging.
const LEAST_RATIO: f64 = 1.2;

/// Ratios that show second order.
const REGULAR_RATIOS: Range<f64> = 3.3..4.8;
const REGULAR_SAFETY: f64 = 1.5;
const IRREGULAR_SAFETY: f64 = 2.5;

/// Relative differences this small come from tolerances and rounding, not from the grid.
const NOISE: f64 = 1e-9;

/// A value this small that does not converge should be zero, and is all noise.
const ZERO_NOISE: f64 = 1e-12;
const ROUNDING: f64 = 1e-13;
/// Where errors of several kinds nearly cancel, small differences need not shrink. Up to these
/// shares of the value they bound its error all the same: if they alternate, and if they do not.
const ALTERNATING_SCATTER: f64 = 1e-3;
const DRIFTING_SCATTER: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub struct GridError {
    pub error: f64,
    /// The observed order, if the differences are more than noise.
    pub order: Option<f64>,
}

/// `None` if there are fewer than three values, or if they do not converge.
pub fn grid_error(values: &[f64]) -> Option<GridError> {
    let [.., coarse, middle, fine] = *values else {
        return None;
    };
    let earlier = middle - coarse;
    let last = fine - middle;
    let ratio = earlier / last;
    let largest = earlier.abs().max(last.abs());
    let is_converging = ratio.abs() >= LEAST_RATIO;
    if largest <= NOISE * fine.abs() || (!is_converging && largest.max(fine.abs()) < ZERO_NOISE) {
        return Some(GridError {
            error: 2.0 * largest + ROUNDING * fine.abs(),
            order: None,
        });
    }
    if !is_converging {
        let scatter = if ratio <= 0.0 {
            ALTERNATING_SCATTER
        } else {
            DRIFTING_SCATTER
        };
        return (largest <= scatter * fine.abs()).then_some(GridError {
            error: IRREGULAR_SAFETY * largest,
            order: None,
        });
    }
    let was_regular = match *values {
        [.., coarsest, _, _, _] => REGULAR_RATIOS.contains(&((coarse - coarsest) / earlier)),
        _ => true,
    };
    let safety = if REGULAR_RATIOS.contains(&ratio) && was_regular {
        REGULAR_SAFETY
    } else {
        IRREGULAR_SAFETY
    };
    let trusted_ratio = ratio.abs().min(if ratio > 0.0 {
        BEST_RATIO
    } else {
        BEST_ALTERNATING_RATIO
    });
    let order = ratio.abs().log2();
    Some(GridError {
        error: safety * last.abs().max(earlier.abs() / BEST_RATIO) / (trusted_ratio - 1.0),
        order: order.is_finite().then_some(order),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_cover_power_laws() {
        for order in [0.5, 1.0, 2.0] {
            let values = [1.0_f64, 0.5, 0.25].map(|width| 3.0 + width.powf(order));
            let found = grid_error(&values).unwrap();
            assert!((found.order.unwrap() - order).abs() < 1e-12);
            assert!((1.0..3.0).contains(&(found.error / (values[2] - 3.0))));
        }
    }

    #[test]
    fn a_series_that_does_not_converge_has_no_bar() {
        assert!(grid_error(&[1.0, 2.0, 3.0]).is_none());
        assert!(grid_error(&[1.0, 2.0, 0.0]).is_none());
    }
}
