//! From the results of all the runs to statistics, reports and verdicts.

use super::{Ledger, Note, Study};
use crate::diagnostics::{Code, Diagnostic, Severity, Span};
use crate::expr::{Id, Symbol};
use crate::kernels::Work;
use crate::model::{Constants, STATISTIC, Summary};
use crate::numerics::statistics::{Ensemble, Estimate};
use crate::run::sheet::{CriticalitySheet, Sheet};
use crate::run::{Results, Verdict, judge};
use crate::units::rounded;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// How far to trust a report, in SI units.
#[derive(Clone, Debug, Default)]
pub struct Bars {
    pub error: Option<f64>,
    pub order: Option<f64>,
    pub stderr: Option<f64>,
    pub spread: Option<Spread>,
}

/// Each figure comes with its standard error.
#[derive(Clone, Debug)]
pub struct Spread {
    pub sd: [f64; 2],
    /// At 5, 50 and 95 %.
    pub quantiles: [[f64; 2]; 3],
    pub sensitivities: Vec<Sensitivity>,
}

#[derive(Clone, Debug)]
pub struct Sensitivity {
    pub input: String,
    pub first: [f64; 2],
    pub total: [f64; 2],
}

/// The results at one point of a sweep.
#[derive(Clone, Debug, Default)]
pub struct Point {
    pub params: Vec<f64>,
    pub reports: Vec<Option<f64>>,
    pub bars: Vec<Bars>,
    pub verdicts: Vec<Verdict>,
    /// The samples that are left out.
    pub failed: usize,
    /// The code of the error, if none is left.
    pub failure: Option<Code>,
}

fn pair(estimate: &Estimate) -> [f64; 2] {
    [estimate.value(), estimate.standard_error()]
}

/// The runs at one point of the sweep.
struct Sheaf<'a> {
    study: &'a Study<'a>,
    values: &'a [f64],
    width: usize,
    each: usize,
    ensemble: Ensemble,
    columns: &'a FxHashMap<Id, usize>,
}

impl Sheaf<'_> {
    /// An observation by sample. `part` 1 is its error, and 2 its order.
    fn column(&self, id: Id, part: usize) -> impl Fn(usize) -> f64 + Copy + '_ {
        let column = self.columns[&id] + part;
        move |sample| self.values[sample * self.each * self.width + column]
    }

    fn sobol(&self, id: Id, input: usize) -> [Estimate; 2] {
        let (inputs, column) = (
            self.study
                .model
                .studies
                .sampling
                .as_ref()
                .map_or(&[][..], |own| &own.inputs),
            self.columns[&id],
        );
        if self.each == 1 {
            return self.ensemble.exact_sobol(
                self.column(id, 0),
                inputs[..input].iter().map(|own| own.outcomes).product(),
                inputs[input].outcomes,
            );
        }
        self.ensemble.sobol(|sample| {
            [0, 1, 2 + input]
                .map(|variant| self.values[(sample * self.each + variant) * self.width + column])
        })
    }

    fn statistic(&self, kind: &Summary, id: Id) -> Estimate {
        let ensemble = &self.ensemble;
        match kind {
            Summary::Mean => ensemble.mean(self.column(id, 0)),
            Summary::Probability => ensemble.frequency(self.column(id, 0)),
            Summary::Deviation => ensemble.deviation(self.column(id, 0)),
            Summary::Quantile(share) => ensemble.quantiles(self.column(id, 0), [*share])[0].clone(),
            Summary::Error => ensemble.mean(self.column(id, 1)),
            Summary::Order => ensemble.mean(self.column(id, 2)),
            Summary::Sobol { input, is_total } => {
                let input = self
                    .study
                    .model
                    .studies
                    .sampling
                    .iter()
                    .flat_map(|own| &own.inputs)
                    .position(|own| own.name == *input);
                self.sobol(id, input.expect("the input was checked"))[usize::from(*is_total)]
                    .clone()
            }
        }
    }

    /// The upper nodes. A result that stands outside any statistic counts as its mean.
    fn evaluate(&self, swept: &[(usize, f64)]) -> FxHashMap<Id, Estimate> {
        let (model, mut constants, mut nodes) = (
            self.study.model,
            Constants::default(),
            FxHashMap::<Id, Estimate>::default(),
        );
        constants.extend(&model.graph, &model.params, |param, _| {
            swept.iter().find(|own| own.0 == param).map(|own| own.1)
        });
        let statistics: Vec<Estimate> = model
            .studies
            .statistics
            .iter()
            .map(|own| self.statistic(&own.kind, own.operand))
            .collect();
        for &id in &self.study.upper {
            let without = |group: usize| {
                let symbol = |symbol| {
                    if let Symbol::External(STATISTIC, i) = symbol {
                        statistics[i].0[group]
                    } else {
                        constants.at(f64::NAN)(symbol)
                    }
                };
                model.graph.compute(
                    model.graph.node(id),
                    |operand| nodes[&operand].0[group],
                    symbol,
                )
            };
            let estimate = if self.columns.contains_key(&id) {
                self.ensemble.mean(self.column(id, 0))
            } else {
                Estimate((0..=self.ensemble.groups).map(without).collect())
            };
            nodes.insert(id, estimate);
        }
        nodes
    }

    fn bars(&self, id: Id, estimate: &Estimate, is_truth: bool) -> Bars {
        let (studies, is_observed) = (
            &self.study.model.studies,
            !self.study.model.graph.uses(id).any(STATISTIC.uses()),
        );
        let refined = |part: usize| {
            (is_observed && studies.refinement.is_some())
                .then(|| self.ensemble.mean(self.column(id, part)).value())
                .filter(|value| value.is_finite())
        };
        let spread = studies
            .sampling
            .as_ref()
            .filter(|_| is_observed)
            .map(|sampling| {
                let sensitivity = |(i, input): (usize, &crate::model::Input)| {
                    let [first, total] = self.sobol(id, i).each_ref().map(pair);
                    Sensitivity {
                        input: input.name.clone(),
                        first,
                        total,
                    }
                };
                Spread {
                    sd: pair(&self.ensemble.deviation(self.column(id, 0))),
                    quantiles: self
                        .ensemble
                        .quantiles(self.column(id, 0), [0.05, 0.5, 0.95])
                        .each_ref()
                        .map(pair),
                    sensitivities: sampling
                        .inputs
                        .iter()
                        .enumerate()
                        .filter(|_| sampling.has_sensitivity)
                        .map(sensitivity)
                        .collect(),
                }
            });
        let stderr = if is_truth && is_observed {
            self.ensemble.frequency(self.column(id, 0)).standard_error()
        } else {
            estimate.standard_error()
        };
        Bars {
            error: refined(1),
            order: refined(2),
            stderr: Some(stderr).filter(|own| own.is_finite() && studies.sampling.is_some()),
            spread,
        }
    }
}

fn code_of(note: &Note) -> Code {
    Code::ALL
        .iter()
        .copied()
        .find(|code| code.name() == note.code)
        .unwrap_or(Code::SolverFailed)
}

impl Study<'_> {
    pub fn summarise(&self, ledger: &mut Ledger) -> Results {
        let (model, studies, mut results) = (self.model, &self.model.studies, Results::default());
        ledger.notes.sort_by_key(|note| note.run);
        let columns = self
            .runner
            .wanted
            .iter()
            .enumerate()
            .map(|(i, own)| (own.0, 1 + i * self.columns_each()))
            .collect();
        let (each, width, mut points) = (studies.runs_per_sample(), ledger.width, vec![]);
        for (point, values) in ledger
            .values
            .chunks(studies.samples() * each * width)
            .enumerate()
        {
            let weights = values
                .chunks(each * width)
                .map(|runs| runs.iter().step_by(width).product::<f64>());
            let (failed, swept) = (
                weights.clone().filter(|weight| weight.is_nan()).count(),
                studies.swept(point),
            );
            let members: Vec<(usize, f64)> =
                weights.enumerate().filter(|own| own.1 > 0.0).collect();
            let mut own = Point {
                params: swept.iter().map(|own| own.1).collect(),
                failed,
                ..Point::default()
            };
            if members.is_empty() {
                let notes = &ledger.notes[ledger
                    .notes
                    .partition_point(|note| note.run < point * studies.samples() * each)..];
                own.failure = notes
                    .iter()
                    .map(code_of)
                    .find(|code| code.severity() == Severity::Error)
                    .or(Some(Code::SolverFailed));
                points.push(own);
                continue;
            }
            let ensemble = Ensemble {
                members,
                groups: self.points.as_ref().map_or(0, |points| points.groups),
            };
            let sheaf = Sheaf {
                study: self,
                values,
                width,
                each,
                ensemble,
                columns: &columns,
            };
            let nodes = sheaf.evaluate(&swept);
            (own.reports, own.verdicts) = judge(model, |id| nodes[&id].value());
            own.bars = model
                .reports
                .iter()
                .map(|report| sheaf.bars(report.value, &nodes[&report.value], report.is_truth))
                .collect();
            let lost = crate::run::wanted(model)
                .into_iter()
                .find(|own| !nodes[&own.0].value().is_finite())
                .filter(|_| results.diagnostics.is_empty());
            results.diagnostics.extend(lost.map(|(_, span)| {
                Diagnostic::new(Code::NotFinite, span, "this has no finite value")
                    .help("a result that is not converging has no `error`, and one that is exact has no `order`")
            }));
            if !studies.criticality.is_empty() && point + 1 == studies.points() {
                let (chance, stderr) = studies
                    .criticality
                    .iter()
                    .map(|&id| pair(&sheaf.ensemble.frequency(sheaf.column(id, 0))).into())
                    .unzip();
                results.sheet = Some(Sheet::Criticality(CriticalitySheet {
                    tasks: model.members.names.clone(),
                    chance,
                    stderr,
                }));
            }
            points.push(own);
        }
        let written = points.pop().unwrap_or_default();
        let judged = if points.is_empty() {
            std::slice::from_ref(&written)
        } else {
            &points[..]
        };
        let solved: Vec<&Point> = judged
            .iter()
            .filter(|point| point.failure.is_none())
            .collect();
        let worst = |i: usize| {
            solved
                .iter()
                .map(|point| point.verdicts[i])
                .min_by_key(|verdict| verdict.passed)
        };
        results.expectations = (0..model.expectations.len()).filter_map(worst).collect();
        results
            .diagnostics
            .extend(self.digest(ledger, solved.is_empty()));
        let samples = Some([
            studies.samples() * judged.len(),
            judged.iter().map(|point| point.failed).sum(),
        ]);
        let work = Work {
            cells: ledger.cells,
            steps: ledger.steps,
            ..Work::default()
        };
        Results {
            reports: written.reports,
            bars: written.bars,
            sweep: points,
            samples,
            work,
            ..results
        }
    }

    /// One diagnostic for each code and place, with how often it came up and for which inputs.
    fn digest(&self, ledger: &Ledger, is_lost: bool) -> Vec<Diagnostic> {
        let mut kinds = BTreeMap::<_, Vec<&Note>>::new();
        let has_failed = |note: &Note| ledger.values[note.run * ledger.width].is_nan();
        let is_placed = |note: &&Note| {
            self.checked
                .sources
                .files
                .get(note.place[0])
                .is_some_and(|file| file.text.get(note.place[1]..note.place[2]).is_some())
        };
        ledger.notes.iter().filter(is_placed).for_each(|note| {
            kinds
                .entry((!has_failed(note), note.place, &note.code))
                .or_default()
                .push(note)
        });
        let one = |mut notes: Vec<&Note>| {
            notes.dedup_by_key(|note| note.run);
            let (first, runs) = (notes[0], self.runs());
            let span = Span::new(first.place[0] as u32, first.place[1], first.place[2]);
            if runs == 1 {
                return Diagnostic::new(code_of(first), span, first.message.clone())
                    .help(first.help.clone());
            }
            let others: Vec<&str> = notes[1..]
                .iter()
                .take(4)
                .map(|note| note.inputs.as_str())
                .filter(|inputs| !inputs.is_empty())
                .collect();
            let others = if others.is_empty() {
                String::new()
            } else {
                format!(
                    ". Also with {}{}",
                    others.join("; "),
                    if notes.len() > 5 { "; …" } else { "" }
                )
            };
            let count = format!(
                "{} of {runs} runs ({} %)",
                notes.len(),
                rounded(100.0 * notes.len() as f64 / runs as f64, 3)
            );
            let (code, lead) = match has_failed(first) {
                true if is_lost => (code_of(first), format!("{count} failed")),
                true => (
                    Code::FailedSamples,
                    format!("{count} failed, and the results leave them out"),
                ),
                false => (code_of(first), format!("{count} are in doubt")),
            };
            let inputs = if first.inputs.is_empty() {
                "the values as written"
            } else {
                &first.inputs
            };
            Diagnostic::new(
                code,
                span,
                format!("{lead}. With {inputs}: {}", first.message),
            )
            .help(format!("{}{others}", first.help))
        };
        kinds.into_values().take(100).map(one).collect()
    }
}
