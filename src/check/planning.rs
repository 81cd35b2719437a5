//! What allocations and schedules share: their method, and the results that can be read from them.

use super::Checker;
use super::functions::Matched;
use super::keys::Keys;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span, listed};
use crate::expr::{Binary, Id, Symbol};
use crate::model::{Problem, QUERY, Query};
use crate::units::Dimension;

/// What the results of a plan depend on.
#[derive(Default)]
pub struct Planning {
    /// "allocation" or "schedule"; empty in other problems.
    pub kind: &'static str,
    pub is_known: bool,
    pub periods: usize,
    pub funds: Vec<String>,
    /// Of a level, or of a duration.
    pub level: Dimension,
    pub money: Dimension,
    pub queries: Vec<Query>,
}

impl<'a> Checker<'a> {
    pub fn plan(&mut self, keys: &Keys<'a>, blocks: &[Keys<'a>]) -> Option<Problem> {
        self.planning.kind = keys.spec.name;
        let others: Vec<Keys> = blocks
            .iter()
            .filter(|keys| keys.spec.name != "solver")
            .cloned()
            .collect();
        let is_alone = self.without_domain(&others);
        let is_schedule = keys.spec.name == "schedule";
        let method = self.plan_method(
            blocks,
            if is_schedule {
                ["topological", "ternary"]
            } else {
                ["simplex", "interior_point"]
            },
        );
        let problem = self.whole(|checker| {
            if is_schedule {
                checker.schedule(keys, method).map(Problem::Schedule)
            } else {
                checker.allocation(keys, method).map(Problem::Allocation)
            }
        });
        self.planning.is_known = problem.is_some();
        if problem.is_none() {
            self.skim(
                keys.children
                    .iter()
                    .flat_map(|child| child.children.iter().chain([child]))
                    .chain([keys])
                    .flat_map(|keys| &keys.entries)
                    .map(|entry| &entry.value),
            );
        }
        is_alone.and(problem)
    }

    fn plan_method(
        &mut self,
        blocks: &[Keys<'a>],
        methods: [&str; 2],
    ) -> Option<(&'static str, Span)> {
        let (solver, kind) = (self.single(blocks, "solver")?, self.planning.kind);
        for entry in solver
            .entries
            .iter()
            .filter(|entry| entry.key.text != "method")
        {
            let idle = Diagnostic::new(
                Code::Misplaced,
                entry.span,
                format!("`{}` means nothing to this {kind}", entry.key.text),
            );
            self.report(idle.help("remove it; here the `solver` takes only a `method`"));
        }
        let (method, span) = (
            self.key_word(solver, "method")?,
            solver.get("method")?.value.span,
        );
        if methods.contains(&method) {
            return Some((method, span));
        }
        self.fail(
            Diagnostic::new(
                Code::OutOfRange,
                span,
                format!("`{method}` cannot solve this {kind}"),
            )
            .help(format!("choose {}", listed(methods, "or"))),
        )
    }

    pub fn query(&mut self, query: Query, dimension: Dimension) -> Quantity {
        self.planning.queries.push(query);
        Quantity::new(
            self.graph
                .symbol(Symbol::External(QUERY, self.planning.queries.len() - 1)),
            dimension,
        )
    }

    pub fn provide_result(&mut self, name: &str, query: Query, dimension: Option<Dimension>) {
        let value = dimension.map(|dimension| Value::Number(self.query(query, dimension)));
        self.provide(
            name,
            value,
            &format!("a result of the {}", self.planning.kind),
        );
    }

    pub fn plan_reading(&mut self, name: &str, matched: &Matched, span: Span) -> Option<Value> {
        let (kind, subject) = match name {
            "spend" | "level" => ("allocation", "recipient"),
            "shadow_price" => ("allocation", "fund"),
            _ => ("schedule", "task"),
        };
        if self.planning.kind != kind && !self.may_have_lost(kind) {
            return self.fail(
                Diagnostic::new(
                    Code::Missing,
                    span,
                    format!("`{name}` is read from a scenario's `{kind}`, and there is none"),
                )
                .help(format!("add `{kind} {{ … }}`")),
            );
        }
        if !self.planning.is_known {
            self.skim(matched.get("period"));
            let early = Diagnostic::new(
                Code::Misplaced,
                span,
                format!("the {kind} cannot depend on its own results"),
            )
            .help("use them in a `report` or an `expect`");
            return if self.errors > 0 {
                self.poison()
            } else {
                self.fail(early)
            };
        }
        let words = self.words(matched.of(subject), &format!("a {subject}"))?;
        let [word] = &words[..] else {
            return self.fail(
                Diagnostic::new(
                    Code::WrongArguments,
                    span,
                    format!("`{name}` takes one {subject}"),
                )
                .help("call it once for each"),
            );
        };
        let period = matched.get("period").map_or(Some(None), |expr| {
            let id = self.formula(expr, Some(Dimension::NONE), Context::constant("`period`"))?;
            let (period, last) = (self.nominal(id), self.planning.periods);
            if period.fract() == 0.0 && (1.0..=last as f64).contains(&period) {
                return Some(Some(period as usize - 1));
            }
            self.fail(
                Diagnostic::new(
                    Code::ProbeOutside,
                    expr.span,
                    format!("there is no period {period}"),
                )
                .help(format!(
                    "the periods are the whole numbers from 1 to {last}"
                )),
            )
        })?;
        let Planning {
            level,
            money,
            periods,
            ..
        } = self.planning;
        if subject == "fund" {
            let unknown = Diagnostic::new(
                Code::UnknownName,
                word.span,
                format!("there is no fund `{}`", word.text),
            )
            .choose(&word.text, self.planning.funds.iter().map(String::as_str));
            let fund = self
                .planning
                .funds
                .iter()
                .position(|fund| *fund == word.text)
                .or_else(|| self.fail(unknown))?;
            return Some(Value::Number(self.query(
                Query::ShadowPrice {
                    fund,
                    period: period.unwrap_or(0),
                },
                money.pow(-1.0),
            )));
        }
        let member = self.member_named(word)?;
        let query = match name {
            "spend" => Query::Spend {
                recipient: member,
                period,
            },
            "level" => Query::Level {
                recipient: member,
                period: period.unwrap_or(periods - 1),
            },
            "early_start" => Query::EarlyStart(member),
            "early_finish" => Query::EarlyFinish(member),
            "late_start" => Query::LateStart(member),
            "late_finish" => Query::LateFinish(member),
            _ => Query::Slack(member),
        };
        let found = self.query(query, if name == "spend" { money } else { level });
        Some(if name == "critical" {
            Value::Truth(self.graph.binary(Binary::LessEq, found.id, Id::ZERO))
        } else {
            Value::Number(found)
        })
    }
}
