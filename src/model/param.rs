//! The parameters of a problem.

use crate::expr::Id;
use crate::numerics::stats::{Distribution, Family};
use crate::units::DisplayUnit;

#[derive(Clone, Debug)]
pub struct Param {
    /// Its value, or its mean if it is uncertain.
    pub value: Id,
    pub name: String,
    pub unit: DisplayUnit,
    pub distribution: Option<DistributionFormula>,
}

/// `scale · X + offset`, where `X` is of `family` with these arguments.
#[derive(Clone, Debug)]
pub struct DistributionFormula {
    pub family: Family,
    pub arguments: Vec<Id>,
    pub scale: f64,
    pub offset: f64,
}

impl DistributionFormula {
    pub fn evaluate(&self, value: impl Fn(Id) -> f64) -> Distribution {
        let arguments = self.arguments.iter().map(|&id| value(id)).collect();
        Distribution::new(self.family, arguments).scaled(self.scale, self.offset)
    }
}
