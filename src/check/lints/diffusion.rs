//! Diffusion must run forward in time, and should conserve what it spreads.

use nalgebra::DMatrix;

use super::eigenvalues::eigenvalues;
use super::linter::Linter;
use crate::check::scope::{field_in, is_known_at_start};
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::{Expr, Id, Symbol, Uses};
use crate::model::{Balance, Field};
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
        for (field, balance) in balances.iter().enumerate() {
            mistakes.extend(
                (0..self.space.dimensions)
                    .find_map(|axis| self.backward_diffusion(balance, field, axis, fields)),
            );
        }
        if mistakes.is_empty() {
            mistakes.extend(self.backward_cross_diffusion(fields, balances));
        }
        self.log.require_none(mistakes)
    }

    fn backward_diffusion(
        &self,
        balance: &Balance,
        field: usize,
        axis: usize,
        fields: &[Field],
    ) -> Option<Diagnostic> {
        let arena = self.arena();
        let capacity = if balance.has_storage() {
            balance.capacity(arena, field)
        } else {
            arena.one()
        };
        let product = balance.conductivity(arena, field, axis) * capacity;
        if !is_known_at_start(product, fields) {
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
        let message = format!(
            "the diffusion of `{name}` has the wrong sign{place}, so ripples would grow without \
             bound"
        );
        Some(
            Code::BackwardDiffusion
                .at(balance.span, message)
                .help(format!(
                    "check the sign: in `dt({name}) = k * laplace({name})`, k must be positive"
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
