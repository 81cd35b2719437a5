//! The `study` blocks, and the statistics that reports may use under them.

use super::Checker;
use super::functions::Matched;
use super::keys::Keys;
use super::results::display_unit;
use super::schema::Bound;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Binary, Id, Node, Symbol, Uses};
use crate::model::{
    Input, Origin, Problem, Query, RESULTS, Refinement, STATISTIC, Sampling, Statistic, Summary,
    SweepAxis,
};
use crate::numerics::stats::{Design, Family};
use crate::syntax::{Definer, Entry};
use crate::units::{Dimension, rounded};

/// The most runs of a study: of a formula, and of a problem. And the most points of a sweep.
const MAX_RUNS: [f64; 2] = [1e8, 1e7];
const MAX_POINTS: f64 = 1e6;
const MAX_LEVELS: usize = 16;
/// Up to this many tasks, the chance that each is critical is found unasked.
const MAX_TRACKED: usize = 200;

impl<'a> Checker<'a> {
    pub fn has_study(&self, kind: &str) -> bool {
        self.study_kinds
            .iter()
            .any(|own| own.strip_prefix("study ") == Some(kind))
    }

    /// Follows the reports, which may ask for sensitivities.
    pub fn studies(&mut self, blocks: &[Keys<'a>], problem: Option<&Problem>) {
        let [sweep, uncertainty, convergence] =
            ["study sweep", "study uncertainty", "study convergence"].map(|name| {
                let own: Vec<Keys> = blocks
                    .iter()
                    .filter(|keys| keys.spec.name == name)
                    .cloned()
                    .collect();
                self.single(&own, "study").cloned()
            });
        let Some(span) = [&sweep, &uncertainty, &convergence]
            .into_iter()
            .flatten()
            .map(|keys| keys.block.head())
            .min()
        else {
            return;
        };
        self.studies.span = Some(span);
        self.studies.sweep = sweep
            .iter()
            .flat_map(|keys| &keys.entries)
            .filter_map(|entry| self.axis(entry))
            .collect();
        if let Some(keys) = sweep.filter(|keys| keys.entries.is_empty() && !keys.damaged) {
            self.report(
                Diagnostic::new(
                    Code::Missing,
                    keys.block.head(),
                    "this sweep varies nothing",
                )
                .help("list a parameter's values, as in `k = (1, 2, 5)`"),
            );
        }
        self.studies.refinement = convergence.and_then(|keys| self.refinement(&keys, problem));
        self.studies.sampling = uncertainty.and_then(|keys| self.sampling_plan(&keys, problem));
        let points: f64 = self
            .studies
            .sweep
            .iter()
            .map(|axis| axis.values.len() as f64)
            .product();
        let runs = points * self.studies.samples() as f64 * self.studies.runs_per_sample() as f64;
        let most = MAX_RUNS[usize::from(!matches!(problem, Some(Problem::Formulas)))];
        if points > MAX_POINTS || runs > most {
            let large = format!(
                "this study needs {} runs; the most is {most}, at {MAX_POINTS} points of a sweep",
                if runs < 1e18 {
                    runs.to_string()
                } else {
                    rounded(runs, 3)
                }
            );
            self.report(
                Diagnostic::new(Code::TooLarge, span, large).help("use fewer values or samples"),
            );
        }
    }

    fn axis(&mut self, entry: &Entry) -> Option<SweepAxis> {
        let name = &entry.key;
        let like = self.name(&name.text, name.span)?;
        let definition = self
            .names
            .index
            .get(name.text.as_str())
            .and_then(|&declared| self.names.declared[declared].definition);
        let param = self.params.iter().position(|param| param.name == name.text);
        let (Some(definition), Some(param)) = (
            definition.filter(|own| own.definer == Definer::Param),
            param,
        ) else {
            let fixed = Diagnostic::new(
                Code::WrongType,
                name.span,
                format!("`{}` cannot be swept", name.text),
            );
            return self.fail(fixed.help("only a `param` that is a number or a truth value can"));
        };
        let (mut values, context) = (vec![], Context::constant("a value of a sweep"));
        for item in entry.value.items() {
            let ids = match (&like, self.defined_value(definition, item)?) {
                (Value::Truth(_), Value::Truth(id)) => {
                    vec![self.admit(id, item.span, context).map(|()| id)?]
                }
                (Value::Number(like), Value::Number(own)) => {
                    vec![self.fit(own, item.span, like.dimension, context)?]
                }
                (Value::Number(like), Value::List(own)) => own
                    .iter()
                    .map(|&own| self.fit(own, item.span, like.dimension, context))
                    .collect::<Option<_>>()?,
                (like, other) => return self.wrong_type(item.span, like.sort(), &other),
            };
            values.extend(ids.into_iter().map(|id| self.nominal(id)));
        }
        Some(SweepAxis {
            param,
            values,
            unit: definition
                .unit
                .as_ref()
                .and_then(display_unit)
                .unwrap_or_else(|| self.params[param].unit.clone()),
        })
    }

    pub fn linspace(&mut self, matched: &Matched) -> Option<Value> {
        let (from, to) = (
            self.number(matched.of("from")),
            self.number(matched.of("to")),
        );
        let (from, to, span) = (from?, to?, matched.of("count").span);
        let dimension = self.common(
            "span",
            (from, matched.of("from").span),
            (to, matched.of("to").span),
        )?;
        let count = self.formula(
            matched.of("count"),
            Some(Dimension::NONE),
            Context::constant("`count`"),
        )?;
        let count = self
            .bounded(count, Bound::Count(2), span, "`count`", Code::OutOfRange)
            .map(|id| self.nominal(id).round())?;
        self.expansion += count.min(1e9) as usize;
        if count > MAX_POINTS / 10.0 {
            return self.fail(
                Diagnostic::new(
                    Code::TooLarge,
                    span,
                    format!(
                        "`linspace` gives at most {} values, and this asks for {count}",
                        MAX_POINTS / 10.0
                    ),
                )
                .help("use fewer"),
            );
        }
        let width = self.graph.sub(to.id, from.id);
        let item = |i: usize| {
            let part = self.graph.scale(i as f64 / (count - 1.0), width);
            Quantity {
                id: if i + 1 == count as usize {
                    to.id
                } else {
                    self.graph.add(from.id, part)
                },
                dimension,
                celsius: from.celsius,
            }
        };
        Some(Value::List((0..count as usize).map(item).collect()))
    }

    fn setting(&mut self, keys: &Keys<'a>, key: &str) -> Option<f64> {
        self.key_number(keys, key, Uses::NOTHING)
            .map(|id| self.nominal(id))
    }

    fn refinement(&mut self, keys: &Keys<'a>, problem: Option<&Problem>) -> Option<Refinement> {
        let (levels, accuracy) = (self.setting(keys, "levels"), self.setting(keys, "accuracy"));
        if !matches!(problem?, Problem::Continuum(_)) {
            return self.fail(
                Diagnostic::new(
                    Code::Misplaced,
                    keys.block.head(),
                    "there is no grid to refine",
                )
                .help("remove this study; it needs a `domain`"),
            );
        }
        if levels.is_some_and(|levels| levels > MAX_LEVELS as f64) {
            return self.fail(
                Diagnostic::new(
                    Code::TooLarge,
                    keys.get("levels")?.value.span,
                    format!("there may be at most {MAX_LEVELS} levels"),
                )
                .help("each halves the cells' size"),
            );
        }
        if accuracy.is_some_and(|accuracy| !(1e-10..1.0).contains(&accuracy)) {
            return self.fail(
                Diagnostic::new(
                    Code::OutOfRange,
                    keys.get("accuracy")?.value.span,
                    "`accuracy` must lie between 1e-10 and 1",
                )
                .help("it is relative to each report"),
            );
        }
        Some(Refinement {
            levels: levels.map_or(if accuracy.is_some() { MAX_LEVELS } else { 3 }, |levels| {
                levels.round() as usize
            }),
            accuracy,
        })
    }

    /// Each uncertain input that is not swept, with the number of its outcomes if that is finite.
    fn inputs(&mut self, problem: &Problem) -> Vec<(String, Origin, Option<usize>)> {
        self.nominal(Id::ONE);
        let mut inputs = vec![];
        for (i, param) in self
            .params
            .iter()
            .enumerate()
            .filter(|(i, _)| self.studies.sweep.iter().all(|axis| axis.param != *i))
        {
            let Some(own) = &param.distribution else {
                continue;
            };
            let outcomes = match own.family {
                _ if own
                    .arguments
                    .iter()
                    .all(|&id| !self.graph.uses(id).any(Uses::PARAM)) =>
                {
                    own.evaluate(|id| self.constants.of(id))
                        .outcomes()
                        .map(|all| all.len())
                }
                Family::Bernoulli => Some(2),
                Family::Discrete => Some(own.arguments.len() / 2),
                _ => own
                    .evaluate(|id| self.constants.of(id))
                    .outcomes()
                    .map(|all| 2 * all.len()),
            };
            inputs.push((param.name.clone(), Origin::Param(i), outcomes));
        }
        if let Problem::Schedule(schedule) = problem {
            inputs.extend(schedule.distributions.iter().map(|(task, law)| {
                (
                    self.members.names[*task].clone(),
                    Origin::Task(*task),
                    law.outcomes().map(|all| all.len()),
                )
            }));
            for task in
                (0..schedule.durations.len()).filter(|_| schedule.durations.len() <= MAX_TRACKED)
            {
                let slack = self.query(Query::Slack(task), Dimension::NONE).id;
                self.studies
                    .criticality
                    .push(self.graph.binary(Binary::LessEq, slack, Id::ZERO));
            }
        }
        inputs
    }

    fn sampling_plan(&mut self, keys: &Keys<'a>, problem: Option<&Problem>) -> Option<Sampling> {
        let (count, seed, head) = (
            self.setting(keys, "samples"),
            self.setting(keys, "seed"),
            keys.block.head(),
        );
        let design = match self.key_word(keys, "method") {
            Some("exact") => None,
            Some("latin") => Some(Design::Latin),
            Some("random") => Some(Design::Random),
            _ => Some(Design::Sobol),
        };
        let mut has_sensitivity = self.switch([keys], "sensitivity").unwrap_or(false);
        let inputs = self.inputs(problem.filter(|_| self.errors == 0)?);
        for statistic in self.studies.statistics.clone() {
            let Summary::Sobol { input, .. } = &statistic.kind else {
                continue;
            };
            has_sensitivity = true;
            if inputs.iter().all(|own| own.0 != *input) {
                let certain = Diagnostic::new(
                    Code::UnknownName,
                    statistic.span,
                    format!("`{input}` is not among the uncertain inputs"),
                );
                self.report(certain.help(format!(
                    "they are {}",
                    crate::diagnostics::listed(inputs.iter().map(|own| own.0.as_str()), "and")
                )));
            }
        }
        if inputs.is_empty() {
            let is_set = self.document.overrides.len() + self.studies.sweep.len() > 0;
            let idle = Diagnostic::new(
                if is_set { Code::Unused } else { Code::Missing },
                head,
                "nothing is uncertain",
            );
            self.report(
                idle.help("give a parameter a distribution, as in `param k ~ normal(2, 0.1)`"),
            );
            return Some(Sampling {
                count: 1,
                seed: 0,
                design: None,
                has_sensitivity,
                inputs: vec![],
            });
        }
        if let Some(endless) = inputs
            .iter()
            .find(|input| design.is_none() && input.2.is_none())
        {
            let continuous = Diagnostic::new(
                Code::Unsupported,
                keys.get("method")?.value.span,
                format!(
                    "`exact` enumerates discrete inputs, and `{}` is continuous",
                    endless.0
                ),
            );
            return self.fail(continuous.help("use `sobol`"));
        }
        let inputs: Vec<Input> = inputs
            .into_iter()
            .map(|(name, origin, outcomes)| Input {
                name,
                origin,
                outcomes: outcomes.unwrap_or(0),
            })
            .collect();
        let count = if design.is_some() {
            count.unwrap_or(1024.0).round()
        } else {
            inputs.iter().map(|input| input.outcomes as f64).product()
        };
        if count > MAX_RUNS[0] {
            let large = Diagnostic::new(
                Code::TooLarge,
                head,
                format!(
                    "this study needs {} runs; the most is {}",
                    if count < 1e18 {
                        count.to_string()
                    } else {
                        rounded(count, 3)
                    },
                    MAX_RUNS[0]
                ),
            );
            return self.fail(large.help(if design.is_some() {
                "use fewer samples"
            } else {
                "sample the outcomes with `method = sobol`"
            }));
        }
        Some(Sampling {
            count: count as usize,
            seed: seed.unwrap_or(0.0) as u64,
            design,
            has_sensitivity,
            inputs,
        })
    }

    pub fn statistic(&mut self, name: &str, matched: &Matched, span: Span) -> Option<Value> {
        let (expr, study) = (
            matched.of(if name == "probability" {
                "condition"
            } else {
                "r"
            }),
            if matches!(name, "error" | "order") {
                "convergence"
            } else {
                "uncertainty"
            },
        );
        let operand = match self.value(expr)? {
            Value::Truth(id) => Quantity::plain(id),
            Value::Number(quantity) if name != "probability" => quantity,
            other => {
                return self.wrong_type(
                    expr.span,
                    if name == "probability" {
                        "a truth value"
                    } else {
                        "a number"
                    },
                    &other,
                );
            }
        };
        if !self.has_study(study) {
            let absent = Diagnostic::new(Code::Missing, span, format!("`{name}` needs a study"))
                .help(format!("add `study {study} {{ }}`"));
            return if self.may_have_lost("study") {
                self.poison()
            } else {
                self.fail(absent)
            };
        }
        self.admit(
            operand.id,
            expr.span,
            Context {
                what: &format!("the argument of `{name}`"),
                allowed: RESULTS,
            },
        )?;
        let (plain, spread) = (Quantity::plain(Id::ZERO), operand.with(Id::ZERO));
        let (kind, like) = match name {
            "expected" => (Summary::Mean, operand),
            "probability" => (Summary::Probability, plain),
            "sd" => (Summary::Deviation, spread),
            "error" => (Summary::Error, spread),
            "order" => (Summary::Order, plain),
            "quantile" => {
                let share = self.formula(
                    matched.of("p"),
                    Some(Dimension::NONE),
                    Context::constant("`p`"),
                )?;
                if !matches!(self.graph.node(share), Node::Constant(_)) && self.has_study("sweep") {
                    return self.fail(
                        Diagnostic::new(
                            Code::Unsupported,
                            matched.of("p").span,
                            "in a sweep, `p` cannot depend on a parameter",
                        )
                        .help("write the number itself"),
                    );
                }
                (
                    Summary::Quantile(
                        self.bounded(
                            share,
                            Bound::Share,
                            matched.of("p").span,
                            "`p`",
                            Code::OutOfRange,
                        )
                        .map(|id| self.nominal(id))?,
                    ),
                    operand,
                )
            }
            _ => {
                let input = self
                    .words(matched.of("input"), "an uncertain input")?
                    .into_iter()
                    .map(|word| word.text)
                    .collect::<Vec<_>>()
                    .join(", ");
                self.skim([matched.of("input")]);
                (
                    Summary::Sobol {
                        input,
                        is_total: name == "sobol_total",
                    },
                    plain,
                )
            }
        };
        self.studies.statistics.push(Statistic {
            kind,
            operand: operand.id,
            span,
        });
        Some(Value::Number(Quantity {
            id: self.graph.symbol(Symbol::External(
                STATISTIC,
                self.studies.statistics.len() - 1,
            )),
            ..like
        }))
    }

    /// Notes a bound on a formula of the parameters, to be tested again in each run of a study.
    pub fn guard(&mut self, value: Id, bound: Bound, demand: impl FnOnce() -> String, span: Span) {
        if self.study_kinds.is_empty() || self.graph.uses(value) != Uses::PARAM {
            return;
        }
        let graph = &mut self.graph;
        let holds = match bound {
            Bound::Any => return,
            Bound::Positive => graph.binary(Binary::Less, Id::ZERO, value),
            Bound::NotNegative => graph.binary(Binary::LessEq, Id::ZERO, value),
            Bound::Share => {
                let (above, below) = (
                    graph.binary(Binary::LessEq, Id::ZERO, value),
                    graph.binary(Binary::LessEq, value, Id::ONE),
                );
                graph.min(above, below)
            }
            Bound::Count(least) => {
                let least = graph.constant(f64::from(least));
                graph.binary(Binary::LessEq, least, value)
            }
        };
        self.studies.guards.push(crate::model::Guard {
            holds,
            value,
            demand: demand(),
            span,
        });
    }
}
