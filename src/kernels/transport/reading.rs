//! Reads a solution on a line.

use super::grid::{End, Segment};
use super::system::Line;
use crate::expr::Symbol;
use crate::kernels::solution::Steepest;
use crate::kernels::{Location, Place, Samples, Solution};
use crate::model::{Extent, Within};

/// A position between a point and the next.
#[derive(Clone, Copy)]
struct Spot<'a> {
    segment: &'a Segment,
    point: usize,
    share: f64,
    /// Its place among the grid's ends, if it is read as one.
    end: Option<usize>,
}

impl Line<'_> {
    fn gradient(&self, segment: &Segment, point: usize, values: &[f64]) -> f64 {
        if point == segment.first || point == segment.last {
            return self.end_gradient(
                End {
                    point,
                    is_last: point == segment.last,
                    junction: 0,
                },
                values,
            );
        }
        let x = &self.store[self.kernel.geometry.x];
        let (behind, ahead) = (x[point] - x[point - 1], x[point + 1] - x[point]);
        ((values[point + 1] - values[point]) * behind / ahead
            + (values[point] - values[point - 1]) * ahead / behind)
            / (behind + ahead)
    }

    fn second_derivative(&self, segment: &Segment, point: usize, values: &[f64]) -> f64 {
        let x = &self.store[self.kernel.geometry.x];
        let slope = |face: usize| (values[face + 1] - values[face]) / (x[face + 1] - x[face]);
        let inner =
            |point: usize| 2.0 * (slope(point) - slope(point - 1)) / (x[point + 1] - x[point - 1]);
        let extrapolated = |near: usize, far: usize| {
            inner(near) + (inner(near) - inner(far)) * (x[point] - x[near]) / (x[near] - x[far])
        };
        match segment.last - segment.first {
            1 => 0.0,
            2 => inner(segment.first + 1),
            _ if point == segment.first => extrapolated(point + 1, point + 2),
            _ if point == segment.last => extrapolated(point - 1, point - 2),
            _ => inner(point),
        }
    }

    fn value(&self, symbol: Symbol, spot: Spot, point: usize) -> f64 {
        let (layout, geometry) = (&self.kernel.layout, &self.kernel.geometry);
        match (symbol, spot.end) {
            (Symbol::Coord(_), _) => self.store[geometry.x][point],
            (Symbol::Local(local), _) => self.store[geometry.locals[local]][point],
            (Symbol::Field(field), _) => self.store[layout.state[field]][point],
            (Symbol::Gradient(field, _), _) => {
                self.gradient(spot.segment, point, &self.store[layout.state[field]])
            }
            (Symbol::Hessian(field, ..), _) => {
                self.second_derivative(spot.segment, point, &self.store[layout.state[field]])
            }
            (Symbol::Rate(field), _) => {
                let motion = geometry
                    .motion
                    .as_ref()
                    .filter(|_| point != spot.segment.first && point != spot.segment.last);
                let speed = motion.map_or(0.0, |motion| self.mesh_speed(motion.speed, point));
                self.store[layout.rate[field]][point]
                    - speed * self.value(Symbol::Gradient(field, 0), spot, point)
            }
            (Symbol::Normal(_), Some(end)) => self.grid.ends[end].normal(),
            (Symbol::NormalFlux(field), Some(end)) => {
                self.outflows[end * self.kernel.size() + field]
            }
            _ => f64::NAN,
        }
    }

    fn mesh_speed(&self, speeds: crate::expr::Array, point: usize) -> f64 {
        0.5 * (self.store[speeds][point - 1] + self.store[speeds][point])
    }

    fn spot_at<'s>(&self, segment: &'s Segment, position: f64) -> Spot<'s> {
        let x = &self.store[self.kernel.geometry.x];
        let point = segment.first
            + x[segment.first + 1..segment.last].partition_point(|&inner| inner <= position);
        Spot {
            segment,
            point,
            share: ((position - x[point]) / (x[point + 1] - x[point])).clamp(0.0, 1.0),
            end: None,
        }
    }

    /// Calls `take` with each quadrature point of `extent` on `segment`, and its weight.
    fn visit(&self, segment: &Segment, extent: Extent<f64>, take: &mut impl FnMut(Spot, f64)) {
        let (x, volume) = (
            &self.store[self.kernel.geometry.x],
            &self.store[self.kernel.geometry.volume],
        );
        let whole = |point: usize| Spot {
            segment,
            point,
            share: 0.0,
            end: None,
        };
        let (low, high) = extent.bounds().map_or(segment.range, |(low, high)| {
            (low.max(segment.range.0), high.min(segment.range.1))
        });
        if (low, high) == segment.range {
            return (segment.first..=segment.last)
                .for_each(|point| take(whole(point), volume[point]));
        }
        let area = |position: f64| {
            self.kernel.geometry.area(
                position,
                self.kernel
                    .geometry
                    .section
                    .map_or(1.0, |section| self.store[section][segment.first]),
            )
        };
        let inner = (segment.first..=segment.last)
            .filter(|&point| x[point] > low && x[point] < high)
            .map(|point| (x[point], whole(point)));
        let spots: Vec<(f64, Spot)> = [(low, self.spot_at(segment, low))]
            .into_iter()
            .chain(inner)
            .chain([(high, self.spot_at(segment, high))])
            .collect();
        for (i, &(position, spot)) in spots.iter().enumerate().filter(|_| low < high) {
            let [from, to] = [i.saturating_sub(1), (i + 1).min(spots.len() - 1)]
                .map(|other| 0.5 * (position + spots[other].0));
            take(
                spot,
                (to - from) * (area(from) + 4.0 * area(0.5 * (from + to)) + area(to)) / 6.0,
            );
        }
    }
}

impl Solution for Line<'_> {
    fn sample(&self, place: Place, symbols: &[Symbol], _with_ends: bool) -> Samples {
        let mut samples = Samples {
            columns: vec![vec![]; symbols.len()],
            weights: vec![],
        };
        let mut take = |spot: Spot, weight: f64| {
            for (column, &symbol) in samples.columns.iter_mut().zip(symbols) {
                let here = self.value(symbol, spot, spot.point);
                column.push(if spot.share == 0.0 {
                    here
                } else {
                    here + spot.share * (self.value(symbol, spot, spot.point + 1) - here)
                });
            }
            samples.weights.push(weight);
        };
        let all = &self.grid.segments[..];
        let of_edge = |&edge: &usize| {
            &all[all.partition_point(|segment| segment.edge < edge)
                ..all.partition_point(|segment| segment.edge <= edge)]
        };
        let segments: Vec<&Segment> = if let Within::Edges(edges) = place.within {
            edges.iter().flat_map(of_edge).collect()
        } else {
            all.iter()
                .take_while(|_| *place.within == Within::Domain)
                .collect()
        };
        match (place.within, place.axes[0]) {
            (Within::Parts(parts), _) => {
                for end in parts
                    .iter()
                    .flat_map(|&part| self.grid.junctions[part].clone())
                {
                    let point = self.grid.ends[end].point;
                    take(
                        Spot {
                            segment: self.grid.segment_of(point),
                            point,
                            share: 0.0,
                            end: Some(end),
                        },
                        self.area_at(point),
                    );
                }
            }
            (_, Extent::At(position)) => {
                let slack = 1e-9 * (segments[segments.len() - 1].range.1 - segments[0].range.0);
                if let Some(segment) = segments.iter().find(|segment| {
                    (segment.range.0 - slack..=segment.range.1 + slack).contains(&position)
                }) {
                    let spot = self.spot_at(segment, position);
                    take(
                        spot,
                        self.kernel.geometry.area(position, 1.0) * self.area_at(segment.last)
                            / self.kernel.geometry.area(segment.range.1, 1.0),
                    );
                }
            }
            (_, extent) => segments
                .iter()
                .for_each(|segment| self.visit(segment, extent, &mut take)),
        }
        samples
    }

    fn locate(&self, point: usize) -> Location {
        let segment = self.grid.segment_of(point);
        Location {
            point: vec![
                self.store[self.kernel.geometry.x][point.clamp(segment.first, segment.last)],
            ],
            edge: self.kernel.geometry.section.map(|_| segment.edge),
        }
    }

    fn steepest(&self, field: usize) -> Option<Steepest> {
        let values = &self.store[self.kernel.layout.state[field]];
        let of_segment = |segment: &Segment| {
            // Streams that meet differ, and no grid resolves their mixing.
            let mixes = |side: usize| self.grid.ends_at(segment.junctions[side]).len() > 2;
            let jumps = (segment.first + usize::from(mixes(0))
                ..segment.last - usize::from(mixes(1)))
                .map(|point| (point, (values[point + 1] - values[point]).abs()));
            let (point, jump) = jumps.clone().fold((segment.first, 0.0), |most, next| {
                if next.1 > most.1 { next } else { most }
            });
            Steepest {
                point,
                jump,
                usual: jumps.map(|jump| jump.1).sum::<f64>()
                    / (segment.last - segment.first) as f64,
            }
        };
        let steepest = self
            .grid
            .segments
            .iter()
            .map(of_segment)
            .max_by(|a, b| a.jump.total_cmp(&b.jump))?;
        let (kernel, geometry) = (self.kernel, &self.kernel.geometry);
        let may_jump = |point: usize| {
            kernel
                .conductivities
                .vanishes(field, self.constants, |symbol| match symbol {
                    Symbol::Field(field) => Some(self.store[kernel.layout.state[field]][point]),
                    Symbol::Coord(_) => Some(self.store[geometry.x][point]),
                    Symbol::Local(local) => Some(self.store[geometry.locals[local]][point]),
                    _ => None,
                })
        };
        (!may_jump(steepest.point) && !may_jump(steepest.point + 1)).then_some(steepest)
    }
}
