//! Gives each condition of a block to an equation. Each equation takes one, so the two of a field of
//! fourth order go to the two equations of second order that it is split into.

use super::fields::Unknowns;
use crate::check::typing::Typer;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Arena, Expr, Id, Operator, Symbol, Uses};
use crate::model::{Balance, BoundaryConditions, Condition};

/// A condition, as it is written.
#[derive(Clone, Copy)]
pub struct Stated {
    pub field: usize,
    pub form: Form,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum Form {
    Plain(Condition),
    Laplacian(Id),
}

pub struct Slots<'s, 'a> {
    pub arena: &'a Arena,
    pub dimensions: usize,
    pub unknowns: &'s Unknowns,
    pub balances: &'s [Balance],
}

pub fn two_conditions(name: &str, span: Span, first: Span) -> Diagnostic {
    let twice =
        Code::SurplusCondition.at(span, format!("`{name}` has two conditions on one boundary"));
    twice
        .also(first, "the other")
        .help("keep one of them; to mix value and flux, write `flux(T) = h * (T - T_air)`")
}

impl<'a> Slots<'_, 'a> {
    /// The equation that holds the Laplacian of `field`, and its conductivity.
    fn diffusion_of(&self, field: usize) -> Option<(usize, Expr<'a>)> {
        [field]
            .into_iter()
            .chain(0..self.balances.len())
            .find_map(|equation| {
                let along = |axis: usize| {
                    Some(
                        self.balances
                            .get(equation)?
                            .conductivity(self.arena, field, axis),
                    )
                };
                let conductivity = along(0)?;
                let is_isotropic =
                    (1..self.dimensions).all(|axis| along(axis) == Some(conductivity));
                (is_isotropic && !conductivity.is_zero()).then_some((equation, conductivity))
            })
    }

    /// `∂r/∂u`
    fn weight(&self, equation: usize, field: usize) -> Expr<'a> {
        self.arena
            .get(self.balances[equation].rest)
            .derivative_by(Symbol::Field(field))
    }

    /// Whether `moment` is the second derivative of `field`, and is differentiated in its turn.
    fn is_moment_of(&self, moment: usize, field: usize) -> bool {
        let is_differentiated = |balance: &Balance| {
            let symbols = self.arena.graph().symbols(
                &balance
                    .fluxes
                    .iter()
                    .map(|term| term.flux)
                    .collect::<Vec<_>>(),
                Uses::FIELD,
            );
            symbols.contains(&Symbol::Field(moment))
                || symbols.contains(&Symbol::Gradient(moment, 0))
        };
        let defines = |(equation, _): (usize, Expr)| {
            !self.balances[equation].has_storage() && !self.weight(equation, moment).is_zero()
        };
        moment != field
            && self.diffusion_of(field).is_some_and(defines)
            && self.balances.iter().any(is_differentiated)
    }

    fn moment_of(&self, field: usize) -> Option<usize> {
        (0..self.balances.len()).find(|&moment| self.is_moment_of(moment, field))
    }

    /// From `r(m) − k Δw = 0`, the value of the moment at which `Δw` is `given`.
    fn moment_for(&self, field: usize, given: Id) -> Option<(usize, Condition)> {
        let moment = self.moment_of(field)?;
        let (equation, conductivity) = self.diffusion_of(field)?;
        let balance = &self.balances[equation];
        let is_gradient =
            |symbol: &Symbol| matches!(*symbol, Symbol::Gradient(of, _) if of == field);
        let is_laplacian = balance.fluxes.iter().all(|term| {
            self.arena
                .get(term.flux)
                .symbols(Uses::FIELD.or(Uses::SPACE))
                .iter()
                .all(is_gradient)
        });
        let rest = self.arena.get(balance.rest);
        let unknown = Symbol::Field(moment);
        let value = (conductivity * self.arena.get(given) - rest.with(unknown, self.arena.zero()))
            / self.weight(equation, moment);
        let is_plain = is_laplacian
            && rest.is_affine_in(|symbol| symbol == unknown)
            && !value.uses(Uses::GRADIENT);
        is_plain.then_some((moment, Condition::Value(value.id())))
    }

    /// Two conditions on `field`, as one that stays, and one for another equation.
    fn share_out(
        &self,
        field: usize,
        pair: [Condition; 2],
    ) -> Option<(Condition, (usize, Condition))> {
        let find = |is_wanted: fn(&Condition) -> bool| pair.iter().copied().find(is_wanted);
        let value = find(|condition| condition.is_value());
        let slope = find(|condition| matches!(condition, Condition::Slope(_)));
        let flux = find(|condition| matches!(condition, Condition::Flux(_)));
        let (equation, conductivity) = self.diffusion_of(field)?;
        let moment = self.moment_of(field);
        let partner =
            moment.or((0..self.balances.len()).find(|&other| self.is_moment_of(field, other)))?;

        // A slope is a flux of the equation that holds the Laplacian.
        if let Some(slope) = slope
            && equation != field
            && let Some(stays) = flux.or(value)
            && (self.dimensions == 1 || flux.is_some())
        {
            let outflow = -(conductivity * self.arena.get(slope.formula()?));
            return Some((stays, (equation, Condition::Flux(outflow.id()))));
        }
        let miss = self.arena.symbol(Symbol::Field(field)) - self.arena.get(value?.formula()?);
        if self.dimensions == 1 {
            return Some((slope.or(flux)?, (partner, Condition::Holding(miss.id()))));
        }
        let held = conductivity / self.weight(equation, moment?) * miss;
        Some((slope?, (partner, Condition::Holding(held.id()))))
    }

    /// A field that this program has split into two of second order needs both its conditions.
    fn lone_condition(&self, stated: &[Stated]) -> Option<Diagnostic> {
        for &(field, auxiliary) in &self.unknowns.auxiliaries {
            let is_its =
                |other: usize| other == field || Some(other) == self.unknowns.known_rate(field);
            let its: Vec<&Stated> = stated
                .iter()
                .filter(|stated| is_its(stated.field))
                .collect();
            if let [only] = its[..]
                && self.diffusion_of(auxiliary).is_some()
            {
                let name = &self.unknowns.fields[field].name;
                let lone = Code::MissingCondition.at(
                    only.span,
                    format!(
                        "`{name}` is of fourth order, so it needs a second condition in this block"
                    ),
                );
                return Some(lone.help(format!(
                    "a clamped end is `{name} = 0; dn({name}) = 0`, a hinge `{name} = 0; laplace({name}) = 0`, and a free end `laplace({name}) = 0; flux({name}) = 0`"
                )));
            }
        }
        None
    }

    pub fn fill(
        &self,
        typer: &mut Typer,
        stated: &[Stated],
        block: &mut BoundaryConditions,
    ) -> Option<()> {
        if let Some(mistake) = self.lone_condition(stated) {
            return typer.fail(mistake);
        }
        let mut seconds = vec![];
        for &Stated { field, form, span } in stated {
            let (slot, condition) = match form {
                Form::Plain(flux @ Condition::Flux(_)) => (typer.space.flux_slot(field), flux),
                Form::Plain(condition) => (field, condition),
                Form::Laplacian(given) => self.moment_for(field, given).or_else(|| {
                    let surplus = Code::SurplusCondition.at(
                        span,
                        "only a field of fourth order can be given its `laplace`",
                    );
                    typer.fail(surplus.help("give its value, its `dn` or its `flux`"))
                })?,
            };
            if let Some(first) = block.written[slot] {
                seconds.push((
                    slot,
                    condition,
                    two_conditions(&self.unknowns.fields[field].name, span, first),
                ));
            } else {
                block.by_field[slot] = condition;
                block.written[slot] = Some(span);
            }
        }
        self.follow_with_rates(block);
        for (field, second, mistake) in seconds {
            match self.share_out(field, [block.by_field[field], second]) {
                Some((stays, (slot, moved))) if block.written[slot].is_none() => {
                    block.by_field[field] = stays;
                    block.by_field[slot] = moved;
                    block.written[slot] = Some(mistake.span);
                }
                _ if self.dimensions > 1 && !self.unknowns.auxiliaries.is_empty() => {
                    let unsupported = Code::Unsupported
                        .at(mistake.span, "a region cannot take this pair of conditions");
                    return typer.fail(unsupported.help(
                        "write the term as `laplace(laplace(w))`, and give `w` with `dn(w)` or `laplace(w)`, or `dn(w)` with `flux(w)`",
                    ));
                }
                _ => return typer.fail(mistake),
            }
        }
        Some(())
    }

    /// Where a field's value is given, so is its rate.
    fn follow_with_rates(&self, block: &mut BoundaryConditions) {
        for &(field, rate) in &self.unknowns.rates {
            if let Condition::Value(value) = block.by_field[field]
                && block.written[rate].is_none()
                && !self.arena.get(value).uses(Uses::FIELD)
            {
                block.by_field[rate] = Condition::Value(
                    self.arena
                        .get(value)
                        .apply(Operator::Time)
                        .between_jumps()
                        .id(),
                );
                block.written[rate] = block.written[field];
            }
        }
    }
}
