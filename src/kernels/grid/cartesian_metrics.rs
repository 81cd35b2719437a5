//! The metrics of a rectilinear grid in Cartesian coordinates.

use super::metrics::Metrics;
use super::place::Place;
use crate::expr::{Arena, Expr};

#[derive(Clone, Copy)]
pub struct CartesianMetrics<'a> {
    pub dimensions: usize,
    /// Of a cell along each axis: a constant, or an array.
    pub widths: [Expr<'a>; 3],
    pub centres: [Expr<'a>; 3],
}

impl<'a> CartesianMetrics<'a> {
    fn product_of_spacings(&self, axes: impl Iterator<Item = usize>, place: Place) -> Expr<'a> {
        axes.fold(self.arena().one(), |product, axis| {
            product * self.spacing(axis, place)
        })
    }
}

impl<'a> Metrics<'a> for CartesianMetrics<'a> {
    fn arena(&self) -> &'a Arena {
        self.widths[0].arena()
    }

    fn dimensions(&self) -> usize {
        self.dimensions
    }

    fn coordinate(&self, axis: usize, place: Place) -> Expr<'a> {
        if place.is_on_faces(axis) {
            self.centres[axis] + 0.5 * self.widths[axis]
        } else {
            self.centres[axis]
        }
    }

    fn spacing(&self, axis: usize, place: Place) -> Expr<'a> {
        let width = self.widths[axis];
        if place.is_on_faces(axis) {
            width.midpoint(width.shifted(axis, 1))
        } else {
            width
        }
    }

    fn area(&self, axis: usize, place: Place) -> Expr<'a> {
        self.product_of_spacings((0..self.dimensions).filter(|&other| other != axis), place)
    }

    fn volume(&self, place: Place) -> Expr<'a> {
        self.product_of_spacings(0..self.dimensions, place)
    }

    fn is_prismatic(&self, _axis: usize) -> bool {
        true
    }

    fn interpolation_weight(&self, axis: usize, place: Place) -> Expr<'a> {
        if place.is_on_faces(axis) {
            0.5 * self.widths[axis] / self.spacing(axis, place)
        } else {
            self.arena().constant(0.5)
        }
    }
}
