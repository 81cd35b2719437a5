//! One run of a study: its inputs, and its solution at every level of refinement.

use super::{Batch, Level, Note, Study};
use crate::diagnostics::{Code, Diagnostic};
use crate::kernels::Work;
use crate::model::{Constants, Domain, Origin, Problem, Refinement, Summary};
use crate::numerics::law::Law;
use crate::numerics::richardson::error_and_order;
use crate::run::{Observed, Runner};
use crate::units::rounded;

/// A search for an accuracy starts no level that would take more cells × steps than this.
const MAX_WORK: f64 = 2e10;

type Failure = Box<Diagnostic>;

/// The inputs of one run as they are drawn.
pub struct Draw<'a> {
    study: &'a Study<'a>,
    sample: usize,
    /// Which of the sample's runs this is.
    variant: usize,
    weight: f64,
    impossible: Option<usize>,
    swept: Vec<(usize, f64)>,
    pub durations: Vec<(usize, f64)>,
}

impl Draw<'_> {
    fn take(&mut self, input: usize, law: &Law) -> f64 {
        let inputs = self
            .study
            .model
            .studies
            .sampling
            .as_ref()
            .map_or(&[][..], |own| &own.inputs);
        if !law.is_possible() {
            self.impossible.get_or_insert(input);
            return f64::NAN;
        }
        if let Some(points) = &self.study.points {
            let is_second = self.variant == 1 || self.variant == 2 + input;
            return law.quantile(points.coordinate(
                self.sample,
                input + if is_second { inputs.len() } else { 0 },
            ));
        }
        let (outcomes, stride) = (
            law.outcomes().unwrap_or_default(),
            inputs[..input]
                .iter()
                .map(|own| own.outcomes)
                .product::<usize>(),
        );
        if outcomes.is_empty() || outcomes.len() > inputs[input].outcomes {
            self.impossible.get_or_insert(input);
        }
        let (value, chance) = outcomes
            .get(self.sample / stride % inputs[input].outcomes)
            .copied()
            .unwrap_or((f64::NAN, 0.0));
        self.weight *= chance;
        value
    }
}

impl Study<'_> {
    /// Sets the parameters of a run.
    pub(super) fn draw(&self, run: usize, constants: &mut Constants) -> Draw<'_> {
        let (model, studies, each) = (
            self.model,
            &self.model.studies,
            self.model.studies.runs_per_sample(),
        );
        let swept = studies.swept(run / each / studies.samples());
        let mut draw = Draw {
            study: self,
            sample: run / each % studies.samples(),
            variant: run % each,
            weight: 1.0,
            impossible: None,
            durations: vec![],
            swept: vec![],
        };
        constants.clear();
        constants.extend(&model.graph, &model.params, |param, nodes| {
            match &self.drawn[param] {
                Some((input, Some(law))) => Some(draw.take(*input, law)),
                Some((input, None)) => Some(
                    draw.take(
                        *input,
                        &model.params[param]
                            .distribution
                            .as_ref()?
                            .law(|id| nodes[id.index()]),
                    ),
                ),
                None => swept.iter().find(|own| own.0 == param).map(|own| own.1),
            }
        });
        Draw { swept, ..draw }
    }

    pub(super) fn run_into(&self, run: usize, constants: &mut Constants, batch: &mut Batch) {
        let (model, mut draw) = (self.model, self.draw(run, constants));
        let (first, mut diagnostics) = (batch.bits.len(), vec![]);
        batch.runs.push(run);
        batch.bits.push(0);
        if draw.weight > 0.0
            && let Err(failure) = self.observe(&mut draw, constants, batch, &mut diagnostics)
        {
            (diagnostics, draw.weight) = (vec![*failure], f64::NAN);
        }
        batch.bits.resize(
            first + 1 + self.runner.wanted.len() * self.columns_each(),
            0,
        );
        batch.bits[first] = draw.weight.to_bits();
        for Diagnostic {
            code,
            span,
            message,
            help,
            ..
        } in diagnostics
        {
            let params = (0..model.params.len()).filter(|&param| {
                self.drawn[param].is_some() || draw.swept.iter().any(|own| own.0 == param)
            });
            let params = params.map(|param| {
                format!(
                    "{} = {} {}",
                    model.params[param].name,
                    rounded(constants.params[param], 6),
                    model.params[param].unit.name
                )
            });
            let tasks = draw.durations.iter().map(|&(task, duration)| {
                format!("{} = {}", model.members.names[task], rounded(duration, 6))
            });
            let inputs = params
                .chain(tasks)
                .take(12)
                .map(|own| own.trim_end().to_owned())
                .collect::<Vec<_>>()
                .join(", ");
            batch.notes.push(Note {
                run,
                code: code.name().into(),
                place: [span.file as usize, span.start as usize, span.end as usize],
                message,
                help,
                inputs,
            });
        }
    }

    fn observe(
        &self,
        draw: &mut Draw,
        constants: &mut Constants,
        batch: &mut Batch,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(), Failure> {
        let model = self.model;
        self.require_possible(draw)?;
        if let Some(guard) = model
            .studies
            .guards
            .iter()
            .find(|guard| constants.of(guard.holds) != 1.0)
        {
            let message = format!(
                "{}, but it is {}",
                guard.demand,
                rounded(constants.of(guard.value), 6)
            );
            return Err(Box::new(
                Diagnostic::new(Code::OutOfRange, guard.span, message)
                    .help("keep the inputs within bounds, as with `normal(…, min = …)`"),
            ));
        }
        if matches!(model.problem, Problem::Formulas)
            && self
                .runner
                .wanted
                .iter()
                .all(|own| constants.of(own.0).is_finite())
        {
            batch.bits.extend(
                self.runner
                    .wanted
                    .iter()
                    .map(|own| constants.of(own.0).to_bits()),
            );
            return Ok(());
        }
        constants.extend_locals(&model.graph, &model.members);
        // The numbers of a plan and the shape of a region are settled by the checker, so it sees the new values first.
        let is_settled = match &model.problem {
            Problem::Continuum(own) => match &own.domain {
                Domain::Network(network) => [network.length, network.area].iter().any(|&local| {
                    constants.locals[local]
                        .iter()
                        .any(|&value| value <= 0.0 || value.is_nan())
                }),
                domain => matches!(domain, Domain::Region(_)),
            },
            problem => !matches!(problem, Problem::Formulas),
        };
        let is_varied = !model.studies.sweep.is_empty() || self.drawn.iter().any(Option::is_some);
        let again = (is_settled && is_varied).then(|| self.checked.again(&constants.params));
        let own_runner = again.as_ref().map(|again| {
            let refused = || {
                Box::new(
                    again
                        .diagnostics
                        .iter()
                        .find(|own| own.is_error())
                        .expect("a model is refused for a reason")
                        .clone(),
                )
            };
            let other = again.model.as_ref().ok_or_else(refused)?;
            Ok::<_, Failure>(Runner::new(
                other,
                &again.sources,
                super::observations(other).0,
            ))
        });
        let own_runner = own_runner.transpose()?;
        let runner = own_runner.as_ref().unwrap_or(&self.runner);
        if let Some(other) = own_runner.as_ref().map(|own| own.model) {
            if runner.wanted.len() != self.runner.wanted.len() {
                return Err(Box::new(
                    Diagnostic::new(
                        Code::Unsupported,
                        self.span(),
                        "with these values, results that are distinct become one",
                    )
                    .help("run this case on its own, with `--set`"),
                ));
            }
            let values = constants.params.clone();
            constants.clear();
            constants.extend(&other.graph, &other.params, |param, _| Some(values[param]));
            constants.extend_locals(&other.graph, &other.members);
        }
        self.draw_durations(draw, &runner.model.problem)?;
        let studies = &model.studies;
        let is_shown = studies.refinement.is_some()
            && batch.runs.last() == Some(&(studies.runs() - studies.runs() / studies.points()));
        let mut solve = |level: usize| {
            constants.refinements = level as u32;
            let Observed {
                values,
                work,
                diagnostics,
                ..
            } = runner.observe(constants, &draw.durations, &mut |_| {}, None);
            (batch.steps, batch.cells) = (batch.steps + work.steps, batch.cells.max(work.cells));
            batch.levels.extend(is_shown.then(|| Level {
                cells: work.cells,
                bits: values.iter().map(|value| value.to_bits()).collect(),
            }));
            *warnings = diagnostics;
            warnings
                .iter()
                .find(|own| own.is_error())
                .map_or(Ok((values, work)), |error| Err(Box::new(error.clone())))
        };
        let (columns, doubts) = match model.studies.refinement {
            Some(refinement) => self.refine(refinement, &mut solve)?,
            None => (solve(0)?.0, vec![]),
        };
        warnings.extend(doubts);
        batch.bits.extend(columns.into_iter().map(f64::to_bits));
        Ok(())
    }

    fn require_possible(&self, draw: &Draw) -> Result<(), Failure> {
        let Some((input, sampling)) = draw.impossible.zip(self.model.studies.sampling.as_ref())
        else {
            return Ok(());
        };
        let message = format!(
            "the distribution of `{}` is impossible, or has more outcomes than were counted",
            sampling.inputs[input].name
        );
        Err(Box::new(
            Diagnostic::new(Code::Distribution, self.span(), message)
                .help("check the inputs on which its arguments depend"),
        ))
    }

    pub(super) fn draw_durations(&self, draw: &mut Draw, problem: &Problem) -> Result<(), Failure> {
        let (Problem::Schedule(schedule), Some(sampling)) = (problem, &self.model.studies.sampling)
        else {
            return Ok(());
        };
        let tasks = sampling
            .inputs
            .iter()
            .enumerate()
            .filter(|own| matches!(own.1.origin, Origin::Task(_)));
        for ((input, _), (task, law)) in tasks.zip(&schedule.laws) {
            let duration = draw.take(input, law);
            draw.durations
                .push((*task, if draw.weight > 0.0 { duration } else { 0.0 }));
        }
        self.require_possible(draw)?;
        let Some(&(task, duration)) = draw
            .durations
            .iter()
            .find(|own| !(0.0..=1e100).contains(&own.1))
        else {
            return Ok(());
        };
        let message = format!(
            "the `duration` of `{}` must be zero or more, but it is {}",
            self.model.members.names[task],
            rounded(duration, 6)
        );
        Err(Box::new(
            Diagnostic::new(Code::OutOfRange, self.span(), message)
                .help("cut its distribution off, as with `normal(…, min = 0)`"),
        ))
    }

    /// Each observation with its error and order, and what is in doubt.
    fn refine(
        &self,
        Refinement { levels, accuracy }: Refinement,
        solve: &mut dyn FnMut(usize) -> Result<(Vec<f64>, Work), Failure>,
    ) -> Result<(Vec<f64>, Vec<Diagnostic>), Failure> {
        let (wanted, model) = (&self.runner.wanted, self.model);
        let is_judged = |i: usize| {
            model.reports.iter().any(|own| own.value == wanted[i].0)
                || model
                    .studies
                    .statistics
                    .iter()
                    .any(|own| own.operand == wanted[i].0 && own.kind == Summary::Error)
        };
        let judged: Vec<usize> = (0..wanted.len()).filter(|&i| is_judged(i)).collect();
        let (mut series, mut last_cost, mut stalls) =
            (vec![vec![]; wanted.len()], f64::INFINITY, 0);
        let is_unmet = |series: &[f64]| {
            let (error, value) = (error_and_order(series)[0], series[series.len() - 1].abs());
            error.is_nan()
                || accuracy
                    .is_some_and(|accuracy| error > accuracy * value && error.max(value) > 1e-11)
        };
        for level in 0..levels {
            let (values, work) = solve(level)?;
            series
                .iter_mut()
                .zip(values)
                .for_each(|(series, value)| series.push(value));
            let cost = work.cells as f64 * (work.steps as f64).max(1000.0);
            stalls = if level >= 2
                && judged
                    .iter()
                    .any(|&i| error_and_order(&series[i])[0].is_nan())
            {
                stalls + 1
            } else {
                0
            };
            if accuracy.is_some()
                && level >= 2
                && (judged.iter().all(|&i| !is_unmet(&series[i]))
                    || stalls == 3
                    || cost * cost / last_cost > MAX_WORK)
            {
                break;
            }
            last_cost = cost;
        }
        let doubt = |&i: &usize| {
            let (values, error): (&Vec<f64>, _) = (&series[i], error_and_order(&series[i])[0]);
            let last: Vec<String> = values[values.len() - 3..]
                .iter()
                .map(|&value| rounded(value, 8))
                .collect();
            let what = if error.is_nan() {
                "this result is not converging, so it has no error bar".into()
            } else {
                format!(
                    "after {} levels this result's error is still {}",
                    values.len(),
                    rounded(error, 2)
                )
            };
            let message = format!("{what}: the last three levels give {}", last.join(", "));
            Diagnostic::new(
                if accuracy.is_some() { Code::SolverFailed } else { Code::NotConverging },
                wanted[i].1,
                message,
            )
            .help("start from a finer grid or ask for less; at a singularity, or where the value is 0, no grid will do")
        };
        let doubts = judged
            .iter()
            .filter(|&&i| is_unmet(&series[i]))
            .map(doubt)
            .collect();
        Ok((
            series
                .iter()
                .flat_map(|own| [own[own.len() - 1]].into_iter().chain(error_and_order(own)))
                .collect(),
            doubts,
        ))
    }
}
