//! What it takes to judge a problem: its formulas, the points to try them at, and somewhere to
//! complain.

use crate::check::formulas::Formulas;
use crate::check::reporter::Reporter;
use crate::check::scope::{Space, at_start};
use crate::check::typing::Typer;
use crate::expr::{Arena, Expr, Id};
use crate::model::{BoundaryConditions, Field};

pub struct Linter<'l, 'a> {
    pub log: &'l mut Reporter,
    pub formulas: &'l Formulas<'a>,
    pub space: &'l Space,
}

impl<'l, 'a> Linter<'l, 'a> {
    pub fn of(typer: &'l mut Typer<'a>) -> Linter<'l, 'a> {
        Linter {
            log: &mut typer.log,
            formulas: &typer.formulas,
            space: &typer.space,
        }
    }

    pub fn arena(&self) -> &'a Arena {
        self.formulas.arena
    }

    pub fn get(&self, id: Id) -> Expr<'a> {
        self.arena().get(id)
    }

    /// The values of a formula inside the domain, at the start.
    pub fn inside(&self, formula: Expr) -> Vec<f64> {
        self.formulas.sample(formula, &self.space.interior, 0.0)
    }

    /// Likewise of one that holds fields. A field with no initial value is taken as one.
    pub fn inside_at_start(&self, formula: Expr, fields: &[Field]) -> Vec<f64> {
        self.inside(at_start(formula, fields, 1.0))
    }

    pub fn on_boundary(&self, formula: Expr, boundary: usize, time: f64) -> Vec<f64> {
        self.formulas
            .sample(formula, &self.space.surface[boundary], time)
    }

    /// Its entry among `all`, if a block names it.
    pub fn conditions_on<'c>(
        &self,
        boundary: usize,
        all: &'c [BoundaryConditions],
    ) -> Option<&'c BoundaryConditions> {
        Some(&all[self.space.boundaries[boundary].conditions?])
    }
}
