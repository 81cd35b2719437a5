//! Reads a region's fields between their points, by multilinear interpolation. The ghosts carry it
//! to the boundary.

use super::discretisation::Discretisation;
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
}

impl Spot {
    pub fn on_facet(mesh: &StaggeredMesh, patch: &Patch, facet: usize) -> Spot {
        Spot {
            x: patch.middle(facet),
            cell: mesh.lattice.cell(patch.cells[facet]),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Interpolator<'a> {
    pub fields: &'a Discretisation<'a>,
    pub store: &'a Store,
}

impl Interpolator<'_> {
    fn interpolate(&self, array: Array, place: Place, spot: Spot) -> f64 {
        let StaggeredMesh { grid, lattice, .. } = self.fields.mesh;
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
                share = 2.0 * past_centre.abs() / (width + grid.width(axis, i + step));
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
    /// the ghost or, if it may not, moves inwards.
    fn slope(
        &self,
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
            grid.contains(cell)
        };
        let mut middle = spot.x[axis];
        if !may_reach_ghost {
            let lowest = if has_neighbour(-1) { low } else { centre };
            let highest = if has_neighbour(1) { high } else { centre };
            middle = middle.clamp(lowest, highest);
        }
        let [behind, ahead] = [-1, 1].map(|step: isize| {
            let mut moved = spot;
            moved.x[axis] = middle + 0.5 * step as f64 * width;
            if !(low..=high).contains(&moved.x[axis]) && has_neighbour(step) {
                moved.cell[axis] += step;
            }
            value(moved)
        });
        (ahead - behind) / width
    }

    pub fn value(&self, symbol: Symbol, spot: Spot) -> f64 {
        let Discretisation { layout, .. } = self.fields;
        match symbol {
            Symbol::Coord(axis) => spot.x[axis],
            Symbol::Field(field) => {
                self.interpolate(layout.state[field], self.fields.place_of(field), spot)
            }
            Symbol::Rate(field) => {
                self.interpolate(layout.rate[field], self.fields.place_of(field), spot)
            }
            Symbol::Gradient(field, axis) => {
                let has_ghosts = !self.fields.place_of(field).is_on_faces(axis);
                self.slope(spot, axis, has_ghosts, |spot| {
                    self.value(Symbol::Field(field), spot)
                })
            }
            Symbol::Hessian(field, first, second) => self.slope(spot, second, false, |spot| {
                self.value(Symbol::Gradient(field, first), spot)
            }),
            other => self.fields.constants.symbol(other),
        }
    }
}
