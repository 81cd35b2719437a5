//! How one recipient's level can move.

use crate::model::{Allocation, Recipient, Series};

/// A spend `x` lets the level rise by `gain · x + drift − hypot(spread[0] · x, spread[1])`.
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    pub gain: f64,
    pub drift: f64,
    /// Both are zero, or neither is.
    pub spread: [f64; 2],
}

impl Growth {
    pub fn is_linear(&self) -> bool {
        self.spread[0] == 0.0
    }

    /// The rise, its slope, and how fast the slope falls.
    pub fn shape(&self, spend: f64) -> [f64; 3] {
        let (
            Growth {
                gain,
                drift,
                spread: [a, b],
            },
            linear,
        ) = (*self, self.gain * spend);
        if self.is_linear() {
            return [linear + drift, gain, 0.0];
        }
        let margin = (a * spend).hypot(b);
        [
            linear + drift - margin,
            gain - a * a * spend / margin,
            (a * b / margin).powi(2) / margin,
        ]
    }

    pub fn rise(&self, spend: f64) -> f64 {
        self.shape(spend)[0]
    }

    /// The least spend that allows `rise`; zero where money has no effect.
    pub fn cost(&self, rise: f64) -> f64 {
        let (
            Growth {
                gain,
                spread: [a, b],
                ..
            },
            bought,
        ) = (*self, rise - self.drift);
        match gain * gain - a * a {
            _ if rise <= self.rise(0.0) || gain <= a => 0.0,
            _ if self.is_linear() => bought / gain,
            squares => ((gain * bought + (a * a * bought * bought + b * b * squares).sqrt())
                / squares)
                .max(0.0),
        }
    }

    pub fn in_units(&self, level: f64, money: f64) -> Growth {
        Growth {
            gain: self.gain * money / level,
            drift: self.drift / level,
            spread: [self.spread[0] * money / level, self.spread[1] / level],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub growth: Growth,
    pub low: f64,
    /// The target, or a later and lower one if the level may not fall.
    pub high: f64,
    pub target: f64,
}

#[derive(Clone, Debug)]
pub struct Course {
    pub start: f64,
    pub may_fall: bool,
    pub stages: Vec<Stage>,
    /// The size of its levels.
    pub size: f64,
}

impl Course {
    pub fn new(problem: &Allocation, recipient: &Recipient) -> Course {
        let stage = |t: usize| {
            let normal = |series: &Series| series.law(t)?.as_normal().filter(|law| law.1 > 0.0);
            let growth = match (
                problem.cone,
                normal(&recipient.efficiency),
                normal(&recipient.drift),
            ) {
                (Some(margin), Some(gain), Some(drift)) => Growth {
                    gain: gain.0,
                    drift: drift.0,
                    spread: [margin * gain.1, margin * drift.1],
                },
                _ => Growth {
                    gain: recipient.efficiency.at(t),
                    drift: recipient.drift.at(t),
                    spread: [0.0; 2],
                },
            };
            let target = recipient.target.at(t);
            Stage {
                growth,
                low: if recipient.must_reach && t + 1 == problem.periods {
                    target
                } else {
                    recipient.minimum.at(t)
                },
                high: target,
                target,
            }
        };
        let (mut stages, start): (Vec<Stage>, f64) = (
            (0..problem.periods).map(stage).collect(),
            recipient.initial.at(0),
        );
        if !recipient.may_fall {
            (1..stages.len())
                .rev()
                .for_each(|t| stages[t - 1].high = stages[t - 1].high.min(stages[t].high));
        }
        Course {
            start,
            may_fall: recipient.may_fall,
            size: stages
                .iter()
                .map(|stage| stage.target)
                .fold(start.abs(), f64::max),
            stages,
        }
    }

    /// What it costs to raise the level by its whole size, in the best period.
    pub fn unit_cost(&self) -> f64 {
        let gain = self
            .stages
            .iter()
            .map(|stage| stage.growth.gain)
            .fold(0.0, f64::max);
        if gain > 0.0 { self.size / gain } else { 0.0 }
    }

    /// The lowest level allowed in a period that starts from `before`.
    pub fn floor(&self, period: usize, before: f64) -> f64 {
        self.stages[period].low.max(if self.may_fall {
            f64::NEG_INFINITY
        } else {
            before
        })
    }

    /// The first period in which no spend keeps the level within its limits.
    pub fn first_unreachable(&self) -> Option<usize> {
        let (mut lowest, mut highest) = (self.start, self.start);
        (0..self.stages.len()).find(|&t| {
            let Stage { growth, high, .. } = self.stages[t];
            let is_inert = growth.gain <= growth.spread[0];
            (lowest, highest) = (
                self.floor(t, lowest),
                if is_inert {
                    high.min(highest + growth.rise(0.0))
                } else {
                    high
                },
            );
            lowest > highest + 1e-12 * self.size
                || (is_inert && !self.may_fall && growth.rise(0.0) < 0.0)
        })
    }

    /// The levels nearest to `wanted` that keep the limits and take what comes free, and what they cost.
    pub fn follow(&self, wanted: impl Iterator<Item = f64>) -> (Vec<f64>, Vec<f64>) {
        let (mut before, noise) = (self.start, 1e-11 * self.size);
        let step = |(t, wanted): (usize, f64)| {
            let Stage { growth, high, .. } = self.stages[t];
            let least = self.floor(t, before).max(before + growth.rise(0.0));
            let level = if wanted < least + noise || growth.gain == 0.0 {
                least
            } else if wanted > high - noise {
                high
            } else {
                wanted
            }
            .min(high);
            let spend = if level <= before + growth.rise(0.0) {
                0.0
            } else {
                growth.cost(level - before)
            };
            before = level;
            (level, spend)
        };
        wanted.enumerate().map(step).unzip()
    }
}
