//! One period of a few recipients in the interior-point method, one in each lane: their spends and
//! levels, and for each inequality `c ≤ 0` its slack `s` and multiplier `z`.

use super::dynamics::{Growth, PeriodLimits};
use crate::numerics::{LANES, Lanes};

/// The inequalities, by their places in an array.
const SPEND: usize = 0;
const GROWTH: usize = 1;
pub const NO_FALL: usize = 2;
const LOW: usize = 3;
const HIGH: usize = 4;

/// The gap is at most the period's largest.
pub const GAP: usize = 5;
pub const INEQUALITIES: usize = 6;

/// Proximal terms (Friedlander and Orban, 2012). They do not move the optimum, and keep the steps
/// accurate where limits meet and leave no interior, or where many plans are optimal.
pub const DUAL_REGULARISATION: f64 = 1e-10;
pub const PRIMAL_REGULARISATION: f64 = 1e-8;

/// The first guesses at a spend and at the slacks, in scaled units.
pub const FIRST_SPEND: f64 = 0.3;
const FIRST_SLACKS: [f64; INEQUALITIES] = [FIRST_SPEND, 0.3, 0.3, 0.5, 0.5, 0.5];
pub type ByInequality = [Lanes; INEQUALITIES];

/// Something for the primal and for the dual variables.
#[derive(Clone, Copy, Default)]
pub struct PrimalDual<T> {
    pub primal: T,
    pub dual: T,
}

#[derive(Clone, Copy, Default)]
pub struct SpendAndLevel {
    pub spend: Lanes,
    pub level: Lanes,
}

/// The complementarity that a step aims at: `s z = product − trust · Δs Δz`, with the steps that
/// were found before it.
#[derive(Clone, Copy)]
pub struct Centring {
    pub product: f64,
    pub trust: f64,
}

impl Centring {
    pub const PREDICTOR: Centring = Centring {
        product: 0.0,
        trust: 0.0,
    };
}

#[derive(Clone, Default)]
pub struct PeriodKkt {
    pub spend: Lanes,
    pub level: Lanes,
    costs: SpendAndLevel,
    pub step: SpendAndLevel,
    /// The right side that `step` answers.
    pub right: SpendAndLevel,
    pub slacks: ByInequality,
    /// Zero for an inequality that does not apply.
    pub duals: ByInequality,
    pub slack_steps: ByInequality,
    pub dual_steps: ByInequality,
    /// `c + s`
    infeasibilities: ByInequality,
    /// `1 / s`, regularised.
    inverse_slacks: ByInequality,
    /// The growth's tangent at the spend, `intercept + slope · x`, and its concavity.
    intercept: Lanes,
    slope: Lanes,
    concavity: Lanes,
    low: Lanes,
    high: Lanes,
    per_target: Lanes,
    /// With the spend eliminated: `Δspend = compliance · right + by_rise · Δrise`.
    pub compliance: Lanes,
    pub by_rise: Lanes,
    /// The conductance between this level and the one before.
    pub series: Lanes,
    pub inverse_pivot: Lanes,
}

impl PeriodKkt {
    pub fn new(
        limits: [&PeriodLimits; LANES],
        start: Lanes,
        duals: ByInequality,
        costs: SpendAndLevel,
    ) -> PeriodKkt {
        let each = |value: fn(&PeriodLimits) -> f64| Lanes(limits.map(value));
        PeriodKkt {
            spend: FIRST_SPEND.into(),
            level: Lanes::from_fn(|lane| {
                start.0[lane].min(limits[lane].high).max(limits[lane].low)
            }),
            slacks: FIRST_SLACKS.map(Lanes::from),
            intercept: each(|period| period.growth.drift),
            slope: each(|period| period.growth.gain),
            low: each(|period| period.low),
            high: each(|period| period.high),
            per_target: each(|period| 1.0 / period.target),
            costs,
            duals,
            ..PeriodKkt::default()
        }
    }

    #[inline(always)]
    pub fn advance(&mut self, lengths: PrimalDual<f64>) {
        self.spend += lengths.primal * self.step.spend;
        self.level += lengths.primal * self.step.level;
        for k in 0..INEQUALITIES {
            self.slacks[k] += lengths.primal * self.slack_steps[k];
            self.duals[k] += lengths.dual * self.dual_steps[k];
        }
    }

    /// Takes the tangents at the present spends.
    pub fn linearise_growth(&mut self, growths: impl Iterator<Item = Growth>) {
        for (lane, growth) in growths.enumerate() {
            let spend = self.spend.0[lane];
            let shape = growth.shape(spend);
            self.intercept.0[lane] = shape.rise - shape.slope * spend;
            self.slope.0[lane] = shape.slope;
            self.concavity.0[lane] = shape.concavity;
        }
    }

    /// Works out the primal residuals, and returns the sum of their magnitudes.
    #[inline(always)]
    pub fn measure(
        &mut self,
        level_before: Lanes,
        largest_gap: f64,
        applies: &ByInequality,
    ) -> Lanes {
        let rise = self.level - level_before;
        let constraints = [
            -self.spend,
            rise - (self.slope * self.spend + self.intercept),
            -rise,
            self.low - self.level,
            self.level - self.high,
            1.0 - self.level * self.per_target - largest_gap,
        ];
        let mut total = Lanes::ZERO;
        for (k, constraint) in constraints.into_iter().enumerate() {
            self.infeasibilities[k] = applies[k] * (constraint + self.slacks[k]);
            self.inverse_slacks[k] = 1.0 / (self.slacks[k] + DUAL_REGULARISATION * self.duals[k]);
            total += self.infeasibilities[k].abs();
        }
        total
    }

    /// `z / s`
    #[inline(always)]
    pub fn weight(&self, k: usize) -> Lanes {
        self.duals[k] * self.inverse_slacks[k]
    }

    /// How the level is tied to the period's largest gap.
    #[inline(always)]
    pub fn gap_coupling(&self) -> Lanes {
        self.weight(GAP) * self.per_target
    }

    /// The conductance that ties the level down by its bounds alone.
    #[inline(always)]
    pub fn bound_shunt(&self) -> Lanes {
        self.weight(LOW) + self.weight(HIGH) + PRIMAL_REGULARISATION
    }

    /// And with the largest gap.
    #[inline(always)]
    pub fn shunt(&self) -> Lanes {
        self.bound_shunt() + self.gap_coupling() * self.per_target
    }

    #[inline(always)]
    pub fn eliminate_spend(&mut self) {
        let stiffness =
            self.weight(SPEND) + self.concavity * self.duals[GROWTH] + PRIMAL_REGULARISATION;
        self.compliance = 1.0 / (stiffness + self.weight(GROWTH) * self.slope * self.slope);
        self.by_rise = self.weight(GROWTH) * self.slope * self.compliance;
        self.series = self.weight(NO_FALL) + self.weight(GROWTH) * stiffness * self.compliance;
    }

    /// Minus the gradient of the Lagrangian, with the multipliers `z`. `on_rise` is the multiplier
    /// of the next period's rise, and becomes this one's.
    #[inline(always)]
    pub fn dual_residual(
        &self,
        z: &ByInequality,
        price: Lanes,
        on_rise: &mut Lanes,
    ) -> SpendAndLevel {
        let on_next_rise = std::mem::replace(on_rise, z[GROWTH] - z[NO_FALL]);
        SpendAndLevel {
            spend: z[SPEND] + self.slope * z[GROWTH] - price - self.costs.spend,
            level: on_next_rise - *on_rise + z[LOW] - z[HIGH] + self.per_target * z[GAP]
                - self.costs.level,
        }
    }

    /// The size against which the dual residual is judged.
    #[inline(always)]
    pub fn dual_scale(&self) -> Lanes {
        1.0 + self.duals[GROWTH] + self.duals[HIGH]
    }

    /// Leaves in `dual_steps` the multipliers that would meet `centring` if nothing else moved.
    #[inline(always)]
    pub fn aim_at(&mut self, centring: Centring, applies: &ByInequality) {
        for (k, &applies) in applies.iter().enumerate() {
            let product = applies * centring.product
                - centring.trust * self.slack_steps[k] * self.dual_steps[k];
            self.dual_steps[k] = (product
                + self.duals[k] * (self.infeasibilities[k] + DUAL_REGULARISATION * self.duals[k]))
                * self.inverse_slacks[k];
        }
    }

    /// Finds the steps of the slacks and multipliers from `step`, and those of the level before and
    /// of the largest gap.
    #[inline(always)]
    pub fn complete_step(&mut self, before: Lanes, largest_gap: f64, applies: &ByInequality) {
        let SpendAndLevel { spend, level } = self.step;
        let changes = [
            -spend,
            level - before - self.slope * spend,
            before - level,
            -level,
            level,
            -level * self.per_target - largest_gap,
        ];
        for (k, change) in changes.into_iter().enumerate() {
            self.dual_steps[k] += self.weight(k) * change - self.duals[k];
            self.slack_steps[k] = applies[k]
                * (DUAL_REGULARISATION * self.dual_steps[k] - self.infeasibilities[k] - change);
        }
    }
}
