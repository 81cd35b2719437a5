//! Moves the liquid with the flow, and with it the momentum, the heat and the gas's pressure.

use super::Surface;
use crate::numerics::fractions::{PURE, swept};
use crate::numerics::time::Fault;
use crate::numerics::vector;

impl Surface<'_> {
    /// Notes which cells are mostly liquid.
    pub fn mark_wet(&mut self) {
        let (wet, fractions) = self.grid.store.pair(
            self.scheme.wet,
            self.grid.layout.state[self.flow.pressure + 1],
        );
        wet.iter_mut()
            .zip(fractions)
            .for_each(|(wet, &fraction)| *wet = f64::from(fraction > 0.5));
    }

    /// Works out what each cell holds from its fraction.
    pub fn weigh(&mut self) {
        let (mesh, store, uniform) = (
            &self.grid.mesh,
            &mut self.grid.store,
            self.grid.constants.at(0.0),
        );
        mesh.mirror(&mut store[self.grid.layout.state[self.flow.pressure + 1]]);
        self.scheme
            .contents
            .run(store, mesh.lattice.span(), uniform);
        self.scheme
            .contents
            .targets()
            .iter()
            .for_each(|&array| mesh.mirror(&mut store[array]));
    }

    fn sweep(&mut self, axis: usize, step: f64) {
        let (grid, scheme, first) = (&mut self.grid, &self.scheme, self.flow.velocity);
        let (mesh, lattice, fraction) = (
            &grid.mesh,
            grid.mesh.lattice,
            grid.layout.state[self.flow.pressure + 1],
        );
        let (speeds, uniform) = (
            grid.layout.spare_by_field[0][first + axis],
            grid.constants.at(0.0),
        );
        grid.store.combine(scheme.travel, &[(step, speeds)]);
        let [mut travel, mut fluxes] =
            [scheme.travel, scheme.swept].map(|array| grid.store.take(array));
        mesh.closed[axis].clear(&mut travel);
        let facing = || {
            mesh.patches
                .iter()
                .zip(&self.inlets)
                .filter(|pair| pair.0.axis == axis)
        };
        facing().for_each(|(patch, _)| {
            patch
                .cells
                .iter()
                .map(|&cell| patch.face(&lattice, cell))
                .for_each(|face| travel[face] = step * grid.store[speeds][face])
        });
        swept(
            &lattice,
            axis,
            &grid.store[fraction],
            &travel,
            |cell| mesh.cells.width(axis, lattice.cell(cell)[axis]),
            &mut fluxes,
        );
        for (patch, inlet) in facing() {
            for (facet, face) in patch
                .cells
                .iter()
                .map(|&cell| patch.face(&lattice, cell))
                .enumerate()
            {
                if travel[face] * patch.normal() < 0.0 {
                    fluxes[face] = travel[face] * inlet.fraction.values[facet].clamp(0.0, 1.0);
                }
                self.ledger
                    .take(-patch.normal() * fluxes[face] * patch.areas[facet]);
            }
        }
        lattice.wrap(&mut fluxes);
        grid.store
            .put_all(&[scheme.travel, scheme.swept], vec![travel, fluxes]);
        let sweep = &scheme.sweeps[axis];
        sweep.fluxes.run(&mut grid.store, lattice.span(), uniform);
        sweep
            .fluxes
            .targets()
            .iter()
            .for_each(|&array| lattice.wrap(&mut grid.store[array]));
        mesh.run(&sweep.fraction, &mut grid.store, &mesh.solid, uniform);
        let (fractions, changes) = grid.store.pair(fraction, grid.scratch[0]);
        // Only rounding is cut off here; anything more shows in the ledger, and is reported.
        vector::for_chunks(
            fractions,
            #[inline(always)]
            |start, chunk| {
                for (fraction, change) in chunk.iter_mut().zip(&changes[start..]) {
                    let new = *fraction + change;
                    *fraction = if new < PURE {
                        0.0
                    } else if new > 1.0 - PURE {
                        1.0
                    } else {
                        new
                    };
                }
            },
        );
        for carrier in &scheme.carriers {
            let [before, after] =
                [carrier.before, carrier.after].map(|array| grid.store.take(array));
            grid.store
                .put_all(&[carrier.before, carrier.after], vec![after, before]);
        }
        self.weigh();
        let grid = &mut self.grid;
        for (field, routine) in &self.scheme.sweeps[axis].changes {
            let array = if *field == self.flow.pressure {
                self.scheme.last_pressure
            } else {
                grid.layout.state[*field]
            };
            grid.mesh.run(
                routine,
                &mut grid.store,
                self.staggered
                    .fixed
                    .get(field - first)
                    .unwrap_or(&grid.mesh.solid),
                uniform,
            );
            grid.store
                .combine(array, &[(1.0, array), (1.0, grid.scratch[0])]);
        }
        let velocity = grid.layout.state[first..self.flow.pressure].to_vec();
        self.staggered.fill_ghosts(grid, &velocity, 1.0);
        self.bound_gas();
    }

    /// Moves everything by the velocity as it stands, in as many parts as keep each within half a cell.
    pub fn drift(&mut self, time: f64, step: f64) -> Result<(), Fault> {
        for inlet in &mut self.inlets {
            inlet.update(&self.grid, time + 0.5 * step)?;
        }
        self.bound_gas();
        let (layout, velocity) = (&self.grid.layout, self.flow.velocity..self.flow.pressure);
        self.grid.store.copy(
            &layout.spare_by_field[0][velocity.clone()],
            &layout.state[velocity],
        );
        let (dimensions, parts) = (
            self.grid.mesh.dimensions(),
            (2.0 * step * self.measure_pace().0)
                .ceil()
                .clamp(1.0, 1000.0),
        );
        for _ in 0..parts as usize {
            self.is_reversed = !self.is_reversed;
            (0..dimensions).for_each(|axis| {
                self.sweep(
                    if self.is_reversed {
                        dimensions - 1 - axis
                    } else {
                        axis
                    },
                    step / parts,
                )
            });
        }
        Ok(())
    }
}
