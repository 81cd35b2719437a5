//! Second-order operators on a staggered grid (Harlow and Welch, 1965), in terms of its metrics
//! alone. Those along an axis give their result half a cell from their operand.

use super::function::GridFunction;
use super::metrics::Metrics;
use super::place::Place;
use crate::expr::{Array, Expr, Uses};

pub trait Operators<'a>: Metrics<'a> {
    fn load(&self, array: Array, place: Place) -> GridFunction<'a> {
        GridFunction::new(self.arena().load(array), place)
    }

    /// `δf = f(ahead) − f(behind)`
    fn jump(&self, f: GridFunction<'a>, axis: usize) -> GridFunction<'a> {
        let [behind, ahead] = f.sides(axis);
        if f.is_uniform() {
            0.0 * ahead
        } else {
            ahead - behind
        }
    }

    /// `∂f/∂x = δf / Δx`
    fn difference(&self, f: GridFunction<'a>, axis: usize) -> GridFunction<'a> {
        self.jump(f, axis) * self.inverse_spacing(axis, f.place().across(axis))
    }

    /// The plain mean of two neighbours. Advection needs it to conserve energy and keep bounds.
    fn average(&self, f: GridFunction<'a>, axis: usize) -> GridFunction<'a> {
        let [behind, ahead] = f.sides(axis);
        if f.is_uniform() {
            ahead
        } else {
            0.5 * (behind + ahead)
        }
    }

    /// Linear interpolation, weighted by distance.
    fn interpolate(&self, f: GridFunction<'a>, axis: usize) -> GridFunction<'a> {
        let weight = self.interpolation_weight(axis, f.place().across(axis));
        if weight.value() == Some(0.5) {
            return self.average(f, axis);
        }
        let [behind, _] = f.sides(axis);
        behind + self.jump(f, axis) * weight
    }

    /// The coefficient of two half cells in series, on the face between them. `sides` are theirs.
    fn in_series(&self, [behind, ahead]: [Expr<'a>; 2], axis: usize) -> Expr<'a> {
        let width = self.spacing(axis, Place::CENTRE);
        let next_width = width.shifted(axis, 1);
        (behind * ahead * (width + next_width)).div_or_zero(behind * next_width + ahead * width)
    }

    /// `A F`: what a flux along `axis` passes through the whole cross-section.
    fn through_area(&self, flux: GridFunction<'a>, axis: usize) -> GridFunction<'a> {
        flux * self.area(axis, flux.place())
    }

    /// `δ(A F) / V`: the part of a divergence that comes from the flux along `axis`.
    fn divergence_along(&self, flux: GridFunction<'a>, axis: usize) -> GridFunction<'a> {
        if self.is_prismatic(axis) {
            return self.difference(flux, axis);
        }
        let outflow = self.jump(self.through_area(flux, axis), axis);
        outflow * (1.0 / self.volume(outflow.place()))
    }

    /// `∇·F` at `place`. `flux` gives the component along an axis, half a cell away along it.
    fn divergence(
        &self,
        place: Place,
        flux: impl Fn(usize) -> GridFunction<'a>,
    ) -> GridFunction<'a> {
        let mut sum = GridFunction::new(self.arena().zero(), place);
        for axis in 0..self.dimensions() {
            sum = sum + self.divergence_along(flux(axis), axis);
        }
        sum
    }

    /// `∇·∇f`
    fn laplacian(&self, f: GridFunction<'a>) -> GridFunction<'a> {
        let place = f.place();
        let is_uniform =
            |axis| self.is_prismatic(axis) && !self.spacing(axis, place).uses(Uses::VARYING);
        if !(0..self.dimensions()).all(is_uniform) {
            return self.divergence(place, |axis| self.difference(f, axis));
        }
        // The same, with the centre's terms gathered.
        let mut neighbours = 0.0 * f;
        let mut diagonal = self.arena().zero();
        for axis in 0..self.dimensions() {
            let weight = self.inverse_spacing(axis, place).squared();
            neighbours = neighbours + (f.shifted(axis, -1) + f.shifted(axis, 1)) * weight;
            diagonal += 2.0 * weight;
        }
        neighbours - f * diagonal
    }

    /// `A / Δx` on the faces across `axis`: the flow that a unit difference drives through them.
    fn conductance(&self, axis: usize) -> Expr<'a> {
        let face = Place::face(axis);
        self.area(axis, face) * self.inverse_spacing(axis, face)
    }
}

impl<'a, M: Metrics<'a> + ?Sized> Operators<'a> for M {}
