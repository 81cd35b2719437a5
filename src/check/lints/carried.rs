//! With a constant `v`, `v * dx(c)` is a divergence, and `flux` and `wall` count what it carries.
//! With one that varies, they count only the diffusion.

use super::linter::Linter;
use crate::check::scope::{at_start, with_given_values};
use crate::diagnostics::{Code, Span};
use crate::expr::{Id, Symbol, Uses};
use crate::model::{Balance, Condition, Continuum, Field, Reading, Within};
use crate::numerics::vector;

/// A speed below this share of the fastest is none.
const STILL: f64 = 1e-6;

impl Linter<'_, '_> {
    /// `m`, if the equation holds `m / x * dx(c)`: the curvature of a cylinder or a sphere, written
    /// out.
    fn written_curvature(
        &self,
        fields: &[Field],
        balance: &Balance,
        field: usize,
        axis: usize,
    ) -> Option<u8> {
        let arena = self.arena();
        let speed = self
            .get(balance.rest)
            .derivative_by(Symbol::Gradient(field, axis));
        if speed.is_zero() {
            return None;
        }
        let curvature =
            -speed * arena.symbol(Symbol::Coord(axis)) / balance.conductivity(arena, field, axis);
        let curvatures = self.inside_at_start(curvature, fields);
        [1, 2].into_iter().find(|&m| {
            curvatures
                .iter()
                .all(|found| (found - f64::from(m)).abs() < STILL)
        })
    }

    /// Such a term is infinite on the axis.
    pub fn check_curvature_on_axis(&mut self, fields: &[Field], balances: &[Balance]) {
        let space = self.space;
        if space.dimensions != 1
            || space.is_network
            || space.curvature > 0
            || space.bounds[0].0 != 0.0
        {
            return;
        }
        for (field, balance) in balances.iter().enumerate() {
            if let Some(m) = self.written_curvature(fields, balance, field, 0) {
                let name = &fields[field].name;
                let shape = if m == 1 { "cylinder" } else { "sphere" };
                let message = format!("`{m} / x * dx({name})` is infinite at x = 0");
                let help = format!(
                    "if this is a {shape}, leave that term out, write `laplace({name})`, and add \
                     `geometry = {shape}` to the domain; x = 0 then needs no condition, and means are by volume"
                );
                self.log
                    .report(Code::WrittenCurvature.at(balance.span, message).help(help));
            }
        }
    }

    /// Whether something outside the divergence carries `field` through `boundary` at the start.
    fn is_carried_through(&self, problem: &Continuum, field: usize, boundary: usize) -> bool {
        let balance = &problem.balances[field];
        let conditions = problem
            .conditions_on(boundary)
            .map_or(&[][..], |conditions| &conditions.by_field);
        self.space.facings(boundary).into_iter().any(|axis| {
            let speed = self
                .get(balance.rest)
                .derivative_by(Symbol::Gradient(field, axis));
            if speed.is_zero()
                || speed.uses(Uses::GRADIENT)
                || balance.fluxes.iter().any(|term| term.factor != Id::ONE)
            {
                return false;
            }
            if self
                .written_curvature(&problem.fields, balance, field, axis)
                .is_some()
            {
                return false;
            }

            let on_boundary = at_start(with_given_values(speed, conditions), &problem.fields, 0.0);
            let fastest = vector::largest(&self.inside_at_start(speed, &problem.fields));
            self.on_boundary(on_boundary, boundary, 0.0)
                .iter()
                .any(|speed| speed.abs() > STILL * fastest)
        })
    }

    fn only_diffusion(&mut self, problem: &Continuum, field: usize, boundary: usize, span: Span) {
        let name = &problem.fields[field].name;
        let place = &self.space.boundaries[boundary].name;
        let message = format!(
            "the flux of `{name}` through `{place}` counts only diffusion, because a speed that \
             varies carries `{name}` outside the `div`"
        );
        let help = format!(
            "to count and conserve what is carried, write `div(speed * {name})`; for diffusion \
             alone, use `dn({name})`"
        );
        self.log.report(
            Code::NotConserved
                .at(span, message)
                .also(problem.balances[field].span, "in this equation")
                .help(help),
        );
    }

    pub fn check_flux_conditions(&mut self, problem: &Continuum) {
        for field in problem.written_fields() {
            let is_affected = |&boundary: &usize| {
                problem.conditions_on(boundary).is_some_and(|conditions| {
                    matches!(conditions.by_field[field], Condition::Flux(_))
                }) && self.is_carried_through(problem, field, boundary)
            };
            if let Some(boundary) = (0..problem.boundaries.len()).find(is_affected)
                && let Some(conditions) = problem.conditions_on(boundary)
            {
                self.only_diffusion(
                    problem,
                    field,
                    boundary,
                    conditions.written[field].unwrap_or(conditions.span),
                );
            }
        }
    }

    pub fn check_flux_readings(&mut self, problem: &Continuum, readings: &[Reading]) {
        for reading in readings {
            let Within::Boundaries(boundaries) = &reading.within else {
                continue;
            };
            for field in problem
                .written_fields()
                .filter(|&field| self.get(reading.value).holds(Symbol::NormalFlux(field)))
                .collect::<Vec<_>>()
            {
                // Where the value is given, the diffusion is what people ask for.
                let is_given = |boundary: usize| {
                    problem
                        .conditions_on(boundary)
                        .is_some_and(|conditions| conditions.by_field[field].is_value())
                };
                if let Some(&boundary) = boundaries.iter().find(|&&boundary| {
                    !is_given(boundary) && self.is_carried_through(problem, field, boundary)
                }) {
                    self.only_diffusion(problem, field, boundary, reading.span);
                }
            }
        }
    }
}
