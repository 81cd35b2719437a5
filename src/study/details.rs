//! A study's runs one by one, for tables and pictures.

use super::results::{DetailColumn, RunDetails};
use super::run_table::{Aspect, NOT_KNOWN, RunTable};
use super::runner::Study;
use crate::model::{Constants, Problem};
use crate::units::DisplayUnit;

fn detail_column(
    name: &str,
    unit: &DisplayUnit,
    is_report: bool,
    values: impl Iterator<Item = f64>,
) -> DetailColumn {
    DetailColumn {
        name: name.into(),
        unit: unit.name.clone(),
        is_report,
        values: values.map(|value| unit.convert(value)).collect(),
    }
}

pub fn run_details(study: &Study, table: &RunTable) -> RunDetails {
    let studies = &study.model.studies;
    let mut details = RunDetails {
        samples: studies.samples(),
        cells: table.levels.iter().map(|level| level.cells).collect(),
        ..RunDetails::default()
    };
    let first_runs = || (0..studies.runs()).step_by(studies.runs_per_sample());
    if let Some(sampling) = &studies.sampling {
        details.columns = input_columns(study, first_runs());
        if sampling.design.is_none() {
            details.weights = first_runs()
                .map(|run| table.weight(run).unwrap_or(NOT_KNOWN))
                .collect();
        }
    }
    for report in &study.model.reports {
        let Some(observation) = study
            .evaluator
            .wanted
            .iter()
            .position(|wanted| wanted.formula == report.value)
        else {
            continue;
        };
        let on_levels = table.levels.iter().map(|level| {
            level
                .bits
                .get(observation)
                .map_or(NOT_KNOWN, |&bits| f64::from_bits(bits))
        });
        details
            .levels
            .push(detail_column(&report.name, &report.unit, true, on_levels));
        if studies.sampling.is_some() {
            let value = |run: usize| {
                if table.weight(run).is_some_and(|weight| weight > 0.0) {
                    table.get(run, observation, Aspect::Value)
                } else {
                    NOT_KNOWN
                }
            };
            details.columns.push(detail_column(
                &report.name,
                &report.unit,
                true,
                first_runs().map(value),
            ));
        }
    }
    details
}

/// What was swept and drawn for each of `runs`, drawn again. Tasks' durations are among them unless
/// parameters vary too.
fn input_columns(study: &Study, runs: impl Iterator<Item = usize>) -> Vec<DetailColumn> {
    let model = study.model;
    let swept = model
        .studies
        .sweep
        .iter()
        .map(|axis| (axis.param, &axis.unit));
    let drawn = (0..model.params.len())
        .filter(|&param| study.sampler.is_drawn(param))
        .map(|param| (param, &model.params[param].unit));
    let params: Vec<(usize, &DisplayUnit)> = swept.chain(drawn).collect();
    let empty = |name: &str, unit: &str| DetailColumn {
        name: name.into(),
        unit: unit.into(),
        is_report: false,
        values: vec![],
    };
    let mut columns: Vec<DetailColumn> = params
        .iter()
        .map(|&(param, unit)| empty(&model.params[param].name, &unit.name))
        .collect();
    if params.is_empty()
        && let Problem::Schedule(schedule) = &model.problem
    {
        let unit = if schedule.has_unit { "s" } else { "" };
        columns.extend(
            model
                .studies
                .inputs()
                .iter()
                .map(|input| empty(&input.name, unit)),
        );
    }
    let mut constants = Constants::default();
    for run in runs {
        let draw = study.draw(run, &mut constants);
        let of_params = params
            .iter()
            .map(|&(param, unit)| unit.convert(constants.params[param]));
        let mut values = of_params.chain(draw.durations.iter().map(|&(_, duration)| duration));
        for column in &mut columns {
            column.values.push(values.next().unwrap_or(NOT_KNOWN));
        }
    }
    columns
}
