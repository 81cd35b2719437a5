//! The JSON result.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::outcome::{Outcome, Report, SweepPoint};
use crate::diagnostics::Code;
use crate::run::Sheet;

const FORMAT: u32 = 1;

/// A sheet may be large, so it is written as it stands.
#[derive(Serialize)]
struct WithSheet<'a> {
    #[serde(flatten)]
    object: Value,
    #[serde(flatten)]
    sheet: &'a Option<Sheet>,
}

fn report_object(report: &Report) -> Value {
    let value = if report.is_truth {
        json!(report.value != 0.0)
    } else {
        json!(report.value)
    };
    let mut object = json!({ "value": value, "unit": report.unit });
    for (key, bar) in [
        ("error", report.error),
        ("order", report.order),
        ("stderr", report.stderr),
    ] {
        if let Some(bar) = bar {
            object[key] = json!(bar);
        }
    }
    let Some(scatter) = &report.scatter else {
        return object;
    };
    object["mean"] = json!(report.value);
    let [low, median, high] = scatter.quantiles;
    for (key, figure) in [
        ("sd", scatter.sd),
        ("q05", low),
        ("q50", median),
        ("q95", high),
    ] {
        object[key] = json!(figure.value);
        object["stderr_of"][key] = json!(figure.stderr);
    }
    for indices in &scatter.sensitivities {
        object["sobol"][&indices.input] = json!({
            "first": indices.first.value,
            "total": indices.total.value,
            "first_interval": indices.first.interval(),
            "total_interval": indices.total.interval(),
        });
    }
    object
}

fn reports_by_name(reports: &[Report]) -> Map<String, Value> {
    reports
        .iter()
        .map(|report| (report.name.clone(), report_object(report)))
        .collect()
}

fn sweep_point(point: &SweepPoint) -> Value {
    let params: Map<String, Value> = point
        .params
        .iter()
        .map(|(name, value, _)| (name.clone(), json!(value)))
        .collect();
    json!({
        "params": params,
        "status": point.status,
        "reports": reports_by_name(&point.reports),
    })
}

impl Outcome {
    /// The object that `scn run --json` prints, on one line.
    pub fn to_json(&self) -> String {
        let mut object = json!({
            "format": FORMAT,
            "scenario": self.scenario,
            "status": self.status,
            "reports": reports_by_name(&self.reports),
            "expectations": self.expectations,
            "stats": self.stats,
            "diagnostics": self.diagnostics,
        });
        for balance in &self.balances {
            object["balance"][&balance.field] = json!(balance);
        }
        if !self.sweep.is_empty() {
            object["sweep"] = self.sweep.iter().map(sweep_point).collect();
        }
        serde_json::to_string(&WithSheet {
            object,
            sheet: &self.sheet,
        })
        .expect("the keys are strings")
    }
}

pub fn without_results(
    scenario: &str,
    status: impl Serialize,
    diagnostics: impl Serialize,
) -> String {
    let object = json!({
        "format": FORMAT,
        "scenario": scenario,
        "status": status,
        "reports": {},
        "expectations": [],
        "stats": {},
        "diagnostics": diagnostics,
    });
    object.to_string()
}

/// For a run that ends for a reason that lies in no line of the scenario.
pub fn unfinished(scenario: &str, status: &str, code: Code, message: &str) -> String {
    let diagnostic = json!({
        "severity": "error",
        "code": code.name(),
        "message": message,
        "help": "",
        "file": scenario,
        "line": 1,
        "column": 1,
        "end_line": 1,
        "end_column": 1,
    });
    without_results(scenario, status, [diagnostic])
}
