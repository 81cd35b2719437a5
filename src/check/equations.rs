//! Brings each equation into the form of a balance.

use super::Checker;
use super::continuum::Unknowns;
use super::pairing::pair;
use super::value::Context;
use crate::diagnostics::{Code, Diagnostic, Span, counted, listed};
use crate::expr::{Id, Node, Operator, Symbol, Uses};
use crate::model::{Balance, FluxTerm, StorageTerm};
use crate::syntax::{Equation, ExprKind};
use crate::units::Dimension;

impl<'a> Checker<'a> {
    /// The equation of each field.
    pub fn balances(&mut self, unknowns: &Unknowns) -> Option<Vec<Balance>> {
        let equations: Vec<&Equation> = self.document.equations().collect();
        let found: Vec<_> = equations
            .iter()
            .map(|equation| self.balance(equation))
            .collect();
        let fields = &unknowns.fields[..unknowns.written];
        if self.may_have_lost("equation") {
            return self.poison();
        }
        let counts = format!(
            "{} for {}",
            counted(equations.len(), "equation"),
            counted(fields.len(), "field")
        );
        if let Some(extra) = equations.get(fields.len()) {
            let surplus = Diagnostic::new(
                Code::EquationCount,
                extra.span,
                format!("too many equations: {counts}"),
            );
            return self.fail(surplus.help(
                "remove one, or declare its unknown with `field`; a plain formula is a `let`",
            ));
        }
        let found: Vec<(Balance, Option<Dimension>)> = found.into_iter().collect::<Option<_>>()?;
        let balances: Vec<Balance> = found.iter().map(|pair| pair.0.clone()).collect();
        let owners = pair(&mut self.graph, &balances, fields.len());
        if let Some(field) = owners.iter().position(Option::is_none) {
            let name = &fields[field].name;
            let message = if equations.len() < fields.len() {
                format!("`{name}` has no equation: there is only {counts}")
            } else {
                format!("no equation determines `{name}`")
            };
            let others = listed(
                fields
                    .iter()
                    .filter(|other| other.name != *name)
                    .map(|other| other.name.as_str()),
                "and",
            );
            let help = if equations.len() < fields.len() {
                format!("add one, such as `equation dt({name}) = …`")
            } else {
                format!("the equations are all about {others}; one must hold `{name}`")
            };
            return self.fail(
                Diagnostic::new(Code::EquationCount, fields[field].span, message).help(help),
            );
        }
        let owners: Vec<usize> = owners.into_iter().flatten().collect();
        self.space.flux_dimensions = Some(
            owners
                .iter()
                .map(|&equation| {
                    found[equation]
                        .1
                        .map(|dimension| dimension * self.space.length)
                })
                .collect(),
        );
        if let Some(equation) = balances.iter().find(|balance| {
            balance.storage.iter().any(|term| {
                self.graph
                    .symbols(&[term.quantity], Uses::FIELD)
                    .iter()
                    .any(|symbol| matches!(*symbol, Symbol::Field(field) if field >= fields.len()))
            })
        }) {
            return self.unsupported(
                equation.span,
                "an equation cannot take `dt` of a field of the flow",
                "keep `dt` for the fields that you declare",
            );
        }
        let mut balances: Vec<Balance> = owners
            .iter()
            .map(|&equation| balances[equation].clone())
            .collect();
        for (field, balance) in balances.iter_mut().enumerate() {
            let own_slope = self.graph.derivative_by(balance.rest, Symbol::Field(field));
            let leading = [
                self.graph
                    .in_arena(|arena| balance.capacity(arena, field).id()),
                self.leading_conductivity(balance, field),
                own_slope,
            ];
            if leading
                .into_iter()
                .map(|id| self.usual_sign(id, &unknowns.fields))
                .find(|&sign| sign != 0.0)
                == Some(-1.0)
            {
                self.graph.in_arena(|arena| balance.negate(arena));
            }
            self.warn_of_varying_coefficient(balance, equations[owners[field]]);
        }
        Some(balances)
    }

    fn leading_conductivity(&mut self, balance: &Balance, field: usize) -> Id {
        let by_axis: Vec<Id> = (0..self.space.dimensions)
            .map(|axis| {
                self.graph
                    .in_arena(|arena| balance.conductivity(arena, field, axis).id())
            })
            .collect();
        self.graph.sum(by_axis)
    }

    fn balance(&mut self, equation: &Equation) -> Option<(Balance, Option<Dimension>)> {
        let (left, right) = (self.number(&equation.left), self.number(&equation.right));
        let (left, right, span) = (left?, right?, equation.span);
        let dimension = self.common(
            "equate",
            (left, equation.left.span),
            (right, equation.right.span),
        )?;
        let residual = self.graph.sub(left.id, right.id);
        let allowed = Context::STATE.or(Uses::UNKNOWNS);
        self.admit(
            residual,
            span,
            Context {
                what: "an equation",
                allowed,
            },
        )?;
        if !self.graph.uses(residual).any(Uses::FIELD) {
            return self.fail(
                Diagnostic::new(Code::EquationCount, span, "this equation holds no field")
                    .help("a plain formula is a `let`, and a check is an `expect`"),
            );
        }
        let mut balance = Balance {
            storage: vec![],
            fluxes: vec![],
            rest: Id::ZERO,
            span,
        };
        let operators = self.graph.operators(residual);
        let is_principal = |id: &Id| matches!(self.graph.node(*id), Node::Apply(operator, operand) if operator == Operator::Time || self.graph.uses(operand).any(Uses::GRADIENT.or(Uses::RATE)));
        let principal: Vec<Id> = operators.iter().copied().filter(is_principal).collect();
        if !self.graph.is_affine(residual, |id| principal.contains(&id)) {
            return self.unsupported(
                span,
                "`dt` and second derivatives must not be multiplied together or stand inside a function",
                "solve the equation for the highest derivative",
            );
        }
        let mut taken = vec![];
        for id in operators {
            let Node::Apply(operator, operand) = self.graph.node(id) else {
                continue;
            };
            let factor = self.graph.derivative(residual, id);
            if principal.contains(&id) || self.is_flux(residual, id, operand, factor) {
                let (factor, operand) = (
                    self.first_order(factor, span)?,
                    self.first_order(operand, span)?,
                );
                self.add_term(&mut balance, operator, factor, operand)?;
                taken.push(id);
            }
        }
        let rest = self
            .graph
            .rewrite_outermost(residual, Uses::UNKNOWNS, |graph, id| match graph.node(id) {
                Node::Apply(..) => Some(if taken.contains(&id) { Id::ZERO } else { id }),
                _ => None,
            });
        let rest = self.first_order(rest, span)?;
        balance.rest = self.graph.add(balance.rest, rest);
        Some((balance, dimension))
    }

    /// Whether a first derivative is a divergence, and not a gradient that something carries.
    fn is_flux(&self, residual: Id, term: Id, operand: Id, factor: Id) -> bool {
        let uses = self.graph.uses(factor);
        let is_carried = uses.any(Uses::SPACE.or(Uses::FIELD))
            && matches!(self.graph.node(operand), Node::Symbol(_));
        let is_curved = self.space.curvature > 0
            && matches!(self.graph.node(term), Node::Apply(Operator::Partial(_), _));
        !is_carried
            && !is_curved
            && !uses.any(Uses::GRADIENT.or(Uses::RATE))
            && self.graph.is_affine(residual, |id| id == term)
    }

    fn unsupported<T>(&mut self, span: Span, message: &str, help: &str) -> Option<T> {
        self.fail(Diagnostic::new(Code::Unsupported, span, message).help(help))
    }

    /// `id` in terms of fields and their gradients.
    pub fn first_order(&mut self, id: Id, span: Span) -> Option<Id> {
        if self.graph.uses(id).any(Uses::RATE) {
            return self.unsupported(
                span,
                "`dt` cannot stand inside another derivative",
                "make the rate a field: `dt(u) = v` and `dt(v) = …`",
            );
        }
        let expanded = self.graph.expand(id);
        match expanded.filter(|id| {
            !self
                .graph
                .symbols(&[*id], Uses::GRADIENT)
                .iter()
                .any(|symbol| matches!(symbol, Symbol::Hessian(..)))
        }) {
            Some(expanded) => Some(expanded),
            None => self.unsupported(
                span,
                "derivatives in space go up to the second order",
                "make the second derivative a field: `w = laplace(u)`",
            ),
        }
    }

    fn add_term(
        &mut self,
        balance: &mut Balance,
        operator: Operator,
        factor: Id,
        operand: Id,
    ) -> Option<()> {
        let uses = self.graph.uses(factor);
        // A factor that the derivative does not see moves under it.
        let is_seen = uses.any(Uses::FIELD.or(if operator == Operator::Time {
            Uses::TIME
        } else {
            Uses::SPACE
        }));
        let (outer, inner) = if is_seen {
            (factor, operand)
        } else {
            (Id::ONE, self.graph.mul(factor, operand))
        };
        let axis = match operator {
            Operator::Time
                if self.graph.uses(operand).any(Uses::GRADIENT) || uses.any(Uses::GRADIENT) =>
            {
                return self.unsupported(
                    balance.span,
                    "`dt` and its factor cannot hold a derivative in space",
                    "make that derivative a field with an equation of its own",
                );
            }
            Operator::Time => {
                match balance.storage.iter_mut().find(|term| term.factor == outer) {
                    Some(term) => term.quantity = self.graph.add(term.quantity, inner),
                    None => balance.storage.push(StorageTerm {
                        factor: outer,
                        quantity: inner,
                    }),
                }
                return Some(());
            }
            Operator::Partial(axis) => axis,
            Operator::Radial(_) => 0,
        };
        if self.space.curvature > 0 && operator == Operator::Partial(0) {
            // dx(F) = div(F) − m F / x
            let (x, product) = (
                self.graph.symbol(Symbol::Coord(0)),
                self.graph.mul(factor, operand),
            );
            if self.space.bounds[0].0 == 0.0 {
                return self.unsupported(
                    balance.span,
                    "`dx(dx(…))` has no sound form at a radius of 0",
                    "write `laplace(T)` or `div(k * grad(T))`, which hold the terms in 1 / x",
                );
            }
            let (per_radius, power) = (
                self.graph.div(product, x),
                self.graph.constant(-f64::from(self.space.curvature)),
            );
            balance.rest = self.graph.add_product(balance.rest, power, per_radius);
        }
        match balance
            .fluxes
            .iter_mut()
            .find(|term| term.factor == outer && term.axis == axis)
        {
            Some(term) => term.flux = self.graph.add(term.flux, inner),
            None => balance.fluxes.push(FluxTerm {
                factor: outer,
                axis,
                flux: inner,
            }),
        }
        Some(())
    }

    fn warn_of_varying_coefficient(&mut self, balance: &Balance, equation: &Equation) {
        let is_plain_gradient = |term: &&FluxTerm| {
            self.graph
                .symbols(&[term.flux], Uses::VARYING)
                .iter()
                .all(|symbol| matches!(symbol, Symbol::Gradient(..)))
        };
        if !balance
            .fluxes
            .iter()
            .filter(is_plain_gradient)
            .any(|term| term.factor != Id::ONE)
        {
            return;
        }
        let mut blamed = None;
        for side in [&equation.left, &equation.right] {
            side.walk(&mut |expr| match &expr.kind {
                ExprKind::Call(name, arguments) if name.text == "laplace" && blamed.is_none() => {
                    blamed = arguments
                        .first()
                        .map(|argument| (expr.span, argument.value.span))
                }
                _ => {}
            });
        }
        let Some((span, field)) = blamed else { return };
        let field = self.sources.excerpt(field);
        let varying = Diagnostic::new(
            Code::VaryingCoefficient,
            span,
            "the factor of this `laplace` varies, so the term conserves nothing",
        );
        self.report(varying.help(format!("for a conductivity or diffusivity k, write `div(k * grad({field}))`; to keep this form, divide the equation by the factor")));
    }
}
