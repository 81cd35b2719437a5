//! What reports may ask of a study.

use super::arguments::Matched;
use super::typer::Typer;
use super::usage::Usage;
use crate::check::schema::Bound;
use crate::check::scope::{Quantity, Value};
use crate::diagnostics::{Code, Span};
use crate::model::{RESULTS, Statistic, Summary};
use crate::syntax::Expression;

impl<'a> Typer<'a> {
    pub fn statistic(&mut self, name: &str, matched: &Matched, span: Span) -> Option<Quantity<'a>> {
        let is_probability = name == "probability";
        let subject = matched.of(if is_probability { "condition" } else { "r" });
        let mut operand = match self.value(subject)? {
            Value::Truth(truth) => Quantity::plain(truth),
            other if is_probability => {
                return self.wrong_type(subject.span, "a truth value", &other);
            }
            Value::Number(quantity) => quantity,
            other => return self.wrong_type(subject.span, "a number", &other),
        };
        let study = if matches!(name, "error" | "order") {
            "convergence"
        } else {
            "uncertainty"
        };
        if !self.requests.has_study(study) {
            if self.may_have_lost("study") {
                return self.log.poison();
            }
            return self.fail(
                Code::Missing
                    .at(span, format!("`{name}` needs a study"))
                    .help(format!("add `study {study} {{ }}`")),
            );
        }
        operand.formula = self.admit(
            operand.formula,
            subject.span,
            Usage::new(&format!("the argument of `{name}`"), RESULTS),
        )?;

        let plain = Quantity::plain(operand.formula);
        let spread = operand.with(operand.formula);
        let (kind, like) = match name {
            "expected" => (Summary::Mean, operand),
            "probability" => (Summary::Probability, plain),
            "sd" => (Summary::Deviation, spread),
            "error" => (Summary::Error, spread),
            "order" => (Summary::Order, plain),
            "quantile" => (
                Summary::Quantile(self.quantile_level(matched.of("p"))?),
                operand,
            ),
            _ => {
                let input = self.uncertain_input(matched.of("input"))?;
                (
                    Summary::Sobol {
                        input,
                        is_total: name == "sobol_total",
                    },
                    plain,
                )
            }
        };
        let symbol = self.requests.add_statistic(Statistic {
            kind,
            operand: operand.formula.id(),
            span,
        });
        Some(Quantity {
            formula: self.arena().symbol(symbol),
            ..like
        })
    }

    fn quantile_level(&mut self, expression: &Expression) -> Option<f64> {
        let level = self.plain_constant(expression, "`p`")?;
        if level.value().is_none() && self.requests.has_study("sweep") {
            let varying = Code::Unsupported.at(
                expression.span,
                "in a sweep, `p` cannot depend on a parameter",
            );
            return self.fail(varying.help("write the number itself"));
        }
        self.bounded(
            level,
            Bound::Share,
            expression.span,
            "`p`",
            Code::OutOfRange,
        )?;
        Some(self.nominal(level))
    }

    fn uncertain_input(&mut self, expression: &Expression) -> Option<String> {
        let names: Vec<String> = self
            .words(expression, "an uncertain input")?
            .into_iter()
            .map(|word| word.text)
            .collect();
        self.scope.names.skim([expression]);
        Some(names.join(", "))
    }
}
