//! Makes series of the keys of funds, recipients and tasks: each a formula, a list by period or a
//! distribution.

use std::sync::Arc;

use crate::check::formulas::{Formulas, is_constant};
use crate::check::reporter::Reporter;
use crate::check::scope::{Quantity, Value};
use crate::check::typing::{Typer, Usage};
use crate::diagnostics::{Code, Span};
use crate::expr::{Expr, Program, Uses};
use crate::model::{AttributeSource, Series, SeriesFlaw, SeriesFormula};
use crate::syntax::Entry;
use crate::units::Dimension;

/// A key as it is written in one block.
pub struct Amount {
    formula: Arc<SeriesFormula>,
    span: Span,
}

/// A key's series for every member.
pub struct MemberSeries {
    pub series: Vec<Series>,
    pub dimension: Option<Dimension>,
}

/// An entry, and a quantity of its dimension. A list is allowed if the time is.
pub fn check_amount<'a>(
    typer: &mut Typer<'a>,
    entry: &Entry,
    allowed: Uses,
) -> Option<(Amount, Quantity<'a>)> {
    let arena = typer.arena();
    let what = format!("`{}`", entry.key.text);
    let usage = Usage::new(&what, allowed);
    let span = entry.value.span;
    let periods = typer.requests.plan.periods;
    let (value, distribution) = if entry.uncertain {
        let uncertain = typer.distribution(&entry.value)?;
        (uncertain.mean, Some(uncertain.distribution))
    } else {
        (typer.value(&entry.value)?, None)
    };
    let arguments: Vec<Expr> = distribution
        .iter()
        .flat_map(|distribution| &distribution.arguments)
        .map(|&id| arena.get(id))
        .collect();

    let items = match value {
        Value::Number(quantity) => vec![quantity],
        // The mean of Bernoulli's distribution is its probability.
        Value::Truth(_) if entry.uncertain => vec![Quantity::plain(arguments[0])],
        Value::List(items) if allowed.any(Uses::TIME) && items.len() == periods => items.to_vec(),
        Value::List(items) if allowed.any(Uses::TIME) => {
            let uneven = Code::OutOfRange.at(
                span,
                format!("{what} lists {} values for {periods} periods", items.len()),
            );
            return typer.fail(uneven.help("give one for each period, or one for all"));
        }
        other => return typer.wrong_type(span, "a number", &other),
    };
    let like = *items
        .iter()
        .find(|item| item.dimension.is_some())
        .unwrap_or(&items[0]);

    let mut outputs = vec![];
    for &item in &items {
        outputs.push(typer.fit(item, span, like.dimension, usage)?);
    }
    for argument in arguments {
        // A constant may be infinite: the open end of a normal distribution.
        if !is_constant(argument) {
            typer.admit(argument, span, usage)?;
        }
        outputs.push(argument);
    }
    let formula = SeriesFormula {
        program: Program::of(&outputs),
        distribution,
        uses: outputs
            .iter()
            .fold(Uses::NOTHING, |uses, output| uses.or(output.kinds())),
        is_list: items.len() > 1,
        periods,
    };
    Some((
        Amount {
            formula: Arc::new(formula),
            span,
        },
        like,
    ))
}

impl Amount {
    /// An uncertain key is taken at the quantile `side`, or else at its mean.
    pub fn series(
        &self,
        member: usize,
        side: Option<f64>,
        formulas: &Formulas,
        log: &mut Reporter,
    ) -> Option<Series> {
        let (code, what, period) =
            match Series::evaluate(&self.formula, &formulas.constants(), member, side) {
                Ok(series) => return Some(series),
                Err(SeriesFlaw::NotFinite(period)) => (Code::NotFinite, "a finite number", period),
                Err(SeriesFlaw::ImpossibleDistribution(period)) => {
                    (Code::Distribution, "a possible distribution", period)
                }
            };
        let whose = if self.is_by_member() {
            format!(" for `{}`", formulas.members.names[member])
        } else {
            String::new()
        };
        let flawed = code.at(
            self.span,
            format!("this is not {what}{whose} in period {}", period + 1),
        );
        log.fail(flawed.help("check the values that go into it"))
    }

    fn is_by_member(&self) -> bool {
        self.formula.uses.any(Uses::LOCAL)
    }
}

/// Where a member's series comes from, unless that is its cell of the table.
enum Source {
    Amount(Amount),
    Fallback(f64),
}

pub fn member_series(
    typer: &mut Typer,
    key: &str,
    fallback: Option<f64>,
    side: Option<f64>,
    allowed: Uses,
) -> Option<MemberSeries> {
    typer.scope.open_locals.push(key.into());
    let found = typer.attribute(key, fallback.map(Source::Fallback), |typer, entry| {
        let (amount, like) = check_amount(typer, entry, allowed)?;
        Some((Source::Amount(amount), like))
    });
    typer.scope.open_locals.pop();
    let (attribute, like) = found?;

    let formulas = &typer.formulas;
    let log = &mut typer.log;
    let shared = match &attribute.default {
        Some(Source::Amount(amount)) if !amount.is_by_member() => {
            Some(amount.series(0, side, formulas, log)?)
        }
        Some(Source::Fallback(value)) => Some(Series::certain(*value)),
        _ => None,
    };
    let is_default = |source: &Source| {
        attribute
            .default
            .as_ref()
            .is_some_and(|default| std::ptr::eq(default, source))
    };

    let mut series = vec![];
    for member in 0..formulas.members.names.len() {
        series.push(match attribute.of(member) {
            AttributeSource::Listed(value) => Series::certain(value),
            AttributeSource::Written(source @ Source::Amount(amount))
                if shared.is_none() || !is_default(source) =>
            {
                amount.series(member, side, formulas, log)?
            }
            _ => shared.clone()?,
        });
    }
    Some(MemberSeries {
        series,
        dimension: like.dimension,
    })
}
