//! A study's runs one by one, for tables and pictures.

use super::{Ledger, Study};
use crate::model::{Constants, Origin};
use crate::units::DisplayUnit;

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub unit: String,
    pub is_report: bool,
    /// In its unit; NaN for a report of a sample that failed.
    pub values: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Details {
    /// A row for each sample at each point of the sweep, and then for each of the scenario as it is written.
    pub columns: Vec<Column>,
    /// In an enumeration, each row's probability.
    pub weights: Vec<f64>,
    /// The rows of one point.
    pub samples: usize,
    /// In a convergence study, the cells of each level of the first sample, and the reports' values on them.
    pub cells: Vec<usize>,
    pub levels: Vec<Column>,
}

fn column(
    name: &str,
    unit: &DisplayUnit,
    is_report: bool,
    values: impl Iterator<Item = f64>,
) -> Column {
    Column {
        name: name.into(),
        unit: unit.name.clone(),
        is_report,
        values: values.map(|value| unit.convert(value)).collect(),
    }
}

impl Study<'_> {
    pub fn details(&self, ledger: &Ledger) -> Details {
        let (model, studies) = (self.model, &self.model.studies);
        let observed = model.reports.iter().filter_map(|report| {
            Some((
                report,
                self.runner
                    .wanted
                    .iter()
                    .position(|own| own.0 == report.value)?,
            ))
        });
        let on_levels = |i: usize| {
            ledger.levels.iter().map(move |level| {
                level
                    .bits
                    .get(i)
                    .map_or(f64::NAN, |&bits| f64::from_bits(bits))
            })
        };
        let mut details = Details {
            samples: studies.samples(),
            cells: ledger.levels.iter().map(|level| level.cells).collect(),
            levels: observed
                .clone()
                .map(|(report, i)| column(&report.name, &report.unit, true, on_levels(i)))
                .collect(),
            ..Details::default()
        };
        let Some(sampling) = &studies.sampling else {
            return details;
        };
        let rows = || {
            ledger
                .values
                .chunks(studies.runs_per_sample() * ledger.width)
        };
        details.columns = self.inputs(rows().len());
        for (report, i) in observed {
            let values = rows().map(|row| {
                if row[0] > 0.0 {
                    row[1 + i * self.columns_each()]
                } else {
                    f64::NAN
                }
            });
            details
                .columns
                .push(column(&report.name, &report.unit, true, values));
        }
        details.weights = rows()
            .filter(|_| sampling.design.is_none())
            .map(|row| row[0])
            .collect();
        details
    }

    /// What was swept and drawn for each row, drawn again. Tasks' durations are among them unless parameters vary too.
    fn inputs(&self, rows: usize) -> Vec<Column> {
        let (model, studies) = (self.model, &self.model.studies);
        let swept = studies.sweep.iter().map(|axis| (axis.param, &axis.unit));
        let drawn = (0..model.params.len()).filter(|&param| self.drawn[param].is_some());
        let params: Vec<(usize, &DisplayUnit)> = swept
            .chain(drawn.map(|param| (param, &model.params[param].unit)))
            .collect();
        let tasks = studies
            .sampling
            .iter()
            .flat_map(|own| &own.inputs)
            .filter(|input| params.is_empty() && matches!(input.origin, Origin::Task(_)));
        let has_unit =
            matches!(&model.problem, crate::model::Problem::Schedule(own) if own.has_unit);
        let titles = params
            .iter()
            .map(|(param, unit)| (&model.params[*param].name, unit.name.as_str()));
        let mut columns: Vec<Column> = titles
            .chain(tasks.map(|input| (&input.name, if has_unit { "s" } else { "" })))
            .map(|(name, unit)| Column {
                name: name.clone(),
                unit: unit.into(),
                is_report: false,
                values: vec![],
            })
            .collect();
        let mut constants = Constants::default();
        for row in 0..rows {
            let mut draw = self.draw(row * studies.runs_per_sample(), &mut constants);
            // A duration that is refused has been drawn all the same.
            let _ = self.draw_durations(&mut draw, &model.problem);
            let values = params
                .iter()
                .map(|(param, unit)| unit.convert(constants.params[*param]));
            let values = values
                .chain(draw.durations.iter().map(|own| own.1))
                .chain(std::iter::repeat(f64::NAN));
            columns
                .iter_mut()
                .zip(values)
                .for_each(|(column, value)| column.values.push(value));
        }
        columns
    }
}
