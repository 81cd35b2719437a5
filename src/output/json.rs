//! The JSON result.

use serde_json::{Map, Value, json};

use super::located::Message;
use super::outcome::{Outcome, Report, Status, SweepPoint};
use crate::run::Sheet;
use crate::study::Figure;

const FORMAT: u32 = 1;

/// A sheet may be large, so it is written as it stands.
#[derive(serde::Serialize)]
struct WithSheet<'a> {
    #[serde(flatten)]
    object: Value,
    #[serde(flatten)]
    sheet: &'a Option<Sheet>,
}

fn report(report: &Report) -> (String, Value) {
    let value = if report.is_truth {
        json!(report.value != 0.0)
    } else {
        json!(report.value)
    };
    let mut object = json!({ "value": value, "unit": report.unit });
    for (key, figure) in [
        ("error", report.error),
        ("order", report.order),
        ("stderr", report.stderr),
    ] {
        figure
            .into_iter()
            .for_each(|figure| object[key] = json!(figure));
    }
    if let Some(scatter) = &report.scatter {
        object["mean"] = json!(report.value);
        for (
            key,
            Figure {
                value: figure,
                stderr,
            },
        ) in ["sd", "q05", "q50", "q95"]
            .into_iter()
            .zip([scatter.sd].into_iter().chain(scatter.quantiles))
        {
            object[key] = json!(figure);
            object["stderr_of"][key] = json!(stderr);
        }
        for own in &scatter.sensitivities {
            object["sobol"][&own.input] = json!({ "first": own.first.value, "total": own.total.value, "first_interval": interval(own.first), "total_interval": interval(own.total) });
        }
    }
    (report.name.clone(), object)
}

/// At 95 %, by Student's t for 16 groups.
pub fn interval(Figure { value, stderr }: Figure) -> [f64; 2] {
    [value - 2.13 * stderr, value + 2.13 * stderr]
}

fn sweep_point(point: &SweepPoint) -> Value {
    let params: Map<String, Value> = point
        .params
        .iter()
        .map(|(name, value, _)| (name.clone(), json!(value)))
        .collect();
    json!({ "params": params, "status": point.status, "reports": point.reports.iter().map(report).collect::<Map<_, _>>() })
}

/// For a run that ends for a reason that lies in no line of the scenario.
pub fn unfinished(scenario: &str, status: &str, message: &str) -> String {
    let code = if status == "invalid" {
        "unreadable-file"
    } else {
        "solver-failed"
    };
    let diagnostic = json!({ "severity": "error", "code": code, "message": message, "help": "", "file": scenario, "line": 1, "column": 1, "end_line": 1, "end_column": 1 });
    json!({ "format": FORMAT, "scenario": scenario, "status": status, "reports": {}, "expectations": [], "stats": {}, "diagnostics": [diagnostic] }).to_string()
}

impl Outcome {
    /// The object that `scn run --json` prints, on one line.
    pub fn to_json(&self) -> String {
        let reports: Map<String, Value> = self.reports.iter().map(report).collect();
        let mut object = json!({
            "format": FORMAT, "scenario": self.scenario, "status": self.status, "reports": reports,
            "expectations": self.expectations, "stats": self.stats, "diagnostics": self.diagnostics,
        });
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

pub fn checked(scenario: &str, status: Status, diagnostics: &[Message]) -> String {
    json!({ "format": FORMAT, "scenario": scenario, "status": status, "reports": {}, "expectations": [], "stats": {}, "diagnostics": diagnostics }).to_string()
}
