//! A problem in space and time.

use std::ops::Range;

use super::balance::Balance;
use super::boundary::{Boundary, BoundaryConditions};
use super::domain::Domain;
use super::flow::{Flow, Fluid, Polymer};
use super::solver::{Solver, Until};
use super::variables::{Event, Variable};
use crate::diagnostics::Span;
use crate::expr::{Arena, Id};

#[derive(Clone, Debug)]
pub struct Continuum {
    pub domain: Domain,
    pub fields: Vec<Field>,
    /// The equation of each field but those of the flow, which come last.
    pub balances: Vec<Balance>,
    pub flow: Option<Flow>,
    pub variables: Vec<Variable>,
    pub events: Vec<Event>,
    pub boundaries: Vec<Boundary>,
    /// One for each `boundary` block.
    pub conditions: Vec<BoundaryConditions>,
    /// The fields that are fixed only up to a constant. Each is read with a mean of zero.
    pub floating: Vec<usize>,
    /// The fields whose totals are audited.
    pub conserved: Vec<Conserved>,
    pub solver: Solver,
    /// For messages.
    pub length_unit: String,
    pub time_unit: String,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub initial: Option<Id>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Conserved {
    pub field: usize,
    /// Of its total, or in a steady state of the rate at which that would change.
    pub unit: String,
}

impl Continuum {
    pub fn conserved_fields(&self) -> Vec<usize> {
        self.conserved
            .iter()
            .map(|conserved| conserved.field)
            .collect()
    }
    /// `None` if no block names the boundary.
    pub fn conditions_on(&self, boundary: usize) -> Option<&BoundaryConditions> {
        self.boundaries[boundary]
            .conditions
            .map(|block| &self.conditions[block])
    }

    /// The whole area of each boundary, from that of all the pieces with their boundaries' numbers.
    pub fn whole_areas(&self, pieces: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut areas = vec![0.0; self.boundaries.len()];
        for (boundary, area) in pieces {
            if let Some(boundary) = self.boundaries.get(boundary) {
                areas[boundary.whole] += area;
            }
        }
        self.boundaries
            .iter()
            .map(|boundary| areas[boundary.whole])
            .collect()
    }

    /// About how much memory a run on a region takes. The Jacobian of a user's equation and its
    /// multigrid were measured at up to so many arrays.
    pub fn bytes_on_region(&self, cells: f64) -> f64 {
        let dimensions = self.domain.dimensions();
        let of_steady_field = if dimensions == 2 { 28.0 } else { 42.0 };
        let of_stages = if self.solver.until == Until::Timeless {
            0.0
        } else {
            13.0
        };
        let written = self.written_fields().len();
        let of_flow = match self.flow {
            Some(_) => bytes_for_grid(cells, self.fields.len() - written, dimensions),
            None => 0.0,
        };
        of_flow + 8.0 * cells * written as f64 * (of_steady_field + of_stages)
    }

    /// Whether a flow's pressure is given there.
    pub fn is_outlet(&self, boundary: usize) -> bool {
        let given = self.flow.as_ref().zip(self.conditions_on(boundary));
        given.is_some_and(|(flow, block)| block.by_field[flow.pressure].formula().is_some())
    }

    pub fn polymer(&self) -> Option<Polymer> {
        match self.flow.as_ref()?.fluid {
            Fluid::Single { polymer, .. } => polymer,
            Fluid::Two(_) => None,
        }
    }

    /// The fields whose equations the user wrote. A polymer's stress and the flow follow them.
    pub fn written_fields(&self) -> Range<usize> {
        0..self
            .polymer()
            .map_or(self.balances.len(), |polymer| polymer.stress)
    }

    /// Every formula of the equations.
    pub fn equation_formulas(&self) -> Vec<Id> {
        let of_flow = self.flow.iter().flat_map(Flow::formulas);
        self.balances
            .iter()
            .flat_map(Balance::formulas)
            .chain(of_flow)
            .collect()
    }

    /// Every formula of the equations whose jumps the grid should follow.
    pub fn meshed_formulas(&self) -> Vec<Id> {
        let mut formulas = self.equation_formulas();
        for balance in &self.balances {
            formulas.extend(balance.jumps.fluxes.iter().map(|term| term.flux));
            formulas.extend(balance.jumps.steps.iter().map(|term| term.function));
            formulas.extend(&balance.jumps.marks);
        }
        formulas
    }

    /// What vanishes in each equation of the variables.
    pub fn variable_residuals(&self) -> Vec<Id> {
        let equations = self.variables.iter().filter_map(Variable::equation);
        equations.map(|equation| equation.residual).collect()
    }

    /// Whether a field stands under a `dt`.
    pub fn is_stored(&self, arena: &Arena, field: usize) -> bool {
        self.balances
            .iter()
            .any(|balance| balance.stores(arena, field))
            || self
                .flow
                .as_ref()
                .is_some_and(|flow| field >= self.balances.len() && field != flow.pressure)
    }

    pub fn has_phases(&self) -> bool {
        self.flow
            .as_ref()
            .is_some_and(|flow| flow.phases().is_some())
    }

    /// Every formula of the fields' equations and conditions.
    pub fn formulas(&self) -> Vec<Id> {
        let mut formulas = self.equation_formulas();
        for block in &self.conditions {
            formulas.extend(
                block
                    .by_field
                    .iter()
                    .filter_map(|condition| condition.formula()),
            );
        }
        formulas
    }
}

/// About the least memory that a run takes. A line keeps a block-tridiagonal matrix.
pub fn bytes_for_grid(cells: f64, fields: usize, dimensions: usize) -> f64 {
    let fields = fields as f64;
    let arrays = if dimensions == 1 {
        8.0 + 16.0 * fields + 5.0 * fields * fields
    } else {
        12.0 + 6.0 * fields
    };
    8.0 * arrays * cells
}
