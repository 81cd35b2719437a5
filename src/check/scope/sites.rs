//! Points spread over a region and its surface, at which the checker tries formulas.

use std::array::from_fn;

use crate::model::{Brick, Slabs, Wall, outward_sign};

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
pub fn site_density(slabs: &Slabs) -> f64 {
    if slabs.dimensions == 2 { 32.0 } else { 10.0 }
}

/// The middle and the length of each of the pieces into which a slab is cut, when the whole axis
/// has about `density` of them. A slab has at least two.
fn pieces(slabs: &Slabs, axis: usize, slab: usize, density: f64) -> Vec<(f64, f64)> {
    let (low, high) = slabs.ends(axis, slab);
    let count = if axis < slabs.dimensions {
        (density * (high - low) / slabs.length(axis))
            .round()
            .max(2.0)
    } else {
        1.0
    };
    let length = (high - low) / count;
    (0..count as usize)
        .map(|i| (low + (i as f64 + 0.5) * length, length))
        .collect()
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

pub fn sites_inside(slabs: &Slabs, density: f64) -> Vec<Site> {
    let in_brick = |brick: Brick| {
        product(
            from_fn(|axis| pieces(slabs, axis, brick[axis], density)),
            [0.0; 3],
        )
    };
    slabs.bricks().flat_map(in_brick).collect()
}

pub fn sites_on_wall(slabs: &Slabs, wall: Wall, density: f64) -> Vec<Site> {
    let mut axes: [Vec<(f64, f64)>; 3] =
        from_fn(|axis| pieces(slabs, axis, wall.brick[axis], density));
    let (low, high) = slabs.ends(wall.axis, wall.brick[wall.axis]);
    axes[wall.axis] = vec![(if wall.high { high } else { low }, 1.0)];
    let mut normal = [0.0; 3];
    normal[wall.axis] = outward_sign(wall.high);
    product(axes, normal)
}
