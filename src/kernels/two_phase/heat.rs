//! The temperature of two phases, apart from its advection: conduction, `C ∂T/∂t = ∇·(k ∇T)`, by
//! forward Euler steps; and the gas's adiabatic compression, `T ∝ P^(R / cp)`.

use super::inlets::{HeatCondition, Inlet};
use super::mixture::{Carrier, Mixture, absolute_pressure};
use crate::expr::{Arena, Array};
use crate::kernels::grid::{Discretisation, GridFunction, Operators, Place, Settings};
use crate::model::{Condition, Flow};
use crate::numerics::{Routine, Store};

pub struct Heat<'a> {
    fields: Discretisation<'a>,
    temperature: Array,
    conductivity: Array,
    /// The rate at which conduction expands the gas.
    pub expansion: Array,
    /// What the boundary adds to each cell, per unit volume.
    through_boundary: Array,
    /// By axis, `k ∇T`.
    fluxes: Vec<Routine>,
    /// Writes `∂T/∂t`, and the expansion.
    warming: Routine,
    /// Writes the temperature after compression.
    compression: Option<Routine>,
}

impl<'a> Heat<'a> {
    pub fn new(
        arena: &Arena,
        fields: Discretisation<'a>,
        flow: &Flow,
        mixture: &Mixture,
        capacity: Carrier,
    ) -> Heat<'a> {
        let grid = fields.mesh.metrics(arena);
        let temperature = fields.field(arena, flow.temperature());
        let [expansion, through_boundary] = [arena.new_array(), fields.scratch[1]];
        let flux_arrays = arena.new_arrays(grid.dimensions);
        let flux = |axis: usize| {
            let [behind, ahead] = grid
                .load(mixture.conductivity, Place::CENTRE)
                .sides(axis)
                .map(GridFunction::expr);
            let harmonic_mean = (behind * ahead).div_or_zero(behind.midpoint(ahead));
            Routine::single(
                flux_arrays[axis],
                harmonic_mean * grid.difference(temperature, axis).expr(),
            )
        };
        let conducted = grid
            .divergence(Place::CENTRE, |axis| {
                grid.load(flux_arrays[axis], Place::face(axis))
            })
            .expr();
        let rate = (conducted + arena.load(through_boundary)) / arena.load(capacity.after);
        let warming = Routine::new(&[
            (fields.scratch[0], rate),
            (
                expansion,
                mixture.compressible_share(arena) * (rate / temperature.expr()),
            ),
        ]);

        let compression = mixture.gas.map(|gas| {
            let before = absolute_pressure(mixture.phases, arena.load(gas.pressure));
            let after =
                absolute_pressure(mixture.phases, fields.field(arena, flow.pressure).expr());
            // The gas shares what it gains with the liquid in its cell.
            let share = (1.0 - arena.load(mixture.fraction)) * arena.get(capacity.in_other)
                / arena.load(capacity.after);
            Routine::single(
                fields.scratch[0],
                temperature.expr()
                    * (arena.get(gas.exponent) * share * (after / before).ln()).exp(),
            )
        });
        Heat {
            fields,
            temperature: fields.layout.state[flow.temperature()],
            conductivity: mixture.conductivity,
            expansion,
            through_boundary,
            fluxes: (0..grid.dimensions).map(flux).collect(),
            warming,
            compression,
        }
    }

    /// Fills the temperature's ghosts with what would flow in.
    pub fn fill_ghosts(&self, store: &mut Store, velocity: &[Array], inlets: &[Inlet]) {
        let mut temperature = store.take(self.temperature);
        self.fields.mesh.fill_ghosts(&mut temperature, |ghost| {
            let Inlet { patch, heat, .. } = &inlets[ghost.patch];
            let comes_in =
                store[velocity[patch.axis]][patch.face(ghost.facet)] * patch.normal() < 0.0;
            match heat {
                Some(HeatCondition {
                    condition: Condition::Value(_) | Condition::Free,
                    given,
                }) if comes_in => given.values[ghost.facet],
                _ => ghost.cell,
            }
        });
        store.put(self.temperature, temperature);
    }

    /// Warms the gas by the change in its pressure since it was last compressed.
    pub fn compress(&self, store: &mut Store) {
        if let Some(routine) = &self.compression {
            self.fields
                .run_on_cells(routine, store, Settings::default());
            store.copy(&[self.temperature], routine.targets());
        }
    }

    fn sum_boundary_heat(&self, store: &mut Store, inlets: &[Inlet]) {
        let mut gains = store.take(self.through_boundary);
        gains.fill(0.0);
        for Inlet { patch, heat, .. } in inlets {
            let Some(HeatCondition { condition, given }) = heat else {
                continue;
            };
            for (facet, (&cell, &given)) in patch.cells.iter().zip(&given.values).enumerate() {
                let conductivity = store[self.conductivity][cell];
                let inflow = match condition {
                    Condition::Value(_) => {
                        conductivity * (given - store[self.temperature][cell])
                            / patch.wall_distance(facet)
                    }
                    Condition::Slope(_) => conductivity * given,
                    Condition::Flux(_) => -given,
                    Condition::Free | Condition::Holding(_) => 0.0,
                };
                gains[cell] += inflow / patch.depth(facet);
            }
        }
        store.put(self.through_boundary, gains);
    }

    pub fn conduct(&self, store: &mut Store, inlets: &[Inlet], step: f64) {
        self.fields
            .run_on_faces(&self.fluxes, store, Settings::default());
        self.sum_boundary_heat(store, inlets);
        self.fields
            .run_on_cells(&self.warming, store, Settings::default());
        store.add_scaled(self.temperature, step, self.warming.targets()[0]);
    }
}
