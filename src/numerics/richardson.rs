//! The error of the finest of a series of solutions, each on a grid twice as fine as the one before.

/// No scheme here is of higher order in space, so a higher observed order is luck.
const BEST_RATIO: f64 = 4.0;
/// Differences must shrink by this much for the series to count as converging.
const LEAST_RATIO: f64 = 1.2;
/// Relative differences this small come from the iterations' tolerances and rounding, not from the grid.
const NOISE: f64 = 1e-9;

/// The error, with a safety factor, and the observed order. Each is NaN where it cannot be told.
pub fn error_and_order(values: &[f64]) -> [f64; 2] {
    let [.., coarse, middle, fine] = *values else {
        return [f64::NAN; 2];
    };
    let (earlier, last) = (middle - coarse, fine - middle);
    let (ratio, largest) = (earlier / last, earlier.abs().max(last.abs()));
    let is_converging = ratio.abs() >= LEAST_RATIO;
    // A value that should be zero is all noise.
    if largest <= NOISE * fine.abs() || (!is_converging && largest.max(fine.abs()) < 1e-12) {
        return [2.0 * largest + 1e-13 * fine.abs(), f64::NAN];
    }
    if !is_converging {
        return [f64::NAN; 2];
    }
    let is_regular = |ratio: f64| (3.3..4.8).contains(&ratio);
    let was_regular = if let [.., first, _, _, _] = *values {
        is_regular((coarse - first) / earlier)
    } else {
        true
    };
    let safety = if is_regular(ratio) && was_regular {
        1.5
    } else {
        2.5
    };
    let error = safety * last.abs().max(earlier.abs() / BEST_RATIO)
        / (ratio.abs().min(if ratio > 0.0 { BEST_RATIO } else { 2.5 }) - 1.0);
    [
        error,
        Some(ratio.abs().log2())
            .filter(|order| order.is_finite())
            .unwrap_or(f64::NAN),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_cover_power_laws_and_are_withheld_from_divergence() {
        for order in [0.5, 1.0, 2.0] {
            let values = [1.0_f64, 0.5, 0.25].map(|width| 3.0 + width.powf(order));
            let [error, found] = error_and_order(&values);
            assert!(
                (found - order).abs() < 1e-12 && (1.0..3.0).contains(&(error / (values[2] - 3.0)))
            );
        }
        assert!(
            error_and_order(&[1.0, 2.0, 3.0])[0].is_nan()
                && error_and_order(&[1.0, 2.0, 0.0])[0].is_nan()
        );
    }
}
