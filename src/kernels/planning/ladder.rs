//! One recipient's part of an interior-point step.
//!
//! With its spends eliminated, the system for its levels is that of a ladder of conductances: `rung` joins a period to
//! the one before, and `ground` ties it down. Written so, its inverse needs no subtraction, and stays accurate when the
//! conductances span thirty orders of magnitude.

use super::program::Chain;

/// A period's inequalities: the spend is not negative, growth, no fall, the lower limit, the upper, the largest gap.
const LIMITS: usize = 6;
const GAP: usize = 5;
/// Proximal terms, on the multipliers and on the variables. They do not move the optimum, and keep the steps accurate
/// where limits meet and leave no interior, or where many plans are optimal.
pub const SOFTNESS: f64 = 1e-10;
pub const INERTIA: f64 = 1e-8;

/// What the corrector wants each product of a slack and its multiplier to be, and how far it trusts the predictor.
#[derive(Clone, Copy)]
pub struct Aim {
    pub product: f64,
    pub trust: f64,
}

impl Aim {
    pub fn after(self, predicted: f64) -> f64 {
        self.product - self.trust * predicted
    }
}

#[derive(Clone, Default)]
pub struct Node {
    pub spend: f64,
    pub level: f64,
    /// The costs of the two, and their steps.
    costs: [f64; 2],
    steps: [f64; 2],
    slacks: [f64; LIMITS],
    /// Zero for a limit that does not apply.
    duals: [f64; LIMITS],
    slack_steps: [f64; LIMITS],
    dual_steps: [f64; LIMITS],
    misses: [f64; LIMITS],
    /// One over each slack.
    tightness: [f64; LIMITS],
    right: [f64; 2],
    slope: f64,
    per_target: f64,
    /// How the spend yields to a force of its own, and how it follows the rise.
    give: f64,
    follow: f64,
    rung: f64,
    per_pivot: f64,
}

/// Sums over the chains, and two greatest values.
pub struct Tally {
    /// For each row, and then for each period's largest gap.
    pub coupled: Vec<f64>,
    /// The square matrix of the same, by rows; an entry and its mirror image add up to the whole.
    pub matrix: Vec<f64>,
    pub sums: [f64; 3],
    pub peaks: [f64; 2],
}

/// The rows' multipliers and the periods' largest gaps, or steps of them.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    pub prices: &'a [f64],
    /// Empty if there are none.
    pub gaps: &'a [f64],
}

impl Shared<'_> {
    fn price(&self, chain: &Chain, t: usize) -> f64 {
        chain.links.iter().map(|(first, factors)| factors[t] * self.prices[first + t]).sum()
    }
}

fn in_series(a: f64, b: f64) -> f64 {
    a * b / (a + b)
}

impl Node {
    pub fn new(chain: &Chain, t: usize, has_gaps: bool, costs: [f64; 2], spend: f64) -> Node {
        let stage = chain.course.stages[t];
        let duals = [true, true, !chain.course.may_fall, true, true, has_gaps].map(f64::from);
        let level = chain.course.start.min(stage.high).max(stage.low);
        Node {
            spend,
            level,
            costs,
            slacks: [spend, 0.3, 0.3, 0.5, 0.5, 0.5],
            duals,
            per_target: 1.0 / stage.target,
            ..Node::default()
        }
    }

    fn weight(&self, limit: usize) -> f64 {
        self.duals[limit] * self.tightness[limit]
    }

    /// The force on the spend and on the level, where `onward` is the next period's pull; and this one's.
    fn forces(&self, duals: &[f64; LIMITS], price: f64, onward: f64) -> ([f64; 2], f64) {
        let pull = duals[1] - duals[2];
        (
            [
                duals[0] + self.slope * duals[1] - price - self.costs[0],
                onward - pull + duals[3] - duals[4] + self.per_target * duals[GAP] - self.costs[1],
            ],
            pull,
        )
    }

    /// The multipliers that would bring each product with its slack to `aim` if nothing else moved.
    fn aimed(&self, aim: Option<Aim>) -> [f64; LIMITS] {
        std::array::from_fn(|k| {
            let product = aim
                .filter(|_| self.duals[k] > 0.0)
                .map_or(0.0, |aim| aim.after(self.slack_steps[k] * self.dual_steps[k]));
            (product + self.duals[k] * (self.misses[k] + SOFTNESS * self.duals[k])) * self.tightness[k]
        })
    }

    pub fn advance(&mut self, [primal, dual]: [f64; 2]) {
        self.spend += primal * self.steps[0];
        self.level += primal * self.steps[1];
        for k in 0..LIMITS {
            self.slacks[k] += primal * self.slack_steps[k];
            self.duals[k] += dual * self.dual_steps[k];
        }
    }
}

/// Finds the residuals and factors the ladder. Tallies the spends and the gaps' multipliers, the sum of the products,
/// and the worst primal and dual residual.
pub fn measure(chain: &Chain, nodes: &mut [Node], shared: Shared, tally: &mut Tally) {
    let mut onward = 0.0;
    for t in (0..nodes.len()).rev() {
        let (before, stage) = (if t == 0 { chain.course.start } else { nodes[t - 1].level }, &chain.course.stages[t]);
        let node = &mut nodes[t];
        let ([most, slope, bend], rise) = (stage.growth.shape(node.spend), node.level - before);
        let gap = shared.gaps.get(t).map_or(0.0, |largest| 1.0 - node.level * node.per_target - largest);
        let excess = [-node.spend, rise - most, -rise, stage.low - node.level, node.level - stage.high, gap];
        for (k, excess) in excess.into_iter().enumerate() {
            node.misses[k] = if node.duals[k] > 0.0 { excess + node.slacks[k] } else { 0.0 };
            node.tightness[k] = 1.0 / (node.slacks[k] + SOFTNESS * node.duals[k]);
        }
        tally.sums[0] += node.slacks.iter().zip(&node.duals).map(|(slack, dual)| slack * dual).sum::<f64>();
        let own = node.weight(0) + bend * node.duals[1] + INERTIA;
        (node.slope, node.give) = (slope, 1.0 / (own + node.weight(1) * slope * slope));
        (node.follow, node.rung) =
            (node.weight(1) * slope * node.give, node.weight(2) + node.weight(1) * own * node.give);
        let (forces, pull) = node.forces(&node.duals, shared.price(chain, t), onward);
        let (miss, force) = (
            node.misses.iter().map(|miss| miss.abs()).sum::<f64>(),
            (forces[0].abs() + forces[1].abs()) / (1.0 + node.duals[1] + node.duals[4]),
        );
        (tally.peaks, onward) = ([tally.peaks[0].max(miss), tally.peaks[1].max(force)], pull);
        chain.links.iter().for_each(|(first, factors)| tally.coupled[first + t] += factors[t] * node.spend);
        if !shared.gaps.is_empty() {
            tally.coupled[shared.prices.len() + t] += node.duals[GAP];
        }
    }
    eliminate(chain, nodes, shared, tally);
}

/// Adds the chain's Schur complement to the tally's matrix.
fn eliminate(chain: &Chain, nodes: &mut [Node], shared: Shared, tally: &mut Tally) {
    let (count, size, rows) = (nodes.len(), tally.coupled.len(), shared.prices.len());
    let bounds = |node: &Node| node.weight(3) + node.weight(4) + INERTIA;
    let ground = |node: &Node| bounds(node) + node.weight(GAP) * node.per_target * node.per_target;
    // What each period sees through the next rung; and the potentials that earlier rungs and gaps have caused at it.
    let mut work = vec![0.0; 3 * count];
    let (ahead, work) = work.split_at_mut(count);
    let (by_rung, by_gap) = work.split_at_mut(count);
    (1..count).rev().for_each(|t| ahead[t - 1] = in_series(nodes[t].rung, ground(&nodes[t]) + ahead[t]));
    let mut resistance_behind = 0.0;
    for t in 0..count {
        let node = &nodes[t];
        let onward = ground(node) + ahead[t];
        let (per_sum, per_loop) = (1.0 / (node.rung + onward), 1.0 / (resistance_behind * onward + 1.0));
        let (passed, dropped, across) =
            (node.rung * per_sum, -onward * per_sum * node.follow, 1.0 / (node.rung + onward * per_loop));
        let behind = node.rung / (1.0 + node.rung * resistance_behind);
        for (first, factors) in &chain.links {
            let (row, scale) = (&mut tally.matrix[(first + t) * size..][..size], -factors[t] * dropped);
            for (other, its) in &chain.links {
                row[*other..][..t]
                    .iter_mut()
                    .zip(by_rung.iter().zip(its))
                    .for_each(|(entry, (potential, factor))| *entry += scale * potential * factor);
                row[other + t] -= 0.5 * factors[t] * its[t] * (node.give + node.follow * node.follow * across);
            }
            row[rows..].iter_mut().zip(&by_gap[..t]).for_each(|(entry, potential)| *entry += scale * potential);
        }
        by_rung[..t].iter_mut().for_each(|potential| *potential *= passed);
        by_rung[t] = node.follow * across * per_loop;
        if !shared.gaps.is_empty() {
            let (row, tie, total) =
                (&mut tally.matrix[(rows + t) * size..][..size], node.weight(GAP) * node.per_target, behind + onward);
            for (first, factors) in &chain.links {
                row[*first..][..=t]
                    .iter_mut()
                    .zip(by_rung.iter().zip(factors))
                    .for_each(|(entry, (potential, factor))| *entry -= tie * potential * factor);
            }
            for (entry, potential) in row[rows..].iter_mut().zip(&mut by_gap[..t]) {
                *potential *= passed;
                *entry -= tie * *potential;
            }
            row[rows + t] += 0.5 * node.weight(GAP) * (behind + bounds(node) + ahead[t]) / total;
            by_gap[t] = tie / total;
        }
        let backward = behind + ground(node);
        nodes[t].per_pivot = 1.0 / (backward + nodes.get(t + 1).map_or(0.0, |next| next.rung));
        resistance_behind = 1.0 / backward;
    }
}

/// The steps of the spends and levels, given those of the shared unknowns.
fn substitute(chain: &Chain, nodes: &mut [Node], steps: Option<Shared>) {
    let force = |node: &Node, t: usize| node.right[0] - steps.map_or(0.0, |steps| steps.price(chain, t));
    let (mut carried, mut own) = (0.0, force(&nodes[0], 0));
    for t in 0..nodes.len() {
        let (next, follow, rung) =
            nodes.get(t + 1).map_or((0.0, 0.0, 0.0), |next| (force(next, t + 1), next.follow, next.rung));
        let (node, gap) = (&mut nodes[t], steps.and_then(|steps| steps.gaps.get(t).copied()).unwrap_or(0.0));
        let sum =
            carried + node.right[1] + node.follow * own - follow * next - node.weight(GAP) * node.per_target * gap;
        node.steps = [own * node.give, sum * node.per_pivot];
        (carried, own) = (rung * node.steps[1], next);
    }
    for t in (1..nodes.len()).rev() {
        nodes[t - 1].steps[1] += nodes[t].rung * nodes[t - 1].per_pivot * nodes[t].steps[1];
        nodes[t].steps[0] += nodes[t].follow * (nodes[t].steps[1] - nodes[t - 1].steps[1]);
    }
    nodes[0].steps[0] += nodes[0].follow * nodes[0].steps[1];
}

/// Tallies the chain's part of the shared system's right side. With no `aim` the step is the predictor.
pub fn condense(chain: &Chain, nodes: &mut [Node], shared: Shared, aim: Option<Aim>, tally: &mut Tally) {
    let mut onward = 0.0;
    for (t, node) in nodes.iter_mut().enumerate().rev() {
        // The aimed multipliers wait in `dual_steps` for `complete`.
        node.dual_steps = node.aimed(aim);
        (node.right, onward) = node.forces(&node.dual_steps, shared.price(chain, t), onward);
    }
    substitute(chain, nodes, None);
    for (t, node) in nodes.iter().enumerate() {
        chain.links.iter().for_each(|(first, factors)| tally.coupled[first + t] -= factors[t] * node.steps[0]);
        if !shared.gaps.is_empty() {
            tally.coupled[shared.prices.len() + t] +=
                node.dual_steps[GAP] - node.weight(GAP) * node.per_target * node.steps[1];
        }
    }
}

impl Tally {
    /// Takes in a slack and its multiplier: how fast either falls, and the terms of their product after a step.
    pub fn note(&mut self, [slack, dual]: [f64; 2], [slack_step, dual_step]: [f64; 2]) {
        if -slack_step > self.peaks[0] * slack {
            self.peaks[0] = -slack_step / slack;
        }
        if -dual_step > self.peaks[1] * dual {
            self.peaks[1] = -dual_step / dual;
        }
        self.sums =
            [self.sums[0] + slack_step * dual, self.sums[1] + slack * dual_step, self.sums[2] + slack_step * dual_step];
    }
}

/// Finds all the chain's steps from the shared ones.
pub fn complete(chain: &Chain, nodes: &mut [Node], steps: Shared, tally: &mut Tally) {
    substitute(chain, nodes, Some(steps));
    let mut before = 0.0;
    for (t, node) in nodes.iter_mut().enumerate() {
        let [spend, level] = node.steps;
        let gap = steps.gaps.get(t).map_or(0.0, |largest| -level * node.per_target - largest);
        for (k, change) in
            [-spend, level - before - node.slope * spend, before - level, -level, level, gap].into_iter().enumerate()
        {
            if node.duals[k] > 0.0 {
                node.dual_steps[k] += node.weight(k) * change - node.duals[k];
                node.slack_steps[k] = SOFTNESS * node.dual_steps[k] - node.misses[k] - change;
                tally.note([node.slacks[k], node.duals[k]], [node.slack_steps[k], node.dual_steps[k]]);
            }
        }
        before = level;
    }
}
