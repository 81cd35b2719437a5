//! A key of a fund, a recipient or a task: its value in each period, and the formula behind that.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::constants::Constants;
use super::param::DistributionFormula;
use crate::expr::{Program, Symbol, Uses};
use crate::numerics::stats::Distribution;

/// One value for all periods, or one for each.
#[derive(Clone, Debug)]
pub struct Series {
    /// For an uncertain key, its unfavourable quantile.
    pub values: Arc<[f64]>,
    /// Empty for a certain key.
    pub distributions: Arc<[Distribution]>,
    /// Kept if other values of the parameters may change it.
    origin: Option<Arc<SeriesOrigin>>,
}

#[derive(Debug)]
struct SeriesOrigin {
    formula: Arc<SeriesFormula>,
    member: usize,
    side: Option<f64>,
}

/// In it, the time is the number of the period, from 1.
#[derive(Debug)]
pub struct SeriesFormula {
    /// Gives the value; or the value in each period; or the mean, and then the distribution's
    /// arguments.
    pub program: Program,
    pub distribution: Option<DistributionFormula>,
    pub uses: Uses,
    pub is_list: bool,
    pub periods: usize,
}

/// Why a formula gives no series, with the period.
#[derive(Debug)]
pub enum SeriesFlaw {
    NotFinite(usize),
    ImpossibleDistribution(usize),
}

impl Series {
    pub fn certain(value: f64) -> Series {
        Series {
            values: [value].into(),
            distributions: Arc::default(),
            origin: None,
        }
    }

    /// An uncertain key is taken at the quantile `side`, or else at its mean.
    pub fn evaluate(
        formula: &Arc<SeriesFormula>,
        constants: &Constants,
        member: usize,
        side: Option<f64>,
    ) -> Result<Series, SeriesFlaw> {
        let is_timed = formula.uses.any(Uses::TIME);
        let count = if formula.is_list || is_timed {
            formula.periods
        } else {
            1
        };
        let outputs_in = |period: usize| {
            formula.program.at(|symbol| match symbol {
                Symbol::Time => (period + 1) as f64,
                _ => constants.of_member(member)(symbol),
            })
        };

        let mut values = Vec::with_capacity(count);
        let mut distributions = vec![];
        let mut outputs = outputs_in(0);
        for period in 0..count {
            if is_timed && period > 0 {
                outputs = outputs_in(period);
            }
            let mut value = outputs[if formula.is_list { period } else { 0 }];
            if let Some(written) = &formula.distribution {
                let distribution = Distribution::new(written.family, outputs[1..].to_vec())
                    .scaled(written.scale, written.offset);
                if !distribution.is_possible() {
                    return Err(SeriesFlaw::ImpossibleDistribution(period));
                }
                if let Some(side) = side {
                    value = distribution.quantile(side);
                }
                distributions.push(distribution);
            }
            if !value.is_finite() {
                return Err(SeriesFlaw::NotFinite(period));
            }
            values.push(value);
        }

        let may_change =
            !constants.params.is_empty() && formula.uses.any(Uses::PARAM.or(Uses::LOCAL));
        Ok(Series {
            values: values.into(),
            distributions: distributions.into(),
            origin: may_change.then(|| {
                Arc::new(SeriesOrigin {
                    formula: formula.clone(),
                    member,
                    side,
                })
            }),
        })
    }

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

    /// Whether it is certain, or normal and not cut off.
    pub fn is_normal(&self) -> bool {
        self.distributions
            .iter()
            .all(|distribution| distribution.as_normal().is_some())
    }

    pub fn may_change(&self) -> bool {
        self.origin.is_some()
    }
}

/// Works series out again with other constants. One that many members share is worked out once.
pub struct SeriesUpdate<'a> {
    constants: &'a Constants,
    shared: FxHashMap<*const SeriesFormula, Series>,
}

impl SeriesUpdate<'_> {
    pub fn new(constants: &Constants) -> SeriesUpdate<'_> {
        SeriesUpdate {
            constants,
            shared: FxHashMap::default(),
        }
    }

    pub fn of(&mut self, series: &Series) -> Option<Series> {
        let Some(SeriesOrigin {
            formula,
            member,
            side,
        }) = series.origin.as_deref()
        else {
            return Some(series.clone());
        };
        if let Some(known) = self.shared.get(&Arc::as_ptr(formula)) {
            return Some(known.clone());
        }
        let updated = Series::evaluate(formula, self.constants, *member, *side).ok()?;
        if !formula.uses.any(Uses::LOCAL) {
            self.shared.insert(Arc::as_ptr(formula), updated.clone());
        }
        Some(updated)
    }
}
