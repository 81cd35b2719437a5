//! The Runge–Kutta–Chebyshev method of second order (Sommeijer, Shampine and Verwer, 1997). With
//! `s` explicit stages it is stable for `h ρ ≤ 0.65 (s² − 1)`, where the eigenvalues lie near
//! `[−ρ, 0]`:
//!
//! ```text
//! Y₁ = Y₀ + μ̃₁ h F(Y₀)
//! Yⱼ = Yⱼ₋₁ + κⱼ (Yⱼ₋₁ − Yⱼ₋₂) + μ̃ⱼ h F(Yⱼ₋₁) + γ̃ⱼ h F(Y₀)
//! ```
//!
//! The last stage has their polynomial, `1 − β + β Tₛ(w₀ + w₁ z) / Tₛ(w₀)`. Here the others have
//! the same `β`, which spares each of them the reading of `Y₀`.

const DAMPING: f64 = 2.0 / 13.0;
const REACH: f64 = 0.65;

/// The coefficients of one stage.
#[derive(Clone, Copy, Debug, Default)]
pub struct ChebyshevStage {
    pub kappa: f64,
    pub mu_tilde: f64,
    pub gamma_tilde: f64,
    /// The share of the step at which it takes `F`, and that for which this rate counts in the
    /// whole step.
    pub share: f64,
    pub weight: f64,
    /// Whether its `Yⱼ₋₂` is `Y₀`.
    pub is_second: bool,
}

/// How many stages a step needs for this `h ρ`.
pub fn stage_count(stiffness: f64) -> usize {
    (1.0 + stiffness / REACH).sqrt().ceil().max(2.0) as usize
}

/// The greatest `h ρ` for so many stages.
pub fn reach_of(stages: usize) -> f64 {
    REACH * ((stages * stages) as f64 - 1.0)
}

pub fn chebyshev_stages(s: usize) -> Vec<ChebyshevStage> {
    let w0 = 1.0 + DAMPING / (s * s) as f64;
    // Tⱼ, and its first two derivatives, at w₀.
    let mut t = vec![[1.0, 0.0, 0.0], [w0, 1.0, 0.0]];
    for j in 2..=s {
        let [last, older] = [t[j - 1], t[j - 2]];
        t.push([
            2.0 * w0 * last[0] - older[0],
            2.0 * w0 * last[1] - older[1] + 2.0 * last[0],
            2.0 * w0 * last[2] - older[2] + 4.0 * last[1],
        ]);
    }
    let w1 = t[s][1] / t[s][2];
    let beta = t[s][0] * t[s][2] / t[s][1].powi(2);

    let mut stages = vec![ChebyshevStage {
        mu_tilde: beta * w1 / w0,
        ..ChebyshevStage::default()
    }];
    for j in 2..=s {
        let mu_tilde = 2.0 * w1 * t[j - 1][0] / t[j][0];
        stages.push(ChebyshevStage {
            kappa: t[j - 2][0] / t[j][0],
            mu_tilde,
            gamma_tilde: -(1.0 - beta) * mu_tilde,
            share: beta * w1 * t[j - 1][1] / t[j - 1][0],
            ..ChebyshevStage::default()
        });
    }
    with_weights(stages)
}

pub fn with_weights(mut stages: Vec<ChebyshevStage>) -> Vec<ChebyshevStage> {
    let s = stages.len();
    stages[1].is_second = true;
    // How much each Yⱼ counts in the last, from the end backwards.
    let mut counts = vec![0.0; s + 1];
    counts[s] = 1.0;
    for j in (1..=s).rev() {
        let ChebyshevStage {
            kappa,
            mu_tilde,
            gamma_tilde,
            ..
        } = stages[j - 1];
        counts[j - 1] += (1.0 + kappa) * counts[j];
        counts[j.saturating_sub(2)] -= kappa * counts[j];
        stages[j - 1].weight += mu_tilde * counts[j];
        stages[0].weight += gamma_tilde * counts[j];
    }
    stages
}

/// One step of `y′ = z y` from 1.
#[cfg(test)]
pub fn amplification(stages: &[ChebyshevStage], z: f64) -> f64 {
    let mut last = 1.0;
    let mut older = 1.0;
    for stage in stages {
        let next =
            last + stage.kappa * (last - older) + z * (stage.mu_tilde * last + stage.gamma_tilde);
        older = std::mem::replace(&mut last, next);
    }
    last
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_count_is_stable_within_its_reach_and_of_second_order() {
        for s in [2, 3, 4, 5, 9, 40, 250] {
            assert_eq!(stage_count(0.999 * reach_of(s)), s);
            let stages = chebyshev_stages(s);
            for i in 1..=2000 {
                assert!(amplification(&stages, -reach_of(s) * f64::from(i) / 2000.0).abs() < 1.0);
            }
            let miss = |z: f64| amplification(&stages, z) - z.exp();
            assert!((miss(-0.02) / miss(-0.01) - 8.0).abs() < 0.1);
            let moment = |power| {
                stages
                    .iter()
                    .map(|stage| stage.weight * stage.share.powi(power))
                    .sum::<f64>()
            };
            assert!((moment(0) - 1.0).abs() < 1e-10 && (moment(1) - 0.5).abs() < 1e-10);
        }
    }
}
