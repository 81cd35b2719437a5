//! The state of a flow of two phases, and the parts of its step.

use super::advection::{Advection, VolumeBudget};
use super::forces::Forces;
use super::heat::Heat;
use super::implicit::ImplicitViscosity;
use super::inlets::Inlet;
use super::mixture::Mixture;
use super::pressure::PressureEquation;
use crate::expr::Symbol;
use crate::kernels::driver::{
    CellLayers, Location, ResolutionWarning, Restart, SampleWindow, Samples, Solution, Steepest,
};
use crate::kernels::flow::{FlowBoundary, Tractions};
use crate::kernels::region::{RegionSetup, RegionSystem};
use crate::model::{Flow, Phases};
use crate::numerics::Store;
use crate::numerics::ode::{Layout, Record, Spread, State, StepError, System, ssp_rk3_stages};

/// The share of a cell that the flow crosses in a chosen step. The fractions stay in bounds up to a
/// half.
pub const VOF_COURANT: f64 = 0.44;

/// Forward Euler is stable up to a step of `2 / eigenvalue`; this is one over the share that is
/// used.
const DIFFUSION_MARGIN: f64 = 0.7;

/// A given step that is far too long is cut into no more parts than this.
const MOST_SUBSTEPS: f64 = 1000.0;

/// A larger share of the liquid's volume lost or gained is reported.
const VOLUME_TOLERANCE: f64 = 1e-6;

/// With that margin, an explicit step may be this much longer than the one that is chosen.
const STILL_STABLE: f64 = 1.4;

#[derive(Clone, Copy)]
pub struct StableSteps {
    /// With explicit viscosity and drag, and with implicit ones.
    pub explicit: f64,
    pub implicit: f64,
}

pub struct TwoPhaseSystem<'a> {
    /// It holds the store, and the fields that have balances.
    pub region: RegionSystem<'a>,
    pub flow: &'a Flow,
    pub boundary: FlowBoundary<'a>,
    pub mixture: Mixture<'a>,
    pub pressure: PressureEquation<'a>,
    pub forces: Forces<'a>,
    pub implicit: ImplicitViscosity<'a>,
    /// The longest step that explicit viscosity and drag allowed, when that was last found.
    viscous_step: f64,
    advection: Advection<'a>,
    heat: Option<Heat<'a>>,
    tractions: Tractions<'a>,
    /// One for each patch.
    inlets: Vec<Inlet<'a>>,
    pub budget: VolumeBudget,
    /// The time that the velocity stands at.
    pub velocity_time: f64,
    /// The sweeps take the axes in alternating order (Strang, 1968).
    is_reversed: bool,
}

impl<'a> TwoPhaseSystem<'a> {
    pub fn new(setup: &'a RegionSetup, flow: &'a Flow, phases: &'a Phases) -> TwoPhaseSystem<'a> {
        let arena = &setup.arena;
        let fields = setup.fields();
        let mixture = Mixture::new(arena, fields, flow, phases);
        let heat = mixture
            .heat_capacity
            .map(|capacity| Heat::new(arena, fields, flow, &mixture, capacity));
        let expansion = heat.as_ref().map(|heat| heat.expansion);
        let mut boundary = FlowBoundary::new(setup, flow);
        // A gas makes room for what comes in.
        boundary.is_sealed &= mixture.gas.is_none();
        TwoPhaseSystem {
            region: RegionSystem::new(setup),
            tractions: Tractions::new(
                setup,
                flow,
                arena.load(mixture.mass.after).id(),
                arena.load(mixture.viscosity).id(),
            ),
            pressure: PressureEquation::new(setup, flow, &mixture, expansion, None),
            implicit: ImplicitViscosity::new(setup, flow, &mixture, expansion),
            viscous_step: f64::INFINITY,
            forces: Forces::new(arena, fields, flow, &mixture),
            advection: Advection::new(arena, fields, flow, &mixture),
            inlets: setup
                .mesh
                .patches
                .iter()
                .map(|patch| Inlet::new(setup, flow, phases, patch))
                .collect(),
            flow,
            boundary,
            mixture,
            heat,
            budget: VolumeBudget::default(),
            velocity_time: 0.0,
            is_reversed: false,
        }
    }

    pub fn liquid_volume(&self) -> f64 {
        self.region
            .fields
            .mesh
            .integral(&self.region.store[self.mixture.fraction])
    }

    pub fn update_inlets(&mut self, time: f64) -> Result<(), StepError> {
        for inlet in &mut self.inlets {
            inlet.update(&self.region.fields, &self.region.store, time)?;
        }
        Ok(())
    }

    /// Notes that the gas has been compressed to the present pressure.
    pub fn keep_gas_pressure(&mut self) {
        if let Some(gas) = self.mixture.gas {
            self.region.store.copy(
                &[gas.pressure],
                &[self.region.fields.layout.state[self.flow.pressure]],
            );
        }
    }

    pub fn complete_fractions(&mut self) {
        let other = self.region.fields.layout.state[self.flow.other_fraction()];
        let (other, liquid) = self.region.store.pair(other, self.mixture.fraction);
        for (other, liquid) in other.iter_mut().zip(liquid) {
            *other = 1.0 - liquid;
        }
    }

    fn fill_gas_ghosts(&mut self) {
        if let Some(gas) = self.mixture.gas {
            self.region
                .fields
                .mesh
                .mirror(&mut self.region.store[gas.pressure]);
        }
        if let Some(heat) = &self.heat {
            heat.fill_ghosts(
                &mut self.region.store,
                self.boundary.velocity(),
                &self.inlets,
            );
        }
    }

    /// The longest that advection, gravity waves, diffusion and the carried fields allow.
    pub fn stable_steps(&mut self) -> StableSteps {
        let RegionSystem {
            store,
            balances,
            fields,
            ..
        } = &mut self.region;
        let rates = self.forces.rates(store, self.velocity_time);
        let gravity_waves = 2.0 * (self.forces.gravity_strength() / fields.mesh.narrowest).sqrt();
        let carried = balances.cfl_rates(store, self.velocity_time).total;
        let implicit = 1.0
            / (rates.advection / VOF_COURANT)
                .hypot(gravity_waves)
                .max(DIFFUSION_MARGIN * rates.conduction)
                .max(carried);
        self.viscous_step = 1.0 / (DIFFUSION_MARGIN * rates.viscosity);
        StableSteps {
            explicit: implicit.min(self.viscous_step),
            implicit,
        }
    }

    /// Takes the velocity on by `step`, to `time`: predict, project, and compress the gas.
    pub fn advance_momentum(&mut self, time: f64, step: f64) -> Result<(), StepError> {
        let store = &mut self.region.store;
        let middle = time - 0.5 * step;
        self.mixture.mark_wet_cells(store);
        self.mixture.update(store);
        self.boundary.apply_boundary_conditions(store, middle)?;
        self.forces.find_levels(store, &self.mixture);
        let is_implicit = step > STILL_STABLE * self.viscous_step;
        if !is_implicit {
            self.forces
                .accelerate(store, &self.boundary, middle, step)?;
        }
        // What an open boundary draws in starts from rest, at the cost of its dynamic pressure.
        for Inlet { patch, .. } in self.inlets.iter().filter(|inlet| inlet.is_open) {
            let u = &mut store[self.boundary.velocity()[patch.axis]];
            for (facet, face) in patch.faces().enumerate() {
                let inward_speed = (-u[face] * patch.normal()).max(0.0);
                u[face] /= 1.0 + step * inward_speed / patch.depth(facet);
            }
        }
        if is_implicit {
            self.implicit
                .advance(store, &mut self.boundary, &self.forces, time, step)?;
        } else {
            self.implicit.accurate_step = f64::INFINITY;
            self.pressure
                .project(store, &mut self.boundary, time, step)?;
        }
        if let Some(heat) = &self.heat {
            heat.compress(store);
        }
        self.keep_gas_pressure();
        self.boundary
            .apply_boundary_conditions(&mut self.region.store, time)
    }

    /// Takes the fields that have balances through a step, with the velocity as it stands.
    pub fn advance_balances(&mut self, time: f64, step: f64) -> Result<(), StepError> {
        let count = self.region.balances.count();
        if count == 0 {
            return Ok(());
        }
        let (store, layout) = self.region.parts();
        store.copy(&layout.stored_at_start[..count], &layout.stored[..count]);
        for stage in ssp_rk3_stages(time, step, time + step) {
            self.region.explicit_stage(stage)?;
        }
        Ok(())
    }

    /// Moves everything by the velocity as it stands, in as many parts as keep each within half a
    /// cell.
    pub fn advect(&mut self, time: f64, step: f64) -> Result<(), StepError> {
        self.update_inlets(time + 0.5 * step)?;
        self.fill_gas_ghosts();
        self.region
            .store
            .copy(&self.advection.advecting, self.boundary.velocity());
        let courant = step
            * self
                .forces
                .rates(&mut self.region.store, self.velocity_time)
                .advection;
        let parts = (2.0 * courant).ceil().clamp(1.0, MOST_SUBSTEPS);
        let dimensions = self.region.fields.mesh.dimensions();
        for _ in 0..parts as usize {
            self.is_reversed = !self.is_reversed;
            for turn in 0..dimensions {
                let axis = if self.is_reversed {
                    dimensions - 1 - turn
                } else {
                    turn
                };
                self.advection.move_liquid(
                    &mut self.region.store,
                    &self.mixture,
                    &self.inlets,
                    &mut self.budget,
                    axis,
                    step / parts,
                );
                self.advection
                    .move_carried(&mut self.region.store, &self.boundary, axis);
                self.fill_gas_ghosts();
            }
        }
        Ok(())
    }

    pub fn conduct(&mut self, step: f64) {
        if let Some(heat) = &self.heat {
            heat.conduct(&mut self.region.store, &self.inlets, step);
        }
    }
}

impl State for TwoPhaseSystem<'_> {
    fn parts(&mut self) -> (&mut Store, &Layout) {
        self.region.parts()
    }

    fn store(&self) -> &Store {
        &self.region.store
    }

    fn spread(&self, field: usize) -> Spread {
        self.region.spread(field)
    }

    fn record(&mut self, record: &mut dyn Record) {
        record.group(
            "surface",
            [
                &mut self.velocity_time,
                &mut self.budget.expected,
                &mut self.budget.turnover,
            ],
        );
        record.flag("surface.is_reversed", &mut self.is_reversed);
        self.implicit.record(record);
        self.mixture.record(&mut self.region.store, record);
        if let Some(heat) = &self.heat {
            record.arrays(
                "surface.expansion",
                &mut self.region.store,
                &[heat.expansion],
            );
        }
    }

    fn prepare_reading(&mut self, time: f64, is_stop: bool) -> Result<(), StepError> {
        // Between stops the velocity is read half a step late, which spares a solve for the
        // pressure.
        if is_stop && time > self.velocity_time {
            self.advance_momentum(time, time - self.velocity_time)?;
            self.velocity_time = time;
        }
        self.boundary.level_pressure(&mut self.region.store);
        self.boundary
            .apply_boundary_conditions(&mut self.region.store, self.velocity_time)?;
        self.complete_fractions();
        self.fill_gas_ghosts();
        self.region.prepare_reading(time, is_stop)
    }
}

impl Restart for TwoPhaseSystem<'_> {
    fn set_field(&mut self, field: usize, values: &[f64]) {
        self.region.set_field(field, values);
    }

    fn restart(&mut self, time: f64, _instant: f64) -> Result<(), StepError> {
        self.region
            .balances
            .write_stored(&mut self.region.store, time);
        Ok(())
    }
}

impl Solution for TwoPhaseSystem<'_> {
    fn sample(&self, window: SampleWindow, symbols: &[Symbol]) -> Samples {
        self.region.sample_with_flow(window, symbols, |patch| {
            self.tractions
                .on_patch(&self.region.store, patch, self.velocity_time)
        })
    }

    fn cell_layers(&self) -> Option<&dyn CellLayers> {
        self.region.cell_layers()
    }

    fn locate(&self, point: usize) -> Location {
        self.region.locate(point)
    }

    /// What one phase carries jumps at the surface.
    fn steepest(&self, _field: usize) -> Option<Steepest> {
        None
    }

    fn warnings(&mut self, _time: f64) -> Vec<ResolutionWarning> {
        let share = (self.liquid_volume() - self.budget.expected) / self.budget.turnover;
        if share.abs() > VOLUME_TOLERANCE {
            vec![ResolutionWarning::LostVolume {
                field: self.flow.liquid_fraction(),
                share,
            }]
        } else {
            vec![]
        }
    }
}
