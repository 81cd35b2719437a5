//! The `allocation` block.

use super::Checker;
use super::keys::Keys;
use super::series::certain;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Symbol, Uses};
use crate::model::{Allocation, Fund, Policy, Query, Recipient, Rule, Series};
use crate::numerics::stats::normal_quantile;
use crate::units::{Dimension, rounded};

/// The most recipients times periods, and the most funds times periods.
const MAX_CELLS: f64 = 1e7;
const MAX_BUDGETS: f64 = 2000.0;
const BY_MEMBER: Uses = Uses::LOCAL.or(Uses::TIME);

impl<'a> Checker<'a> {
    pub fn allocation(
        &mut self,
        keys: &Keys<'a>,
        method: Option<(&str, Span)>,
    ) -> Option<Allocation> {
        let period = Value::Number(Quantity::plain(self.graph.symbol(Symbol::Time)));
        self.provide("period", Some(period), "the number of the period");
        for (name, query) in [
            ("shortfall", Query::Shortfall),
            ("worst_gap", Query::WorstGap),
            ("reliability", Query::Reliability),
        ] {
            self.provide_result(name, query, Some(Dimension::NONE));
        }
        let roster = self.enrol(
            keys,
            "recipient",
            &[
                "name",
                "initial",
                "target",
                "efficiency",
                "minimum",
                "drift",
            ],
            1,
        );
        let span = self.required(keys, "periods")?.value.span;
        let periods = self
            .key_number(keys, "periods", Uses::NOTHING)
            .map(|id| self.nominal(id).round())?;
        let funds = keys
            .children
            .iter()
            .filter(|keys| keys.spec.name == "fund")
            .map(|keys| keys.block.labels.len())
            .sum::<usize>();
        if periods * roster?.spans.len() as f64 > MAX_CELLS || periods * funds as f64 > MAX_BUDGETS
        {
            let large = format!(
                "a plan may have at most {MAX_CELLS} recipients × periods, and {MAX_BUDGETS} funds × periods"
            );
            return self.fail(
                Diagnostic::new(Code::TooLarge, span, large).help("use fewer, longer periods"),
            );
        }
        self.planning.periods = periods as usize;
        let confidence = self
            .key_number(keys, "confidence", Uses::NOTHING)
            .map_or(0.95, |id| self.nominal(id));
        if confidence <= 0.5 || confidence >= 1.0 {
            let outside = Diagnostic::new(
                Code::OutOfRange,
                keys.get("confidence")?.value.span,
                format!("`confidence` must lie strictly between 0.5 and 1, but it is {confidence}"),
            );
            return self.fail(outside.help("it is a probability, such as 0.95"));
        }
        let (policy, cone) = (
            self.policy(keys),
            (self.key_word(keys, "chance") == Some("exact")).then(|| normal_quantile(confidence)),
        );
        let funds = self.funds(keys, confidence);
        let recipients = self.recipients(keys, confidence, funds.is_some())?;
        if cone.is_some() {
            self.check_cone(&recipients, method)?;
        }
        let money = self.planning.money;
        Some(Allocation {
            periods: periods as usize,
            policy: policy?,
            funds: funds?,
            recipients,
            cone,
            is_simplex: method.map(|method| method.0 == "simplex"),
            units: [money, self.planning.level, money.pow(-1.0)]
                .map(|dimension| dimension.unit().to_string()),
            span: keys.block.head(),
        })
    }

    fn policy(&mut self, keys: &Keys<'a>) -> Option<Policy> {
        let equality = self
            .key_number(keys, "equality", Uses::NOTHING)
            .map(|id| self.nominal(id));
        Some(match self.key_word(keys, "policy") {
            Some("egalitarian") => Policy::Egalitarian,
            Some("combined") => Policy::Combined(self.required(keys, "equality").and(equality)?),
            Some("minimum_only") => Policy::Rule(Rule::MinimumOnly),
            Some("proportional") => Policy::Rule(Rule::Proportional),
            Some("uniform") => Policy::Rule(Rule::Uniform),
            Some("patch_holes") => Policy::Rule(Rule::PatchHoles),
            _ => Policy::Utilitarian,
        })
    }

    /// The truth value of the first of `blocks` that has the key.
    pub fn switch<'k>(
        &mut self,
        blocks: impl IntoIterator<Item = &'k Keys<'a>>,
        key: &str,
    ) -> Option<bool>
    where
        'a: 'k,
    {
        let entry = blocks.into_iter().find_map(|keys| keys.get(key))?;
        let id = self.truth(&entry.value)?;
        self.admit(id, entry.value.span, Context::constant(&format!("`{key}`")))?;
        Some(self.nominal(id) != 0.0)
    }

    fn funds(&mut self, keys: &Keys<'a>, confidence: f64) -> Option<Vec<Fund>> {
        let (mut funds, mut money, carries_over) =
            (vec![], None, self.switch([keys], "carry_over"));
        for (own, label) in keys
            .children
            .iter()
            .filter(|keys| keys.spec.name == "fund")
            .flat_map(|keys| keys.block.labels.iter().map(move |label| (keys, label)))
        {
            if label.text == "*" || self.planning.funds.contains(&label.text) {
                return self.fail(
                    Diagnostic::new(
                        Code::Duplicate,
                        label.span,
                        "each fund needs a name of its own",
                    )
                    .help("rename this one"),
                );
            }
            self.planning.funds.push(label.text.clone());
            self.required(own, "budget")?;
            let [budget, reserve] = ["budget", "reserve"].map(|key| {
                let Some(entry) = own.get(key) else {
                    return Some(certain(0.0));
                };
                let (amount, like) = self.amount(entry, Uses::TIME)?;
                self.conform(
                    like,
                    entry.value.span,
                    money,
                    &format!("like the other sums of money, `{key}`"),
                )?;
                money = money.or(like.dimension);
                let series = self.series(&amount, 0, Some(1.0 - confidence))?;
                let Some(period) = series
                    .values
                    .iter()
                    .position(|&value| value < 0.0 && series.distributions.is_empty())
                else {
                    return Some(series);
                };
                self.fail(
                    Diagnostic::new(
                        Code::OutOfRange,
                        entry.value.span,
                        format!("`{key}` is negative in period {}", period + 1),
                    )
                    .help("make it zero or more"),
                )
            });
            funds.push(Fund {
                name: label.text.clone(),
                budget: budget?,
                reserve: reserve?,
                carries_over: self
                    .switch([own], "carry_over")
                    .or(carries_over)
                    .unwrap_or(true),
            });
        }
        self.planning.money = money.unwrap_or_default();
        if funds.is_empty() {
            return self.fail(
                Diagnostic::new(Code::Missing, keys.block.head(), "`allocation` has no fund")
                    .help("add one, such as `fund main { budget = 100 }`"),
            );
        }
        Some(funds)
    }

    fn recipients(
        &mut self,
        keys: &Keys<'a>,
        confidence: f64,
        has_funds: bool,
    ) -> Option<Vec<Recipient>> {
        let (low, high, roster) = (
            Some(1.0 - confidence),
            Some(confidence),
            self.roster.clone(),
        );
        let wanted = [
            ("target", None, low),
            ("initial", None, low),
            ("minimum", Some(0.0), high),
            ("drift", Some(0.0), low),
            ("efficiency", None, low),
            ("weight", Some(1.0), None),
        ];
        let found =
            wanted.map(|(key, fallback, side)| self.member_series(key, fallback, side, BY_MEMBER));
        let level = found[0]
            .as_ref()
            .filter(|_| has_funds)?
            .1
            .dimension
            .unwrap_or_default();
        self.planning.level = level;
        let dimensions = [
            level,
            level,
            level,
            level,
            level * self.planning.money.pow(-1.0),
            Dimension::NONE,
        ];
        for ((key, ..), (found, dimension)) in wanted
            .into_iter()
            .zip(found.iter().zip(dimensions))
            .filter(|(wanted, _)| roster.has(wanted.0))
        {
            let column = roster
                .table
                .as_ref()
                .and_then(|table| Some(table.columns[table.find(key)?].span));
            let span = column.or_else(|| {
                roster
                    .blocks
                    .iter()
                    .chain(&roster.defaults)
                    .find_map(|keys| Some(keys.get(key)?.value.span))
            })?;
            self.conform(
                found.as_ref()?.1,
                span,
                Some(dimension),
                &format!("`{key}`"),
            )?;
        }
        let [
            Some(target),
            Some(initial),
            Some(minimum),
            Some(drift),
            Some(efficiency),
            Some(weight),
        ] = found.map(|found| found.map(|found| found.0))
        else {
            return None;
        };
        let mut recipients = vec![];
        let shared = ["allow_decline", "reach_target"].map(|key| {
            self.switch(roster.defaults.iter().chain([keys]), key)
                .unwrap_or(false)
        });
        for member in 0..target.len() {
            let own = roster.blocks.get(member);
            let share = own
                .into_iter()
                .chain(&roster.defaults)
                .find(|keys| !keys.children.is_empty());
            recipients.push(Recipient {
                initial: initial[member].clone(),
                target: target[member].clone(),
                minimum: minimum[member].clone(),
                weight: weight[member].clone(),
                efficiency: efficiency[member].clone(),
                drift: drift[member].clone(),
                shares: share.map_or(Some(vec![]), |keys| self.shares(keys, member))?,
                may_fall: self.switch(own, "allow_decline").unwrap_or(shared[0]),
                must_reach: self.switch(own, "reach_target").unwrap_or(shared[1]),
            });
        }
        for key in ["allow_decline", "reach_target", "share"] {
            if let Some(column) = roster
                .table
                .as_ref()
                .and_then(|table| Some(&table.columns[table.find(key)?]))
                .filter(|_| !self.locals.contains_key(key))
            {
                self.report(
                    Diagnostic::new(
                        Code::BadTable,
                        column.span,
                        format!("`{key}` cannot be a column"),
                    )
                    .help("give it in a `recipient` block"),
                );
            }
        }
        self.whole(|checker| {
            checker.require_of_series("target", &target, |_, _, value| value > 0.0, "positive");
            Some(())
        })?;
        self.require_of_series(
            "minimum",
            &minimum,
            |member, period, value| value <= target[member].at(period),
            "at most its `target`",
        );
        let may_start = |member: usize, period: usize, _| {
            recipients[member].may_fall || initial[member].at(0) <= target[member].at(period)
        };
        self.require_of_series(
            "initial",
            &initial,
            may_start,
            "at most its `target` (or `allow_decline = true`)",
        );
        self.require_of_series(
            "efficiency",
            &efficiency,
            |_, _, value| value >= 0.0,
            "zero or more",
        );
        self.require_of_series(
            "weight",
            &weight,
            |_, _, value| value >= 0.0,
            "zero or more",
        );
        Some(recipients)
    }

    fn shares(&mut self, owner: &Keys<'a>, member: usize) -> Option<Vec<Series>> {
        let keys = self.single(&owner.children, "share")?;
        let mut shares = vec![certain(0.0); self.planning.funds.len()];
        for entry in &keys.entries {
            let (name, funds) = (&entry.key, &self.planning.funds);
            let Some(fund) = funds.iter().position(|fund| *fund == name.text) else {
                let unknown = Diagnostic::new(
                    Code::UnknownName,
                    name.span,
                    format!("there is no fund `{}`", name.text),
                )
                .choose(&name.text, funds.iter().map(String::as_str));
                return self.fail(unknown);
            };
            // A default is read once for each member, which is no runaway expansion.
            self.expansion = 0;
            let (amount, like) = self.amount(entry, BY_MEMBER)?;
            self.conform(like, entry.value.span, Some(Dimension::NONE), "a share")?;
            shares[fund] = self.series(&amount, member, None)?;
        }
        let total = |period: usize| shares.iter().map(|share| share.at(period)).sum::<f64>();
        let is_negative = shares
            .iter()
            .any(|share| share.values.iter().any(|&value| value < 0.0));
        let message = match (0..self.planning.periods)
            .map(total)
            .find(|total| (total - 1.0).abs() > 1e-9)
        {
            _ if keys.damaged => return self.poison(),
            Some(total) => {
                format!(
                    "the shares of `{}` sum to {}, and not to 1",
                    self.members.names[member],
                    rounded(total, 10)
                )
            }
            None if is_negative => {
                format!("a share of `{}` is negative", self.members.names[member])
            }
            None => return Some(shares),
        };
        self.fail(
            Diagnostic::new(Code::OutOfRange, keys.block.head(), message)
                .help("each is the part of every payment that its fund bears"),
        )
    }

    fn check_cone(&mut self, recipients: &[Recipient], method: Option<(&str, Span)>) -> Option<()> {
        for (member, recipient) in recipients.iter().enumerate() {
            for (key, series) in [
                ("efficiency", &recipient.efficiency),
                ("drift", &recipient.drift),
            ] {
                if series
                    .distributions
                    .iter()
                    .any(|law| law.as_normal().is_none())
                {
                    let other = Diagnostic::new(
                        Code::Unsupported,
                        self.roster.span(member, key),
                        format!("`chance = exact` needs a normal `{key}` that is not cut off"),
                    );
                    return self
                        .fail(other.help("use `chance = quantile`, which takes any distribution"));
                }
            }
        }
        let is_curved = recipients.iter().any(|own| {
            !own.efficiency.distributions.is_empty() && !own.drift.distributions.is_empty()
        });
        let Some(("simplex", span)) = method.filter(|_| is_curved) else {
            return Some(());
        };
        self.fail(
            Diagnostic::new(
                Code::Unsupported,
                span,
                "`simplex` cannot solve the cone program of `chance = exact`",
            )
            .help("use `interior_point`, or `chance = quantile`"),
        )
    }
}
