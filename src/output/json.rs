//! The JSON result.

use crate::outcome::{Message, Outcome, Report, Status};
use serde_json::{Map, Value, json};

const FORMAT: u32 = 1;

/// A sheet may be large, so it is written as it stands.
#[derive(serde::Serialize)]
struct WithSheet<'a> {
    #[serde(flatten)]
    object: Value,
    #[serde(flatten)]
    sheet: &'a Option<super::sheet::Sheet>,
}

fn report(report: &Report) -> (String, Value) {
    let value = if report.is_truth { json!(report.value != 0.0) } else { json!(report.value) };
    (report.name.clone(), json!({ "value": value, "unit": report.unit }))
}

impl Outcome {
    /// The object that `scn run --json` prints, on one line.
    pub fn to_json(&self) -> String {
        let reports: Map<String, Value> = self.reports.iter().map(report).collect();
        let object = json!({
            "format": FORMAT, "scenario": self.scenario, "status": self.status, "reports": reports,
            "expectations": self.expectations, "stats": self.stats, "diagnostics": self.diagnostics,
        });
        serde_json::to_string(&WithSheet { object, sheet: &self.sheet }).expect("the keys are strings")
    }
}

pub fn checked(scenario: &str, status: Status, diagnostics: &[Message]) -> String {
    json!({ "format": FORMAT, "scenario": scenario, "status": status, "reports": {}, "expectations": [], "stats": {}, "diagnostics": diagnostics }).to_string()
}
