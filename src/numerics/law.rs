//! Probability distributions, by their quantiles.

use statrs::function::{beta::beta_reg, erf::erfc_inv, gamma};
use std::f64::consts::SQRT_2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Mean, deviation, and the two ends, which may be infinite.
    Normal,
    Lognormal,
    Uniform,
    Triangular,
    Pert,
    Exponential,
    Gamma,
    Weibull,
    Beta,
    Poisson,
    Bernoulli,
    /// The values, and then their weights.
    Discrete,
}

#[derive(Clone, Debug)]
pub struct Law {
    family: Family,
    arguments: Vec<f64>,
    /// A value is `scale · x + offset`.
    scale: f64,
    offset: f64,
    /// For a discrete law, its values in rising order, each with the probability up to and including it.
    steps: Vec<(f64, f64)>,
}

fn normal_below(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * p)
}

/// Where a rising `cumulative` passes `p` in `0 .. high`: Newton's method, kept within a shrinking bracket.
fn invert(
    p: f64,
    guess: f64,
    mut high: f64,
    cumulative: impl Fn(f64) -> f64,
    density: impl Fn(f64) -> f64,
) -> f64 {
    let (mut low, mut x) = (0.0, guess);
    for _ in 0..400 {
        let excess = cumulative(x) - p;
        *(if excess < 0.0 { &mut low } else { &mut high }) = x;
        let (step, halfway) = (
            excess / density(x),
            if high.is_finite() {
                low + (high - low) * if low == 0.0 { 0.1 } else { 0.5 }
            } else {
                2.0 * x
            },
        );
        if step.abs() <= 1e-13 * x || high - low <= 4e-16 * x {
            break;
        }
        x = if x - step > low && x - step < high {
            x - step
        } else {
            halfway
        };
    }
    x
}

fn beta_quantile(a: f64, b: f64, p: f64) -> f64 {
    let scale = statrs::function::beta::ln_beta(a, b);
    invert(
        p,
        a / (a + b),
        1.0,
        |x| beta_reg(a, b, x),
        |x| ((a - 1.0) * x.ln() + (b - 1.0) * (-x).ln_1p() - scale).exp(),
    )
}

impl Law {
    pub fn new(family: Family, arguments: Vec<f64>) -> Law {
        let mut steps: Vec<(f64, f64)> = match family {
            Family::Bernoulli => vec![(0.0, 1.0 - arguments[0]), (1.0, arguments[0])],
            Family::Discrete => arguments
                .iter()
                .copied()
                .zip(arguments[arguments.len() / 2..].iter().copied())
                .collect(),
            _ => vec![],
        };
        steps.retain(|step| step.1 > 0.0);
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (total, mut below) = (steps.iter().map(|step| step.1).sum::<f64>(), 0.0);
        steps
            .iter_mut()
            .for_each(|step| (below, step.1) = (below + step.1, (below + step.1) / total));
        steps.dedup_by(|later, earlier| {
            (later.0 == earlier.0)
                .then(|| earlier.1 = later.1)
                .is_some()
        });
        Law {
            family,
            arguments,
            scale: 1.0,
            offset: 0.0,
            steps,
        }
    }

    pub fn scaled(self, scale: f64, offset: f64) -> Law {
        Law {
            scale,
            offset,
            ..self
        }
    }

    /// Whether the arguments describe a distribution.
    pub fn is_possible(&self) -> bool {
        match (self.family, &self.arguments[..]) {
            (_, arguments) if arguments.iter().any(|argument| argument.is_nan()) => false,
            (Family::Normal, &[_, sd, low, high]) => sd >= 0.0 && low < high,
            (Family::Lognormal, &[mean, sd]) => mean > 0.0 && sd >= 0.0,
            (Family::Uniform | Family::Triangular | Family::Pert, ends) => {
                ends.is_sorted() && ends[0] < ends[ends.len() - 1]
            }
            (Family::Poisson, &[mean]) => mean >= 0.0,
            (Family::Bernoulli, &[p]) => (0.0..=1.0).contains(&p),
            (Family::Discrete, all) => {
                !self.steps.is_empty() && all[all.len() / 2..].iter().all(|&weight| weight >= 0.0)
            }
            (_, arguments) => arguments.iter().all(|&argument| argument > 0.0),
        }
    }

    /// The mean and deviation, if it is normal and not cut off.
    pub fn as_normal(&self) -> Option<(f64, f64)> {
        (self.family == Family::Normal && self.arguments[2..].iter().all(|end| end.is_infinite()))
            .then(|| {
                (
                    self.scale * self.arguments[0] + self.offset,
                    self.scale * self.arguments[1],
                )
            })
    }

    /// Each value with its probability, if there are finitely many. Poisson's tail is cut where it is below 1e-15.
    pub fn outcomes(&self) -> Option<Vec<(f64, f64)>> {
        if let (Family::Poisson, &[mean]) = (self.family, &self.arguments[..]) {
            let chance = |count: f64| {
                if mean == 0.0 {
                    1.0
                } else {
                    (count * mean.ln() - mean - gamma::ln_gamma(count + 1.0)).exp()
                }
            };
            return Some(
                (self.plain_quantile(1e-15) as u64..=self.plain_quantile(1.0 - 1e-15) as u64)
                    .take(10_000_001)
                    .map(|count| {
                        (
                            self.scale * count as f64 + self.offset,
                            chance(count as f64),
                        )
                    })
                    .collect(),
            );
        }
        let before = [0.0]
            .into_iter()
            .chain(self.steps.iter().map(|step| step.1));
        (!self.steps.is_empty()).then(|| {
            self.steps
                .iter()
                .zip(before)
                .map(|(step, before)| (self.scale * step.0 + self.offset, step.1 - before))
                .collect()
        })
    }

    /// The least value at or below which it lies with probability `p`, for `0 < p < 1`.
    pub fn quantile(&self, p: f64) -> f64 {
        self.scale * self.plain_quantile(p) + self.offset
    }

    fn plain_quantile(&self, p: f64) -> f64 {
        match (self.family, &self.arguments[..]) {
            (Family::Normal, &[mean, 0.0, ..]) => mean,
            (Family::Normal, &[mean, sd, f64::NEG_INFINITY, f64::INFINITY]) => {
                mean + sd * normal_quantile(p)
            }
            (Family::Normal, &[mean, sd, low, high]) => {
                // An upper tail is taken as its mirror image, where small probabilities keep their digits.
                let sign = if low > mean { -1.0 } else { 1.0 };
                let [from, to] = [low, high].map(|end| normal_below(sign * (end - mean) / sd));
                (mean + sign * sd * normal_quantile(from + p * (to - from))).clamp(low, high)
            }
            (Family::Lognormal, &[mean, sd]) => {
                let variance = (sd / mean).powi(2).ln_1p();
                mean * (variance.sqrt() * normal_quantile(p) - 0.5 * variance).exp()
            }
            (Family::Uniform, &[low, high]) => low + p * (high - low),
            (Family::Triangular, &[low, mode, high]) if p * (high - low) < mode - low => {
                low + (p * (high - low) * (mode - low)).sqrt()
            }
            (Family::Triangular, &[low, mode, high]) => {
                high - ((1.0 - p) * (high - low) * (high - mode)).sqrt()
            }
            (Family::Pert, &[low, mode, high]) => {
                low + (high - low)
                    * beta_quantile(
                        1.0 + 4.0 * (mode - low) / (high - low),
                        1.0 + 4.0 * (high - mode) / (high - low),
                        p,
                    )
            }
            (Family::Exponential, &[mean]) => -mean * (-p).ln_1p(),
            (Family::Weibull, &[shape, scale]) => scale * (-(-p).ln_1p()).powf(1.0 / shape),
            (Family::Gamma, &[shape, scale]) => {
                let weight = gamma::ln_gamma(shape);
                scale
                    * invert(
                        p,
                        shape,
                        f64::INFINITY,
                        |x| {
                            if x > 0.0 {
                                gamma::gamma_lr(shape, x)
                            } else {
                                0.0
                            }
                        },
                        |x| ((shape - 1.0) * x.ln() - x - weight).exp(),
                    )
            }
            (Family::Beta, &[a, b]) => beta_quantile(a, b, p),
            (Family::Poisson, &[0.0]) => 0.0,
            (Family::Poisson, &[mean]) => {
                let (below, mut count) = (
                    |count: f64| gamma::gamma_ur(count + 1.0, mean),
                    (mean + mean.sqrt() * normal_quantile(p)).floor().max(0.0),
                );
                while count > 0.0 && count < 1e15 && below(count - 1.0) >= p {
                    count -= 1.0;
                }
                while count < 1e15 && below(count) < p {
                    count += 1.0;
                }
                count
            }
            _ => {
                self.steps[self
                    .steps
                    .partition_point(|step| step.1 < p - 1e-14)
                    .min(self.steps.len() - 1)]
                .0
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_agree_with_scipy() {
        let cases: &[(Family, &[f64], [f64; 2])] = &[
            (
                Family::Normal,
                &[2.0, 3.0, f64::NEG_INFINITY, f64::INFINITY],
                [-2.93456088085, 11.2706969185],
            ),
            (
                Family::Normal,
                &[0.0, 1.0, 5.0, 7.0],
                [5.00988061337, 6.19690011091],
            ),
            (
                Family::Lognormal,
                &[2.0, 1.0],
                [0.822487702903, 7.70093375606],
            ),
            (
                Family::Triangular,
                &[1.0, 2.0, 5.0],
                [1.4472135955, 4.8904554885],
            ),
            (
                Family::Pert,
                &[1.0, 2.0, 5.0],
                [1.30576156565, 4.51194468155],
            ),
            (Family::Exponential, &[3.0], [0.153879883163, 20.7232658369]),
            (
                Family::Gamma,
                &[0.3, 2.0],
                [6.42206939945e-05, 9.23787208558],
            ),
            (Family::Gamma, &[400.0, 1.0], [367.681174062, 464.664460173]),
            (
                Family::Weibull,
                &[1.5, 2.0],
                [0.276102533113, 7.25417382468],
            ),
            (
                Family::Beta,
                &[0.5, 7.0],
                [0.000291027984323, 0.550465977876],
            ),
            (Family::Poisson, &[12.5], [7.0, 25.0]),
        ];
        for &(family, arguments, expected) in cases {
            let found = [0.05, 0.999].map(|p| Law::new(family, arguments.to_vec()).quantile(p));
            assert!(
                found
                    .iter()
                    .zip(expected)
                    .all(|(found, expected)| (found - expected).abs() <= 1e-9 * expected.abs()),
                "{family:?}: {found:?}"
            );
        }
    }
}
