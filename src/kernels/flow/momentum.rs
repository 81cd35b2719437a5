//! The terms of the momentum balance. Component `a` lies on the faces across axis `a`. Its flux
//! along `a` lies at the cells' centres, and that along another axis `b` on the edges between `a`
//! and `b`.

use crate::expr::{Array, Expr};
use crate::kernels::grid::{
    CartesianMetrics, Discretisation, GridFunction, Metrics, Operators, Place,
};
use crate::model::{Flow, Polymer};

/// A drag is taken this share of a cell to each side of a face.
const BESIDE_FACE: f64 = 2.5e-7;

pub struct Momentum<'a> {
    pub grid: CartesianMetrics<'a>,
    fields: Discretisation<'a>,
    flow: &'a Flow,
    /// At the centres: a constant, or an array with its ghosts filled.
    pub viscosity: GridFunction<'a>,
}

impl<'a> Momentum<'a> {
    pub fn new(fields: Discretisation<'a>, flow: &'a Flow, viscosity: Expr<'a>) -> Momentum<'a> {
        Momentum {
            grid: fields.mesh.metrics(viscosity.arena()),
            fields,
            flow,
            viscosity: GridFunction::at_centres(viscosity),
        }
    }

    fn field(&self, field: usize) -> GridFunction<'a> {
        self.fields.field(self.grid.arena(), field)
    }

    pub fn u(&self, a: usize) -> GridFunction<'a> {
        self.field(self.flow.velocity + a)
    }

    /// A value at the centres, taken to where the flux of component `a` along `b` lies.
    pub fn at_flux(&self, value: GridFunction<'a>, a: usize, b: usize) -> GridFunction<'a> {
        if a == b {
            value
        } else {
            self.grid.average(self.grid.average(value, a), b)
        }
    }

    /// `∇·(u uₐ)`, centred, which conserves momentum and kinetic energy.
    pub fn convection(&self, a: usize) -> Expr<'a> {
        let grid = &self.grid;
        grid.divergence(Place::face(a), |b| {
            grid.average(self.u(a), b) * grid.average(self.u(b), a)
        })
        .expr()
    }

    /// `∇·(μ (∇u + ∇uᵀ))ₐ`. With a constant viscosity the transpose adds nothing, since `∇·u = 0`.
    fn viscous_force(&self, a: usize) -> GridFunction<'a> {
        let grid = &self.grid;
        if self.viscosity.is_uniform() {
            return grid.laplacian(self.u(a)) * self.viscosity.expr();
        }
        let strain_rate = |b: usize| grid.difference(self.u(a), b) + grid.difference(self.u(b), a);
        grid.divergence(Place::face(a), |b| {
            self.at_flux(self.viscosity, a, b) * strain_rate(b)
        })
    }

    /// `∇·(μ (∇u + ∇uᵀ) + S)ₐ`
    pub fn stress_divergence(&self, a: usize, polymer: Option<Polymer>) -> Expr<'a> {
        let mut force = self.viscous_force(a).expr();
        if let Some(polymer) = polymer {
            let stress = |b: usize| self.at_flux(self.field(polymer.component(a, b)), a, b);
            force += self.grid.divergence(Place::face(a), stress).expr();
        }
        force
    }

    /// `(f − ∇p − k u)ₐ`
    pub fn forcing(&self, a: usize) -> Expr<'a> {
        let force = self
            .fields
            .at_faces(self.grid.arena(), a)
            .of_id(self.flow.force[a]);
        let pressure_gradient = self
            .grid
            .difference(self.field(self.flow.pressure), a)
            .expr();
        force - (pressure_gradient + self.drag(a) * self.u(a).expr())
    }

    /// `k`: the mean of the face's two sides, so that a porous block starts exactly at its face.
    pub fn drag(&self, a: usize) -> Expr<'a> {
        let face = self.fields.at_faces(self.grid.arena(), a);
        let [behind, ahead] = [-BESIDE_FACE, BESIDE_FACE].map(|share| {
            face.moved(
                a,
                face.coordinates[a] + share * self.grid.spacing(a, Place::CENTRE),
            )
            .of_id(self.flow.drag)
        });
        behind.midpoint(ahead)
    }
}

/// `∇·v` of the vector whose components are in `arrays`.
pub fn divergence_of<'a>(grid: &CartesianMetrics<'a>, arrays: &[Array]) -> Expr<'a> {
    grid.divergence(Place::CENTRE, |a| grid.load(arrays[a], Place::face(a)))
        .expr()
}
