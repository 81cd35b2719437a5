//! Keeps still water still: a well-balanced weight for a level surface.
//!
//! With the cell's mean density, `ρ g` is a gradient only if the surface lies along the grid. So in
//! a cell where the liquid lies below the other phase, the jump in density is put at the height
//! where a level surface would stand.

use std::array::from_fn;

use super::mixture::Mixture;
use crate::expr::{Arena, Array, Expr};
use crate::kernels::grid::{
    CartesianMetrics, GridFunction, Metrics, Operators, Place, StaggeredMesh,
};
use crate::numerics::Store;
use crate::numerics::vof::{Plane, interface_normal};

/// A surface is level enough if the cosine of its slope is above this.
const LEVEL_COSINE: f64 = 0.3;
const FRACTION_ROUNDING: f64 = 1e-9;

/// Keeps a weighted mean between two pure cells at zero.
const TINY_WEIGHT: f64 = 1e-13;

pub struct SurfaceLevels {
    /// 0 in a cell with a surface that is not level, and 1 elsewhere.
    is_level: Array,
    /// The potential of gravity at the cell's centre, less that at its surface.
    potential: Array,
}

fn dot_product(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl SurfaceLevels {
    pub fn new(arena: &Arena) -> SurfaceLevels {
        SurfaceLevels {
            is_level: arena.new_array(),
            potential: arena.new_array(),
        }
    }

    /// What must be added to `ρ g` on the faces across `axis`, per unit of the jump in density.
    pub fn weight_correction<'a>(
        &self,
        grid: &CartesianMetrics<'a>,
        mixture: &Mixture,
        gravity: Expr<'a>,
        axis: usize,
    ) -> Expr<'a> {
        let arena = grid.arena();
        let [f, wet, potential, is_level] =
            [mixture.fraction, mixture.wet, self.potential, self.is_level]
                .map(|array| arena.load(array));
        let next = |value: Expr<'a>| value.shifted(axis, 1);
        let gradient = |value: Expr<'a>| {
            grid.difference(GridFunction::at_centres(value), axis)
                .expr()
        };
        // The face's potential over the surface: the mean of what its two cells say, by how mixed
        // they are.
        let mixedness = f * (1.0 - f);
        let fall = gravity * (0.5 * grid.spacing(axis, Place::CENTRE));
        let at_face = (mixedness * (potential - fall) + next(mixedness * (potential + fall)))
            / (mixedness + next(mixedness) + TINY_WEIGHT);
        gradient((f - wet) * potential) - is_level * next(is_level) * at_face * gradient(f)
    }

    pub fn update(
        &self,
        mesh: &StaggeredMesh,
        store: &mut Store,
        mixture: &Mixture,
        gravity: [f64; 3],
    ) {
        let mut is_level = store.take(self.is_level);
        let mut potential = store.take(self.potential);
        is_level.fill(1.0);
        potential.fill(0.0);
        let f = &store[mixture.fraction];
        for cell in mesh
            .cells
            .points()
            .filter(|&cell| f[cell] > 0.0 && f[cell] < 1.0)
        {
            // The rise of the potential across the cell, along each axis.
            let up = from_fn(|axis| -gravity[axis] * mesh.width_at(axis, cell));
            let out = interface_normal(&mesh.lattice, f, cell);
            let faces_up = dot_product(up, out)
                > LEVEL_COSINE * (dot_product(up, up) * dot_product(out, out)).sqrt();
            // A drop, which has no more liquid below it, must fall freely.
            let is_borne = |axis: usize| {
                up[axis] == 0.0
                    || f[mesh.lattice.beside(cell, axis, -up[axis].signum() as isize)]
                        >= f[cell] - FRACTION_ROUNDING
            };
            if faces_up && (0..mesh.dimensions()).all(is_borne) {
                potential[cell] = 0.5 * up.iter().sum::<f64>() - Plane::cutting(up, f[cell]).alpha;
            } else {
                is_level[cell] = 0.0;
            }
        }
        mesh.mirror(&mut potential);
        mesh.mirror(&mut is_level);
        store.put(self.is_level, is_level);
        store.put(self.potential, potential);
    }
}
