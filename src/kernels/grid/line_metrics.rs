//! The metrics of a line of points, which may move. A cell reaches from its point halfway to each
//! neighbour, and the area is `section · ω xᵐ`, with m = 0 in a plane, 1 in a cylinder and 2 in a
//! sphere.

use std::array::from_fn;
use std::f64::consts::PI;

use super::metrics::Metrics;
use super::operators::Operators;
use super::place::Place;
use super::point::GridPoint;
use super::settings::{ELAPSED, STEP};
use crate::expr::{Arena, Array, Expr};
use crate::model::Domain;
use crate::numerics::Routine;

/// ω, by m.
const FULL_ANGLE: [f64; 3] = [1.0, 2.0 * PI, 4.0 * PI];

/// The arrays that hold the metrics.
#[derive(Clone)]
pub struct LineGeometry {
    pub x: Array,
    /// Of each face; 0 on a segment's outer faces.
    pub inverse_spacing: Array,
    pub volume: Array,
    /// Each edge's own values.
    pub locals: Vec<Array>,
    /// The one of those that is its cross-section.
    pub section: Option<Array>,
    pub curvature: u8,
}

pub struct MeshMotion {
    /// The positions at the start and the end of the step.
    pub from: Array,
    pub to: Array,
    /// The speed of each face: the volume that it sweeps in unit time, over its area.
    pub speed: Array,
    /// Fills all of the geometry at a share of the step.
    pub place: Routine,
}

impl LineGeometry {
    pub fn new(arena: &Arena, domain: &Domain, local_count: usize) -> LineGeometry {
        let locals = arena.new_arrays(local_count);
        LineGeometry {
            x: arena.new_array(),
            inverse_spacing: arena.new_array(),
            volume: arena.new_array(),
            section: domain.network().map(|network| locals[network.area]),
            locals,
            curvature: domain.curvature(),
        }
    }

    pub fn metrics<'a>(&'a self, arena: &'a Arena) -> LineMetrics<'a> {
        LineMetrics {
            arena,
            geometry: self,
        }
    }

    /// `ω xᵐ`
    pub fn unit_area(&self, x: f64) -> f64 {
        FULL_ANGLE[usize::from(self.curvature)] * x.powi(i32::from(self.curvature))
    }
}

#[derive(Clone, Copy)]
pub struct LineMetrics<'a> {
    arena: &'a Arena,
    geometry: &'a LineGeometry,
}

fn face_position(x: Expr) -> Expr {
    x.midpoint(x.shifted(0, 1))
}

fn gap_ahead(x: Expr) -> Expr {
    x.shifted(0, 1) - x
}

fn cell_width(x: Expr) -> Expr {
    0.5 * (x.shifted(0, 1) - x.shifted(0, -1))
}

impl<'a> LineMetrics<'a> {
    fn x(&self) -> Expr<'a> {
        self.arena.load(self.geometry.x)
    }

    fn area_at(&self, x: Expr<'a>) -> Expr<'a> {
        let LineGeometry {
            section, curvature, ..
        } = *self.geometry;
        let section = section.map_or(self.arena.one(), |section| self.arena.load(section));
        section * (FULL_ANGLE[usize::from(curvature)] * x.pow(f64::from(curvature)))
    }

    /// By the midpoint rule or Simpson's, which are exact here and do not cancel.
    fn volume_between(&self, low: Expr<'a>, high: Expr<'a>) -> Expr<'a> {
        let middle = self.area_at(low.midpoint(high));
        let mean_area = if self.geometry.curvature < 2 {
            middle
        } else {
            (1.0 / 6.0) * (self.area_at(low) + 4.0 * middle + self.area_at(high))
        };
        mean_area * (high - low)
    }

    fn cell_volume(&self, x: Expr<'a>) -> Expr<'a> {
        if self.is_prismatic(0) {
            return cell_width(x) * self.area_at(x);
        }
        let ahead = face_position(x);
        self.volume_between(ahead.shifted(0, -1), ahead)
    }

    /// Fills the arrays that follow from the positions.
    pub fn measure(&self) -> Routine {
        Routine::new(&[
            (
                self.geometry.inverse_spacing,
                gap_ahead(self.x()).inverse_or_zero(),
            ),
            (self.geometry.volume, self.cell_volume(self.x())),
        ])
    }

    /// Points move at constant speed over a step. Volumes change linearly, by exactly what their
    /// faces sweep: the geometric conservation law, by which a uniform field stays uniform.
    pub fn motion(&self) -> MeshMotion {
        let [from, to, speed] = from_fn(|_| self.arena.new_array());
        let start = self.arena.load(from);
        let end = self.arena.load(to);
        let elapsed = self.arena.symbol(ELAPSED);
        let x = start.towards(end, elapsed);
        let mut volume = self.cell_volume(x);
        let mut travel = face_position(end) - face_position(start);
        if !self.is_prismatic(0) {
            volume = self
                .cell_volume(start)
                .towards(self.cell_volume(end), elapsed);
            travel = self
                .volume_between(face_position(start), face_position(end))
                .div_or_zero(self.area_at(face_position(x)));
        }
        let place = Routine::new(&[
            (self.geometry.x, x),
            (
                self.geometry.inverse_spacing,
                gap_ahead(x).inverse_or_zero(),
            ),
            (self.geometry.volume, volume),
            (speed, travel * (1.0 / self.arena.symbol(STEP))),
        ]);
        MeshMotion {
            from,
            to,
            speed,
            place,
        }
    }

    /// The gradient at a point, from a field's values on the faces of its cell. `offset` is their
    /// excess over the mean. At a segment's end, the outer face is the point itself.
    pub fn point_gradient(&self, field: Array, offset: Expr<'a>) -> Expr<'a> {
        let half_jump = 0.5 * self.jump(self.load(field, Place::CENTRE), 0).expr();
        let half_jump = self
            .inverse_spacing(0, Place::face(0))
            .select(half_jump, 0.0);
        ((half_jump + offset) + (half_jump - offset).shifted(0, -1))
            / self.spacing(0, Place::CENTRE)
    }

    fn symbols(
        &self,
        place: Place,
        fields: Vec<Expr<'a>>,
        gradients: Vec<Expr<'a>>,
    ) -> GridPoint<'a> {
        let along_x = |component: Expr<'a>| [component, self.arena.zero(), self.arena.zero()];
        GridPoint {
            fields,
            gradients: gradients.into_iter().map(along_x).collect(),
            coordinates: along_x(self.coordinate(0, place)),
            locals: self
                .geometry
                .locals
                .iter()
                .map(|&array| self.arena.load(array))
                .collect(),
        }
    }

    /// The model's symbols at the points, with these gradients.
    pub fn at_points(&self, state: &[Array], gradients: Vec<Expr<'a>>) -> GridPoint<'a> {
        self.symbols(
            Place::CENTRE,
            state.iter().map(|&array| self.arena.load(array)).collect(),
            gradients,
        )
    }

    pub fn at_faces(&self, state: &[Array]) -> GridPoint<'a> {
        let fields = || state.iter().map(|&array| self.load(array, Place::CENTRE));
        self.symbols(
            Place::face(0),
            fields().map(|u| self.interpolate(u, 0).expr()).collect(),
            fields().map(|u| self.difference(u, 0).expr()).collect(),
        )
    }
}

impl<'a> Metrics<'a> for LineMetrics<'a> {
    fn arena(&self) -> &'a Arena {
        self.arena
    }

    fn dimensions(&self) -> usize {
        1
    }

    fn coordinate(&self, _axis: usize, place: Place) -> Expr<'a> {
        if place == Place::CENTRE {
            self.x()
        } else {
            face_position(self.x())
        }
    }

    fn spacing(&self, _axis: usize, place: Place) -> Expr<'a> {
        if place != Place::CENTRE {
            gap_ahead(self.x())
        } else if self.area_at(self.x()).is_one() {
            self.volume(place)
        } else {
            cell_width(self.x())
        }
    }

    fn inverse_spacing(&self, axis: usize, place: Place) -> Expr<'a> {
        if place == Place::CENTRE {
            1.0 / self.spacing(axis, place)
        } else {
            self.arena.load(self.geometry.inverse_spacing)
        }
    }

    fn area(&self, axis: usize, place: Place) -> Expr<'a> {
        self.area_at(self.coordinate(axis, place))
    }

    fn volume(&self, place: Place) -> Expr<'a> {
        if place == Place::CENTRE {
            self.arena.load(self.geometry.volume)
        } else {
            self.volume_between(self.x(), self.x().shifted(0, 1))
        }
    }

    fn is_prismatic(&self, _axis: usize) -> bool {
        self.geometry.curvature == 0
    }

    fn interpolation_weight(&self, _axis: usize, place: Place) -> Expr<'a> {
        if place == Place::CENTRE {
            0.5 * gap_ahead(self.x()).shifted(0, -1) / cell_width(self.x())
        } else {
            self.arena.constant(0.5)
        }
    }
}
