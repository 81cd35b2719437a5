//! The `equation` statements: one balance for each field, and the equations of the variables.

use std::array::from_fn;

use super::balance_form::balance_form;
use super::fields::Unknowns;
use super::higher_orders::{Implied, Lowering, with_rate_fields};
use super::pairing::pair_with_fields;
use crate::check::formulas::Formulas;
use crate::check::scope::{FieldFlux, Space};
use crate::check::typing::{PRESENT, STATE, Typer, Usage, all_or_none};
use crate::diagnostics::{Code, Diagnostic, Span, counted, listed};
use crate::expr::{Expr, Id, Operator, Symbol, Uses};
use crate::model::{Balance, DELTA, Field, JumpTerms, StorageTerm};
use crate::syntax::Equation;
use crate::units::Dimension;

/// An equation that holds no field.
#[derive(Clone, Copy)]
pub struct Lumped {
    pub residual: Id,
    pub span: Span,
}

/// An equation of the fields, as it is written.
struct Stated {
    balance: Balance,
    /// Of its sides.
    dimension: Option<Dimension>,
    /// The field that it defines, if it only lowers an order.
    defines: Option<usize>,
}

#[derive(Default)]
struct Equations<'a> {
    stated: Vec<Stated>,
    lumped: Vec<Lumped>,
    lowering: Lowering<'a>,
}

/// The balance of each field, and the equations that are left for the variables.
pub fn check_equations(
    typer: &mut Typer,
    unknowns: &mut Unknowns,
) -> Option<(Vec<Balance>, Vec<Lumped>)> {
    let arena = typer.arena();
    // What a flux is, is known only from the other equations.
    let (late, early): (Vec<&Equation>, Vec<&Equation>) =
        typer.document.equations().partition(|equation| {
            typer
                .scope
                .names
                .leads_to_call(&[&equation.left, &equation.right], &["flux", "outflow"])
        });
    let mut equations = Equations::default();
    let found = equations.add(typer, unknowns, &early);
    if found.is_some() {
        equations.arrange(typer, unknowns);
    } else {
        typer.space.equations_are_done = true;
    }
    let found = equations.add(typer, unknowns, &late).and(found);
    if found.is_none() || typer.may_have_lost("equation") {
        typer.space.fluxes = None;
        return typer.log.poison();
    }
    let arranged = equations.arrange(typer, unknowns);
    if let Some(mistake) = equations.mistake(typer, unknowns, &arranged) {
        typer.space.fluxes = None;
        return typer.fail(mistake);
    }

    let mut lumped = equations.lumped;
    for equation in &mut lumped {
        equation.residual = typer
            .couple(arena.get(equation.residual), equation.span, "an equation")?
            .id();
    }
    for &(variable, velocity) in &typer.requests.velocities {
        let residual =
            arena.symbol(Symbol::VariableRate(variable)) - arena.symbol(Symbol::Variable(velocity));
        let span = typer.formulas.variables[variable].span;
        lumped.insert(
            0,
            Lumped {
                residual: residual.id(),
                span,
            },
        );
    }
    Some((arranged.into_iter().flatten().collect(), lumped))
}

impl<'a> Equations<'a> {
    fn add(
        &mut self,
        typer: &mut Typer<'a>,
        unknowns: &mut Unknowns,
        equations: &[&Equation],
    ) -> Option<()> {
        let arena = typer.arena();
        let mut of_fields = vec![];
        let found = all_or_none(equations.iter().map(|equation| {
            let span = equation.span;
            let (residual, dimension) = residual_of(typer, equation)?;
            if residual.uses(Uses::FIELD) {
                of_fields.push((
                    self.lowering.lower(typer, unknowns, residual, span)?,
                    dimension,
                    span,
                ));
            } else {
                self.lumped.push(lumped(typer, residual, span)?);
            }
            Some(())
        }));

        let mut residuals = vec![];
        for (residual, dimension, span) in of_fields {
            residuals.push((with_rate_fields(residual, unknowns), dimension, span, None));
        }
        for Implied {
            field,
            residual,
            span,
        } in self.lowering.implied.drain(..)
        {
            residuals.push((
                with_rate_fields(residual, unknowns),
                None,
                span,
                Some(field),
            ));
        }
        for &(field, rate) in &unknowns.rates {
            if self
                .stated
                .iter()
                .all(|stated| stated.defines != Some(rate))
            {
                let residual = arena.symbol(Symbol::Field(field)).apply(Operator::Time)
                    - arena.symbol(Symbol::Field(rate));
                residuals.push((residual, None, unknowns.fields[field].span, Some(rate)));
            }
        }
        let formed = all_or_none(residuals.into_iter().map(
            |(residual, dimension, span, defines)| {
                let balance = balance_of(typer, residual, span)?;
                self.stated.push(Stated {
                    balance,
                    dimension,
                    defines,
                });
                Some(())
            },
        ));
        found.and(formed).map(drop)
    }

    /// The balance of each field that has one so far. Notes their fluxes.
    fn arrange(&self, typer: &mut Typer, unknowns: &Unknowns) -> Vec<Option<Balance>> {
        let arena = typer.arena();
        let as_written: Vec<Balance> = self
            .stated
            .iter()
            .map(|stated| stated.balance.clone())
            .collect();
        let pairs = pair_with_fields(&arena.graph(), &as_written, unknowns.written);
        let mut balances = vec![];
        for (field, equation) in pairs.iter().enumerate() {
            let mut balance = equation.map(|equation| as_written[equation].clone());
            if let Some(balance) = &mut balance
                && leading_sign(
                    &typer.formulas,
                    &typer.space,
                    balance,
                    field,
                    &unknowns.fields,
                ) < 0.0
            {
                balance.negate(arena);
            }
            balances.push(balance);
        }

        let flux_of = |field: usize| {
            let mut slot = field;
            while let Some(inner) = pairs[slot].and_then(|equation| self.stated[equation].defines)
                && inner > slot
            {
                slot = inner;
            }
            let dimension = pairs[slot].and_then(|equation| self.stated[equation].dimension);
            FieldFlux {
                slot,
                dimension: dimension.map(|dimension| dimension * typer.space.length),
                components: balances[slot]
                    .as_ref()
                    .map(|balance| from_fn(|axis| balance.total_flux(arena, axis).id())),
            }
        };
        typer.space.fluxes = Some((0..pairs.len()).map(flux_of).collect());
        balances
    }

    fn mistake(
        &self,
        typer: &Typer,
        unknowns: &Unknowns,
        arranged: &[Option<Balance>],
    ) -> Option<Diagnostic> {
        let arena = typer.arena();
        let written: Vec<&Stated> = self
            .stated
            .iter()
            .filter(|stated| stated.defines.is_none())
            .collect();
        let declared = &unknowns.fields[..unknowns.written - (self.stated.len() - written.len())];
        if let Some(extra) = written.get(declared.len()) {
            let message = format!("too many equations: {}", counts(written.len(), declared));
            let help = if typer.formulas.variables.is_empty() {
                "remove one, or declare its unknown with `field`; a plain formula is a `let`"
            } else {
                "a variable's equation holds fields only in readings, as in `mean(T)` or `at(T, x = 0)`"
            };
            return Some(
                Code::EquationCount
                    .at(extra.balance.span, message)
                    .help(help),
            );
        }
        if let Some(field) = arranged.iter().position(Option::is_none) {
            return Some(without_equation(
                &unknowns.fields[field],
                declared,
                written.len(),
            ));
        }

        let is_of_flow =
            |symbol| matches!(symbol, Symbol::Field(field) if field >= unknowns.written);
        let stores_flow = |term: &StorageTerm| {
            arena
                .get(term.quantity)
                .symbols(Uses::FIELD)
                .into_iter()
                .any(is_of_flow)
        };
        let stated = written
            .iter()
            .find(|stated| stated.balance.storage.iter().any(stores_flow))?;
        let foreign = Code::Unsupported.at(
            stated.balance.span,
            "an equation cannot take `dt` of a field of the flow",
        );
        Some(foreign.help("keep `dt` for the fields that you declare"))
    }
}

/// The left side less the right, and their dimension.
fn residual_of<'a>(
    typer: &mut Typer<'a>,
    equation: &Equation,
) -> Option<(Expr<'a>, Option<Dimension>)> {
    let left = typer.number(&equation.left);
    let right = typer.number(&equation.right)?;
    let left = left?;
    let dimension = typer.common(
        "equate",
        left.at(equation.left.span),
        right.at(equation.right.span),
    )?;
    let residual = typer.couple(left.formula - right.formula, equation.span, "an equation")?;
    let residual = typer.with_pulses(residual)?;
    typer.admit(
        residual,
        equation.span,
        Usage::new("an equation", STATE.or(Uses::UNKNOWNS).or(DELTA.uses())),
    )?;
    Some((residual, dimension))
}

fn lumped<'a>(typer: &mut Typer<'a>, residual: Expr<'a>, span: Span) -> Option<Lumped> {
    if !residual.uses(Uses::VARIABLE) {
        let idle = Code::EquationCount.at(span, "this equation holds no field and no variable");
        return typer.fail(idle.help("a plain formula is a `let`, and a check is an `expect`"));
    }
    if residual.uses(Uses::RATE) {
        let jump = Code::Unsupported.at(span, "this takes `dt` of a jump, which is infinite");
        return typer.fail(
            jump.help("write the impulse as `delta(t - a)`, or set the variable with `when`"),
        );
    }
    let residual = typer.refuse_point_sources(residual, span)?;
    let residual = typer.admit(
        residual,
        span,
        Usage::new("an equation without a field", PRESENT),
    )?;
    Some(Lumped {
        residual: residual.id(),
        span,
    })
}

fn balance_of<'a>(typer: &mut Typer<'a>, residual: Expr<'a>, span: Span) -> Option<Balance> {
    let mut sources = JumpTerms::default();
    let residual = typer.couple(residual, span, "an equation")?;
    let residual = typer.sift(residual, &[], &mut sources)?;
    let mut balance = balance_form(typer, residual, span)?;
    balance.jumps.points = sources.points;
    balance.jumps.marks = sources.marks;
    Some(balance)
}

fn counts(equations: usize, fields: &[Field]) -> String {
    format!(
        "{} for {}",
        counted(equations, "equation"),
        counted(fields.len(), "field")
    )
}

fn without_equation(field: &Field, fields: &[Field], equations: usize) -> Diagnostic {
    let name = &field.name;
    if equations < fields.len() {
        let few = Code::EquationCount.at(
            field.span,
            format!(
                "`{name}` has no equation: there is only {}",
                counts(equations, fields)
            ),
        );
        return few.help(format!("add one, such as `equation dt({name}) = …`"));
    }
    let others = listed(
        fields
            .iter()
            .map(|other| other.name.as_str())
            .filter(|other| other != name),
        "and",
    );
    let undetermined =
        Code::EquationCount.at(field.span, format!("no equation determines `{name}`"));
    undetermined.help(format!(
        "the equations are all about {others}; one must hold `{name}`"
    ))
}

/// The sign of a field's capacity; or, if it has none, of its conductivity; or else of its rate of
/// loss.
fn leading_sign(
    formulas: &Formulas,
    space: &Space,
    balance: &Balance,
    field: usize,
    fields: &[Field],
) -> f64 {
    let arena = formulas.arena;
    let capacity = balance.capacity(arena, field);
    let conductivity =
        arena.sum((0..space.dimensions).map(|axis| balance.conductivity(arena, field, axis)));
    let loss = arena.get(balance.rest).derivative_by(Symbol::Field(field));
    let mut signs = [capacity, conductivity, loss]
        .into_iter()
        .map(|coefficient| formulas.usual_sign(coefficient, fields, &space.interior));
    signs.find(|&sign| sign != 0.0).unwrap_or(0.0)
}
