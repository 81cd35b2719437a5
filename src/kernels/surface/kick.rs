//! Accelerates the flow by gravity, friction and the pressure, which also compresses the gas.

use super::Surface;
use crate::kernels::finite_volume::Settings;
use crate::kernels::flow::{laplacian, remove_mean};
use crate::numerics::fractions::normal;
use crate::numerics::lattice::{Preconditioning, Solver};
use crate::numerics::plane::Plane;
use crate::numerics::routine::Routine;
use crate::numerics::time::{Cause, Fault};
use crate::numerics::vector;

/// The share of its volume by which the pressure's equation may leave a cell out of balance in a step.
const IMBALANCE: f64 = 1e-8;

impl Surface<'_> {
    /// Finds the cells in which the liquid lies below the other phase, and how high a level surface would stand in them.
    fn find_levels(&mut self) {
        let (gravity, grid) = (
            self.flow.gravity.map(|id| self.grid.constants.of(id)),
            &mut self.grid,
        );
        let [mut is_level, mut potential] =
            [self.scheme.is_level, self.scheme.potential].map(|array| grid.store.take(array));
        let (mesh, fractions) = (
            &grid.mesh,
            &grid.store[grid.layout.state[self.flow.pressure + 1]],
        );
        is_level.fill(1.0);
        potential.fill(0.0);
        for point in mesh
            .solid
            .live()
            .flatten()
            .filter(|&point| fractions[point] > 0.0 && fractions[point] < 1.0)
        {
            let cell = mesh.lattice.cell(point);
            let (up, out) = (
                [0, 1, 2].map(|axis| -gravity[axis] * mesh.cells.width(axis, cell[axis])),
                normal(&mesh.lattice, fractions, point),
            );
            let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
            // A drop, which has no more liquid below it, must fall freely.
            let below = (0..mesh.dimensions())
                .filter(|&axis| up[axis] != 0.0)
                .map(|axis| {
                    mesh.lattice
                        .beside(point, axis, -up[axis].signum() as isize)
                });
            if dot(up, out) > 0.3 * (dot(up, up) * dot(out, out)).sqrt()
                && below
                    .into_iter()
                    .all(|below| fractions[below] >= fractions[point] - 1e-9)
            {
                potential[point] =
                    0.5 * up.iter().sum::<f64>() - Plane::cutting(up, fractions[point]).alpha;
            } else {
                is_level[point] = 0.0;
            }
        }
        mesh.mirror(&mut potential);
        mesh.extend(&mut is_level, |_, _, [cell, _]| cell);
        grid.store.put_all(
            &[self.scheme.is_level, self.scheme.potential],
            vec![is_level, potential],
        );
    }

    /// Takes the velocity on by `step`, to `time`.
    pub fn kick(&mut self, time: f64, step: f64) -> Result<(), Fault> {
        self.mark_wet();
        self.update_properties();
        self.find_levels();
        self.staggered.bound(&mut self.grid, time - 0.5 * step)?;
        let grid = &mut self.grid;
        let uniform = grid.constants.at(time - 0.5 * step);
        for (axis, (routine, fixed)) in self
            .scheme
            .accelerations
            .iter()
            .zip(&self.staggered.fixed)
            .enumerate()
        {
            grid.mesh.run(routine, &mut grid.store, fixed, uniform);
            if let Some((_, point)) = grid.first_not_finite(routine.targets()) {
                return Err(Fault {
                    cause: Cause::NotFinite(routine.blame(&grid.store, point, uniform)),
                    at: Some((self.flow.velocity + axis, point)),
                    time,
                });
            }
        }
        for field in self.flow.velocity..self.flow.pressure {
            grid.store.combine(
                grid.layout.state[field],
                &[
                    (1.0, grid.layout.state[field]),
                    (step, grid.layout.residual[field]),
                ],
            );
        }
        // What an open boundary draws in starts from rest, at the cost of its dynamic pressure.
        for (patch, _) in grid
            .mesh
            .patches
            .iter()
            .zip(&self.inlets)
            .filter(|pair| pair.1.is_open)
        {
            let speeds = &mut grid.store[grid.layout.state[self.flow.velocity + patch.axis]];
            for (&cell, widths) in patch.cells.iter().zip(&patch.widths) {
                let speed = &mut speeds[patch.face(&grid.mesh.lattice, cell)];
                *speed /= 1.0 + step * (-*speed * patch.normal()).max(0.0) / widths[0];
            }
        }
        self.project(time, step)?;
        self.compress();
        self.staggered.bound(&mut self.grid, time)
    }

    /// Solves for the change in the pressure that, over `step`, leaves only the divergence that the gas's compression
    /// explains.
    pub fn project(&mut self, time: f64, step: f64) -> Result<(), Fault> {
        let (grid, scheme, pressure) = (&mut self.grid, &self.scheme, self.flow.pressure);
        self.staggered.impose(grid, time)?;
        let (mesh, uniform) = (
            &grid.mesh,
            Settings {
                time,
                step,
                ..Settings::default()
            }
            .with(grid.constants),
        );
        mesh.run(
            &self.staggered.divergence[0],
            &mut grid.store,
            &mesh.solid,
            uniform,
        );
        mesh.run(
            &scheme.pressure_equation,
            &mut grid.store,
            &mesh.solid,
            uniform,
        );
        let [mut right, diagonal] = grid.scratch.map(|array| grid.store.take(array));
        let conductance = |routine: &Routine| {
            routine.run(&mut grid.store, mesh.lattice.span(), uniform);
            grid.store.take(grid.scratch[0])
        };
        let conductances = scheme.conductances.iter().map(conductance).collect();
        if !self.staggered.has_outlet && vector::largest(&diagonal) == 0.0 {
            remove_mean(mesh, &mut right);
        }
        let allowed = self.tolerance.unwrap_or(IMBALANCE).min(IMBALANCE)
            * mesh.cells.volume([0; 3])
            / (step * step);
        let accuracy = (allowed / vector::rms(&right, 1.0)).clamp(1e-12, 0.1);
        let mut solver = Solver::new(
            laplacian(mesh, &self.staggered, conductances, diagonal),
            Preconditioning::Multigrid,
        );
        if solver
            .solve(std::slice::from_mut(&mut right), accuracy, 500, &[1.0])
            .is_none()
        {
            return Err(Fault {
                cause: Cause::NoConvergence,
                at: Some((pressure, usize::MAX)),
                time,
            });
        }
        grid.store.put(grid.layout.residual[pressure], right);
        grid.store.combine(
            grid.layout.state[pressure],
            &[
                (1.0, grid.layout.state[pressure]),
                (1.0, grid.layout.residual[pressure]),
            ],
        );
        self.staggered.bound_potential(grid);
        for ((routine, fixed), &array) in scheme
            .corrections
            .iter()
            .zip(&self.staggered.fixed)
            .zip(&grid.layout.state[self.flow.velocity..])
        {
            grid.mesh.run(routine, &mut grid.store, fixed, uniform);
            grid.store
                .combine(array, &[(1.0, array), (-step, grid.scratch[0])]);
        }
        Ok(())
    }
}
