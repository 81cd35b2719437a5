//! Equations of second order in time, and of third order in space, must be well posed too.

use super::linter::Linter;
use crate::diagnostics::Code;
use crate::expr::{Expr, Symbol};
use crate::model::{Balance, Condition, Continuum};

impl<'a> Linter<'_, 'a> {
    fn sign_of(&self, formula: Expr<'a>, problem: &Continuum) -> f64 {
        self.formulas
            .usual_sign(formula, &problem.fields, &self.space.interior)
    }

    /// The `k` of `auxiliary = −k ∂²field/∂x²`.
    fn bending(
        &self,
        balances: &[Balance],
        (field, auxiliary): (usize, usize),
        axis: usize,
    ) -> Expr<'a> {
        let arena = self.arena();
        let defining = |balance: &Balance| {
            let weight = self
                .get(balance.rest)
                .derivative_by(Symbol::Field(auxiliary));
            -balance.conductivity(arena, field, axis).div_or_zero(weight)
        };
        arena.sum(balances.iter().map(defining))
    }

    /// In `∂²u/∂t² = k ∂²u/∂x² − b ∂⁴u/∂x⁴`, the term of the highest order must be restoring.
    pub fn require_restoring(
        &mut self,
        problem: &Continuum,
        rates: &[(usize, usize)],
        auxiliaries: &[(usize, usize)],
    ) {
        let arena = self.arena();
        for &(field, rate) in rates {
            let balance = &problem.balances[rate];
            let is_backward = |axis: usize| {
                let its = auxiliaries.iter().filter(|&&(of, _)| of == field);
                let mut stiffness = arena.sum(its.map(|&pair| {
                    balance.conductivity(arena, pair.1, axis)
                        * self.bending(&problem.balances, pair, axis)
                }));
                if stiffness.is_zero() {
                    stiffness = balance.conductivity(arena, field, axis);
                }
                let is_viscous = !balance.conductivity(arena, rate, axis).is_zero();
                !is_viscous
                    && self.sign_of(balance.capacity(arena, rate) * stiffness, problem) < 0.0
            };
            if (0..self.space.dimensions).any(is_backward) {
                let name = &problem.fields[field].name;
                let message = format!(
                    "the stiffness of `{name}` has the wrong sign, so ripples would grow without bound"
                );
                self.log.report(Code::BackwardDiffusion.at(balance.span, message).help(format!(
                    "check the sign: a string is `dt(dt({name})) = laplace({name})`, and a beam `dt(dt({name})) = -laplace(laplace({name}))`"
                )));
            }
        }
    }

    /// `∂u/∂t + c ∂³u/∂x³` takes two conditions where `c n` is positive, and one elsewhere. A steady
    /// equation takes three in all.
    pub fn require_dispersive_conditions(
        &mut self,
        problem: &Continuum,
        auxiliaries: &[(usize, usize)],
    ) {
        let arena = self.arena();
        let space = self.space;
        for &(field, auxiliary) in auxiliaries {
            let slot = space.flux_slot(field);
            let balance = &problem.balances[slot];
            let mut counts = vec![];
            for boundary in (0..space.boundaries.len())
                .filter(|&boundary| space.has_area(boundary) && space.is_outer(boundary))
            {
                let site = space.surface[boundary][0];
                let axis = space.facings(boundary)[0];
                let factor = -balance.advection(arena, slot, auxiliary, axis)
                    * self.bending(&problem.balances, (field, auxiliary), axis);
                if factor.is_zero() || !balance.conductivity(arena, auxiliary, axis).is_zero() {
                    continue;
                }
                let is_given = |field: usize| {
                    problem
                        .conditions_on(boundary)
                        .is_some_and(|block| block.by_field[field] != Condition::Free)
                };
                let has_two = is_given(field) && is_given(auxiliary);
                let takes_two = self.sign_of(factor, problem) * site.normal[axis] > 0.0;
                counts.push((boundary, has_two, takes_two));
            }
            let is_steady_line = !balance.has_storage() && counts.len() == 2;
            let wrong = counts
                .iter()
                .find(|&&(_, has_two, takes_two)| has_two != takes_two);
            if let Some(&(boundary, _, takes_two)) = wrong
                && !(is_steady_line && counts[0].1 != counts[1].1)
            {
                let name = &problem.fields[field].name;
                let place = &space.boundaries[boundary].name;
                let (code, wanted, example) = if takes_two {
                    (
                        Code::MissingCondition,
                        "two conditions",
                        format!("`{name} = …; dn({name}) = …`"),
                    )
                } else {
                    (
                        Code::SurplusCondition,
                        "only one condition",
                        format!("`{name} = …`"),
                    )
                };
                let message = format!(
                    "`{name}` is of third order, and with this sign it takes {wanted} on `{place}`"
                );
                self.log.report(
                    code.at(balance.span, message)
                        .help(format!("write {example} there")),
                );
            }
        }
    }
}
