//! Mehrotra's predictor-corrector method. A step is one ladder for each recipient and one small dense system.

use super::ladder::{Ladders, Shared, Tally};
use super::node::{Aim, FIRST_SPEND, INERTIA, SOFTNESS};
use super::program::{Chain, LinearProgram, Optimum, Vector};
use crate::numerics::lanes::{LANES, Lanes};
use crate::numerics::vectorised;
use faer::Mat;
use faer::linalg::solvers::{PartialPivLu, Solve};
use rayon::prelude::*;

const MAX_ITERATIONS: usize = 300;
/// The error that is aimed for, and the one that will do if rounding allows no better.
const AIM: f64 = 1e-13;
const ENOUGH: f64 = 1e-8;

struct Iterate<'a> {
    program: &'a LinearProgram,
    costs: &'a Vector,
    ladders: Vec<Ladders<'a>>,
    /// The rows' multipliers and then the globals; their partners, the rows' slacks and the globals' multipliers; and
    /// the steps of both.
    shared: Vec<f64>,
    partners: Vec<f64>,
    steps: Vec<f64>,
    partner_steps: Vec<f64>,
}

/// Runs `job` on every chain. The groups do not depend on the number of threads, so neither do the sums.
fn over_chains(
    program: &LinearProgram,
    ladders: &mut [Ladders],
    has_matrix: bool,
    job: impl Fn(&mut Ladders, &mut Tally) + Sync,
) -> Tally {
    let (group, size) = (
        ladders.len().div_ceil(8).max(16),
        program.limits.len() + usize::from(program.has_gaps) * program.periods,
    );
    let run = |ladders: &mut [Ladders]| {
        let matrix = vec![0.0; if has_matrix { size * size } else { 0 }];
        let mut tally = Tally {
            coupled: vec![0.0; size],
            condensed: vec![0.0; size],
            matrix,
            ..Tally::default()
        };
        ladders.iter_mut().for_each(|own| {
            vectorised(
                #[inline(always)]
                || job(own, &mut tally),
            )
        });
        tally
    };
    let mut tallies: Vec<Tally> = ladders.par_chunks_mut(group).map(run).collect();
    let mut total = tallies.swap_remove(0);
    for own in tallies {
        let sums = total
            .coupled
            .iter_mut()
            .chain(&mut total.condensed)
            .chain(&mut total.matrix);
        sums.zip(own.coupled.iter().chain(&own.condensed).chain(&own.matrix))
            .for_each(|(sum, term)| *sum += term);
        total.sums = [0, 1, 2].map(|term| total.sums[term] + own.sums[term]);
        total.peaks = [0, 1].map(|side| total.peaks[side].max(own.peaks[side]));
    }
    total
}

fn view<'a>(program: &LinearProgram, shared: &'a [f64]) -> Shared<'a> {
    let (prices, globals) = shared.split_at(program.limits.len());
    Shared {
        prices,
        gaps: &globals[..usize::from(program.has_gaps) * program.periods],
    }
}

/// The dense system, with its rows and columns scaled.
struct Factors {
    lu: PartialPivLu<f64>,
    scales: Vec<f64>,
    /// The residuals of the rows and of the globals' costs, without the partners or the gaps' multipliers.
    right: Vec<f64>,
    /// What the chains add to that for the predictor.
    condensed: Vec<f64>,
}

impl<'a> Iterate<'a> {
    fn new(program: &'a LinearProgram, costs: &'a Vector) -> Iterate<'a> {
        let (periods, count) = (program.periods, program.chains.len() as f64);
        let gaps = usize::from(program.has_gaps) * periods;
        let rows = program
            .limits
            .iter()
            .map(|limit| (1.0, limit.max(FIRST_SPEND * count)));
        let (shared, partners): (Vec<f64>, Vec<f64>) = rows
            .chain((0..program.columns.len()).map(|global| {
                if global < gaps {
                    (1.0, 1.0)
                } else {
                    (FIRST_SPEND * count, 1.0)
                }
            }))
            .unzip();
        let zeros = vec![0.0; shared.len()];
        Iterate {
            program,
            costs,
            ladders: (0..program.chains.len())
                .step_by(LANES)
                .map(|first| Ladders::new(program, costs, first))
                .collect(),
            shared,
            partners,
            steps: zeros.clone(),
            partner_steps: zeros,
        }
    }

    /// Takes the step, and gives the new error, the sum of the products, and the factors.
    fn advance(&mut self, lengths: [f64; 2]) -> (f64, f64, Factors) {
        let (program, rows, size) = (self.program, self.program.limits.len(), self.shared.len());
        for i in 0..size {
            self.shared[i] += lengths[usize::from(i < rows)] * self.steps[i];
            self.partners[i] += lengths[usize::from(i >= rows)] * self.partner_steps[i];
        }
        let shared = view(program, &self.shared);
        let tally = over_chains(
            program,
            &mut self.ladders,
            true,
            #[inline(always)]
            |ladders, tally| {
                ladders.advance(lengths, shared, tally);
                // The predictor is begun while the chains are in the cache.
                ladders.condense(shared, Aim::PREDICTOR, tally);
            },
        );
        let coupled = tally.coupled.len();
        let mut matrix = Mat::from_fn(size, size, |i, j| {
            if i.max(j) < coupled {
                tally.matrix[i * coupled + j] + tally.matrix[j * coupled + i]
            } else {
                0.0
            }
        });
        let mut right: Vec<f64> = program
            .limits
            .iter()
            .zip(&tally.coupled)
            .map(|(limit, spent)| limit - spent)
            .chain(self.costs.globals.iter().map(|cost| -cost))
            .collect();
        let mut sizes: Vec<f64> = right
            .iter()
            .map(|own| own.abs() + program.chains.len() as f64)
            .collect();
        for (global, &(row, factor)) in program
            .columns
            .iter()
            .zip(rows..)
            .flat_map(|(column, global)| column.iter().map(move |entry| (global, entry)))
        {
            (matrix[(row, global)], matrix[(global, row)]) = (factor, factor);
            right[row] -= factor * self.shared[global];
            right[global] -= factor * self.shared[row];
            (sizes[row], sizes[global]) = (
                sizes[row] + self.shared[global],
                sizes[global] + self.shared[row],
            );
        }
        let ([mut products, ..], peaks) = tally.totals();
        let mut error = peaks[0].max(1e-3 * peaks[1]);
        for i in 0..size {
            let (sign, pull) = if i < rows {
                (-1.0, 0.0)
            } else {
                (1.0, tally.coupled.get(i).copied().unwrap_or(0.0))
            };
            matrix[(i, i)] += sign
                * (self.partners[i] / self.shared[i]
                    + if i < rows { SOFTNESS } else { INERTIA } / program.chains.len() as f64);
            error = error.max(
                (right[i] + pull + sign * self.partners[i]).abs() / sizes[i]
                    * if i < rows { 1.0 } else { 1e-3 },
            );
            products += self.shared[i] * self.partners[i];
        }
        let scales: Vec<f64> = (0..size)
            .map(|j| matrix.col(j).norm_max().sqrt().recip())
            .collect();
        let lu = Mat::from_fn(size, size, |i, j| matrix[(i, j)] * scales[i] * scales[j])
            .partial_piv_lu();
        (
            error.max(products / self.costs.spends.len() as f64),
            products,
            Factors {
                lu,
                scales,
                right,
                condensed: tally.condensed,
            },
        )
    }

    /// The corrector's step for `aim`, or else the predictor's. Returns the totals of its tally.
    fn find_direction(&mut self, factors: &Factors, aim: Option<Aim>) -> ([f64; 3], [f64; 2]) {
        let (program, rows, size) = (self.program, self.program.limits.len(), self.shared.len());
        let shared = view(program, &self.shared);
        let corrected = aim.map(|aim| {
            over_chains(
                program,
                &mut self.ladders,
                false,
                #[inline(always)]
                |ladders, tally| ladders.condense(shared, aim, tally),
            )
        });
        let condensed = corrected
            .as_ref()
            .map_or(&factors.condensed, |tally| &tally.condensed);
        let Aim { product, trust } = aim.unwrap_or(Aim::PREDICTOR);
        let aimed: Vec<f64> = (0..size)
            .map(|i| (product - trust * self.steps[i] * self.partner_steps[i]) / self.shared[i])
            .collect();
        let right = |i: usize| {
            factors.right[i]
                + condensed.get(i).unwrap_or(&0.0)
                + if i < rows { -aimed[i] } else { aimed[i] }
        };
        let solved = factors
            .lu
            .solve(Mat::from_fn(size, 1, |i, _| right(i) * factors.scales[i]));
        self.steps = (0..size)
            .map(|i| solved[(i, 0)] * factors.scales[i])
            .collect();
        let steps = view(program, &self.steps);
        let mut tally = over_chains(
            program,
            &mut self.ladders,
            false,
            #[inline(always)]
            |ladders, tally| ladders.complete(steps, tally),
        );
        for (i, aimed) in aimed.into_iter().enumerate() {
            self.partner_steps[i] =
                aimed - self.partners[i] * (1.0 + self.steps[i] / self.shared[i]);
            let alone = |value: f64| Lanes::from_fn(|lane| if lane == 0 { value } else { 0.0 });
            let primal_first = |own: f64, partner: f64| {
                if i < rows {
                    [partner, own]
                } else {
                    [own, partner]
                }
                .map(alone)
            };
            tally.note(
                primal_first(self.shared[i], self.partners[i]),
                primal_first(self.steps[i], self.partner_steps[i]),
            );
        }
        tally.totals()
    }

    fn optimum(&self) -> Optimum {
        let (prices, globals) = self.shared.split_at(self.program.limits.len());
        let (spends, levels) = self.ladders.iter().flat_map(Ladders::values).unzip();
        Optimum {
            values: Vector {
                spends,
                levels,
                globals: globals.to_vec(),
            },
            prices: prices.to_vec(),
        }
    }
}

pub fn solve(program: &LinearProgram, costs: &Vector) -> Option<Optimum> {
    let own_limits = |chain: &Chain| {
        (5 - usize::from(chain.course.may_fall) + usize::from(program.has_gaps)) * program.periods
    };
    let (mut iterate, mut lengths, mut best, mut idle) =
        (Iterate::new(program, costs), [0.0; 2], (ENOUGH, None), 0);
    let pairs =
        (program.chains.iter().map(own_limits).sum::<usize>() + iterate.shared.len()) as f64;
    for _ in 0..MAX_ITERATIONS {
        let (error, products, factors) = iterate.advance(lengths);
        if !products.is_finite() {
            break;
        }
        idle = if error < 0.9 * best.0 || best.1.is_none() {
            0
        } else {
            idle + 1
        };
        if error < best.0 {
            best = (error, Some(iterate.optimum()));
        }
        if error < AIM || idle == 5 {
            break;
        }
        let (sums, peaks) = iterate.find_direction(&factors, None);
        let [primal, dual] = peaks.map(|peak| 1.0 / peak.max(1.0));
        let shrink = ((products + primal * sums[0] + dual * sums[1] + primal * dual * sums[2])
            / products)
            .clamp(0.0, 1.0);
        let (_, peaks) = iterate.find_direction(
            &factors,
            Some(Aim {
                product: shrink.powi(2).max(1e-3) * products / pairs,
                trust: (primal * dual).sqrt(),
            }),
        );
        lengths = peaks.map(|peak| (0.99 / peak).min(1.0));
        if !program.is_linear {
            lengths = [lengths[0].min(lengths[1]); 2];
        }
    }
    best.1
}
