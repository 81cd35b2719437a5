//! From the results of all the runs to reports and verdicts.

use rustc_hash::FxHashMap;

use super::details::run_details;
use super::digest::digest;
use super::levels::NoSinks;
use super::observations::split_formulas;
use super::point_statistics::PointStatistics;
use super::results::{PointResults, ReportData, Results, SampleCounts};
use super::run_table::{RunNote, RunTable};
use super::runner::Study;
use super::single::{judge, reported_formulas, run_once};
use crate::check::Checked;
use crate::diagnostics::{Code, Diagnostic, Severity};
use crate::expr::Id;
use crate::kernels::driver::Work;
use crate::numerics::stats::{Ensemble, Estimate, WeightedSample};
use crate::run::{CriticalitySheet, Evaluation, Progress, Sheet, Sink};
use std::ops::ControlFlow;

struct Summariser<'a> {
    study: &'a Study<'a>,
    table: &'a RunTable,
    derived: Vec<Id>,
    observations: FxHashMap<Id, usize>,
}

impl Summariser<'_> {
    /// The first error of the runs from `first_run` on.
    fn failure_from(&self, first_run: usize) -> Code {
        let notes = &self.table.notes[self
            .table
            .notes
            .partition_point(|note| note.run < first_run)..];
        notes
            .iter()
            .map(RunNote::known_code)
            .find(|code| code.severity() == Severity::Error)
            .unwrap_or(Code::SolverFailed)
    }

    /// What is not of one point alone goes into `results`.
    fn at_point(&self, point: usize, results: &mut Results) -> PointResults {
        let model = self.study.model;
        let studies = &model.studies;
        let runs_per_sample = studies.runs_per_sample();
        let first_run = point * studies.samples() * runs_per_sample;
        let swept = studies.swept(point);
        let mut found = PointResults {
            params: swept.iter().map(|&(_, value)| value).collect(),
            ..PointResults::default()
        };
        let mut samples = vec![];
        for number in 0..studies.samples() {
            let runs =
                (0..runs_per_sample).map(|variant| first_run + number * runs_per_sample + variant);
            match runs
                .map(|run| self.table.weight(run))
                .product::<Option<f64>>()
            {
                None => found.failed += 1,
                Some(0.0) => {}
                Some(weight) => samples.push(WeightedSample { number, weight }),
            }
        }
        if samples.is_empty() {
            return PointResults {
                failure: Some(self.failure_from(first_run)),
                ..found
            };
        }

        let statistics = PointStatistics {
            model,
            table: self.table,
            first_run,
            ensemble: Ensemble {
                samples,
                groups: self.study.sampler.groups(),
            },
            observations: &self.observations,
        };
        let nodes = statistics.evaluate(&self.derived, &swept);
        if !results.diagnostics.iter().any(Diagnostic::is_error)
            && let Some(lost) = reported_formulas(model)
                .iter()
                .find(|wanted| !nodes[&wanted.formula].value().is_finite())
        {
            results.diagnostics.push(
                Code::NotFinite
                    .at(lost.span, "this has no finite value")
                    .help(
                        "a result that is not converging has no `error`, and one that is exact \
                         has no `order`",
                    ),
            );
        }
        for wanted in reported_formulas(model) {
            let is_said = results
                .diagnostics
                .iter()
                .any(|said| said.span == wanted.span);
            if nodes[&wanted.formula].lacks_samples && !is_said {
                results.diagnostics.push(
                    Code::FewSamples
                        .at(wanted.span, "the samples are too few for this: it depends on a tail that they hardly reach, \
and its error may be far larger than stated")
                        .help("use more `samples`; or ask for a quantile nearer the middle"),
                );
            }
        }
        if !studies.criticality.is_empty() && point + 1 == studies.points() {
            let chances: Vec<Estimate> = studies
                .criticality
                .iter()
                .map(|&is_critical| statistics.frequency(is_critical))
                .collect();
            results.sheet = Some(Sheet::Criticality(CriticalitySheet {
                tasks: model.members.names.clone(),
                chance: chances.iter().map(Estimate::value).collect(),
                stderr: chances.iter().map(Estimate::standard_error).collect(),
            }));
        }
        let (reports, verdicts) = judge(model, |formula| nodes[&formula].value());
        let bars = model
            .reports
            .iter()
            .map(|report| statistics.error_bars(report, &nodes[&report.value]))
            .collect();
        PointResults {
            reports,
            verdicts,
            bars,
            ..found
        }
    }
}

pub fn summarise(study: &Study, table: &mut RunTable) -> Results {
    let model = study.model;
    table.notes.sort_by_key(|note| note.run);
    let observations = study
        .evaluator
        .wanted
        .iter()
        .enumerate()
        .map(|(i, wanted)| (wanted.formula, i))
        .collect();
    let summariser = Summariser {
        study,
        table,
        derived: split_formulas(model).derived,
        observations,
    };
    let mut results = Results::default();
    let mut sweep: Vec<PointResults> = (0..model.studies.points())
        .map(|point| summariser.at_point(point, &mut results))
        .collect();
    let as_written = sweep.pop().unwrap_or_default();

    // Under a sweep, an expectation must hold at all its points.
    let judged = if sweep.is_empty() {
        std::slice::from_ref(&as_written)
    } else {
        &sweep[..]
    };
    let solved: Vec<&PointResults> = judged
        .iter()
        .filter(|point| point.failure.is_none())
        .collect();
    let worst_verdict = |i: usize| {
        solved
            .iter()
            .map(|point| point.verdicts[i])
            .min_by_key(|verdict| verdict.passed)
    };
    results.expectations = (0..model.expectations.len())
        .filter_map(worst_verdict)
        .collect();
    results
        .diagnostics
        .extend(digest(table, &study.checked.sources, !solved.is_empty()));
    results.samples = Some(SampleCounts {
        total: model.studies.samples() * judged.len(),
        failed: judged.iter().map(|point| point.failed).sum(),
    });
    Results {
        reports: as_written.reports,
        bars: as_written.bars,
        sweep,
        work: Work {
            cells: table.cells,
            steps: table.steps,
            ..Work::default()
        },
        ..results
    }
}

/// The summary, with what files need: the samples, and one more run of the scenario as it is
/// written.
pub fn summarise_for_files(
    study: &Study,
    table: &mut RunTable,
    sink: &mut dyn Sink,
    progress: &mut dyn FnMut(Progress),
) -> Results {
    let mut results = summarise(study, table);
    if sink.writes_files() && !results.diagnostics.iter().any(Diagnostic::is_error) {
        let Evaluation { sheet, log, .. } =
            study.evaluator.evaluate_as_written(progress, Some(sink));
        results.report_data = ReportData {
            pictures: log.pictures,
            history: log.history,
            sheet,
            details: run_details(study, table),
        };
    }
    results
}

/// Runs a scenario, with its study if it has one, and keeps nothing on the way.
pub fn run_in_memory(checked: &Checked, progress: &mut dyn FnMut(Progress)) -> Results {
    let Some(model) = &checked.model else {
        return Results::default();
    };
    let Some(study) = Study::new(checked) else {
        return run_once(checked, model, progress, None);
    };
    match study.new_table() {
        Ok(mut table) => {
            let runs = (0..study.runs()).collect();
            let _never_stopped = study.work(
                &mut table,
                runs,
                &NoSinks,
                |_| ControlFlow::Continue(()),
                progress,
            );
            summarise(&study, &mut table)
        }
        Err(too_large) => Results {
            diagnostics: vec![*too_large],
            ..Results::default()
        },
    }
}
