//! How one recipient's level can move. A spend `x` lets it rise by at most
//!
//! ```text
//! gain · x + drift − √((a x)² + b²)
//! ```
//!
//! where `a` and `b` are the margins that a chance constraint keeps on the gain and the drift.

use crate::model::{Allocation, Recipient, Series};

/// Shares of a recipient's size: that by which limits may cross, and that within which a level lies
/// on a limit.
const CROSSING: f64 = 1e-12;
const ON_LIMIT: f64 = 1e-11;

#[derive(Clone, Copy, Debug)]
pub struct Growth {
    pub gain: f64,
    pub drift: f64,
    /// `a` and `b`. Both are zero, or neither is.
    pub gain_margin: f64,
    pub drift_margin: f64,
}

/// The growth near one spend.
pub struct GrowthShape {
    pub rise: f64,
    pub slope: f64,
    /// How fast the slope falls.
    pub concavity: f64,
}

impl Growth {
    pub fn is_linear(&self) -> bool {
        self.gain_margin == 0.0
    }

    /// Whether money buys nothing.
    pub fn is_inert(&self) -> bool {
        self.gain <= self.gain_margin
    }

    pub fn shape(&self, spend: f64) -> GrowthShape {
        let Growth {
            gain,
            drift,
            gain_margin: a,
            drift_margin: b,
        } = *self;
        if self.is_linear() {
            return GrowthShape {
                rise: gain * spend + drift,
                slope: gain,
                concavity: 0.0,
            };
        }
        let margin = (a * spend).hypot(b);
        GrowthShape {
            rise: gain * spend + drift - margin,
            slope: gain - a * a * spend / margin,
            concavity: (a * b / margin).powi(2) / margin,
        }
    }

    pub fn rise(&self, spend: f64) -> f64 {
        self.shape(spend).rise
    }

    /// The least spend that allows `rise`; zero where money buys nothing.
    pub fn cost(&self, rise: f64) -> f64 {
        let Growth {
            gain,
            drift,
            gain_margin: a,
            drift_margin: b,
        } = *self;
        if rise <= self.rise(0.0) || self.is_inert() {
            return 0.0;
        }
        let bought = rise - drift;
        if self.is_linear() {
            return bought / gain;
        }
        // The larger root of (gain · x − bought)² = (a x)² + b².
        let leading = gain * gain - a * a;
        ((gain * bought + (a * a * bought * bought + b * b * leading).sqrt()) / leading).max(0.0)
    }

    fn in_units(&self, level: f64, money: f64) -> Growth {
        Growth {
            gain: self.gain * money / level,
            drift: self.drift / level,
            gain_margin: self.gain_margin * money / level,
            drift_margin: self.drift_margin / level,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct PeriodLimits {
    pub growth: Growth,
    pub low: f64,
    /// The target, or a later and lower one if the level may not fall.
    pub high: f64,
    pub target: f64,
}

#[derive(Clone, Debug)]
pub struct LevelDynamics {
    pub start: f64,
    pub may_fall: bool,
    pub periods: Vec<PeriodLimits>,
    /// The size of its levels.
    pub size: f64,
}

fn growth_in(problem: &Allocation, recipient: &Recipient, t: usize) -> Growth {
    let normal = |series: &Series| {
        series
            .distribution(t)?
            .as_normal()
            .filter(|&(_, sd)| sd > 0.0)
    };
    if let Some(deviations) = problem.cone
        && let Some((gain, gain_sd)) = normal(&recipient.efficiency)
        && let Some((drift, drift_sd)) = normal(&recipient.drift)
    {
        return Growth {
            gain,
            drift,
            gain_margin: deviations * gain_sd,
            drift_margin: deviations * drift_sd,
        };
    }
    Growth {
        gain: recipient.efficiency.at(t),
        drift: recipient.drift.at(t),
        gain_margin: 0.0,
        drift_margin: 0.0,
    }
}

/// The lowest level that the scenario allows in period `t`.
pub fn lowest_level(problem: &Allocation, recipient: &Recipient, t: usize) -> f64 {
    if recipient.must_reach && t + 1 == problem.periods {
        recipient.target.at(t)
    } else {
        recipient.minimum.at(t)
    }
}

impl LevelDynamics {
    pub fn new(problem: &Allocation, recipient: &Recipient) -> LevelDynamics {
        let limits = |t: usize| PeriodLimits {
            growth: growth_in(problem, recipient, t),
            low: lowest_level(problem, recipient, t),
            high: recipient.target.at(t),
            target: recipient.target.at(t),
        };
        let mut periods: Vec<PeriodLimits> = (0..problem.periods).map(limits).collect();
        if !recipient.may_fall {
            for t in (1..periods.len()).rev() {
                periods[t - 1].high = periods[t - 1].high.min(periods[t].high);
            }
        }
        let start = recipient.initial.at(0);
        let size = periods
            .iter()
            .map(|period| period.target)
            .fold(start.abs(), f64::max);
        LevelDynamics {
            start,
            may_fall: recipient.may_fall,
            periods,
            size,
        }
    }

    /// Its first `periods`, with levels in units of its size and spends in units of `money`.
    pub fn scaled(&self, periods: usize, money: f64) -> LevelDynamics {
        let size = self.size;
        let scale = |period: &PeriodLimits| PeriodLimits {
            growth: period.growth.in_units(size, money),
            low: period.low / size,
            high: period.high / size,
            target: period.target / size,
        };
        LevelDynamics {
            start: self.start / size,
            may_fall: self.may_fall,
            periods: self.periods[..periods].iter().map(scale).collect(),
            size: 1.0,
        }
    }

    /// What it costs to raise the level by its whole size, in the best period.
    pub fn unit_cost(&self) -> f64 {
        let gain = self
            .periods
            .iter()
            .map(|period| period.growth.gain)
            .fold(0.0, f64::max);
        if gain > 0.0 { self.size / gain } else { 0.0 }
    }

    /// A bound on all that could be spent on it.
    pub fn most_spend(&self) -> f64 {
        let lowest = self
            .periods
            .iter()
            .map(|period| period.low)
            .fold(self.start, f64::min);
        self.periods
            .iter()
            .map(|period| period.growth.cost(period.high - lowest))
            .sum()
    }

    /// The lowest level allowed in a period that starts from `before`.
    pub fn floor(&self, t: usize, before: f64) -> f64 {
        if self.may_fall {
            self.periods[t].low
        } else {
            self.periods[t].low.max(before)
        }
    }

    /// The first period in which no spend keeps the level within its limits.
    pub fn first_unreachable(&self) -> Option<usize> {
        let mut lowest = self.start;
        let mut highest = self.start;
        for (t, &PeriodLimits { growth, high, .. }) in self.periods.iter().enumerate() {
            lowest = self.floor(t, lowest);
            highest = if growth.is_inert() {
                high.min(highest + growth.rise(0.0))
            } else {
                high
            };
            let must_fall = growth.is_inert() && growth.rise(0.0) < 0.0;
            if lowest > highest + CROSSING * self.size || (must_fall && !self.may_fall) {
                return Some(t);
            }
        }
        None
    }

    /// The levels nearest to `wanted` that keep the limits and take what comes free; and their
    /// spends.
    pub fn follow(&self, wanted: impl Iterator<Item = f64>) -> (Vec<f64>, Vec<f64>) {
        let noise = ON_LIMIT * self.size;
        let mut levels = vec![];
        let mut spends = vec![];
        let mut before = self.start;
        for (t, wanted) in wanted.enumerate() {
            let PeriodLimits { growth, high, .. } = self.periods[t];
            let free = before + growth.rise(0.0);
            let least = self.floor(t, before).max(free);
            let level = if wanted < least + noise || growth.gain == 0.0 {
                least.min(high)
            } else if wanted > high - noise {
                high
            } else {
                wanted
            };
            levels.push(level);
            spends.push(if level <= free {
                0.0
            } else {
                growth.cost(level - before)
            });
            before = level;
        }
        (levels, spends)
    }
}
