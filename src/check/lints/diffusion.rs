//! Diffusion must run forward in time, and should conserve what it spreads.

use nalgebra::DMatrix;

use super::eigenvalues::eigenvalues;
use super::linter::Linter;
use crate::check::scope::{UNREMARKABLE, field_in, is_known_at_start};
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::{Expr, Id, Operator, Symbol, Uses};
use crate::model::{Balance, Field, hyperconductivity};
use crate::numerics::vector;
use crate::syntax::{Equation, ExprKind};
use crate::units::rounded;

/// An eigenvalue is negative, and not zero to rounding, past this share of the largest.
const NEGATIVE: f64 = 1e-6;

impl<'a> Linter<'_, 'a> {
    pub fn require_forward_diffusion(
        &mut self,
        fields: &[Field],
        balances: &[Balance],
    ) -> Option<()> {
        let mut mistakes = vec![];
        for field in 0..balances.len() {
            mistakes.extend(
                (0..self.space.dimensions)
                    .find_map(|axis| self.backward_diffusion(balances, field, axis, fields)),
            );
        }
        if mistakes.is_empty() {
            mistakes.extend(self.backward_cross_diffusion(fields, balances));
        }
        self.log.require_none(mistakes)
    }

    /// Only the derivative of the highest order need damp the shortest ripples.
    fn backward_diffusion(
        &self,
        balances: &[Balance],
        field: usize,
        axis: usize,
        fields: &[Field],
    ) -> Option<Diagnostic> {
        let arena = self.arena();
        let balance = &balances[field];
        let capacity = if balance.has_storage() {
            balance.capacity(arena, field)
        } else {
            arena.one()
        };
        let fourth_order = if balance.has_storage() {
            hyperconductivity(arena, balances, field, axis)
        } else {
            arena.zero()
        };
        let product = capacity
            * if fourth_order.is_zero() {
                balance.conductivity(arena, field, axis)
            } else {
                fourth_order
            };
        if !is_known_at_start(product, fields) || self.formulas.guesses_variable(product) {
            return None;
        }

        let values = self.inside_at_start(product, fields);
        let site = values.iter().position(|&value| value < 0.0)?;
        let place = if values.iter().all(|&value| value < 0.0) {
            String::new()
        } else {
            format!(
                " near x = {}",
                rounded(self.space.interior[site].point[0], 3)
            )
        };
        let name = &fields[field].name;
        let term = if fourth_order.is_zero() {
            format!("k * laplace({name})")
        } else {
            format!("-k * laplace(laplace({name}))")
        };
        let message = format!(
            "the diffusion of `{name}` has the wrong sign{place}, so ripples would grow without \
             bound"
        );
        Some(
            Code::BackwardDiffusion
                .at(balance.span, message)
                .help(format!(
                    "check the sign: in `dt({name}) = {term}`, k must be positive"
                )),
        )
    }

    /// In `C ∂u/∂t = K ∂²u/∂x²`, no eigenvalue of `C⁻¹ K` may have a negative real part
    /// (Petrovsky's condition).
    fn backward_cross_diffusion(
        &self,
        fields: &[Field],
        balances: &[Balance],
    ) -> Option<Diagnostic> {
        let arena = self.arena();
        let is_crossed = |&field: &usize| {
            let mut gradients = balances[field]
                .fluxes
                .iter()
                .flat_map(|term| self.get(term.flux).symbols(Uses::GRADIENT));
            gradients.any(|gradient| field_in(gradient) != Some(field))
        };
        let count = balances.len();
        let crossed = (0..count).find(is_crossed)?;
        if self.space.interior.is_empty()
            || !balances.iter().all(Balance::has_storage)
            || fields.iter().any(|field| field.initial.is_none())
        {
            return None;
        }

        let in_middle =
            |entry: Expr| self.inside_at_start(entry, fields)[self.space.interior.len() / 2];
        let capacity = DMatrix::from_fn(count, count, |i, k| {
            in_middle(balances[i].capacity(arena, k))
        });
        let conductivity = DMatrix::from_fn(count, count, |i, k| {
            in_middle(balances[i].conductivity(arena, k, 0))
        });
        let rates = eigenvalues(capacity.lu().solve(&conductivity)?)?;
        let largest = rates
            .iter()
            .map(|rate| rate.re.hypot(rate.im))
            .fold(0.0, f64::max);
        if rates.iter().all(|rate| rate.re >= -NEGATIVE * largest) {
            return None;
        }
        let backward = Code::BackwardDiffusion.at(
            balances[crossed].span,
            "the cross-diffusion outweighs the diffusion, so ripples would grow without bound",
        );
        Some(backward.help(
            "check the sign and size of each cross term: the matrix of diffusivities must have no \
             negative eigenvalue",
        ))
    }

    /// Whether `r` holds the `(∂c/∂x) F` that makes each `c ∂F/∂x` a divergence, and no other
    /// gradient.
    fn has_product_rule(&self, balance: &Balance) -> bool {
        const ROUNDING: f64 = 1e-9;
        let arena = self.arena();
        let completing = arena.sum(balance.fluxes.iter().map(|term| {
            self.get(term.factor).apply(Operator::Partial(term.axis)) * self.get(term.flux)
        }));
        let Some(completing) = completing.expand() else {
            return false;
        };
        let by_gradients = |formula: Expr<'a>| {
            let with_gradients = |slope: f64| {
                formula.substitute(Uses::FIELD, |symbol| {
                    Some(arena.constant(if let Symbol::Field(_) = symbol {
                        UNREMARKABLE
                    } else {
                        slope
                    }))
                })
            };
            self.inside(with_gradients(1.0 + UNREMARKABLE) - with_gradients(0.0))
        };
        let wanted = by_gradients(completing);
        let size = vector::largest(&wanted);
        size > 0.0
            && vector::largest_difference(&wanted, &by_gradients(self.get(balance.rest)))
                <= ROUNDING * size
    }

    /// `k(x) * laplace(T)` is seldom meant.
    pub fn warn_of_varying_coefficient(&mut self, balance: &Balance, equation: &Equation) {
        let is_gradient_alone = |flux: Expr| {
            flux.symbols(Uses::VARYING)
                .iter()
                .all(|symbol| matches!(symbol, Symbol::Gradient(..)))
        };
        if !balance
            .fluxes
            .iter()
            .any(|term| term.factor != Id::ONE && is_gradient_alone(self.get(term.flux)))
        {
            return;
        }

        if self.has_product_rule(balance) {
            return;
        }

        let mut calls = vec![];
        for side in [&equation.left, &equation.right] {
            side.walk(&mut |part| {
                if let ExprKind::Call(name, arguments) = &part.kind
                    && name.text == "laplace"
                {
                    calls.extend(
                        arguments
                            .first()
                            .map(|argument| (part.span, argument.value.span)),
                    );
                }
            });
        }
        if let Some(&(call, argument)) = calls.first() {
            let field = self.log.sources.excerpt(argument);
            let varying = Code::VaryingCoefficient.at(
                call,
                "the factor of this `laplace` varies, so the term conserves nothing",
            );
            self.log.report(varying.help(format!(
                "for a conductivity or diffusivity k, write `div(k * grad({field}))`; to keep \
                 this form, divide the equation by the factor"
            )));
        }
    }
}
