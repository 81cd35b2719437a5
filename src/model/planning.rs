//! Allocations and schedules, as numbers.

use std::sync::Arc;

use crate::diagnostics::Span;
use crate::numerics::stats::Distribution;

/// A key's value in each period: one for all of them, or one for each.
#[derive(Clone, Debug)]
pub struct Series {
    /// For an uncertain key, its unfavourable quantile.
    pub values: Arc<[f64]>,
    /// Empty for a certain key.
    pub distributions: Arc<[Distribution]>,
}

impl Series {
    pub fn at(&self, period: usize) -> f64 {
        self.values[period.min(self.values.len() - 1)]
    }

    pub fn distribution(&self, period: usize) -> Option<&Distribution> {
        self.distributions
            .get(period)
            .or(self.distributions.first())
    }

    pub fn is_uncertain(&self) -> bool {
        !self.distributions.is_empty()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    Utilitarian,
    Egalitarian,
    /// With the weight of equality.
    Combined(f64),
    Rule(Rule),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    MinimumOnly,
    Proportional,
    Uniform,
    PatchHoles,
}

#[derive(Clone, Debug)]
pub struct Fund {
    pub name: String,
    pub budget: Series,
    pub reserve: Series,
    pub carries_over: bool,
}

#[derive(Clone, Debug)]
pub struct Recipient {
    pub initial: Series,
    pub target: Series,
    pub minimum: Series,
    pub weight: Series,
    pub efficiency: Series,
    pub drift: Series,
    /// One for each fund; none if any fund may pay.
    pub shares: Vec<Series>,
    pub may_fall: bool,
    pub must_reach: bool,
}

#[derive(Clone, Debug)]
pub struct Allocation {
    pub periods: usize,
    pub policy: Policy,
    pub funds: Vec<Fund>,
    pub recipients: Vec<Recipient>,
    /// With `chance = exact`, how many deviations the growth must have to spare.
    pub cone: Option<f64>,
    /// `None` leaves the method to the size.
    pub is_simplex: Option<bool>,
    /// The SI units of money, of a level and of a shadow price.
    pub units: [String; 3],
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Schedule {
    pub durations: Vec<f64>,
    /// Of the tasks whose durations are uncertain.
    pub distributions: Vec<(usize, Distribution)>,
    /// Each task's predecessors.
    pub after: Vec<Vec<usize>>,
    /// The tasks, each later than its predecessors.
    pub order: Vec<usize>,
    pub is_ternary: bool,
    /// The durations are in seconds, and not plain numbers.
    pub has_unit: bool,
}

/// A number to be read from a plan or a schedule. Periods count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Query {
    Shortfall,
    WorstGap,
    Reliability,
    Spend {
        recipient: usize,
        period: Option<usize>,
    },
    Level {
        recipient: usize,
        period: usize,
    },
    ShadowPrice {
        fund: usize,
        period: usize,
    },
    Makespan,
    EarlyStart(usize),
    EarlyFinish(usize),
    LateStart(usize),
    LateFinish(usize),
    Slack(usize),
}
