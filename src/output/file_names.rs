//! The names of the files that hold a run's results.

use crate::model::Domain;

pub const REPORT_FILE: &str = "report.html";
pub const FIELDS_FILE: &str = "fields.csv";
pub const SERIES_FILE: &str = "fields.pvd";

const TABLES: [&str; 10] = [
    "fields",
    "reports",
    "reports_over_time",
    "variables",
    "samples",
    "sweep",
    "plan",
    "funds",
    "schedule",
    "criticality",
];

pub fn snapshot_file(number: usize, domain: &Domain) -> String {
    let extension = if matches!(domain, Domain::Region(_)) {
        "vtr"
    } else {
        "vtp"
    };
    format!("fields-{number:05}.{extension}")
}

pub fn is_result(name: &str) -> bool {
    match name.rsplit_once('.') {
        Some((stem, "csv")) => TABLES.contains(&stem),
        Some((stem, "vtr" | "vtp")) => stem
            .strip_prefix("fields-")
            .is_some_and(|number| number.parse::<u32>().is_ok()),
        _ => name == SERIES_FILE || name == REPORT_FILE,
    }
}
