//! Derivatives, interpolation and quadrature of arrays on a line as it stands. Derivatives are
//! those of the parabola through three points.

use super::cell_means::{CellMean, TensorCells};
use super::line_mesh::{Segment, SegmentEnd};
use super::line_metrics::LineGeometry;
use super::profile::{BoundProfile, Profile};
use crate::expr::Symbol;
use crate::model::Extent;
use crate::numerics::Store;

#[derive(Clone, Copy)]
pub struct LineCalculus<'a> {
    geometry: &'a LineGeometry,
    store: &'a Store,
    x: &'a [f64],
}

/// A position that lies the share `share` of the way from `point` to the next.
#[derive(Clone, Copy)]
pub struct LineSpot {
    pub point: usize,
    pub share: f64,
}

impl LineSpot {
    pub fn on(point: usize) -> LineSpot {
        LineSpot { point, share: 0.0 }
    }

    pub fn interpolate(self, value: impl Fn(usize) -> f64) -> f64 {
        let here = value(self.point);
        if self.share == 0.0 {
            here
        } else {
            here + self.share * (value(self.point + 1) - here)
        }
    }
}

impl<'a> LineCalculus<'a> {
    pub fn new(geometry: &'a LineGeometry, store: &'a Store) -> LineCalculus<'a> {
        LineCalculus {
            geometry,
            store,
            x: &store[geometry.x],
        }
    }

    /// The area at `x` on the edge that holds `point`.
    pub fn area(&self, point: usize, x: f64) -> f64 {
        self.geometry
            .section
            .map_or(1.0, |section| self.store[section][point])
            * self.geometry.unit_area(x)
    }

    pub fn area_at(&self, point: usize) -> f64 {
        self.area(point, self.x[point])
    }

    /// One over the distance from an end to its neighbour.
    pub fn inverse_spacing_at(&self, end: SegmentEnd) -> f64 {
        self.store[self.geometry.inverse_spacing][end.inner_face()]
    }

    /// The means of `profile` over a segment's cells, unless its values at their points will do.
    pub fn cell_means(
        &self,
        segment: &Segment,
        profile: &Profile,
        constant: &dyn Fn(Symbol) -> f64,
        fineness: f64,
    ) -> Vec<CellMean> {
        let x = self.x;
        let faces: Vec<f64> = (segment.first..=segment.last + 1)
            .map(|point| 0.5 * (x[point - 1] + x[point]))
            .collect();
        let cells = TensorCells {
            faces: [&faces, &[0.0; 2], &[0.0; 2]],
            points: [&x[segment.points()], &[0.0], &[0.0]],
            contains: &|_| true,
            fineness,
        };
        cells.means(BoundProfile {
            profile,
            constant,
            curvature: self.geometry.curvature,
        })
    }

    fn secant(&self, values: &[f64], from: usize, to: usize) -> f64 {
        (values[to] - values[from]) / (self.x[to] - self.x[from])
    }

    pub fn end_gradient(&self, end: SegmentEnd, values: &[f64]) -> f64 {
        let x = self.x;
        let [a, b, c] = [0, 1, 2].map(|steps| end.inward(steps));
        let near = self.secant(values, a, b);
        // On a segment of one cell, the third point is a ghost.
        if x[c] == x[b] {
            return near;
        }
        near + (near - self.secant(values, b, c)) * (x[b] - x[a]) / (x[c] - x[a])
    }

    pub fn gradient(&self, segment: &Segment, point: usize, values: &[f64]) -> f64 {
        if let Some(end) = segment.ends().into_iter().find(|end| end.point == point) {
            return self.end_gradient(end, values);
        }
        let behind = self.x[point] - self.x[point - 1];
        let ahead = self.x[point + 1] - self.x[point];
        (self.secant(values, point, point + 1) * behind
            + self.secant(values, point - 1, point) * ahead)
            / (behind + ahead)
    }

    pub fn second_derivative(&self, segment: &Segment, point: usize, values: &[f64]) -> f64 {
        let x = self.x;
        let inner = |p: usize| {
            2.0 * (self.secant(values, p, p + 1) - self.secant(values, p - 1, p))
                / (x[p + 1] - x[p - 1])
        };
        let extrapolated = |near: usize, far: usize| {
            inner(near) + (inner(near) - inner(far)) * (x[point] - x[near]) / (x[near] - x[far])
        };
        match segment.faces().len() {
            1 => 0.0,
            2 => inner(segment.first + 1),
            _ if point == segment.first => extrapolated(point + 1, point + 2),
            _ if point == segment.last => extrapolated(point - 1, point - 2),
            _ => inner(point),
        }
    }

    pub fn spot_at(&self, segment: &Segment, position: f64) -> LineSpot {
        let x = self.x;
        let point = segment.first
            + x[segment.first + 1..segment.last].partition_point(|&inner| inner <= position);
        LineSpot {
            point,
            share: ((position - x[point]) / (x[point + 1] - x[point])).clamp(0.0, 1.0),
        }
    }

    /// Calls `take` with each point of the trapezoidal rule for `extent` on `segment`, and its
    /// weight.
    pub fn quadrature(
        &self,
        segment: &Segment,
        extent: Extent<f64>,
        mut take: impl FnMut(LineSpot, f64),
    ) {
        let (low, high) = extent.bounds().unwrap_or(segment.range);
        let low = low.max(segment.range.0);
        let high = high.min(segment.range.1);
        if (low, high) == segment.range {
            for point in segment.points() {
                take(LineSpot::on(point), self.store[self.geometry.volume][point]);
            }
            return;
        }
        if low >= high {
            return;
        }
        let mut nodes = vec![(low, self.spot_at(segment, low))];
        for point in segment.points() {
            if self.x[point] > low && self.x[point] < high {
                nodes.push((self.x[point], LineSpot::on(point)));
            }
        }
        nodes.push((high, self.spot_at(segment, high)));
        let area = |x: f64| self.area(segment.first, x);
        for (i, &(position, spot)) in nodes.iter().enumerate() {
            let (last_position, _) = nodes[i.saturating_sub(1)];
            let (next_position, _) = nodes[(i + 1).min(nodes.len() - 1)];
            let from = 0.5 * (position + last_position);
            let to = 0.5 * (position + next_position);
            take(
                spot,
                (to - from) * (area(from) + 4.0 * area(0.5 * (from + to)) + area(to)) / 6.0,
            );
        }
    }
}
