//! The lengths, areas and volumes of a grid, as expressions. Each is of the control volume around a
//! place. On a uniform grid they are constants, which the graph folds away.

use super::place::Place;
use crate::expr::{Arena, Expr};

pub trait Metrics<'a> {
    fn arena(&self) -> &'a Arena;

    fn dimensions(&self) -> usize;

    fn coordinate(&self, axis: usize, place: Place) -> Expr<'a>;

    /// The length along `axis`: a cell's width, or the distance between two centres.
    fn spacing(&self, axis: usize, place: Place) -> Expr<'a>;

    fn inverse_spacing(&self, axis: usize, place: Place) -> Expr<'a> {
        1.0 / self.spacing(axis, place)
    }

    /// From a face across `axis` to the point behind it, or with one step to that ahead.
    fn half_width(&self, axis: usize, steps: i8) -> Expr<'a> {
        let face = Place::face(axis);
        let behind = self.interpolation_weight(axis, face);
        self.spacing(axis, face) * if steps == 0 { behind } else { 1.0 - behind }
    }

    /// The area of the cross-section normal to `axis`.
    fn area(&self, axis: usize, place: Place) -> Expr<'a>;

    fn volume(&self, place: Place) -> Expr<'a>;

    /// Whether the cross-section stays the same along `axis`, so that it cancels from a divergence.
    fn is_prismatic(&self, axis: usize) -> bool;

    /// How far `place` lies from its neighbour behind towards its neighbour ahead along `axis`, as
    /// a share of the way.
    fn interpolation_weight(&self, axis: usize, place: Place) -> Expr<'a>;
}
