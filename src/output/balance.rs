//! A run's audit of itself, as it is shown.

use serde::Serialize;

use crate::kernels::driver::Audit;
use crate::model::Continuum;

/// In SI units. The terms are amounts over the run, or in a steady state rates.
#[derive(Clone, Debug, Serialize)]
pub struct FieldBalance {
    #[serde(skip)]
    pub field: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stored: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inflow: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub imbalance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub residual: Option<f64>,
}

impl FieldBalance {
    pub fn new(problem: &Continuum, audit: &Audit) -> FieldBalance {
        let conserved = problem
            .conserved
            .iter()
            .find(|conserved| conserved.field == audit.field);
        let is_steady = audit.stored.is_none();
        FieldBalance {
            field: problem.fields[audit.field].name.clone(),
            stored: audit.stored,
            inflow: audit.transfer.map(|transfer| transfer.inflow),
            source: audit.transfer.map(|transfer| transfer.source),
            unit: conserved.map(|conserved| conserved.unit.clone()),
            imbalance: (!is_steady).then_some(audit.miss),
            residual: is_steady.then_some(audit.miss),
        }
    }
}
