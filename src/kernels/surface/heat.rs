//! What comes in at the boundary, and the temperature and state of the gas.

use super::Surface;
use crate::expr::{Graph, Id};
use crate::kernels::flow::Given;
use crate::kernels::region::{Grid, Patch};
use crate::model::{BoundaryKind, Condition, Flow, Phases};
use crate::numerics::time::Fault;

/// What a patch lets in.
pub struct Inlet {
    /// The liquid's fraction.
    pub fraction: Given,
    pub is_open: bool,
    /// The condition on the temperature, and its values; where there is none, the initial temperature.
    heat: Option<(Condition, Given)>,
}

impl Inlet {
    pub fn new(
        graph: &mut Graph,
        grid: &Grid,
        flow: &Flow,
        phases: &Phases,
        patch: &Patch,
    ) -> Inlet {
        let rules = &grid.problem.rules[grid.problem.parts[patch.part]
            .rules
            .expect("a flow's boundary is covered")];
        let (liquid, temperature) = (flow.pressure + 1, flow.pressure + 3);
        let of_other = rules.conditions[liquid + 1]
            .formula()
            .map(|other| graph.sub(Id::ONE, other));
        let fraction =
            rules.conditions[liquid]
                .formula()
                .or(of_other)
                .unwrap_or(if phases.filled == 0 {
                    Id::ZERO
                } else {
                    Id::ONE
                });
        let heat = phases.has_heat.then(|| {
            let condition = rules.conditions[temperature];
            (
                condition,
                Given::on_patch(
                    graph,
                    condition
                        .formula()
                        .or(grid.problem.fields[temperature].initial)
                        .unwrap_or(Id::ZERO),
                    temperature,
                    &grid.mesh,
                    patch,
                ),
            )
        });
        Inlet {
            fraction: Given::on_patch(graph, fraction, liquid, &grid.mesh, patch),
            is_open: rules.kind == Some(BoundaryKind::Open),
            heat,
        }
    }

    pub fn update(&mut self, grid: &Grid, time: f64) -> Result<(), Fault> {
        self.fraction.update(grid, time)?;
        self.heat.iter_mut().try_for_each(|(condition, given)| {
            given.update(
                grid,
                if *condition == Condition::Free {
                    0.0
                } else {
                    time
                },
            )
        })
    }
}

impl Surface<'_> {
    /// Fills the ghosts of the temperature and of the gas's pressure with what would flow in.
    pub fn bound_gas(&mut self) {
        let (mesh, store, state) = (
            &self.grid.mesh,
            &mut self.grid.store,
            &self.grid.layout.state,
        );
        if self.has_gas {
            mesh.mirror(&mut store[self.scheme.last_pressure]);
        }
        let Some(&array) = state.get(self.flow.pressure + 3) else {
            return;
        };
        let mut temperatures = store.take(array);
        mesh.extend(&mut temperatures, |index, facet, [cell, _]| {
            let patch = &mesh.patches[index];
            let comes_in = store[state[self.flow.velocity + patch.axis]]
                [patch.face(&mesh.lattice, patch.cells[facet])]
                * patch.normal()
                < 0.0;
            self.inlets[index]
                .heat
                .as_ref()
                .filter(|heat| comes_in && matches!(heat.0, Condition::Value(_) | Condition::Free))
                .map_or(cell, |heat| heat.1.values[facet])
        });
        store.put(array, temperatures);
    }

    /// Works out the density, the viscosity and the conductivity.
    pub fn update_properties(&mut self) {
        for routine in [&self.scheme.light_density, &self.scheme.viscosity] {
            self.grid.mesh.run(
                routine,
                &mut self.grid.store,
                &self.grid.mesh.solid,
                self.grid.constants.at(0.0),
            );
            routine
                .targets()
                .iter()
                .for_each(|&array| self.grid.mesh.mirror(&mut self.grid.store[array]));
        }
        self.weigh();
    }

    /// Warms the gas adiabatically by the change in its pressure.
    pub fn compress(&mut self) {
        let (grid, pressure) = (&mut self.grid, self.flow.pressure);
        if let [compressed] = *self.scheme.compression.targets() {
            grid.mesh.run(
                &self.scheme.compression,
                &mut grid.store,
                &grid.mesh.solid,
                grid.constants.at(0.0),
            );
            grid.store
                .copy(&[grid.layout.state[pressure + 3]], &[compressed]);
        }
        if self.has_gas {
            grid.store
                .copy(&[self.scheme.last_pressure], &[grid.layout.state[pressure]]);
        }
    }

    pub fn conduct(&mut self, step: f64) {
        let (uniform, grid) = (self.grid.constants.at(0.0), &mut self.grid);
        let (Some(&array), &[_, conductivity]) = (
            grid.layout.state.get(self.flow.pressure + 3),
            self.scheme.viscosity.targets(),
        ) else {
            return;
        };
        self.scheme
            .conduction
            .iter()
            .zip(&grid.mesh.closed)
            .for_each(|(routine, gaps)| grid.mesh.run(routine, &mut grid.store, gaps, uniform));
        let mut through_walls = grid.store.take(grid.scratch[1]);
        through_walls.fill(0.0);
        for (patch, (condition, given)) in grid
            .mesh
            .patches
            .iter()
            .zip(&self.inlets)
            .filter_map(|(patch, inlet)| Some((patch, inlet.heat.as_ref()?)))
        {
            for ((&cell, value), &[width, _]) in
                patch.cells.iter().zip(&given.values).zip(&patch.widths)
            {
                through_walls[cell] += match condition {
                    Condition::Value(_) => {
                        grid.store[conductivity][cell] * (value - grid.store[array][cell])
                            / (0.5 * width)
                    }
                    Condition::Slope(_) => grid.store[conductivity][cell] * value,
                    Condition::Flux(_) => -value,
                    Condition::Free => 0.0,
                } / width;
            }
        }
        grid.store.put(grid.scratch[1], through_walls);
        grid.mesh.run(
            &self.scheme.warming,
            &mut grid.store,
            &grid.mesh.solid,
            uniform,
        );
        grid.store
            .combine(array, &[(1.0, array), (step, grid.scratch[0])]);
    }
}
