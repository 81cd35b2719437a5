//! Lowers equations to the first order in time and the second in space, with fields of their own
//! for the inner derivatives.

use rustc_hash::FxHashMap;

use super::fields::Unknowns;
use crate::check::scope::field_in;
use crate::check::typing::Typer;
use crate::diagnostics::{Code, Span};
use crate::expr::{Expr, Id, Node, Operator, Symbol, Uses};

const DERIVATIVES: Uses = Uses::GRADIENT.or(Uses::RATE);

/// The equation that defines a field which lowers an order.
pub struct Implied<'a> {
    pub field: usize,
    pub residual: Expr<'a>,
    pub span: Span,
}

#[derive(Default)]
pub struct Lowering<'a> {
    /// What stands in place of each operand of second order.
    replacements: FxHashMap<Id, Expr<'a>>,
    /// Those that have not been taken yet.
    pub implied: Vec<Implied<'a>>,
}

fn is_of_second_order(formula: Expr) -> bool {
    let is_nested = |derivative: Expr| match derivative.node() {
        Node::Apply(_, operand) => formula
            .arena()
            .get(operand)
            .operators()
            .iter()
            .any(|inner| inner.uses(Uses::FIELD)),
        _ => false,
    };
    formula.operators().into_iter().any(is_nested)
}

/// `formula` with the rate fields that there are in place of the derivatives in time.
pub fn with_rate_fields<'a>(formula: Expr<'a>, unknowns: &Unknowns) -> Expr<'a> {
    let arena = formula.arena();
    formula.rewrite(Uses::RATE, |part| {
        let Node::Apply(Operator::Time, operand) = part.node() else {
            return None;
        };
        let has_rate =
            |symbol| matches!(symbol, Symbol::Field(field) if unknowns.known_rate(field).is_some());
        let operand = arena.get(operand);
        if operand.uses(DERIVATIVES)
            || !operand.uses(Uses::FIELD)
            || !operand.symbols(Uses::FIELD).into_iter().all(has_rate)
        {
            return None;
        }
        Some(
            part.expand()?
                .substitute(Uses::RATE, |symbol| match symbol {
                    Symbol::Rate(field) => {
                        Some(arena.symbol(Symbol::Field(unknowns.known_rate(field)?)))
                    }
                    _ => None,
                }),
        )
    })
}

impl<'a> Lowering<'a> {
    pub fn lower(
        &mut self,
        typer: &mut Typer<'a>,
        unknowns: &mut Unknowns,
        residual: Expr<'a>,
        span: Span,
    ) -> Option<Expr<'a>> {
        let arena = typer.arena();
        let mut is_sound = true;
        let lowered = residual.rewrite(DERIVATIVES, |part| {
            let Node::Apply(operator, operand) = part.node() else {
                return None;
            };
            if !is_sound {
                return None;
            }
            let operand = self.lower_operand(typer, unknowns, operator, arena.get(operand), span);
            is_sound = operand.is_some();
            Some(operand?.apply(operator))
        });
        is_sound.then_some(lowered)
    }

    fn lower_operand(
        &mut self,
        typer: &mut Typer<'a>,
        unknowns: &mut Unknowns,
        operator: Operator,
        operand: Expr<'a>,
        span: Span,
    ) -> Option<Expr<'a>> {
        for inner in operand.operators() {
            if let Node::Apply(Operator::Time, _) = inner.node() {
                for field in inner.symbols(Uses::FIELD).into_iter().filter_map(field_in) {
                    unknowns.rate_of(typer, field, span)?;
                }
            }
        }
        let operand = with_rate_fields(operand, unknowns);
        if operator == Operator::Time || !is_of_second_order(operand) {
            return Some(operand);
        }
        if let Some(&known) = self.replacements.get(&operand.id()) {
            return Some(known);
        }
        let replacement = self.auxiliary(typer, unknowns, operand, span)?;
        self.replacements.insert(operand.id(), replacement);
        Some(replacement)
    }

    /// `± m`, where the sign makes `m` like `−Δw`. The equation that is left then diffuses `m`.
    fn auxiliary(
        &mut self,
        typer: &mut Typer<'a>,
        unknowns: &mut Unknowns,
        operand: Expr<'a>,
        span: Span,
    ) -> Option<Expr<'a>> {
        let arena = typer.arena();
        let expanded = operand.expand().unwrap_or(arena.zero());
        let curvature =
            expanded
                .symbols(Uses::GRADIENT)
                .into_iter()
                .find_map(|symbol| match symbol {
                    Symbol::Hessian(field, a, b) if a == b => Some((field, symbol)),
                    _ => None,
                });
        let Some((field, curvature)) = curvature else {
            let mixed = Code::Unsupported.at(
                span,
                "this takes a further derivative of a mixed derivative",
            );
            return typer.fail(mixed.help("take the derivatives along one axis first, as in `dx(dx(dy(dy(w))))`, or write `laplace(laplace(w))`"));
        };
        let factor = expanded.derivative_by(curvature);
        let is_negative =
            typer
                .formulas
                .usual_sign(factor, &unknowns.fields, &typer.space.interior)
                < 0.0;
        let auxiliary = unknowns.add_implied(typer, "auxiliary", field, None, span)?;
        unknowns.auxiliaries.push((field, auxiliary));
        let symbol = arena.symbol(Symbol::Field(auxiliary));
        let replacement = if is_negative { symbol } else { -symbol };
        self.implied.push(Implied {
            field: auxiliary,
            residual: replacement - operand,
            span,
        });
        Some(replacement)
    }
}
