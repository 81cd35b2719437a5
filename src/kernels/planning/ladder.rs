//! The recipients' part of an interior-point step, for several of them side by side.
//!
//! With its spends eliminated, the system for a recipient's levels is that of a ladder of conductances: `rung` joins a
//! period to the one before, and `ground` ties it down. Written so, its inverse needs no subtraction, and stays accurate
//! when the conductances span thirty orders of magnitude.

use super::node::{Aim, GAP, INERTIA, LIMITS, SOFTNESS, StageBlock};
use super::program::{Chain, LinearProgram, Vector};
use crate::numerics::lanes::{LANES, Lanes};

/// Sums over the chains, and two greatest values.
#[derive(Default)]
pub struct Tally {
    /// For each row, and then for each period's largest gap.
    pub coupled: Vec<f64>,
    /// The same for the right side of the shared system.
    pub condensed: Vec<f64>,
    /// The square matrix of the same, by rows; an entry and its mirror image add up to the whole.
    pub matrix: Vec<f64>,
    pub sums: [Lanes; 3],
    pub peaks: [Lanes; 2],
}

impl Tally {
    /// Takes in a slack and its multiplier: how fast either falls, and the terms of their product after a step.
    #[inline(always)]
    pub fn note(&mut self, [slack, dual]: [Lanes; 2], [slack_step, dual_step]: [Lanes; 2]) {
        self.peaks = [
            self.peaks[0].max(-slack_step / slack),
            self.peaks[1].max(-dual_step / dual),
        ];
        self.sums[0] += slack_step * dual;
        self.sums[1] += slack * dual_step;
        self.sums[2] += slack_step * dual_step;
    }

    pub fn totals(&self) -> ([f64; 3], [f64; 2]) {
        (
            self.sums.map(Lanes::sum),
            self.peaks
                .map(|peak| peak.0.into_iter().fold(0.0, f64::max)),
        )
    }
}

/// The rows' multipliers and the periods' largest gaps, or steps of them.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    pub prices: &'a [f64],
    /// Empty if there are none.
    pub gaps: &'a [f64],
}

/// For each group of rows that any of the chains draws on: the first row, and the factors in each period.
type Links = [(usize, Vec<Lanes>)];

impl Shared<'_> {
    #[inline(always)]
    fn price(&self, links: &Links, t: usize) -> Lanes {
        let mut sum = Lanes::ZERO;
        for (first, factors) in links {
            sum += factors[t] * self.prices[first + t];
        }
        sum
    }
}

/// A chain in each lane. A lane with none has no costs, links or limits, and so adds nothing to a tally.
pub struct Ladders<'a> {
    chains: &'a [Chain],
    links: Box<Links>,
    start: Lanes,
    /// 1 for a limit that applies, and 0 for one that does not.
    applies: [Lanes; LIMITS],
    is_linear: bool,
    nodes: Vec<StageBlock>,
}

impl<'a> Ladders<'a> {
    /// Of the chains from `first` on.
    pub fn new(program: &'a LinearProgram, costs: &Vector, first: usize) -> Ladders<'a> {
        let (chains, periods) = (
            &program.chains[first..program.chains.len().min(first + LANES)],
            program.periods,
        );
        let each = |value: &dyn Fn(usize) -> f64| {
            Lanes::from_fn(|lane| {
                if lane < chains.len() {
                    value(lane)
                } else {
                    0.0
                }
            })
        };
        let mut rows: Vec<usize> = chains
            .iter()
            .flat_map(|chain| &chain.links)
            .map(|link| link.0)
            .collect();
        rows.sort_unstable();
        rows.dedup();
        let factor = |row: usize, t: usize| {
            each(&|lane| {
                chains[lane]
                    .links
                    .iter()
                    .find(|link| link.0 == row)
                    .map_or(0.0, |link| link.1[t])
            })
        };
        let (all, start) = (each(&|_| 1.0), each(&|lane| chains[lane].course.start));
        let applies = [
            all,
            all,
            each(&|lane| f64::from(!chains[lane].course.may_fall)),
            all,
            all,
            all * f64::from(program.has_gaps),
        ];
        let node = |t: usize| {
            let stages =
                std::array::from_fn(|lane| &chains[lane.min(chains.len() - 1)].course.stages[t]);
            StageBlock::new(
                stages,
                start,
                applies,
                [&costs.spends, &costs.levels]
                    .map(|costs| each(&|lane| costs[(first + lane) * periods + t])),
            )
        };
        Ladders {
            links: rows
                .into_iter()
                .map(|row| (row, (0..periods).map(|t| factor(row, t)).collect()))
                .collect(),
            nodes: (0..periods).map(node).collect(),
            is_linear: program.is_linear,
            chains,
            start,
            applies,
        }
    }

    /// The spend and the level, by chain and then by period.
    pub fn values(&self) -> impl Iterator<Item = (f64, f64)> {
        (0..self.chains.len()).flat_map(|lane| {
            self.nodes
                .iter()
                .map(move |node| (node.spend.0[lane], node.level.0[lane]))
        })
    }

    /// Takes the step, finds the residuals and factors the ladders. Tallies the spends and the gaps' multipliers, the sum
    /// of the products, and the worst primal and dual residual.
    #[inline(always)]
    pub fn advance(&mut self, lengths: [f64; 2], shared: Shared, tally: &mut Tally) {
        for (t, node) in self.nodes.iter_mut().enumerate() {
            node.advance(lengths);
            if !self.is_linear {
                node.follow_curves(
                    self.chains
                        .iter()
                        .map(|chain| chain.course.stages[t].growth),
                );
            }
        }
        let mut onward = Lanes::ZERO;
        for t in (0..self.nodes.len()).rev() {
            let before = if t == 0 {
                self.start
            } else {
                self.nodes[t - 1].level
            };
            let node = &mut self.nodes[t];
            let excess = node.excesses(before, shared.gaps.get(t).copied().unwrap_or(0.0));
            let mut miss = Lanes::ZERO;
            for (k, excess) in excess.into_iter().enumerate() {
                node.misses[k] = self.applies[k] * (excess + node.slacks[k]);
                node.tightness[k] = 1.0 / (node.slacks[k] + SOFTNESS * node.duals[k]);
                tally.sums[0] += node.slacks[k] * node.duals[k];
                miss += node.misses[k].abs();
            }
            node.eliminate_spend();
            let forces = node.forces(&node.duals, shared.price(&self.links, t), &mut onward);
            let force = (forces[0].abs() + forces[1].abs()) / (1.0 + node.duals[1] + node.duals[4]);
            tally.peaks = [tally.peaks[0].max(miss), tally.peaks[1].max(force)];
            for (first, factors) in &self.links {
                tally.coupled[first + t] += (factors[t] * node.spend).sum();
            }
            if !shared.gaps.is_empty() {
                tally.coupled[shared.prices.len() + t] += node.duals[GAP].sum();
            }
        }
        self.eliminate(shared, tally);
    }

    /// Adds the chains' Schur complements to the tally's matrix.
    #[inline(always)]
    fn eliminate(&mut self, shared: Shared, tally: &mut Tally) {
        let (nodes, links) = (&mut self.nodes, &self.links);
        let (count, size, rows) = (nodes.len(), tally.coupled.len(), shared.prices.len());
        // What each period sees through the next rung; and the potentials that earlier rungs and gaps have caused at it.
        let mut work = vec![Lanes::ZERO; 3 * count];
        let (ahead, work) = work.split_at_mut(count);
        let (by_rung, by_gap) = work.split_at_mut(count);
        for t in (1..count).rev() {
            let onward = nodes[t].ground() + ahead[t];
            ahead[t - 1] = nodes[t].rung * onward / (nodes[t].rung + onward);
        }
        let mut resistance_behind = Lanes::ZERO;
        for t in 0..count {
            let node = &nodes[t];
            let onward = node.ground() + ahead[t];
            let (per_sum, per_loop) = (
                1.0 / (node.rung + onward),
                1.0 / (resistance_behind * onward + 1.0),
            );
            let (passed, dropped, across) = (
                node.rung * per_sum,
                onward * per_sum * node.follow,
                1.0 / (node.rung + onward * per_loop),
            );
            let behind = node.rung / (1.0 + node.rung * resistance_behind);
            for (first, factors) in links {
                let (row, scale) = (
                    &mut tally.matrix[(first + t) * size..][..size],
                    factors[t] * dropped,
                );
                for (other, its) in links {
                    add_potentials(&mut row[*other..][..t], scale, by_rung, Some(its));
                    row[other + t] -= 0.5
                        * (factors[t] * its[t] * (node.give + node.follow * node.follow * across))
                            .sum();
                }
                add_potentials(&mut row[rows..], scale, &by_gap[..t], None);
            }
            for potential in &mut by_rung[..t] {
                *potential = *potential * passed;
            }
            by_rung[t] = node.follow * across * per_loop;
            if !shared.gaps.is_empty() {
                let (row, tie, total) = (
                    &mut tally.matrix[(rows + t) * size..][..size],
                    node.tie(),
                    behind + onward,
                );
                for (first, factors) in links {
                    add_potentials(&mut row[*first..][..=t], -tie, by_rung, Some(factors));
                }
                for potential in &mut by_gap[..t] {
                    *potential = *potential * passed;
                }
                add_potentials(&mut row[rows..], -tie, &by_gap[..t], None);
                row[rows + t] += 0.5
                    * (node.weight(GAP)
                        * (behind + node.weight(3) + node.weight(4) + INERTIA + ahead[t])
                        / total)
                        .sum();
                by_gap[t] = tie / total;
            }
            let backward = behind + node.ground();
            nodes[t].per_pivot = 1.0
                / (backward
                    + if t + 1 < count {
                        nodes[t + 1].rung
                    } else {
                        Lanes::ZERO
                    });
            resistance_behind = 1.0 / backward;
        }
    }

    /// The steps of the spends and levels, given those of the shared unknowns.
    #[inline(always)]
    fn substitute(&mut self, steps: Option<Shared>) {
        let nodes = &mut self.nodes;
        for (t, node) in nodes.iter_mut().enumerate() {
            node.steps = node.right;
            if let Some(steps) = steps {
                node.steps[0] += -steps.price(&self.links, t);
                node.steps[1] += node.tie() * -steps.gaps.get(t).copied().unwrap_or(0.0);
            }
        }
        let mut carried = Lanes::ZERO;
        for t in 0..nodes.len() {
            let (pull, rung) = match nodes.get(t + 1) {
                Some(next) => (next.follow * next.steps[0], next.rung),
                None => (Lanes::ZERO, Lanes::ZERO),
            };
            let node = &mut nodes[t];
            let sum = carried + node.steps[1] + node.follow * node.steps[0] - pull;
            node.steps = [node.steps[0] * node.give, sum * node.per_pivot];
            carried = rung * node.steps[1];
        }
        for t in (1..nodes.len()).rev() {
            let [before, node] = &mut nodes[t - 1..=t] else {
                continue;
            };
            before.steps[1] += node.rung * before.per_pivot * node.steps[1];
            node.steps[0] += node.follow * (node.steps[1] - before.steps[1]);
        }
        let first = &mut nodes[0];
        first.steps[0] += first.follow * first.steps[1];
    }

    /// Tallies the chains' part of the shared system's right side.
    #[inline(always)]
    pub fn condense(&mut self, shared: Shared, aim: Aim, tally: &mut Tally) {
        let mut onward = Lanes::ZERO;
        for (t, node) in self.nodes.iter_mut().enumerate().rev() {
            node.take_aim(aim, &self.applies);
            node.right = node.forces(&node.dual_steps, shared.price(&self.links, t), &mut onward);
        }
        self.substitute(None);
        for (t, node) in self.nodes.iter().enumerate() {
            for (first, factors) in &self.links {
                tally.condensed[first + t] -= (factors[t] * node.steps[0]).sum();
            }
            if !shared.gaps.is_empty() {
                tally.condensed[shared.prices.len() + t] +=
                    (node.dual_steps[GAP] - node.tie() * node.steps[1]).sum();
            }
        }
    }

    /// Finds all the chains' steps from the shared ones.
    #[inline(always)]
    pub fn complete(&mut self, steps: Shared, tally: &mut Tally) {
        self.substitute(Some(steps));
        let mut before = Lanes::ZERO;
        for (t, node) in self.nodes.iter_mut().enumerate() {
            let [spend, level] = node.steps;
            let gap = -level * node.per_target - steps.gaps.get(t).copied().unwrap_or(0.0);
            for (k, change) in [
                -spend,
                level - before - node.slope * spend,
                before - level,
                -level,
                level,
                gap,
            ]
            .into_iter()
            .enumerate()
            {
                node.dual_steps[k] += node.weight(k) * change - node.duals[k];
                node.slack_steps[k] =
                    self.applies[k] * (SOFTNESS * node.dual_steps[k] - node.misses[k] - change);
                tally.note(
                    [node.slacks[k], node.duals[k]],
                    [node.slack_steps[k], node.dual_steps[k]],
                );
            }
            before = level;
        }
    }
}

/// Adds to each entry the lanes' sum of `scale · potential · factor`.
#[inline(always)]
fn add_potentials(
    entries: &mut [f64],
    scale: Lanes,
    potentials: &[Lanes],
    factors: Option<&[Lanes]>,
) {
    for (t, (entry, &potential)) in entries.iter_mut().zip(potentials).enumerate() {
        *entry += (scale
            * if let Some(factors) = factors {
                potential * factors[t]
            } else {
                potential
            })
        .sum();
    }
}
