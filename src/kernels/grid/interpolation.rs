//! Reads a region's fields between their points, by multilinear interpolation. The ghosts carry it
//! to the boundary.

use super::discretisation::Discretisation;
use super::interfaces::TWO_VALUED;
use super::patch::Patch;
use super::place::Place;
use super::staggered_mesh::StaggeredMesh;
use crate::expr::{Array, Symbol};
use crate::numerics::{CellIndex, Store};

/// A position this near to a point, as a share of the spacing, is that point.
const ON_POINT: f64 = 1e-9;

/// A position, with a cell that holds it.
#[derive(Clone, Copy)]
pub struct Spot {
    pub x: [f64; 3],
    pub cell: CellIndex,
    /// Whether it is known to be that cell's centre.
    pub is_centre: bool,
}

impl Spot {
    pub fn on_facet(mesh: &StaggeredMesh, patch: &Patch, facet: usize) -> Spot {
        Spot {
            x: patch.middle(facet),
            cell: mesh.lattice.cell(patch.cells[facet]),
            is_centre: false,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Interpolator<'a> {
    pub fields: &'a Discretisation<'a>,
    pub store: &'a Store,
}

impl Interpolator<'_> {
    /// The weight of the neighbour in the value on the face of `cell` that `step` leads through, if
    /// that is an interface of `field`.
    fn interface(&self, field: usize, cell: CellIndex, axis: usize, step: isize) -> Option<f64> {
        let lattice = &self.fields.mesh.lattice;
        let face = lattice.beside(lattice.index(cell), axis, step.min(0));
        match self.store[self.fields.interface_weights(field, axis)?][face] {
            0.0 => None,
            weight if step > 0 || weight == TWO_VALUED => Some(weight),
            weight => Some(1.0 - weight),
        }
    }

    /// `array` holds `field`, or its rate.
    fn interpolate(&self, array: Array, field: usize, spot: Spot) -> f64 {
        let place = self.fields.place_of(field);
        let StaggeredMesh { grid, lattice, .. } = self.fields.mesh;
        if spot.is_centre && place == Place::CENTRE {
            return self.store[array][lattice.index(spot.cell)];
        }
        let mut points = [lattice.index(spot.cell); 8];
        let mut weights = [1.0; 8];
        let mut count = 1;
        for axis in 0..lattice.dimensions {
            let i = spot.cell[axis];
            let width = grid.width(axis, i);
            let past_centre = spot.x[axis] - grid.line(axis, i) - 0.5 * width;
            // The neighbour to interpolate towards, and its weight.
            let mut step = -1;
            let mut share = 0.5 - past_centre / width;
            if !place.is_on_faces(axis) {
                step = past_centre.signum() as isize;
                let towards = |step: isize| {
                    2.0 * past_centre * step as f64 / (width + grid.width(axis, i + step))
                };
                share = match self.interface(field, spot.cell, axis, step) {
                    None => towards(step),
                    Some(TWO_VALUED) => {
                        step = -step;
                        towards(step)
                    }
                    Some(weight) => weight * past_centre.abs() / (0.5 * width),
                };
            }
            if share.abs() > ON_POINT {
                for k in 0..count {
                    points[count + k] = lattice.beside(points[k], axis, step);
                    weights[count + k] = weights[k] * share;
                    weights[k] *= 1.0 - share;
                }
                count *= 2;
            }
        }
        (0..count)
            .map(|k| weights[k] * self.store[array][points[k]])
            .sum()
    }

    /// The slope of `value` along `axis`, over one cell's width. Beside a boundary it reaches to
    /// the ghost or, if it may not, moves inwards. An interface of `field` is like a boundary.
    fn slope(
        &self,
        field: usize,
        spot: Spot,
        axis: usize,
        may_reach_ghost: bool,
        value: impl Fn(Spot) -> f64,
    ) -> f64 {
        let grid = &self.fields.mesh.grid;
        let [low, centre, high] =
            [0.0, 0.5, 1.0].map(|share| grid.position(axis, spot.cell[axis], share));
        let width = grid.width(axis, spot.cell[axis]);
        let has_neighbour = |step: isize| {
            let mut cell = spot.cell;
            cell[axis] += step;
            grid.contains(cell) && self.interface(field, spot.cell, axis, step).is_none()
        };
        let mut middle = spot.x[axis];
        if !may_reach_ghost {
            let lowest = if has_neighbour(-1) { low } else { centre };
            let highest = if has_neighbour(1) { high } else { centre };
            middle = middle.clamp(lowest, highest);
        }
        let [behind, ahead] = [-1, 1].map(|step: isize| {
            let mut moved = Spot {
                is_centre: false,
                ..spot
            };
            moved.x[axis] = middle + 0.5 * step as f64 * width;
            if !(low..=high).contains(&moved.x[axis]) && has_neighbour(step) {
                moved.cell[axis] += step;
            }
            value(moved)
        });
        (ahead - behind) / width
    }

    /// On an interface it lies just within the spot's cell, so that a coefficient is of the same
    /// side as a gradient.
    fn coordinate(&self, spot: Spot, axis: usize) -> f64 {
        let grid = &self.fields.mesh.grid;
        let is_interface = |step: isize| {
            self.fields
                .interfaces
                .iter()
                .any(|at| self.interface(at.field, spot.cell, axis, step).is_some())
        };
        let mut x = spot.x[axis];
        if is_interface(-1) {
            x = x.max(grid.position(axis, spot.cell[axis], ON_POINT));
        }
        if is_interface(1) {
            x = x.min(grid.position(axis, spot.cell[axis], 1.0 - ON_POINT));
        }
        x
    }

    pub fn value(&self, symbol: Symbol, spot: Spot) -> f64 {
        let Discretisation { layout, .. } = self.fields;
        match symbol {
            Symbol::Coord(axis) => self.coordinate(spot, axis),
            Symbol::Field(field) => self.interpolate(layout.state[field], field, spot),
            Symbol::Rate(field) => self.interpolate(layout.rate[field], field, spot),
            Symbol::Gradient(field, axis) => {
                let has_ghosts = !self.fields.place_of(field).is_on_faces(axis);
                self.slope(field, spot, axis, has_ghosts, |spot| {
                    self.value(Symbol::Field(field), spot)
                })
            }
            Symbol::Hessian(field, first, second) => {
                self.slope(field, spot, second, false, |spot| {
                    self.value(Symbol::Gradient(field, first), spot)
                })
            }
            other => self.fields.constants.symbol(other),
        }
    }
}
