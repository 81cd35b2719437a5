//! Calls of built-in functions: matching arguments, arithmetic and derivatives.

use super::schema::{Family, Function};
use super::value::{Quantity, Value};
use super::{Checker, schema};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Binary, Id, Node, Operator, Symbol, Unary};
use crate::syntax::{Argument, Expression, Infix, Word};
use crate::units::Dimension;

/// A call's arguments, by the names of the parameters that they fill.
pub struct Matched<'e> {
    filled: Vec<(String, &'e Expression)>,
}

impl<'e> Matched<'e> {
    pub fn get(&self, name: &str) -> Option<&'e Expression> {
        self.filled
            .iter()
            .find(|slot| slot.0 == name)
            .map(|slot| slot.1)
    }

    /// A required argument.
    pub fn of(&self, name: &str) -> &'e Expression {
        self.get(name).expect("required arguments were checked")
    }
}

impl Checker<'_> {
    pub fn call(&mut self, name: &Word, arguments: &[Argument], span: Span) -> Option<Value> {
        if let Some(definition) = self.user_function(&name.text) {
            return self.call_user_function(definition, name, arguments, span);
        }
        let Some(function) = schema::find_function(&name.text) else {
            self.skim(arguments.iter().map(|argument| &argument.value));
            return self.unknown_function(name);
        };
        if matches!(function.name, "min" | "max") {
            return self.extreme(function, arguments, span);
        }
        let matched = self.match_built_in(function, arguments, span)?;
        match function.family {
            Family::Arithmetic => self
                .elementary(function.name, &matched, span)
                .map(Value::Number),
            Family::Data if function.name == "table" => self.open_table(matched.of("file")),
            Family::Data if function.name == "linspace" => self.linspace(&matched),
            Family::Statistic => self.statistic(function.name, &matched, span),
            Family::Data => self.interpolation(&matched, span),
            Family::Derivative => self.derivative(name, matched.filled[0].1),
            Family::Reading => self
                .reading(function.name, &matched, span)
                .map(Value::Number),
            Family::Plan => self.plan_reading(function.name, &matched, span),
            Family::Distribution => {
                self.skim(arguments.iter().map(|argument| &argument.value));
                let misplaced =
                    Diagnostic::new(Code::Misplaced, span, "a distribution is not a number");
                self.fail(misplaced.help(format!(
                    "give it to a parameter with `~`, as in `param k ~ {}`",
                    function.signature()
                )))
            }
        }
    }

    pub fn match_built_in<'e>(
        &mut self,
        function: &Function,
        arguments: &'e [Argument],
        span: Span,
    ) -> Option<Matched<'e>> {
        let names: Vec<&str> = function.names().collect();
        let required = function.required().count();
        let positional = if function.family == Family::Reading {
            required
        } else {
            names.len()
        };
        self.match_arguments(
            &|| function.signature(),
            &names,
            (required, positional),
            arguments,
            span,
        )
    }

    /// Of `names`, the first `required` must be given, and the first `positional` may go unnamed.
    pub fn match_arguments<'e>(
        &mut self,
        signature: &dyn Fn() -> String,
        names: &[&str],
        (required, positional): (usize, usize),
        arguments: &'e [Argument],
        span: Span,
    ) -> Option<Matched<'e>> {
        let mut matched = Matched { filled: vec![] };
        let wrong = |span: Span, message: String| {
            Diagnostic::new(Code::WrongArguments, span, message)
                .help(format!("write `{}`", signature()))
        };
        let mut mistake = None;
        for (position, Argument { name, value }) in arguments.iter().enumerate() {
            let given = name.as_ref().map_or(
                names
                    .get(position)
                    .copied()
                    .filter(|_| position < positional),
                |name| Some(&name.text),
            );
            mistake = mistake.or(match (given, name) {
                (None, _) if positional < names.len() => Some(
                    wrong(value.span, "this argument needs a name".into())
                        .help(format!("name it, as in `{} = …`", names[positional])),
                ),
                (None, _) => Some(wrong(
                    value.span,
                    format!("this is one argument too many for `{}`", signature()),
                )),
                (Some(given), Some(name)) if !names.contains(&given) => Some(
                    wrong(
                        name.span,
                        format!("`{}` has no argument `{given}`", signature()),
                    )
                    .choose(given, names.iter().copied()),
                ),
                (Some(given), _) if matched.get(given).is_some() => {
                    Some(wrong(value.span, format!("`{given}` is given twice")))
                }
                _ => None,
            });
            matched
                .filled
                .extend(given.map(|given| (given.to_owned(), value)));
        }
        let missing = || {
            names[..required]
                .iter()
                .find(|name| matched.get(name).is_none())
                .map(|name| wrong(span, format!("the argument `{name}` is missing")))
        };
        match mistake.or_else(missing) {
            Some(mistake) => {
                self.skim(arguments.iter().map(|argument| &argument.value));
                self.fail(mistake)
            }
            None => Some(matched),
        }
    }

    fn extreme(
        &mut self,
        function: &Function,
        arguments: &[Argument],
        span: Span,
    ) -> Option<Value> {
        let items: Vec<_> = arguments
            .iter()
            .map(|argument| {
                self.list(&argument.value)
                    .map(|items| (items, argument.value.span))
            })
            .collect();
        let items: Vec<_> = items.into_iter().collect::<Option<_>>()?;
        let items: Vec<(Quantity, Span)> = items
            .iter()
            .flat_map(|(items, span)| items.iter().map(|&item| (item, *span)))
            .collect();
        if items.len() < 2 || arguments.iter().any(|argument| argument.name.is_some()) {
            let few = Diagnostic::new(
                Code::WrongArguments,
                span,
                format!(
                    "`{}` takes two or more values, without names",
                    function.name
                ),
            );
            return self.fail(few.help(format!(
                "for the extreme value of a field, use `{}imum`",
                function.name
            )));
        }
        let mut result = items[0].0;
        for &(item, item_span) in &items[1..] {
            let dimension = self.common("compare", (result, items[0].1), (item, item_span))?;
            let id = self.graph.binary(
                if function.name == "min" {
                    Binary::Min
                } else {
                    Binary::Max
                },
                result.id,
                item.id,
            );
            result = Quantity {
                id,
                dimension,
                celsius: result.celsius && item.celsius,
            };
        }
        Some(Value::Number(result))
    }

    fn elementary(&mut self, name: &str, matched: &Matched, span: Span) -> Option<Quantity> {
        if name == "dot" {
            return self.dot(matched.of("a"), matched.of("b"));
        }
        let operands: Vec<_> = matched
            .filled
            .iter()
            .map(|(name, expr)| {
                self.number(expr)
                    .map(|value| (name.as_str(), (value, expr.span)))
            })
            .collect();
        let operands: Vec<_> = operands.into_iter().collect::<Option<_>>()?;
        let operand = |name: &str| {
            operands
                .iter()
                .find(|operand| operand.0 == name)
                .map_or(operands[0].1, |operand| operand.1)
        };
        let (x, x_span) = operand("x");
        let result = match name {
            "abs" => x.with(self.graph.abs(x.id)),
            "sign" => Quantity::plain(self.graph.unary(Unary::Sign, x.id)),
            "sqrt" => Quantity {
                dimension: x.dimension.map(|dimension| dimension.pow(0.5)),
                ..x.with(self.graph.unary(Unary::Sqrt, x.id))
            },
            "atan2" => {
                self.common("take the angle of", operand("y"), operand("x"))?;
                Quantity::plain(self.graph.binary(Binary::Atan2, operand("y").0.id, x.id))
            }
            "clamp" => {
                let dimension = self.common("compare", operand("x"), operand("min"))?;
                let dimension = self.common(
                    "compare",
                    (Quantity { dimension, ..x }, x_span),
                    operand("max"),
                )?;
                let raised = self.graph.max(x.id, operand("min").0.id);
                Quantity {
                    id: self.graph.min(raised, operand("max").0.id),
                    dimension,
                    ..x
                }
            }
            _ => {
                self.conform(
                    x,
                    x_span,
                    Some(Dimension::NONE),
                    &format!("the argument of `{name}`"),
                )?;
                Quantity::plain(self.plain_function(name, x.id))
            }
        };
        Some(Quantity {
            id: self.traced(result.id, span),
            ..result
        })
    }

    fn plain_function(&mut self, name: &str, x: Id) -> Id {
        let op = match name {
            "log10" => {
                let (logarithm, base) = (
                    self.graph.unary(Unary::Ln, x),
                    self.graph.constant(std::f64::consts::LN_10),
                );
                // An exact power of ten gives an exact whole number.
                let exact = self
                    .graph
                    .value(x)
                    .map(f64::log10)
                    .filter(|value| value.is_finite());
                return if let Some(value) = exact {
                    self.graph.constant(value)
                } else {
                    self.graph.div(logarithm, base)
                };
            }
            "ceil" => {
                let negated = self.graph.neg(x);
                let floor = self.graph.unary(Unary::Floor, negated);
                return self.graph.neg(floor);
            }
            "sin" => Unary::Sin,
            "cos" => Unary::Cos,
            "tan" => Unary::Tan,
            "asin" => Unary::Asin,
            "acos" => Unary::Acos,
            "atan" => Unary::Atan,
            "sinh" => Unary::Sinh,
            "cosh" => Unary::Cosh,
            "tanh" => Unary::Tanh,
            "exp" => Unary::Exp,
            "ln" | "log" => Unary::Ln,
            "floor" => Unary::Floor,
            "erf" => Unary::Erf,
            "erfc" => Unary::Erfc,
            _ => unreachable!("`{name}` is in the schema but has no formula"),
        };
        self.graph.unary(op, x)
    }

    fn dot(&mut self, a: &Expression, b: &Expression) -> Option<Quantity> {
        let (left, right) = (self.list(a), self.list(b));
        let (left, right) = (left?, right?);
        if left.len() != right.len() {
            return self.wrong_type(
                b.span,
                &format!("a vector of {}", left.len()),
                &Value::List(right),
            );
        }
        let mut sum = Quantity {
            id: Id::ZERO,
            dimension: None,
            celsius: false,
        };
        for (&left, &right) in left.iter().zip(right.iter()) {
            let product = self.arithmetic(Infix::Mul, (left, a.span), (right, b.span))?;
            sum = self.arithmetic(Infix::Add, (sum, a.span), (product, b.span))?;
        }
        Some(sum)
    }

    fn applied(&mut self, operator: Operator, operand: Quantity) -> Quantity {
        let by = if operator == Operator::Time {
            self.space.time
        } else {
            self.space.length
        };
        Quantity {
            id: self.graph.apply(operator, operand.id),
            dimension: operand.dimension.map(|dimension| dimension / by),
            celsius: false,
        }
    }

    fn gradient(&mut self, operand: Quantity) -> Vec<Quantity> {
        (0..self.space.dimensions)
            .map(|axis| self.applied(Operator::Partial(axis), operand))
            .collect()
    }

    fn divergence(&mut self, vector: &[Quantity], span: Span) -> Option<Quantity> {
        let mut sum = Quantity {
            id: Id::ZERO,
            dimension: None,
            celsius: false,
        };
        for (axis, &component) in vector.iter().enumerate() {
            let operator = if self.space.curvature > 0 {
                Operator::Radial(self.space.curvature)
            } else {
                Operator::Partial(axis)
            };
            let term = self.applied(operator, component);
            sum = self.arithmetic(Infix::Add, (sum, span), (term, span))?;
        }
        Some(sum)
    }

    fn derivative(&mut self, name: &Word, argument: &Expression) -> Option<Value> {
        let operand = self.value(argument);
        self.require_domain(name)?;
        let (operand, dimensions) = (operand?, self.space.dimensions);
        let axis = ["dx", "dy", "dz"]
            .iter()
            .position(|&known| known == name.text);
        match (name.text.as_str(), &operand) {
            _ if axis.is_some_and(|axis| axis >= dimensions) => {
                let absent = Diagnostic::new(
                    Code::Misplaced,
                    name.span,
                    format!("this domain has no `{}` axis", &name.text[1..]),
                );
                self.fail(absent.help("use an axis that the domain has"))
            }
            ("dt" | "dx" | "dy" | "dz", _) => {
                self.each(&operand, argument.span, |checker, item| {
                    Some(checker.applied(axis.map_or(Operator::Time, Operator::Partial), item))
                })
            }
            ("laplace", _) => self.each(&operand, argument.span, |checker, item| {
                let gradient = checker.gradient(item);
                checker.divergence(&gradient, argument.span)
            }),
            ("grad", Value::Number(item)) if dimensions == 1 => {
                Some(Value::Number(self.gradient(*item)[0]))
            }
            ("grad", Value::Number(item)) => Some(Value::List(self.gradient(*item).into())),
            ("div", Value::Number(item)) if dimensions == 1 => {
                self.divergence(&[*item], argument.span).map(Value::Number)
            }
            ("div", Value::List(items)) if items.len() == dimensions => {
                self.divergence(items, argument.span).map(Value::Number)
            }
            ("div", other) if dimensions > 1 => {
                self.wrong_type(argument.span, &format!("a vector of {dimensions}"), other)
            }
            ("dn", Value::Number(item)) => {
                let gradient = self.gradient(*item);
                let along = gradient
                    .iter()
                    .enumerate()
                    .fold(Id::ZERO, |sum, (axis, component)| {
                        let normal = self.graph.symbol(Symbol::Normal(axis));
                        self.graph.add_product(sum, normal, component.id)
                    });
                Some(Value::Number(gradient[0].with(along)))
            }
            ("flux", Value::Number(item)) => match self.graph.node(item.id) {
                Node::Symbol(Symbol::Field(field)) => {
                    let Some(dimension) = self.flux_dimension(field, name.span) else {
                        return self.poison();
                    };
                    Some(Value::Number(Quantity {
                        id: self.graph.symbol(Symbol::NormalFlux(field)),
                        dimension,
                        celsius: false,
                    }))
                }
                _ => self.fail(
                    Diagnostic::new(
                        Code::WrongType,
                        argument.span,
                        "`flux` takes the name of a field",
                    )
                    .help("it is the flux in that field's equation, as in `flux(T)`"),
                ),
            },
            (_, other) => self.wrong_type(argument.span, "a number", other),
        }
    }
}
