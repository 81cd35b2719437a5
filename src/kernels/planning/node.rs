//! One period of several recipients in the interior-point method: its unknowns, its inequalities and their multipliers.

use super::course::{Growth, Stage};
use crate::numerics::lanes::{LANES, Lanes};

/// A period's inequalities: the spend is not negative, growth, no fall, the lower limit, the upper, the largest gap.
pub const LIMITS: usize = 6;
pub const GAP: usize = 5;
/// Proximal terms, on the multipliers and on the variables. They do not move the optimum, and keep the steps accurate
/// where limits meet and leave no interior, or where many plans are optimal.
pub const SOFTNESS: f64 = 1e-10;
pub const INERTIA: f64 = 1e-8;
/// The first guess at a spend, and at a row's share of them.
pub const FIRST_SPEND: f64 = 0.3;

/// What a step wants each product of a slack and its multiplier to be, and how far it trusts the step found before it.
#[derive(Clone, Copy)]
pub struct Aim {
    pub product: f64,
    pub trust: f64,
}

impl Aim {
    pub const PREDICTOR: Aim = Aim {
        product: 0.0,
        trust: 0.0,
    };
}

#[derive(Clone, Default)]
pub struct StageBlock {
    pub spend: Lanes,
    pub level: Lanes,
    /// The costs of the two, their steps, and the forces that the steps answer.
    costs: [Lanes; 2],
    pub steps: [Lanes; 2],
    pub right: [Lanes; 2],
    pub slacks: [Lanes; LIMITS],
    /// Zero for a limit that does not apply.
    pub duals: [Lanes; LIMITS],
    pub slack_steps: [Lanes; LIMITS],
    pub dual_steps: [Lanes; LIMITS],
    pub misses: [Lanes; LIMITS],
    /// One over each slack.
    pub tightness: [Lanes; LIMITS],
    /// The tangent of the growth, and how fast its slope falls.
    drift: Lanes,
    pub slope: Lanes,
    bend: Lanes,
    bounds: [Lanes; 2],
    pub per_target: Lanes,
    /// How the spend yields to a force of its own, and how it follows the rise.
    pub give: Lanes,
    pub follow: Lanes,
    pub rung: Lanes,
    pub per_pivot: Lanes,
}

impl StageBlock {
    pub fn new(
        stages: [&Stage; LANES],
        start: Lanes,
        duals: [Lanes; LIMITS],
        costs: [Lanes; 2],
    ) -> StageBlock {
        StageBlock {
            spend: FIRST_SPEND.into(),
            level: Lanes::from_fn(|lane| {
                start.0[lane].min(stages[lane].high).max(stages[lane].low)
            }),
            slacks: [FIRST_SPEND, 0.3, 0.3, 0.5, 0.5, 0.5].map(Lanes::from),
            drift: Lanes(stages.map(|stage| stage.growth.drift)),
            slope: Lanes(stages.map(|stage| stage.growth.gain)),
            bounds: [
                Lanes(stages.map(|stage| stage.low)),
                Lanes(stages.map(|stage| stage.high)),
            ],
            per_target: Lanes(stages.map(|stage| 1.0 / stage.target)),
            costs,
            duals,
            ..StageBlock::default()
        }
    }

    #[inline(always)]
    pub fn advance(&mut self, [primal, dual]: [f64; 2]) {
        self.spend += primal * self.steps[0];
        self.level += primal * self.steps[1];
        for k in 0..LIMITS {
            self.slacks[k] += primal * self.slack_steps[k];
            self.duals[k] += dual * self.dual_steps[k];
        }
    }

    /// Takes the tangents at the present spends.
    pub fn follow_curves(&mut self, growths: impl Iterator<Item = Growth>) {
        for (lane, growth) in growths.enumerate() {
            let [rise, slope, bend] = growth.shape(self.spend.0[lane]);
            (self.drift.0[lane], self.slope.0[lane], self.bend.0[lane]) =
                (rise - slope * self.spend.0[lane], slope, bend);
        }
    }

    /// How far each inequality is broken.
    #[inline(always)]
    pub fn excesses(&self, level_before: Lanes, largest_gap: f64) -> [Lanes; LIMITS] {
        let (rise, most, gap) = (
            self.level - level_before,
            self.slope * self.spend + self.drift,
            1.0 - self.level * self.per_target,
        );
        [
            -self.spend,
            rise - most,
            -rise,
            self.bounds[0] - self.level,
            self.level - self.bounds[1],
            gap - largest_gap,
        ]
    }

    #[inline(always)]
    pub fn weight(&self, limit: usize) -> Lanes {
        self.duals[limit] * self.tightness[limit]
    }

    /// How the level is tied to the period's largest gap.
    #[inline(always)]
    pub fn tie(&self) -> Lanes {
        self.weight(GAP) * self.per_target
    }

    #[inline(always)]
    pub fn ground(&self) -> Lanes {
        self.weight(3) + self.weight(4) + INERTIA + self.tie() * self.per_target
    }

    #[inline(always)]
    pub fn eliminate_spend(&mut self) {
        let own = self.weight(0) + self.bend * self.duals[1] + INERTIA;
        self.give = 1.0 / (own + self.weight(1) * self.slope * self.slope);
        self.follow = self.weight(1) * self.slope * self.give;
        self.rung = self.weight(2) + self.weight(1) * own * self.give;
    }

    /// The forces on the spend and on the level. `pull` is the next period's, and becomes this one's.
    #[inline(always)]
    pub fn forces(&self, duals: &[Lanes; LIMITS], price: Lanes, pull: &mut Lanes) -> [Lanes; 2] {
        let onward = std::mem::replace(pull, duals[1] - duals[2]);
        [
            duals[0] + self.slope * duals[1] - price - self.costs[0],
            onward - *pull + duals[3] - duals[4] + self.per_target * duals[GAP] - self.costs[1],
        ]
    }

    /// Leaves in `dual_steps` the multipliers that would bring each product to `aim` if nothing else moved.
    #[inline(always)]
    pub fn take_aim(&mut self, aim: Aim, applies: &[Lanes; LIMITS]) {
        for (k, &applies) in applies.iter().enumerate() {
            let product =
                applies * aim.product - aim.trust * self.slack_steps[k] * self.dual_steps[k];
            self.dual_steps[k] = (product
                + self.duals[k] * (self.misses[k] + SOFTNESS * self.duals[k]))
                * self.tightness[k];
        }
    }
}
