//! A key of a fund, recipient or task: a formula, a list by period or a distribution, made into numbers.

use super::Checker;
use super::roster::MAX_LISTED;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Id, Program, Symbol, Uses};
use crate::model::{AttributeSource, DistributionFormula, Series};
use crate::numerics::stats::Distribution;
use crate::syntax::Entry;

pub struct Amount {
    /// Gives the value; or the value in each period; or the mean, and then the distribution's arguments.
    program: Program,
    distribution: Option<DistributionFormula>,
    uses: Uses,
    is_list: bool,
    span: Span,
}

pub fn certain(value: f64) -> Series {
    Series {
        values: [value].into(),
        distributions: Default::default(),
    }
}

impl<'a> Checker<'a> {
    pub fn amount(&mut self, entry: &Entry, allowed: Uses) -> Option<(Amount, Quantity)> {
        let (what, span, periods) = (
            format!("`{}`", entry.key.text),
            entry.value.span,
            self.planning.periods,
        );
        let uncertain = if entry.uncertain {
            Some(self.distribution(&entry.value)?)
        } else {
            None
        };
        let value = uncertain
            .as_ref()
            .map(|own| own.mean.clone())
            .or_else(|| self.value(&entry.value))?;
        let distribution = uncertain.map(|own| own.distribution);
        let items = match &value {
            Value::Number(quantity) => vec![*quantity],
            Value::Truth(_) if entry.uncertain => {
                vec![Quantity::plain(distribution.as_ref()?.arguments[0])]
            }
            Value::List(items) if allowed.any(Uses::TIME) && items.len() == periods => {
                items.to_vec()
            }
            Value::List(items) if allowed.any(Uses::TIME) => {
                let uneven = Diagnostic::new(
                    Code::OutOfRange,
                    span,
                    format!("{what} lists {} values for {periods} periods", items.len()),
                );
                return self.fail(uneven.help("give one for each period, or one for all"));
            }
            other => return self.wrong_type(span, "a number", other),
        };
        let like = items
            .iter()
            .copied()
            .find(|item| item.dimension.is_some())
            .unwrap_or(items[0]);
        let ids: Vec<Id> = items
            .iter()
            .map(|&item| {
                self.fit(
                    item,
                    span,
                    like.dimension,
                    Context {
                        what: &what,
                        allowed,
                    },
                )
            })
            .collect::<Option<_>>()?;
        let ids = [
            &ids[..],
            distribution.as_ref().map_or(&[], |own| &own.arguments),
        ]
        .concat();
        let uses = ids
            .iter()
            .fold(Uses::NOTHING, |uses, &id| uses.or(self.graph.uses(id)));
        if uses.any(Uses::LOCAL.or(Uses::TIME).without(allowed)) {
            return ids
                .iter()
                .try_for_each(|&id| {
                    self.admit(
                        id,
                        span,
                        Context {
                            what: &what,
                            allowed,
                        },
                    )
                })
                .and(None);
        }
        self.nominal(Id::ONE);
        Some((
            Amount {
                program: Program::compile(&self.graph, &ids),
                distribution,
                uses,
                is_list: items.len() > 1,
                span,
            },
            like,
        ))
    }

    /// An uncertain key is taken at the quantile `side`, or at its mean.
    pub fn series(&mut self, amount: &Amount, member: usize, side: Option<f64>) -> Option<Series> {
        let count = if amount.is_list || amount.uses.any(Uses::TIME) {
            self.planning.periods
        } else {
            1
        };
        let (mut values, mut laws, mut found) =
            (Vec::with_capacity(count), vec![], Default::default());
        for period in 0..count {
            if period == 0 || amount.uses.any(Uses::TIME) {
                found = amount.program.at(|symbol| {
                    if symbol == Symbol::Time {
                        (period + 1) as f64
                    } else {
                        self.constants.of_member(member)(symbol)
                    }
                });
            }
            let law = amount.distribution.as_ref().map(|own| {
                Distribution::new(own.family, found[1..].to_vec()).scaled(own.scale, own.offset)
            });
            let is_possible = law.as_ref().is_none_or(Distribution::is_possible);
            let value = law.as_ref().filter(|_| is_possible).zip(side).map_or(
                found[if amount.is_list { period } else { 0 }],
                |(law, side)| law.quantile(side),
            );
            if !is_possible || !value.is_finite() {
                let whose = if amount.uses.any(Uses::LOCAL) {
                    format!(" for `{}`", self.members.names[member])
                } else {
                    String::new()
                };
                let (code, what) = if is_possible {
                    (Code::NotFinite, "a finite number")
                } else {
                    (Code::Distribution, "a possible distribution")
                };
                return self.fail(
                    Diagnostic::new(
                        code,
                        amount.span,
                        format!("this is not {what}{whose} in period {}", period + 1),
                    )
                    .help("check the values that go into it"),
                );
            }
            values.push(value);
            laws.extend(law);
        }
        Some(Series {
            values: values.into(),
            distributions: laws.into(),
        })
    }

    /// A key's series for every member.
    pub fn member_series(
        &mut self,
        key: &str,
        fallback: Option<f64>,
        side: Option<f64>,
        allowed: Uses,
    ) -> Option<(Vec<Series>, Quantity)> {
        self.open_locals.push(key.into());
        let found = self.attribute(key, fallback.map(|_| None), |checker, entry| {
            checker
                .amount(entry, allowed)
                .map(|(amount, like)| (Some(amount), like))
        });
        self.open_locals.pop();
        let ((attribute, like), count) = (found?, self.members.names.len());
        let shared = match &attribute.default {
            Some(Some(amount)) if !amount.uses.any(Uses::LOCAL) => {
                Some(self.series(amount, 0, side)?)
            }
            Some(None) => fallback.map(certain),
            _ => None,
        };
        let is_default = |amount: &Option<Amount>| {
            attribute
                .default
                .as_ref()
                .is_some_and(|default| std::ptr::eq(default, amount))
        };
        let one = |member: usize| match attribute.of(member) {
            AttributeSource::Listed(value) => Some(certain(value)),
            AttributeSource::Written(amount) if is_default(amount) && shared.is_some() => {
                shared.clone()
            }
            AttributeSource::Written(amount) => self.series(amount.as_ref()?, member, side),
            AttributeSource::Nothing => None,
        };
        Some(((0..count).map(one).collect::<Option<_>>()?, like))
    }

    /// Reports the members whose `key` is not as `wanted` says in some period.
    pub fn require_of_series(
        &mut self,
        key: &str,
        all: &[Series],
        holds: impl Fn(usize, usize, f64) -> bool,
        wanted: &str,
    ) {
        let periods = self.planning.periods;
        let first_flaw = |(member, series): (usize, &Series)| {
            (0..periods)
                .find(|&period| !holds(member, period, series.at(period)))
                .map(|period| (member, period))
        };
        for (member, period) in all
            .iter()
            .enumerate()
            .filter_map(first_flaw)
            .take(MAX_LISTED)
        {
            let when = if period > 0 || all[member].values.len() > 1 {
                format!(" in period {}", period + 1)
            } else {
                String::new()
            };
            let which = if all[member].distributions.is_empty() {
                "it"
            } else {
                "its unfavourable quantile"
            };
            let message = format!(
                "the `{key}` of the {} `{}` must be {wanted}, but{when} {which} is {}",
                self.roster.kind,
                self.members.names[member],
                crate::units::rounded(all[member].at(period), 6)
            );
            let help = if all[member].distributions.is_empty() {
                format!("make it {wanted}")
            } else {
                "narrow the distribution, cut it off with `min` or `max`, or lower the `confidence`"
                    .into()
            };
            self.report(
                Diagnostic::new(Code::OutOfRange, self.roster.span(member, key), message)
                    .help(help),
            );
        }
    }
}
