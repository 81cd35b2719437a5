//! An allocation as a convex program, scaled so that the units of money and of levels make no difference.
//!
//! Each recipient is a chain of spends and levels. The chains meet only in the rows, `Σ spends + Σ globals ≤ limit`: one
//! for each fund and period, and with several funds one more in each period for the pool. No global is negative.

use super::course::{Course, Stage};
use super::{Plan, income};
use crate::model::Allocation;
use std::ops::Range;

#[derive(Clone)]
pub struct Chain {
    pub course: Course,
    /// For each group of rows that it draws on: the first row, and the factor of its spend in each period.
    pub links: Vec<(usize, Vec<f64>)>,
    /// Its unit of spend, in the rows' unit.
    pub price: f64,
}

#[derive(Clone)]
pub struct LinearProgram {
    pub periods: usize,
    pub chains: Vec<Chain>,
    pub limits: Vec<f64>,
    /// For each global, its rows and factors.
    pub columns: Vec<Vec<(usize, f64)>>,
    /// Whether the first globals are the periods' largest gaps.
    pub has_gaps: bool,
    pub is_linear: bool,
    /// The globals that are the funds' payments to the pool, and those that are extra money.
    pub pooled: Range<usize>,
    pub extra: Range<usize>,
    /// The rows' unit of money.
    pub money: f64,
}

/// The costs of the variables, or their values. Those of the chains run by recipient, then by period.
#[derive(Clone)]
pub struct Vector {
    pub spends: Vec<f64>,
    pub levels: Vec<f64>,
    pub globals: Vec<f64>,
}

pub struct Optimum {
    pub values: Vector,
    /// The rows' multipliers, if the method gives them.
    pub prices: Vec<f64>,
}

impl Vector {
    fn all(&self) -> impl Iterator<Item = &f64> {
        self.spends.iter().chain(&self.levels).chain(&self.globals)
    }

    pub fn dot(&self, other: &Vector) -> f64 {
        self.all().zip(other.all()).map(|(a, b)| a * b).sum()
    }

    pub fn plus(&self, factor: f64, other: &Vector) -> Vector {
        let sum = |own: &[f64], other: &[f64]| {
            own.iter()
                .zip(other)
                .map(|(own, other)| own + factor * other)
                .collect()
        };
        Vector {
            spends: sum(&self.spends, &other.spends),
            levels: sum(&self.levels, &other.levels),
            globals: sum(&self.globals, &other.globals),
        }
    }

    /// The costs scaled to about 1 for each spend, and what they were divided by.
    pub fn normalised(&self) -> (Vector, f64) {
        let size = Some(self.all().map(|cost| cost.abs()).sum::<f64>() / self.spends.len() as f64)
            .filter(|&size| size > 0.0)
            .unwrap_or(1.0);
        let scaled = |own: &[f64]| own.iter().map(|cost| cost / size).collect();
        (
            Vector {
                spends: scaled(&self.spends),
                levels: scaled(&self.levels),
                globals: scaled(&self.globals),
            },
            size,
        )
    }
}

impl LinearProgram {
    /// The first `periods` of the problem. If it `is_elastic`, any budget may be topped up.
    pub fn new(
        problem: &Allocation,
        courses: &[Course],
        periods: usize,
        has_gaps: bool,
        is_elastic: bool,
    ) -> LinearProgram {
        let funds = problem.funds.len();
        let money = Some(courses.iter().map(Course::unit_cost).sum::<f64>() / courses.len() as f64)
            .filter(|&mean| mean > 0.0)
            .unwrap_or(1.0);
        let has_pool = funds > 1
            && problem
                .recipients
                .iter()
                .any(|recipient| recipient.shares.is_empty());
        let chain = |(course, recipient): (&Course, &crate::model::Recipient)| {
            let (size, unit) = (
                course.size,
                Some(course.unit_cost())
                    .filter(|&cost| cost > 0.0)
                    .unwrap_or(money),
            );
            let stage = |own: &Stage| Stage {
                growth: own.growth.in_units(size, unit),
                low: own.low / size,
                high: own.high / size,
                target: own.target / size,
            };
            let shared = recipient.shares.iter().enumerate().map(|(fund, share)| {
                (
                    fund * periods,
                    (0..periods)
                        .map(|t| share.at(t) * unit / money)
                        .collect::<Vec<f64>>(),
                )
            });
            let pooled = recipient.shares.is_empty().then(|| {
                (
                    if has_pool { funds * periods } else { 0 },
                    vec![unit / money; periods],
                )
            });
            Chain {
                course: Course {
                    start: course.start / size,
                    may_fall: course.may_fall,
                    stages: course.stages[..periods].iter().map(stage).collect(),
                    size: 1.0,
                },
                links: shared
                    .filter(|link| link.1.iter().any(|&factor| factor > 0.0))
                    .chain(pooled)
                    .collect(),
                price: unit / money,
            }
        };
        // More than could ever be spent would only spoil the scaling.
        let most_in = |course: &Course| {
            let lowest = course
                .stages
                .iter()
                .map(|stage| stage.low)
                .fold(course.start, f64::min);
            course
                .stages
                .iter()
                .map(|stage| stage.growth.cost(stage.high - lowest))
                .sum::<f64>()
        };
        let debts: f64 = (0..funds * periods)
            .map(|row| (-income(problem, row / periods, row % periods)).max(0.0))
            .sum();
        let plenty = 2.0 * (courses.iter().map(most_in).sum::<f64>() + debts) + money;
        let mut limits: Vec<f64> = (0..funds * periods)
            .map(|row| income(problem, row / periods, row % periods).min(plenty) / money)
            .collect();
        limits.resize((funds + usize::from(has_pool)) * periods, 0.0);
        let mut columns = vec![vec![]; if has_gaps { periods } else { 0 }];
        let carried = (0..funds * periods)
            .filter(|row| problem.funds[row / periods].carries_over && (row + 1) % periods != 0);
        columns.extend(carried.map(|row| vec![(row, 1.0), (row + 1, -1.0)]));
        let first_pooled = columns.len();
        columns.extend(
            (0..funds * periods)
                .filter(|_| has_pool)
                .map(|row| vec![(row, 1.0), (funds * periods + row % periods, -1.0)]),
        );
        let first_extra = columns.len();
        columns.extend(
            (0..funds * periods)
                .filter(|_| is_elastic)
                .map(|row| vec![(row, -1.0)]),
        );
        LinearProgram {
            periods,
            chains: courses.iter().zip(&problem.recipients).map(chain).collect(),
            limits,
            has_gaps,
            is_linear: courses
                .iter()
                .flat_map(|course| &course.stages)
                .all(|stage| stage.growth.is_linear()),
            pooled: first_pooled..first_extra,
            extra: first_extra..columns.len(),
            columns,
            money,
        }
    }

    pub fn zeros(&self) -> Vector {
        let cells = vec![0.0; self.chains.len() * self.periods];
        Vector {
            spends: cells.clone(),
            levels: cells,
            globals: vec![0.0; self.columns.len()],
        }
    }

    /// The plan in the problem's units, without prices.
    pub fn plan(&self, problem: &Allocation, courses: &[Course], values: &Vector) -> Plan {
        let (levels, spends): (Vec<_>, Vec<Vec<f64>>) = courses
            .iter()
            .zip(values.levels.chunks(self.periods))
            .map(|(course, levels)| course.follow(levels.iter().map(|level| level * course.size)))
            .unzip();
        let mut draws = vec![vec![0.0; self.periods]; problem.funds.len()];
        for t in 0..self.periods {
            let mut pooled = 0.0;
            for (recipient, spends) in problem.recipients.iter().zip(&spends) {
                pooled += if recipient.shares.is_empty() {
                    spends[t]
                } else {
                    0.0
                };
                draws
                    .iter_mut()
                    .zip(&recipient.shares)
                    .for_each(|(draws, share)| draws[t] += share.at(t) * spends[t]);
            }
            let offer = |fund: usize| {
                values.globals[self.pooled.clone()]
                    .get(fund * self.periods + t)
                    .map_or(1.0, |offer| offer.max(1e-100))
            };
            let offered: f64 = (0..draws.len()).map(offer).sum();
            draws
                .iter_mut()
                .enumerate()
                .for_each(|(fund, draws)| draws[t] += pooled * (offer(fund) / offered));
        }
        Plan {
            spends,
            levels,
            draws,
            prices: vec![],
        }
    }
}
