//! The facets of one boundary that face the same way. The cell just beyond a facet is its ghost.

use std::array::from_fn;

use super::rectilinear::{Facet, RectilinearGrid};
use crate::model::{Wall, outward_sign};
use crate::numerics::Lattice;

pub struct Patch {
    pub boundary: usize,
    pub axis: usize,
    pub high: bool,
    /// The cells inside, rising.
    pub cells: Vec<usize>,
    /// By axis, and then by facet.
    pub middles: [Vec<f64>; 3],
    pub areas: Vec<f64>,
    /// Across the boundary: of the cell inside, and of the ghost.
    depths: Vec<f64>,
    ghost_depths: Vec<f64>,
    stride: usize,
}

impl Patch {
    pub fn new(
        grid: &RectilinearGrid,
        lattice: &Lattice,
        boundary: usize,
        facets: &[Facet],
    ) -> Patch {
        let Wall { axis, high, .. } = facets[0].wall;
        let each =
            |value: &dyn Fn(Facet) -> f64| facets.iter().map(|&facet| value(facet)).collect();
        Patch {
            boundary,
            axis,
            high,
            cells: facets
                .iter()
                .map(|facet| lattice.index(facet.cell))
                .collect(),
            middles: from_fn(|axis| each(&|facet| grid.middle(facet)[axis])),
            areas: each(&|facet| grid.area(facet)),
            depths: each(&|facet| grid.width(axis, facet.cell[axis])),
            ghost_depths: each(&|facet| {
                grid.width(axis, facet.cell[axis] + outward_sign(high) as isize)
            }),
            stride: lattice.strides[axis],
        }
    }

    pub fn normal(&self) -> f64 {
        outward_sign(self.high)
    }

    /// The point one step further out than `point`.
    pub fn outward(&self, point: usize) -> usize {
        if self.high {
            point + self.stride
        } else {
            point - self.stride
        }
    }

    pub fn inward(&self, point: usize) -> usize {
        if self.high {
            point - self.stride
        } else {
            point + self.stride
        }
    }

    /// A facet's place among the faces across the patch's axis.
    pub fn face(&self, facet: usize) -> usize {
        if self.high {
            self.cells[facet]
        } else {
            self.cells[facet] - self.stride
        }
    }

    pub fn faces(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.cells.len()).map(|facet| self.face(facet))
    }

    pub fn middle(&self, facet: usize) -> [f64; 3] {
        from_fn(|axis| self.middles[axis][facet])
    }

    /// The volume of a facet's cell over the facet's area.
    pub fn depth(&self, facet: usize) -> f64 {
        self.depths[facet]
    }

    /// From the cell's centre to the facet.
    pub fn wall_distance(&self, facet: usize) -> f64 {
        0.5 * self.depths[facet]
    }

    /// From the cell's centre to the ghost's.
    pub fn ghost_distance(&self, facet: usize) -> f64 {
        0.5 * (self.depths[facet] + self.ghost_depths[facet])
    }

    /// The one distance over the other: how much the ghost changes with the value on the boundary.
    pub fn reach(&self, facet: usize) -> f64 {
        1.0 + self.ghost_depths[facet] / self.depths[facet]
    }

    /// The ghost's value on the straight line through those in the cell and on the boundary.
    pub fn ghost_value(&self, facet: usize, in_cell: f64, on_boundary: f64) -> f64 {
        in_cell + (on_boundary - in_cell) * self.reach(facet)
    }
}
