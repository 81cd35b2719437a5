//! Funds, and the recipients among whom they are shared over some periods.

use super::constants::Constants;
use super::series::{Series, SeriesUpdate};
use crate::diagnostics::Span;
use crate::expr::Id;

/// Shares may miss a sum of one by this much, through rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Allocation {
    pub periods: usize,
    pub policy: Policy,
    /// The formula of the weight in `Policy::Combined`.
    pub equality: Option<Id>,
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

/// What one key of every recipient must meet in each period.
pub struct Demand {
    pub key: &'static str,
    pub wanted: &'static str,
    pub series: fn(&Recipient) -> &Series,
    holds: fn(&Recipient, usize) -> bool,
}

/// The others mean nothing unless the first is met.
pub const DEMANDS: [Demand; 5] = [
    Demand {
        key: "target",
        wanted: "positive",
        series: |recipient| &recipient.target,
        holds: |recipient, period| recipient.target.at(period) > 0.0,
    },
    Demand {
        key: "minimum",
        wanted: "at most its `target`",
        series: |recipient| &recipient.minimum,
        holds: |recipient, period| recipient.minimum.at(period) <= recipient.target.at(period),
    },
    Demand {
        key: "initial",
        wanted: "at most its `target` (or `allow_decline = true`)",
        series: |recipient| &recipient.initial,
        holds: |recipient, period| {
            recipient.may_fall || recipient.initial.at(0) <= recipient.target.at(period)
        },
    },
    Demand {
        key: "efficiency",
        wanted: "zero or more",
        series: |recipient| &recipient.efficiency,
        holds: |recipient, period| recipient.efficiency.at(period) >= 0.0,
    },
    Demand {
        key: "weight",
        wanted: "zero or more",
        series: |recipient| &recipient.weight,
        holds: |recipient, period| recipient.weight.at(period) >= 0.0,
    },
];

impl Demand {
    /// The first period in which it is not met.
    pub fn first_breach(&self, recipient: &Recipient, periods: usize) -> Option<usize> {
        (0..periods).find(|&period| !(self.holds)(recipient, period))
    }
}

/// The first period in which a certain sum of money is negative.
pub fn first_debt(money: &Series) -> Option<usize> {
    if money.is_uncertain() {
        return None;
    }
    money.values.iter().position(|&sum| sum < 0.0)
}

pub enum ShareFlaw {
    /// They have this sum, and not one.
    Sum(f64),
    Negative,
}

pub fn share_flaw(shares: &[Series], periods: usize) -> Option<ShareFlaw> {
    for period in 0..periods {
        let sum: f64 = shares.iter().map(|share| share.at(period)).sum();
        if (sum - 1.0).abs() > ROUNDING {
            return Some(ShareFlaw::Sum(sum));
        }
    }
    let is_negative = shares
        .iter()
        .any(|share| share.values.iter().any(|&value| value < 0.0));
    is_negative.then_some(ShareFlaw::Negative)
}

impl Allocation {
    /// The same with other values of the parameters; `None` if the checker would refuse those.
    pub fn with_constants(&self, constants: &Constants) -> Option<Allocation> {
        let mut update = SeriesUpdate::new(constants);
        let mut allocation = self.clone();
        if let (Policy::Combined(weight), Some(equality)) = (&mut allocation.policy, self.equality)
        {
            *weight = constants.try_of(equality)?;
        }
        for Fund {
            budget, reserve, ..
        } in &mut allocation.funds
        {
            for series in [budget, reserve] {
                *series = update.of(series)?;
            }
        }
        for Recipient {
            initial,
            target,
            minimum,
            weight,
            efficiency,
            drift,
            shares,
            ..
        } in &mut allocation.recipients
        {
            for series in [initial, target, minimum, weight, efficiency, drift]
                .into_iter()
                .chain(shares)
            {
                *series = update.of(series)?;
            }
        }
        allocation.is_sound().then_some(allocation)
    }

    fn is_sound(&self) -> bool {
        let is_sound_fund =
            |fund: &Fund| first_debt(&fund.budget).is_none() && first_debt(&fund.reserve).is_none();
        let is_sound_recipient = |recipient: &Recipient| {
            DEMANDS
                .iter()
                .all(|demand| demand.first_breach(recipient, self.periods).is_none())
                && (recipient.shares.is_empty()
                    || share_flaw(&recipient.shares, self.periods).is_none())
                && (self.cone.is_none()
                    || (recipient.efficiency.is_normal() && recipient.drift.is_normal()))
        };
        self.funds.iter().all(is_sound_fund) && self.recipients.iter().all(is_sound_recipient)
    }
}
