//! Quantile functions that have no closed form.

use std::f64::consts::SQRT_2;

use statrs::function::beta::{beta_reg, ln_beta};
use statrs::function::erf::erfc_inv;
use statrs::function::gamma::{gamma_lr, gamma_ur, ln_gamma};

/// Enough for the bracket alone to reach the smallest double.
const MOST_ITERATIONS: usize = 400;
const TOLERANCE: f64 = 1e-13;

/// Past this, adding one to a count would soon change nothing.
const LARGEST_COUNT: f64 = 1e15;

/// `Φ(z)`
pub fn normal_probability(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

/// `Φ⁻¹(p)`
pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * p)
}

/// Where a rising `cumulative` passes `p` in `0 .. high`: Newton's method within a bracket.
fn invert(
    p: f64,
    guess: f64,
    mut high: f64,
    cumulative: impl Fn(f64) -> f64,
    density: impl Fn(f64) -> f64,
) -> f64 {
    let mut low = 0.0;
    let mut x = guess;
    for _ in 0..MOST_ITERATIONS {
        let excess = cumulative(x) - p;
        if excess < 0.0 {
            low = x;
        } else {
            high = x;
        }
        let step = excess / density(x);
        if step.abs() <= TOLERANCE * x || high - low <= 2.0 * f64::EPSILON * x {
            break;
        }
        x = if x - step > low && x - step < high {
            x - step
        } else if high.is_infinite() {
            2.0 * x
        } else if low == 0.0 {
            0.1 * high
        } else {
            low + 0.5 * (high - low)
        };
    }
    x
}

pub fn beta_quantile(a: f64, b: f64, p: f64) -> f64 {
    let normalisation = ln_beta(a, b);
    let density = |x: f64| ((a - 1.0) * x.ln() + (b - 1.0) * (-x).ln_1p() - normalisation).exp();
    invert(p, a / (a + b), 1.0, |x| beta_reg(a, b, x), density)
}

/// With a scale of one.
pub fn gamma_quantile(shape: f64, p: f64) -> f64 {
    let normalisation = ln_gamma(shape);
    let cumulative = |x: f64| if x > 0.0 { gamma_lr(shape, x) } else { 0.0 };
    let density = |x: f64| ((shape - 1.0) * x.ln() - x - normalisation).exp();
    invert(p, shape, f64::INFINITY, cumulative, density)
}

/// Counts down or up from the normal approximation.
pub fn poisson_quantile(mean: f64, p: f64) -> f64 {
    if mean == 0.0 {
        return 0.0;
    }
    let cumulative = |count: f64| gamma_ur(count + 1.0, mean);
    let mut count = (mean + mean.sqrt() * normal_quantile(p)).floor().max(0.0);
    while count > 0.0 && count < LARGEST_COUNT && cumulative(count - 1.0) >= p {
        count -= 1.0;
    }
    while count < LARGEST_COUNT && cumulative(count) < p {
        count += 1.0;
    }
    count
}

pub fn poisson_probability(mean: f64, count: f64) -> f64 {
    if mean == 0.0 {
        1.0
    } else {
        (count * mean.ln() - mean - ln_gamma(count + 1.0)).exp()
    }
}
