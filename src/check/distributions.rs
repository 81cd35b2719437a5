//! What follows a `~`.

use super::functions::Matched;
use super::schema::{Bound, Family};
use super::value::{Context, Quantity, Value};
use super::{Checker, schema};
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::{Binary, Id, Unary, Uses};
use crate::model::DistributionFormula;
use crate::numerics::stats::Family as Law;
use crate::syntax::{ExprKind, Expression};
use crate::units::{Dimension, Unit};

pub struct Uncertain {
    /// The mean, or the likelier of two truth values.
    pub mean: Value,
    pub distribution: DistributionFormula,
}

impl Uncertain {
    pub fn in_unit(&self, unit: Unit) -> DistributionFormula {
        let DistributionFormula { scale, offset, .. } = self.distribution;
        DistributionFormula {
            scale: scale * unit.factor,
            offset: offset * unit.factor + unit.offset,
            ..self.distribution.clone()
        }
    }
}

impl Checker<'_> {
    pub fn distribution(&mut self, expr: &Expression) -> Option<Uncertain> {
        let names = schema::FUNCTIONS
            .iter()
            .filter(|function| function.family == Family::Distribution)
            .map(|function| function.name);
        let (name, arguments) = match &expr.kind {
            ExprKind::Call(name, arguments) => (name, arguments),
            ExprKind::WithUnit(inner, word) => {
                let (inner, unit) = (self.distribution(inner), self.unit(word));
                let (inner, unit) = (inner?, unit?);
                return Some(Uncertain {
                    distribution: inner.in_unit(unit),
                    mean: self.each(&inner.mean, expr.span, |checker, mean| {
                        Some(checker.in_unit(mean, unit))
                    })?,
                });
            }
            _ => {
                self.skim([expr]);
                let plain = Diagnostic::new(
                    Code::WrongType,
                    expr.span,
                    "expected a distribution after `~`",
                );
                return self.fail(plain.help(
                    "write one such as `normal(mean = 2, sd = 0.1)`, or use `=` for a known value",
                ));
            }
        };
        let Some(function) = schema::find_function(&name.text)
            .filter(|function| function.family == Family::Distribution)
        else {
            self.skim([expr]);
            return self.fail(
                Diagnostic::new(
                    Code::UnknownName,
                    name.span,
                    format!("unknown distribution `{}`", name.text),
                )
                .choose(&name.text, names),
            );
        };
        let matched = self.match_built_in(function, arguments, expr.span)?;
        if function.name == "empirical" {
            let column = self.named_columns(&matched, &["column"])?.0.remove(0);
            let (count, mean) = (
                column.values.len(),
                column.values.iter().sum::<f64>() / column.values.len() as f64,
            );
            let arguments = column
                .values
                .iter()
                .map(|&value| self.graph.constant(value))
                .chain(std::iter::repeat_n(Id::ONE, count))
                .collect();
            let mean = Value::Number(Quantity {
                id: self.graph.constant(mean),
                ..column.like
            });
            return Some(Uncertain {
                mean,
                distribution: DistributionFormula {
                    family: Law::Discrete,
                    arguments,
                    scale: 1.0,
                    offset: 0.0,
                },
            });
        }
        let mean = self.distribution_mean(function.name, &matched)?;
        let mut arguments: Vec<Id> = vec![];
        for name in function.names() {
            arguments.extend(match (matched.get(name), name) {
                (Some(expr), "sd") => vec![self.difference(expr)?.id],
                (Some(expr), _) => self.value(expr)?.ids(),
                (None, "weights") => vec![Id::ONE; arguments.len()],
                (None, _) => vec![self.graph.constant(if name == "min" {
                    f64::NEG_INFINITY
                } else {
                    f64::INFINITY
                })],
            });
        }
        let families = [
            ("normal", Law::Normal),
            ("lognormal", Law::Lognormal),
            ("uniform", Law::Uniform),
            ("triangular", Law::Triangular),
            ("pert", Law::Pert),
            ("exponential", Law::Exponential),
            ("gamma", Law::Gamma),
            ("weibull", Law::Weibull),
            ("beta", Law::Beta),
            ("poisson", Law::Poisson),
            ("bernoulli", Law::Bernoulli),
        ];
        let family = families
            .into_iter()
            .find(|row| row.0 == function.name)
            .map_or(Law::Discrete, |row| row.1);
        Some(Uncertain {
            mean,
            distribution: DistributionFormula {
                family,
                arguments,
                scale: 1.0,
                offset: 0.0,
            },
        })
    }

    fn shape(
        &mut self,
        matched: &Matched,
        name: &str,
        dimension: Option<Dimension>,
        bound: Option<Bound>,
    ) -> Option<Quantity> {
        let (expr, what) = (matched.of(name), format!("`{name}`"));
        let quantity = if name == "sd" {
            self.difference(expr)
        } else {
            self.number(expr)
        }?;
        self.fit(
            quantity,
            expr.span,
            dimension,
            Context {
                what: &what,
                allowed: Uses::LOCAL.or(Uses::TIME),
            },
        )?;
        if let Some(bound) = bound {
            self.bounded(quantity.id, bound, expr.span, &what, Code::Distribution)?;
        }
        Some(Quantity {
            dimension: quantity.dimension.or(dimension),
            ..quantity
        })
    }

    /// The named arguments, which must share a dimension and not fall, with the last above the first.
    fn rising(
        &mut self,
        matched: &Matched,
        names: &[&str],
        mut dimension: Option<Dimension>,
    ) -> Option<Vec<Quantity>> {
        let mut values: Vec<Quantity> = vec![];
        for (i, &name) in names.iter().enumerate() {
            let value = self.shape(matched, name, dimension, None)?;
            dimension = value.dimension;
            let is_flat = i > 0
                && i + 1 == names.len()
                && self.nominal(value.id) == self.nominal(values[0].id);
            if is_flat || (i > 0 && self.nominal(value.id) < self.nominal(values[i - 1].id)) {
                let order = Diagnostic::new(
                    Code::Distribution,
                    matched.of(name).span,
                    format!(
                        "`{name}` must be above `{}`",
                        names[if is_flat { 0 } else { i - 1 }]
                    ),
                );
                return self.fail(order.help(format!("keep the order {}", names.join(" ≤ "))));
            }
            values.push(value);
        }
        Some(
            values
                .into_iter()
                .map(|value| Quantity { dimension, ..value })
                .collect(),
        )
    }

    fn distribution_mean(&mut self, name: &str, matched: &Matched) -> Option<Value> {
        let (plain, positive) = (Some(Dimension::NONE), Some(Bound::Positive));
        let mean = match name {
            "normal" => self.normal_mean(matched)?,
            "lognormal" => {
                let mean = self.shape(matched, "mean", None, positive)?;
                self.shape(matched, "sd", mean.dimension, Some(Bound::NotNegative))?;
                mean
            }
            "uniform" => {
                let ends = self.rising(matched, &["min", "max"], None)?;
                Quantity {
                    id: self.graph.midpoint(ends[0].id, ends[1].id),
                    ..ends[1]
                }
            }
            "triangular" | "pert" => {
                let (points, weight) = (
                    self.rising(matched, &["min", "mode", "max"], None)?,
                    if name == "pert" { 4.0 } else { 1.0 },
                );
                let (mode, total) = (
                    self.graph.scale(weight, points[1].id),
                    self.graph.constant(weight + 2.0),
                );
                let sum = self.graph.sum([points[0].id, mode, points[2].id]);
                Quantity {
                    id: self.graph.div(sum, total),
                    ..points[1]
                }
            }
            "exponential" => self.shape(matched, "mean", None, positive)?,
            "poisson" => self.shape(matched, "mean", plain, Some(Bound::NotNegative))?,
            "gamma" | "weibull" => {
                let (shape, scale) = (
                    self.shape(matched, "shape", plain, positive),
                    self.shape(matched, "scale", None, positive),
                );
                let (shape, scale) = (shape?.id, scale?);
                let inverse = self.graph.div(Id::ONE, shape);
                let argument = self.graph.add(Id::ONE, inverse);
                let factor = if name == "gamma" {
                    shape
                } else {
                    self.graph.unary(Unary::Gamma, argument)
                };
                scale.with(self.graph.mul(factor, scale.id))
            }
            "beta" => {
                let (a, b) = (
                    self.shape(matched, "a", plain, positive),
                    self.shape(matched, "b", plain, positive),
                );
                let sum = self.graph.add(a?.id, b?.id);
                Quantity::plain(self.graph.div(a?.id, sum))
            }
            "bernoulli" => {
                let (p, half) = (
                    self.shape(matched, "p", plain, Some(Bound::Share))?,
                    self.graph.constant(0.5),
                );
                return Some(Value::Truth(self.graph.binary(Binary::LessEq, half, p.id)));
            }
            _ => self.discrete_mean(matched)?,
        };
        Some(Value::Number(mean))
    }

    /// `μ + σ (φ(a) − φ(b)) / (Φ(b) − Φ(a))` for a normal cut off at `a` and `b` deviations.
    fn normal_mean(&mut self, matched: &Matched) -> Option<Quantity> {
        let mean = self.shape(matched, "mean", None, None)?;
        let sd = self.shape(matched, "sd", mean.dimension, Some(Bound::NotNegative))?;
        let given: Vec<&str> = ["min", "max"]
            .into_iter()
            .filter(|name| matched.get(name).is_some())
            .collect();
        let ends = self.rising(matched, &given, sd.dimension)?;
        let (mut density, mut above) = ([Id::ZERO; 2], [Id::ONE, Id::ZERO]);
        for (&name, end) in given.iter().zip(&ends) {
            let graph = &mut self.graph;
            let distance = graph.sub(end.id, mean.id);
            let deviations = graph.div(distance, sd.id);
            let scaled = graph.scale(std::f64::consts::FRAC_1_SQRT_2, deviations);
            let (square, tail) = (graph.mul(scaled, scaled), graph.unary(Unary::Erfc, scaled));
            let exponent = graph.neg(square);
            let bell = graph.unary(Unary::Exp, exponent);
            density[usize::from(name == "max")] =
                graph.scale(1.0 / std::f64::consts::TAU.sqrt(), bell);
            above[usize::from(name == "max")] = graph.scale(0.5, tail);
        }
        let (pull, mass) = (
            self.graph.sub(density[0], density[1]),
            self.graph.sub(above[0], above[1]),
        );
        if self.nominal(mass) < 1e-9 {
            let empty = Diagnostic::new(
                Code::Distribution,
                matched.of(given[0]).span,
                "`min` and `max` cut off all of this distribution",
            );
            return self.fail(empty.help("bring them within a few `sd` of the `mean`"));
        }
        let shift = self.graph.div(pull, mass);
        Some(Quantity {
            id: self.graph.add_product(mean.id, sd.id, shift),
            dimension: sd.dimension,
            ..mean
        })
    }

    fn discrete_mean(&mut self, matched: &Matched) -> Option<Quantity> {
        let (values, span) = (self.list(matched.of("values"))?, matched.of("values").span);
        let weights_span = matched.get("weights").map_or(span, |weights| weights.span);
        let weights = matched.get("weights").map_or(
            Some(vec![Quantity::plain(Id::ONE); values.len()].into()),
            |weights| self.list(weights),
        )?;
        if weights.len() != values.len() {
            let uneven = Diagnostic::new(
                Code::Distribution,
                weights_span,
                format!(
                    "there are {} values but {} weights",
                    values.len(),
                    weights.len()
                ),
            );
            return self.fail(uneven.help("give one weight for each value"));
        }
        let dimension = values.iter().find_map(|value| value.dimension);
        let (mut sum, mut total) = (Id::ZERO, Id::ZERO);
        for (&value, &weight) in values.iter().zip(weights.iter()) {
            self.fit(
                value,
                span,
                dimension,
                Context::constant("each of the `values`"),
            )?;
            self.fit(
                weight,
                weights_span,
                Some(Dimension::NONE),
                Context::constant("each of the `weights`"),
            )?;
            self.bounded(
                weight.id,
                Bound::NotNegative,
                weights_span,
                "each of the `weights`",
                Code::Distribution,
            )?;
            (sum, total) = (
                self.graph.add_product(sum, weight.id, value.id),
                self.graph.add(total, weight.id),
            );
        }
        self.bounded(
            total,
            Bound::Positive,
            weights_span,
            "the sum of the `weights`",
            Code::Distribution,
        )?;
        Some(Quantity {
            id: self.graph.div(sum, total),
            dimension,
            ..values[0]
        })
    }
}
