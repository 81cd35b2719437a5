//! The recipients' part of an interior-point step, for a few of them side by side.
//!
//! With its spends eliminated, the KKT system for a recipient's levels is tridiagonal, and is that
//! of a ladder of conductances: `series` joins a period to the one before, and `shunt` ties it
//! down. Written so, its inverse needs no subtraction, and stays accurate when the conductances
//! span thirty orders of magnitude.

use std::array::from_fn;
use std::collections::BTreeSet;

use super::coupling::{CouplingSums, SharedValues};
use super::period_kkt::{
    ByInequality, Centring, GAP, INEQUALITIES, NO_FALL, PeriodKkt, PrimalDual, SpendAndLevel,
};
use super::program::{ConvexProgram, ProgramVector, ScaledRecipient};
use crate::numerics::{LANES, Lanes};

/// The lanes' entries in the rows of one fund.
struct LaneLink {
    first_row: usize,
    factors: Vec<Lanes>,
}

/// What a unit of spend costs in period `t`.
#[inline(always)]
fn price_in(links: &[LaneLink], shared: SharedValues, t: usize) -> Lanes {
    let mut price = Lanes::ZERO;
    for link in links {
        price += link.factors[t] * shared.prices[link.first_row + t];
    }
    price
}

/// Adds to each entry the lanes' sum of `scale · response · factor`.
#[inline(always)]
fn add_responses(
    entries: &mut [f64],
    scale: Lanes,
    responses: &[Lanes],
    factors: Option<&[Lanes]>,
) {
    for (t, (entry, &response)) in entries.iter_mut().zip(responses).enumerate() {
        let weighted = if let Some(factors) = factors {
            response * factors[t]
        } else {
            response
        };
        *entry += (scale * weighted).sum();
    }
}

/// A lane with no recipient has no costs, links or inequalities, and so adds nothing to any sum.
pub struct RecipientKkt<'a> {
    recipients: &'a [ScaledRecipient],
    links: Vec<LaneLink>,
    start: Lanes,
    /// 1 for an inequality that applies, and 0 for one that does not.
    applies: ByInequality,
    is_linear: bool,
    periods: Vec<PeriodKkt>,
}

impl<'a> RecipientKkt<'a> {
    /// Of the recipients from `first` on.
    pub fn new(
        program: &'a ConvexProgram,
        costs: &ProgramVector,
        first: usize,
    ) -> RecipientKkt<'a> {
        let recipients = &program.recipients[first..program.recipients.len().min(first + LANES)];
        let each = |value: &dyn Fn(usize) -> f64| {
            Lanes::from_fn(|lane| {
                if lane < recipients.len() {
                    value(lane)
                } else {
                    0.0
                }
            })
        };
        let first_rows: BTreeSet<usize> = recipients
            .iter()
            .flat_map(|recipient| &recipient.links)
            .map(|link| link.first_row)
            .collect();
        let link = |first_row: usize| {
            let factor = |lane: usize, t: usize| {
                recipients[lane]
                    .links
                    .iter()
                    .find(|link| link.first_row == first_row)
                    .map_or(0.0, |link| link.factors[t])
            };
            LaneLink {
                first_row,
                factors: (0..program.periods)
                    .map(|t| each(&|lane| factor(lane, t)))
                    .collect(),
            }
        };
        let start = each(&|lane| recipients[lane].dynamics.start);
        let mut applies = [each(&|_| 1.0); INEQUALITIES];
        applies[NO_FALL] = each(&|lane| f64::from(!recipients[lane].dynamics.may_fall));
        applies[GAP] = each(&|_| f64::from(program.has_gaps()));
        let period = |t: usize| {
            let limits =
                from_fn(|lane| &recipients[lane.min(recipients.len() - 1)].dynamics.periods[t]);
            let cost = |costs: &[f64]| each(&|lane| costs[(first + lane) * program.periods + t]);
            PeriodKkt::new(
                limits,
                start,
                applies,
                SpendAndLevel {
                    spend: cost(&costs.spends),
                    level: cost(&costs.levels),
                },
            )
        };
        RecipientKkt {
            links: first_rows.into_iter().map(link).collect(),
            periods: (0..program.periods).map(period).collect(),
            is_linear: program.is_linear,
            recipients,
            start,
            applies,
        }
    }

    /// The spend and the level, by recipient and then by period.
    pub fn values(&self) -> impl Iterator<Item = (f64, f64)> {
        (0..self.recipients.len()).flat_map(|lane| {
            self.periods
                .iter()
                .map(move |period| (period.spend.0[lane], period.level.0[lane]))
        })
    }

    /// Takes the step, measures the residuals, and factors.
    #[inline(always)]
    pub fn advance(
        &mut self,
        lengths: PrimalDual<f64>,
        shared: SharedValues,
        sums: &mut CouplingSums,
    ) {
        for (t, period) in self.periods.iter_mut().enumerate() {
            period.advance(lengths);
            if !self.is_linear {
                period.linearise_growth(
                    self.recipients
                        .iter()
                        .map(|recipient| recipient.dynamics.periods[t].growth),
                );
            }
        }
        let mut on_rise = Lanes::ZERO;
        for t in (0..self.periods.len()).rev() {
            let before = if t == 0 {
                self.start
            } else {
                self.periods[t - 1].level
            };
            let period = &mut self.periods[t];
            let primal = period.measure(before, shared.gap(t), &self.applies);
            for k in 0..INEQUALITIES {
                sums.complementarity += period.slacks[k] * period.duals[k];
            }
            period.eliminate_spend();
            let dual = period.dual_residual(
                &period.duals,
                price_in(&self.links, shared, t),
                &mut on_rise,
            );
            sums.residuals.raise_to(PrimalDual {
                primal,
                dual: (dual.spend.abs() + dual.level.abs()) / period.dual_scale(),
            });
            for link in &self.links {
                sums.activities[link.first_row + t] += (link.factors[t] * period.spend).sum();
            }
            if !shared.gaps.is_empty() {
                sums.activities[shared.prices.len() + t] += period.duals[GAP].sum();
            }
        }
        self.add_schur_complement(shared, sums);
    }

    /// Also finds the pivots.
    #[inline(always)]
    fn add_schur_complement(&mut self, shared: SharedValues, sums: &mut CouplingSums) {
        let RecipientKkt { periods, links, .. } = self;
        let count = periods.len();
        let size = sums.activities.len();
        let first_gap = shared.prices.len();
        let mut work = vec![Lanes::ZERO; 3 * count];
        // The conductance that each level sees through the later periods.
        let (ahead, work) = work.split_at_mut(count);
        // How the level at hand answers a force on each earlier spend, and on each earlier gap.
        let (to_spend, to_gap) = work.split_at_mut(count);
        for t in (1..count).rev() {
            let onward = periods[t].shunt() + ahead[t];
            ahead[t - 1] = periods[t].series * onward / (periods[t].series + onward);
        }

        let mut resistance_behind = Lanes::ZERO;
        for t in 0..count {
            let period = &periods[t];
            let PeriodKkt {
                series,
                by_rise,
                compliance,
                ..
            } = *period;
            let onward = period.shunt() + ahead[t];
            // A change in the last level divides: a share passes on, and the rest changes the rise.
            let per_sum = 1.0 / (series + onward);
            let passed = series * per_sum;
            let spend_by_last_level = onward * per_sum * by_rise;
            // The resistance between this level and the last, through the series and around it.
            let per_loop = 1.0 / (resistance_behind * onward + 1.0);
            let across = 1.0 / (series + onward * per_loop);
            let behind = series / (1.0 + series * resistance_behind);
            for link in links.iter() {
                let row = &mut sums.matrix[(link.first_row + t) * size..][..size];
                let scale = link.factors[t] * spend_by_last_level;
                for other in links.iter() {
                    add_responses(
                        &mut row[other.first_row..][..t],
                        scale,
                        to_spend,
                        Some(&other.factors),
                    );
                    row[other.first_row + t] -= 0.5
                        * (link.factors[t]
                            * other.factors[t]
                            * (compliance + by_rise * by_rise * across))
                            .sum();
                }
                add_responses(&mut row[first_gap..], scale, &to_gap[..t], None);
            }
            for response in &mut to_spend[..t] {
                *response = *response * passed;
            }
            to_spend[t] = by_rise * across * per_loop;

            if !shared.gaps.is_empty() {
                let row = &mut sums.matrix[(first_gap + t) * size..][..size];
                let coupling = period.gap_coupling();
                let total = behind + onward;
                for link in links.iter() {
                    add_responses(
                        &mut row[link.first_row..][..=t],
                        -coupling,
                        to_spend,
                        Some(&link.factors),
                    );
                }
                for response in &mut to_gap[..t] {
                    *response = *response * passed;
                }
                add_responses(&mut row[first_gap..], -coupling, &to_gap[..t], None);
                row[first_gap + t] += 0.5
                    * (period.weight(GAP) * (behind + period.bound_shunt() + ahead[t]) / total)
                        .sum();
                to_gap[t] = coupling / total;
            }

            let backward = behind + period.shunt();
            let next_series = if t + 1 < count {
                periods[t + 1].series
            } else {
                Lanes::ZERO
            };
            periods[t].inverse_pivot = 1.0 / (backward + next_series);
            resistance_behind = 1.0 / backward;
        }
    }

    /// The steps of the spends and levels, given those of the shared unknowns: Thomas's algorithm.
    #[inline(always)]
    fn substitute(&mut self, shared_steps: Option<SharedValues>) {
        let periods = &mut self.periods;
        for (t, period) in periods.iter_mut().enumerate() {
            period.step = period.right;
            if let Some(steps) = shared_steps {
                period.step.spend += -price_in(&self.links, steps, t);
                period.step.level += period.gap_coupling() * -steps.gap(t);
            }
        }
        let mut carried = Lanes::ZERO;
        for t in 0..periods.len() {
            let (from_next_spend, next_series) = periods
                .get(t + 1)
                .map_or((Lanes::ZERO, Lanes::ZERO), |next| {
                    (next.by_rise * next.step.spend, next.series)
                });
            let period = &mut periods[t];
            let right =
                carried + period.step.level + period.by_rise * period.step.spend - from_next_spend;
            period.step = SpendAndLevel {
                spend: period.step.spend * period.compliance,
                level: right * period.inverse_pivot,
            };
            carried = next_series * period.step.level;
        }
        for t in (1..periods.len()).rev() {
            let (earlier, later) = periods.split_at_mut(t);
            let before = &mut earlier[t - 1];
            let period = &mut later[0];
            before.step.level += period.series * before.inverse_pivot * period.step.level;
            period.step.spend += period.by_rise * (period.step.level - before.step.level);
        }
        let first = &mut periods[0];
        first.step.spend += first.by_rise * first.step.level;
    }

    /// Adds its part to the shared system's right side.
    #[inline(always)]
    pub fn condense(&mut self, shared: SharedValues, centring: Centring, sums: &mut CouplingSums) {
        let mut on_rise = Lanes::ZERO;
        for (t, period) in self.periods.iter_mut().enumerate().rev() {
            period.aim_at(centring, &self.applies);
            period.right = period.dual_residual(
                &period.dual_steps,
                price_in(&self.links, shared, t),
                &mut on_rise,
            );
        }
        self.substitute(None);
        for (t, period) in self.periods.iter().enumerate() {
            for link in &self.links {
                sums.right[link.first_row + t] -= (link.factors[t] * period.step.spend).sum();
            }
            if !shared.gaps.is_empty() {
                sums.right[shared.prices.len() + t] +=
                    (period.dual_steps[GAP] - period.gap_coupling() * period.step.level).sum();
            }
        }
    }

    /// Finds all its steps from the shared ones.
    #[inline(always)]
    pub fn complete(&mut self, shared_steps: SharedValues, sums: &mut CouplingSums) {
        self.substitute(Some(shared_steps));
        let mut before = Lanes::ZERO;
        for (t, period) in self.periods.iter_mut().enumerate() {
            period.complete_step(before, shared_steps.gap(t), &self.applies);
            for k in 0..INEQUALITIES {
                sums.add_step(
                    period.slacks[k],
                    period.duals[k],
                    period.slack_steps[k],
                    period.dual_steps[k],
                );
            }
            before = period.step.level;
        }
    }
}
