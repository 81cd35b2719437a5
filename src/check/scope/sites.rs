//! Points spread over a region and its surface, at which the checker tries formulas.

use std::array::from_fn;

use super::tiling::{Bounds, Panel, Tiling};
use crate::model::outward_sign;

#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub point: [f64; 3],
    /// Outward, on the boundary.
    pub normal: [f64; 3],
    /// The volume or area that it stands for.
    pub weight: f64,
    /// Its edge, on a network.
    pub member: usize,
    /// That of its whole boundary, if it lies on one.
    pub boundary_area: f64,
}

impl Site {
    pub fn on_line(x: f64, normal: f64, weight: f64) -> Site {
        Site {
            point: [x, 0.0, 0.0],
            normal: [normal, 0.0, 0.0],
            weight,
            member: 0,
            boundary_area: 1.0,
        }
    }
}

/// How many sites usually lie along a whole axis, for about a thousand in all.
pub fn site_density(tiling: &Tiling) -> f64 {
    if tiling.dimensions == 2 { 32.0 } else { 10.0 }
}

/// Spreads sites over a region, with about `density` along a whole axis. None lies across one of the
/// `cuts`.
pub struct Sprinkler<'t> {
    pub tiling: &'t Tiling,
    pub cuts: [Vec<f64>; 3],
    pub density: f64,
}

impl Sprinkler<'_> {
    /// The middle and the length of each piece of a range. There are at least two between cuts.
    fn pieces(&self, axis: usize, (low, high): (f64, f64)) -> Vec<(f64, f64)> {
        if axis >= self.tiling.dimensions || low == high {
            return vec![(low.midpoint(high), 1.0)];
        }
        let cuts = self.cuts[axis]
            .iter()
            .copied()
            .filter(|&cut| low < cut && cut < high);
        let mut pieces = vec![];
        let mut start = low;
        for end in cuts.chain([high]) {
            let count = (self.density * (end - start) / self.tiling.length(axis))
                .round()
                .max(2.0);
            let length = (end - start) / count;
            pieces.extend((0..count as usize).map(|i| (start + (i as f64 + 0.5) * length, length)));
            start = end;
        }
        pieces
    }

    pub fn inside(&self) -> Vec<Site> {
        let in_tile =
            |tile: &Bounds| product(from_fn(|axis| self.pieces(axis, tile[axis])), [0.0; 3]);
        self.tiling.tiles.iter().flat_map(in_tile).collect()
    }

    pub fn on_panel(&self, panel: Panel) -> Vec<Site> {
        let mut normal = [0.0; 3];
        normal[panel.axis] = outward_sign(panel.high);
        product(
            from_fn(|axis| self.pieces(axis, panel.bounds[axis])),
            normal,
        )
    }
}

/// The midpoint rule on the product of three axes' pieces.
fn product([xs, ys, zs]: [Vec<(f64, f64)>; 3], normal: [f64; 3]) -> Vec<Site> {
    let mut sites = vec![];
    for &(z, depth) in &zs {
        for &(y, height) in &ys {
            for &(x, width) in &xs {
                sites.push(Site {
                    point: [x, y, z],
                    normal,
                    weight: width * height * depth,
                    member: 0,
                    boundary_area: 1.0,
                });
            }
        }
    }
    sites
}
