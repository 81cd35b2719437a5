//! The primal-dual interior-point method of Mehrotra (1992). The recipients are eliminated from
//! each Newton system, which leaves a small dense one for the rows' multipliers and the globals.

use faer::Mat;
use faer::linalg::solvers::{PartialPivLu, Solve};
use rayon::prelude::*;

use super::coupling::{CouplingSums, SharedValues};
use super::period_kkt::{
    Centring, DUAL_REGULARISATION, FIRST_SPEND, INEQUALITIES, PRIMAL_REGULARISATION, PrimalDual,
};
use super::program::{ConvexProgram, Optimum, ProgramVector, ScaledRecipient};
use super::recipient_kkt::RecipientKkt;
use crate::numerics::{LANES, Lanes, vector};

const MOST_ITERATIONS: usize = 300;

/// The error that is aimed for, and the one that will do if rounding allows no better.
const TARGET_ERROR: f64 = 1e-13;
const ACCEPTABLE_ERROR: f64 = 1e-8;

/// Iterations in a row that gain less than a tenth, before that is settled for.
const MOST_IDLE: usize = 5;

/// A dual residual spoils only the optimality, not the plan, and counts for this share.
const DUAL_WEIGHT: f64 = 1e-3;

/// The share of the way to the boundary that a step goes.
const STEP_FRACTION: f64 = 0.99;

/// The complementarity is never asked to fall by more than this in a step.
const LEAST_CENTRING: f64 = 1e-3;

/// The recipients are summed in so many groups, of at least so many sets of lanes.
const GROUPS: usize = 8;
const LEAST_GROUP: usize = 16;

struct Iterate<'a> {
    program: &'a ConvexProgram,
    costs: &'a ProgramVector,
    recipients: Vec<RecipientKkt<'a>>,
    /// The rows' multipliers, and then the globals.
    shared: Vec<f64>,
    /// What each is complementary to: the rows' slacks, and then the globals' multipliers.
    partners: Vec<f64>,
    steps: Vec<f64>,
    partner_steps: Vec<f64>,
}

/// The dense system at an iterate.
struct SharedSystem {
    /// With the rows and columns scaled.
    lu: PartialPivLu<f64>,
    scales: Vec<f64>,
    /// The residuals of the rows and of the globals, without the partners or the gaps' multipliers.
    right: Vec<f64>,
    /// What the recipients add to that for the predictor.
    predictor_right: Vec<f64>,
    /// How far the iterate is from optimal, and its `Σ s z`.
    error: f64,
    complementarity: f64,
}

/// Runs `job` on all recipients. The groups do not depend on the threads, so neither do the sums.
fn sum_over(
    program: &ConvexProgram,
    recipients: &mut [RecipientKkt],
    has_matrix: bool,
    job: impl Fn(&mut RecipientKkt, &mut CouplingSums) + Sync,
) -> CouplingSums {
    let sum_group = |group: &mut [RecipientKkt]| {
        let mut sums = CouplingSums::zeros(program.limits.len() + program.gap_count, has_matrix);
        for recipient in group {
            vector::vectorised(
                #[inline(always)]
                || job(recipient, &mut sums),
            );
        }
        sums
    };
    let group_size = recipients.len().div_ceil(GROUPS).max(LEAST_GROUP);
    let mut groups: Vec<CouplingSums> = recipients
        .par_chunks_mut(group_size)
        .map(sum_group)
        .collect();
    let mut total = groups.swap_remove(0);
    for group in &groups {
        total.merge(group);
    }
    total
}

fn as_shared<'a>(program: &ConvexProgram, values: &'a [f64]) -> SharedValues<'a> {
    let (prices, globals) = values.split_at(program.limits.len());
    SharedValues {
        prices,
        gaps: &globals[..program.gap_count],
    }
}

impl<'a> Iterate<'a> {
    fn new(program: &'a ConvexProgram, costs: &'a ProgramVector) -> Iterate<'a> {
        let all_spends = FIRST_SPEND * program.recipients.len() as f64;
        let mut shared = vec![1.0; program.limits.len() + program.gap_count];
        shared.resize(program.limits.len() + program.columns.len(), all_spends);
        let mut partners: Vec<f64> = program
            .limits
            .iter()
            .map(|limit| limit.max(all_spends))
            .collect();
        partners.resize(shared.len(), 1.0);
        Iterate {
            program,
            costs,
            recipients: (0..program.recipients.len())
                .step_by(LANES)
                .map(|first| RecipientKkt::new(program, costs, first))
                .collect(),
            steps: vec![0.0; shared.len()],
            partner_steps: vec![0.0; shared.len()],
            shared,
            partners,
        }
    }

    /// Whether shared unknown `i` is a row's multiplier, and so a dual variable.
    fn is_row(&self, i: usize) -> bool {
        i < self.program.limits.len()
    }

    fn advance(&mut self, lengths: PrimalDual<f64>) -> SharedSystem {
        for i in 0..self.shared.len() {
            let (of_shared, of_partner) = if self.is_row(i) {
                (lengths.dual, lengths.primal)
            } else {
                (lengths.primal, lengths.dual)
            };
            self.shared[i] += of_shared * self.steps[i];
            self.partners[i] += of_partner * self.partner_steps[i];
        }
        let shared = as_shared(self.program, &self.shared);
        let sums = sum_over(
            self.program,
            &mut self.recipients,
            true,
            #[inline(always)]
            |recipient, sums| {
                recipient.advance(lengths, shared, sums);
                // The predictor is begun while the recipient is in the cache.
                recipient.condense(shared, Centring::PREDICTOR, sums);
            },
        );
        self.shared_system(sums)
    }

    fn shared_system(&self, sums: CouplingSums) -> SharedSystem {
        let program = self.program;
        let size = self.shared.len();
        let coupled = sums.activities.len();
        let recipients = program.recipients.len() as f64;
        let mut matrix = Mat::from_fn(size, size, |i, j| {
            if i.max(j) < coupled {
                sums.matrix[i * coupled + j] + sums.matrix[j * coupled + i]
            } else {
                0.0
            }
        });
        let mut right: Vec<f64> = program
            .limits
            .iter()
            .zip(&sums.activities)
            .map(|(limit, spent)| limit - spent)
            .collect();
        right.extend(self.costs.globals.iter().map(|cost| -cost));
        let mut magnitudes: Vec<f64> = right
            .iter()
            .map(|residual| residual.abs() + recipients)
            .collect();
        for (column, global) in program.columns.iter().zip(program.limits.len()..) {
            for &(row, factor) in column {
                matrix[(row, global)] = factor;
                matrix[(global, row)] = factor;
                right[row] -= factor * self.shared[global];
                right[global] -= factor * self.shared[row];
                magnitudes[row] += self.shared[global];
                magnitudes[global] += self.shared[row];
            }
        }

        let residuals = sums.residuals.largest();
        let mut error = residuals.primal.max(DUAL_WEIGHT * residuals.dual);
        let mut complementarity = sums.complementarity.sum();
        for i in 0..size {
            let barrier = self.partners[i] / self.shared[i];
            if self.is_row(i) {
                matrix[(i, i)] -= barrier + DUAL_REGULARISATION / recipients;
                error = error.max((right[i] - self.partners[i]).abs() / magnitudes[i]);
            } else {
                matrix[(i, i)] += barrier + PRIMAL_REGULARISATION / recipients;
                let gap_multipliers = sums.activities.get(i).copied().unwrap_or(0.0);
                error = error.max(
                    (right[i] + gap_multipliers + self.partners[i]).abs() / magnitudes[i]
                        * DUAL_WEIGHT,
                );
            }
            complementarity += self.shared[i] * self.partners[i];
        }
        let scales: Vec<f64> = (0..size)
            .map(|j| matrix.col(j).norm_max().sqrt().recip())
            .collect();
        SharedSystem {
            lu: Mat::from_fn(size, size, |i, j| matrix[(i, j)] * scales[i] * scales[j])
                .partial_piv_lu(),
            scales,
            right,
            predictor_right: sums.right,
            error: error.max(complementarity / self.costs.spends.len() as f64),
            complementarity,
        }
    }

    /// Finds all the steps for `centring`, whose condensed right side is `of_recipients`.
    fn find_direction(
        &mut self,
        system: &SharedSystem,
        centring: Centring,
        of_recipients: &[f64],
    ) -> CouplingSums {
        let size = self.shared.len();
        let aimed: Vec<f64> = (0..size)
            .map(|i| {
                (centring.product - centring.trust * self.steps[i] * self.partner_steps[i])
                    / self.shared[i]
            })
            .collect();
        let right = |i: usize| {
            system.right[i]
                + of_recipients.get(i).unwrap_or(&0.0)
                + if self.is_row(i) { -aimed[i] } else { aimed[i] }
        };
        let solved = system
            .lu
            .solve(Mat::from_fn(size, 1, |i, _| right(i) * system.scales[i]));
        self.steps = (0..size)
            .map(|i| solved[(i, 0)] * system.scales[i])
            .collect();
        let steps = as_shared(self.program, &self.steps);
        let mut sums = sum_over(
            self.program,
            &mut self.recipients,
            false,
            #[inline(always)]
            |recipient, sums| recipient.complete(steps, sums),
        );
        let in_first_lane = |value: f64| Lanes::from_fn(|lane| if lane == 0 { value } else { 0.0 });
        for (i, aimed) in aimed.into_iter().enumerate() {
            self.partner_steps[i] =
                aimed - self.partners[i] * (1.0 + self.steps[i] / self.shared[i]);
            let [value, step, partner, partner_step] = [
                self.shared[i],
                self.steps[i],
                self.partners[i],
                self.partner_steps[i],
            ]
            .map(in_first_lane);
            if self.is_row(i) {
                sums.add_step(partner, value, partner_step, step);
            } else {
                sums.add_step(value, partner, step, partner_step);
            }
        }
        sums
    }

    /// Predictor, centring, corrector. Returns the lengths of the step. `pairs` counts the `s z`.
    fn find_step(&mut self, system: &SharedSystem, pairs: usize) -> PrimalDual<f64> {
        let affine = self.find_direction(system, Centring::PREDICTOR, &system.predictor_right);
        let falls = affine.falls.largest();
        let primal = 1.0 / falls.primal.max(1.0);
        let dual = 1.0 / falls.dual.max(1.0);
        let predicted = system.complementarity
            + primal * affine.first_order.primal.sum()
            + dual * affine.first_order.dual.sum()
            + primal * dual * affine.second_order.sum();
        let sigma = (predicted / system.complementarity)
            .clamp(0.0, 1.0)
            .powi(2)
            .max(LEAST_CENTRING);
        let centring = Centring {
            product: sigma * system.complementarity / pairs as f64,
            trust: (primal * dual).sqrt(),
        };

        let shared = as_shared(self.program, &self.shared);
        let condensed = sum_over(
            self.program,
            &mut self.recipients,
            false,
            #[inline(always)]
            |recipient, sums| recipient.condense(shared, centring, sums),
        );
        let falls = self
            .find_direction(system, centring, &condensed.right)
            .falls
            .largest();
        let primal = (STEP_FRACTION / falls.primal).min(1.0);
        let dual = (STEP_FRACTION / falls.dual).min(1.0);
        // With curved constraints, the dual residual depends on the primal variables.
        if self.program.is_linear {
            PrimalDual { primal, dual }
        } else {
            PrimalDual {
                primal: primal.min(dual),
                dual: primal.min(dual),
            }
        }
    }

    fn optimum(&self) -> Optimum {
        let (prices, globals) = self.shared.split_at(self.program.limits.len());
        let (spends, levels) = self
            .recipients
            .iter()
            .flat_map(RecipientKkt::values)
            .unzip();
        Optimum {
            values: ProgramVector {
                spends,
                levels,
                globals: globals.to_vec(),
            },
            prices: prices.to_vec(),
        }
    }
}

/// `None` if no iterate is acceptable.
pub fn minimise_by_interior_point(
    program: &ConvexProgram,
    costs: &ProgramVector,
) -> Option<Optimum> {
    let mut iterate = Iterate::new(program, costs);
    let inequalities = |recipient: &ScaledRecipient| {
        INEQUALITIES - usize::from(recipient.dynamics.may_fall) - usize::from(!program.has_gaps())
    };
    let pairs = program.periods * program.recipients.iter().map(inequalities).sum::<usize>()
        + iterate.shared.len();
    let mut lengths = PrimalDual::default();
    let mut best = None;
    let mut best_error = ACCEPTABLE_ERROR;
    let mut idle = 0;
    for _ in 0..MOST_ITERATIONS {
        let system = iterate.advance(lengths);
        if !system.complementarity.is_finite() {
            break;
        }
        idle = if system.error < 0.9 * best_error || best.is_none() {
            0
        } else {
            idle + 1
        };
        if system.error < best_error {
            best_error = system.error;
            best = Some(iterate.optimum());
        }
        if system.error < TARGET_ERROR || idle == MOST_IDLE {
            break;
        }
        lengths = iterate.find_step(&system, pairs);
    }
    best
}
