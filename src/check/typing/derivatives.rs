//! The differential operators.

use super::dimensions::Written;
use super::typer::Typer;
use crate::check::scope::{Quantity, Value};
use crate::diagnostics::{Code, Span};
use crate::expr::{Expr, Node, Operator, Side, Symbol, Uses};
use crate::model::{AXIS_NAMES, DELTA};
use crate::syntax::{Expression, Infix, Word};
use crate::units::Dimension;

impl<'a> Typer<'a> {
    /// Of a derivative in space.
    fn applied(&self, operator: Operator, operand: Quantity<'a>) -> Quantity<'a> {
        Quantity::new(
            operand.formula.apply(operator),
            operand
                .dimension
                .map(|dimension| dimension / self.space.length),
        )
    }

    fn gradient(&self, operand: Quantity<'a>) -> Vec<Quantity<'a>> {
        (0..self.space.dimensions)
            .map(|axis| self.applied(Operator::Partial(axis), operand))
            .collect()
    }

    fn divergence(&mut self, vector: &[Quantity<'a>], span: Span) -> Option<Quantity<'a>> {
        let mut sum = Quantity::new(self.arena().zero(), None);
        for (axis, &component) in vector.iter().enumerate() {
            let operator = match self.space.curvature {
                0 => Operator::Partial(axis),
                curvature => Operator::Radial(curvature),
            };
            let term = self.applied(operator, component);
            sum = self.arithmetic(Infix::Add, sum.at(span), term.at(span))?;
        }
        Some(sum)
    }

    /// In a plane, only the component across it.
    fn curl(&mut self, vector: &[Quantity<'a>], span: Span) -> Option<Value<'a>> {
        let mut around = |a: usize, b: usize| {
            let forward = self.applied(Operator::Partial(a), vector[b]);
            let backward = self.applied(Operator::Partial(b), vector[a]);
            self.arithmetic(Infix::Sub, forward.at(span), backward.at(span))
        };
        if vector.len() == 2 {
            return around(0, 1).map(Value::Number);
        }
        Some(Value::List(
            [around(1, 2)?, around(2, 0)?, around(0, 1)?].into(),
        ))
    }

    /// `n·∇u`
    fn normal_derivative(&self, operand: Quantity<'a>) -> Quantity<'a> {
        let arena = self.arena();
        let gradient = self.gradient(operand);
        let terms = gradient
            .iter()
            .enumerate()
            .map(|(axis, component)| arena.symbol(Symbol::Normal(axis)) * component.formula);
        gradient[0].with(arena.sum(terms))
    }

    /// `None` within for an equation that is all zeros.
    pub fn flux_dimension(&mut self, field: usize, span: Span) -> Option<Option<Dimension>> {
        if !self.space.equations_are_done && self.space.fluxes.is_none() {
            let early = Code::Misplaced.at(span, "a `flow` or an initial value cannot use `flux`");
            return self.fail(early.help("write out the flux, as in `-k * grad(T)`"));
        }
        if self.space.velocities.contains(&field) {
            return Some(Some(self.space.dimension_of("Pa")));
        }
        if let Some(flux) = self.space.fluxes.as_ref()?.get(field) {
            return Some(flux.dimension);
        }
        let absent = Code::WrongType.at(
            span,
            "only a component of the velocity, or a field with an equation of its own, has a `flux`",
        );
        self.fail(
            absent.help("write out what you need from the velocity, `p` and their derivatives"),
        )
    }

    /// For the function called `name`.
    pub fn normal_flux(
        &mut self,
        name: &str,
        operand: Written<'a>,
        span: Span,
    ) -> Option<Quantity<'a>> {
        let Node::Symbol(Symbol::Field(field)) = operand.quantity.formula.node() else {
            let unnamed =
                Code::WrongType.at(operand.span, format!("`{name}` takes the name of a field"));
            return self
                .fail(unnamed.help("it is the flux in that field's equation, as in `flux(T)`"));
        };
        let Some(dimension) = self.flux_dimension(field, span) else {
            return self.log.poison();
        };
        Some(Quantity::new(
            self.arena()
                .symbol(Symbol::NormalFlux(self.space.flux_slot(field))),
            dimension,
        ))
    }

    /// Notes the gradients in this derivative that could jump at a node of a network.
    fn note_gradients(&mut self, name: &str, operand: Expr<'a>, span: Span) {
        let arena = self.arena();
        let mut operands: Vec<Expr> = operand
            .operators()
            .into_iter()
            .flat_map(|inner| inner.node().operands())
            .map(|id| arena.get(id))
            .collect();
        if name == "laplace" || !operand.uses(Uses::FIELD.or(Uses::SPACE)) {
            operands.push(operand);
        }
        for operand in operands
            .into_iter()
            .filter(|operand| operand.uses(Uses::LOCAL) && !operand.uses(Uses::GRADIENT))
        {
            self.requests.differentiated.push((operand, span));
        }
    }

    pub fn derivative(&mut self, name: &Word, argument: &Expression) -> Option<Value<'a>> {
        let operand = self.value(argument);
        self.require_domain(&name.text, name.span)?;
        let operand = operand?;
        let span = argument.span;
        let dimensions = self.space.dimensions;
        match (name.text.as_str(), &operand) {
            ("delta", &Value::Number(item)) => return self.delta(item, span).map(Value::Number),
            ("dt", _) => {}
            _ if dimensions == 0 => {
                let misplaced =
                    Code::Misplaced.at(name.span, format!("`{}` needs a domain", name.text));
                return self
                    .fail(misplaced.help("add one, such as `domain interval { x = 0 .. 1 }`"));
            }
            ("behind", _) => {
                return self.each(&operand, span, |typer, item| {
                    typer.beside(Side::Behind, item, span)
                });
            }
            ("ahead", _) => {
                return self.each(&operand, span, |typer, item| {
                    typer.beside(Side::Ahead, item, span)
                });
            }
            _ => {}
        }
        for formula in operand.formulas() {
            self.refuse_sides(formula, span)?;
            if formula.uses(DELTA.uses()) {
                let dipole = Code::Unsupported.at(span, "`delta` cannot stand under a derivative");
                return self.fail(dipole.help("for a dipole, take two sources close together"));
            }
        }
        if let Value::Number(item) = operand
            && name.text != "dt"
            && !self.space.equations_are_done
        {
            self.note_gradients(&name.text, item.formula, span);
        }
        if let Some(axis) = ["dx", "dy", "dz"]
            .iter()
            .position(|&known| known == name.text)
        {
            if axis >= dimensions {
                let absent = Code::Misplaced.at(
                    name.span,
                    format!("this domain has no `{}` axis", AXIS_NAMES[axis]),
                );
                return self.fail(absent.help("use an axis that the domain has"));
            }
            return self.each(&operand, span, |typer, item| {
                Some(typer.applied(Operator::Partial(axis), item))
            });
        }
        match (name.text.as_str(), &operand) {
            ("dt", _) => self.each(&operand, span, |typer, item| {
                let dimension = item.dimension.map(|dimension| dimension / typer.space.time);
                Some(Quantity::new(
                    typer.time_derivative(item.formula, span)?,
                    dimension,
                ))
            }),
            ("laplace", _) => self.each(&operand, span, |typer, item| {
                typer.divergence(&typer.gradient(item), span)
            }),
            ("grad", &Value::Number(item)) if dimensions == 1 => {
                Some(Value::Number(self.gradient(item)[0]))
            }
            ("grad", &Value::Number(item)) => Some(Value::List(self.gradient(item).into())),
            ("div", &Value::Number(item)) if dimensions == 1 => {
                self.divergence(&[item], span).map(Value::Number)
            }
            ("div", Value::List(items)) if items.len() == dimensions => {
                self.divergence(items, span).map(Value::Number)
            }
            ("curl", Value::List(items)) if items.len() == dimensions => self.curl(items, span),
            ("curl", other) if dimensions == 1 => {
                self.wrong_type(span, "a vector, in a region", other)
            }
            ("div" | "curl", other) if dimensions > 1 => {
                self.wrong_type(span, &format!("a vector of {dimensions}"), other)
            }
            ("dn", &Value::Number(item)) => Some(Value::Number(self.normal_derivative(item))),
            ("flux", &Value::Number(item)) => self
                .normal_flux("flux", item.at(span), name.span)
                .map(Value::Number),
            (_, other) => self.wrong_type(span, "a number", other),
        }
    }

    /// `formula` in terms of fields and their gradients.
    pub fn first_order(&mut self, formula: Expr<'a>, span: Span) -> Option<Expr<'a>> {
        if formula.uses(Uses::RATE) {
            let nested = Code::Unsupported.at(span, "`dt` cannot stand inside another derivative");
            return self.fail(nested.help("make the rate a field: `dt(u) = v` and `dt(v) = …`"));
        }
        let is_second_order = |symbol: &Symbol| matches!(symbol, Symbol::Hessian(..));
        match formula.expand() {
            Some(expanded) if !expanded.symbols(Uses::GRADIENT).iter().any(is_second_order) => {
                Some(expanded)
            }
            _ => {
                let high =
                    Code::Unsupported.at(span, "derivatives in space go up to the second order");
                self.fail(high.help("make the second derivative a field: `w = laplace(u)`"))
            }
        }
    }
}
