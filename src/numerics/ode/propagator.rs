//! The exact step of `du/dt = J u + b`, where the eigenvalues of `J` lie in `[−ρ, 0]`, by the
//! Chebyshev series of the exponential (Tal-Ezer, 1989). With `x = 1 + 2 J / ρ` and `z = h ρ / 2`,
//!
//! ```text
//! exp(h J) = Σ aⱼ Tⱼ(x),   aⱼ = 2 e⁻ᶻ Iⱼ(z)
//! Y − Y₀   = (exp(h J) − 1) J⁻¹ F(Y₀) = (2 / ρ) Σ cₖ Uₖ(x) F(Y₀)
//! ```
//!
//! where `cₖ = tₖ₊₁ + tₖ₊₂`, and `tₘ` is the sum of the `aⱼ` from `m` on. Clenshaw's recurrence for
//! that series has the form of a Chebyshev step's stages. It takes about `5 √(h ρ)` of them.

use super::chebyshev::{ChebyshevStage, with_weights};

/// The share of the step's change that is left out with the end of the series.
const TRUNCATION: f64 = 1e-11;

/// About how many stages a step takes, for a large `h ρ`.
pub fn exact_stage_count(stiffness: f64) -> f64 {
    (-TRUNCATION.ln() * stiffness).sqrt()
}

/// `tₘ` from `m = 0`, by Miller's recurrence for the ratios `Iⱼ / Iⱼ₋₁`.
fn tails(z: f64) -> Vec<f64> {
    let last = 30 + (10.0 * z.sqrt()) as usize;
    let mut terms = vec![0.0; last + 2];
    for j in (1..=last).rev() {
        terms[j] = 1.0 / (2.0 * j as f64 / z + terms[j + 1]);
    }
    terms[0] = 2.0;
    for j in 1..=last {
        terms[j] *= terms[j - 1];
    }
    terms[0] = 1.0;
    for j in (0..=last).rev() {
        terms[j] += terms[j + 1];
    }
    terms.iter().map(|tail| tail / terms[0]).collect()
}

pub fn exact_stages(stiffness: f64) -> Vec<ChebyshevStage> {
    // A wider spectrum does no harm, and a very narrow one would cancel digits.
    let t = tails(0.5 * stiffness.max(1.0));
    let count = t.partition_point(|&tail| tail > TRUNCATION * t[1]).max(2);
    let left_out = t[count + 1];
    let c: Vec<f64> = (0..count)
        .map(|k| (t[k + 1] - left_out) + (t[k + 2] - left_out).max(0.0))
        .collect();
    // This is `z` but for the truncation. In its place, what does not decay is carried exactly.
    let at_one: f64 = (0..count).map(|k| (k + 1) as f64 * c[k]).sum();

    let mut stages = vec![ChebyshevStage {
        mu_tilde: c[count - 1] / at_one,
        ..ChebyshevStage::default()
    }];
    for k in (0..count - 1).rev() {
        stages.push(ChebyshevStage {
            kappa: 1.0,
            mu_tilde: 2.0 / at_one,
            gamma_tilde: (c[k] - 2.0) / at_one,
            ..ChebyshevStage::default()
        });
    }
    with_weights(stages)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::ode::chebyshev::amplification;

    #[test]
    fn it_is_the_exponential_over_the_whole_spectrum() {
        for stiffness in [1e-30, 1e-6, 0.3, 7.0, 1e3, 2e5] {
            let stages = exact_stages(stiffness);
            for i in 0..=1000 {
                let z = -stiffness * (f64::from(i) / 1000.0).powi(4);
                assert!(
                    (amplification(&stages, z) - z.exp()).abs() < 2e-10,
                    "{stiffness} {z}"
                );
            }
            let weights: f64 = stages.iter().map(|stage| stage.weight).sum();
            assert!((weights - 1.0).abs() < 1e-9);
            assert!((stages.len() as f64) < exact_stage_count(stiffness) + 12.0);
        }
    }
}
