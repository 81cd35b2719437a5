//! The `fund` blocks of an allocation.

use super::series::check_amount;
use crate::check::schema::Keys;
use crate::check::typing::Typer;
use crate::diagnostics::Code;
use crate::expr::Uses;
use crate::model::{Fund, Series, first_debt};
use crate::syntax::Entry;
use crate::units::Dimension;

pub fn check_funds<'a>(
    typer: &mut Typer<'a>,
    allocation: &Keys<'a>,
    confidence: f64,
) -> Option<Vec<Fund>> {
    let all_carry_over = typer.key_switch(allocation, "carry_over").unwrap_or(true);
    let mut money = None;
    let mut funds = vec![];
    for (keys, label) in allocation.named_children("fund") {
        if label.text == "*" || typer.requests.plan.funds.contains(&label.text) {
            return typer.fail(
                Code::Duplicate
                    .at(label.span, "each fund needs a name of its own")
                    .help("rename this one"),
            );
        }
        typer.requests.plan.funds.push(label.text.clone());

        typer.required(keys, "budget")?;
        let [budget, reserve] = ["budget", "reserve"].map(|key| match keys.get(key) {
            Some(entry) => sum_of_money(typer, entry, confidence, &mut money),
            None => Some(Series::certain(0.0)),
        });
        funds.push(Fund {
            name: label.text.clone(),
            budget: budget?,
            reserve: reserve?,
            carries_over: typer
                .key_switch(keys, "carry_over")
                .unwrap_or(all_carry_over),
        });
    }
    typer.requests.plan.money = money.unwrap_or_default();

    if funds.is_empty() {
        return typer.fail(
            Code::Missing
                .at(allocation.head(), "`allocation` has no fund")
                .help("add one, such as `fund main { budget = 100 }`"),
        );
    }
    Some(funds)
}

/// `money` is the dimension that the sums so far have.
fn sum_of_money(
    typer: &mut Typer,
    entry: &Entry,
    confidence: f64,
    money: &mut Option<Dimension>,
) -> Option<Series> {
    let key = &entry.key.text;
    let span = entry.value.span;
    let (amount, like) = check_amount(typer, entry, Uses::TIME)?;
    typer.conform(
        like.dimension,
        span,
        *money,
        &format!("like the other sums of money, `{key}`"),
    )?;
    *money = money.or(like.dimension);

    let series = amount.series(0, Some(1.0 - confidence), &typer.formulas, &mut typer.log)?;
    if let Some(period) = first_debt(&series) {
        return typer.fail(
            Code::OutOfRange
                .at(
                    span,
                    format!("`{key}` is negative in period {}", period + 1),
                )
                .help("make it zero or more"),
        );
    }
    Some(series)
}
