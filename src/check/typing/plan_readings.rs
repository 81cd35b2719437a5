//! The results that can be read from an allocation or a schedule.

use super::arguments::Matched;
use super::requests::PlanFacts;
use super::typer::Typer;
use crate::check::scope::{Quantity, Value};
use crate::diagnostics::{Code, Span};
use crate::expr::Expr;
use crate::model::Query;
use crate::syntax::{Expression, Word};
use crate::units::Dimension;

impl<'a> Typer<'a> {
    fn query(&mut self, query: Query, dimension: Dimension) -> Quantity<'a> {
        Quantity::new(
            self.arena().symbol(self.requests.add_query(query)),
            dimension,
        )
    }

    /// Gives a result a name. With no dimension, its problem has a mistake.
    pub fn provide_result(&mut self, name: &str, query: Query, dimension: Option<Dimension>) {
        let value = dimension.map(|dimension| Value::Number(self.query(query, dimension)));
        self.provide(
            name,
            value,
            &format!("a result of the {}", self.requests.plan.kind),
        );
    }

    pub fn is_critical(&mut self, task: usize) -> Expr<'a> {
        self.query(Query::Slack(task), Dimension::NONE)
            .formula
            .is_at_most(0.0)
    }

    pub fn fund_named(&mut self, name: &Word) -> Option<usize> {
        let funds = &self.requests.plan.funds;
        if let Some(fund) = funds.iter().position(|fund| *fund == name.text) {
            return Some(fund);
        }
        let unknown = Code::UnknownName.at(name.span, format!("there is no fund `{}`", name.text));
        self.log
            .fail(unknown.choose(&name.text, funds.iter().map(String::as_str)))
    }

    /// Counted from 0.
    fn period(&mut self, expression: &Expression) -> Option<usize> {
        let period = self.plain_constant(expression, "`period`")?;
        let period = self.formulas.fix(period);
        let last = self.requests.plan.periods;
        if period.fract() == 0.0 && (1.0..=last as f64).contains(&period) {
            return Some(period as usize - 1);
        }
        let outside =
            Code::ProbeOutside.at(expression.span, format!("there is no period {period}"));
        self.fail(outside.help(format!(
            "the periods are the whole numbers from 1 to {last}"
        )))
    }

    fn require_plan(
        &mut self,
        kind: &str,
        name: &str,
        matched: &Matched,
        span: Span,
    ) -> Option<()> {
        if self.requests.plan.kind != kind && !self.may_have_lost(kind) {
            let absent = Code::Missing.at(
                span,
                format!("`{name}` is read from a scenario's `{kind}`, and there is none"),
            );
            return self.fail(absent.help(format!("add `{kind} {{ … }}`")));
        }
        if self.requests.plan.is_known {
            return Some(());
        }
        self.scope.names.skim(matched.get("period"));
        if self.log.errors() > 0 {
            return self.log.poison();
        }
        let early =
            Code::Misplaced.at(span, format!("the {kind} cannot depend on its own results"));
        self.fail(early.help("use them in a `report` or an `expect`"))
    }

    pub fn plan_reading(&mut self, name: &str, matched: &Matched, span: Span) -> Option<Value<'a>> {
        let (kind, subject) = match name {
            "spend" | "level" => ("allocation", "recipient"),
            "shadow_price" => ("allocation", "fund"),
            _ => ("schedule", "task"),
        };
        self.require_plan(kind, name, matched, span)?;
        let words = self.words(matched.of(subject), &format!("a {subject}"))?;
        let [word] = &words[..] else {
            return self.fail(
                Code::WrongArguments
                    .at(span, format!("`{name}` takes one {subject}"))
                    .help("call it once for each"),
            );
        };
        let period = match matched.get("period") {
            Some(expression) => Some(self.period(expression)?),
            None => None,
        };
        let place = if subject == "fund" {
            self.fund_named(word)?
        } else {
            self.member_named(word)?
        };
        let PlanFacts {
            level,
            money,
            periods,
            ..
        } = self.requests.plan;
        let (query, dimension) = match name {
            "shadow_price" => (
                Query::ShadowPrice {
                    fund: place,
                    period: period.unwrap_or(0),
                },
                money.pow(-1.0),
            ),
            "spend" => (
                Query::Spend {
                    recipient: place,
                    period,
                },
                money,
            ),
            "level" => (
                Query::Level {
                    recipient: place,
                    period: period.unwrap_or(periods - 1),
                },
                level,
            ),
            "early_start" => (Query::EarlyStart(place), level),
            "early_finish" => (Query::EarlyFinish(place), level),
            "late_start" => (Query::LateStart(place), level),
            "late_finish" => (Query::LateFinish(place), level),
            "critical" => return Some(Value::Truth(self.is_critical(place))),
            _ => (Query::Slack(place), level),
        };
        Some(Value::Number(self.query(query, dimension)))
    }
}
