//! What the stages of the search for a steady flow share.

use super::fluid::SingleFluid;
use super::system::{FlowSystem, Unknowns};
use crate::kernels::driver::Driver;
use crate::numerics::ode::{
    Cause, ForcingSchedule, ImplicitStage, March, MarchPosition, Scales, State, StepCallback,
    StepError, Stepper, System, Unobserved, Visit, WorstField,
};

/// The search's stages are numbered, for checkpoints: the tries of the first iteration, the test of
/// stability, the march, the tries of a later iteration, and those for the passive fields.
pub const TRIES: usize = 3;
pub const TEST_STAGE: usize = TRIES;
pub const MARCH_STAGE: usize = TEST_STAGE + 1;
pub const LATER_ITERATION_STAGE: usize = MARCH_STAGE + 1;
pub const PASSIVE_STAGE: usize = LATER_ITERATION_STAGE + TRIES;

/// A polymer forgets in this many of its relaxation times.
const MEMORY: f64 = 10.0;

pub struct SteadySearch<'s, 'a, 'd> {
    pub system: &'s mut FlowSystem<'a>,
    pub driver: &'s mut Driver<'d>,
    /// A time by which all forcing has stopped changing.
    pub time: f64,
    /// The shortest time in which anything happens.
    pub time_scale: f64,
    pub steps: u64,
    pub stage: usize,
    /// The marches so far.
    pub marches: usize,
    pub is_stability_unknown: bool,
    /// The one that was last seen to change most.
    pub restless_field: usize,
}

#[derive(Clone, Copy)]
pub struct FlowTimes {
    pub speed: f64,
    /// The times in which the flow crosses its passage, and in which viscosity does.
    pub crossing: f64,
    pub viscous: f64,
    /// The longest in which an unknown field that it carries diffuses, reacts or relaxes; 0 for
    /// none.
    pub carried: f64,
}

impl FlowTimes {
    pub fn slowest(self) -> f64 {
        self.viscous.max(self.carried)
    }

    /// The span of true time over which the flow is judged.
    pub fn span(self) -> f64 {
        (4.0 * self.crossing).min(0.1 * self.slowest())
    }
}

impl<'a> SteadySearch<'_, 'a, '_> {
    pub fn pause(&mut self, visit: Visit) -> Result<(), StepError> {
        self.driver.pause(self.system, 0.0, &mut |record| {
            record.count("search.stage", &mut self.stage);
            record.count("search.steps", &mut self.steps);
            if !record.lacks("search.marches") {
                record.count("search.marches", &mut self.marches);
                record.flag(
                    "search.is_stability_unknown",
                    &mut self.is_stability_unknown,
                );
            }
            visit(record);
        })
    }

    pub fn count_steps(&mut self, steps: u64) {
        self.steps += steps;
        self.driver.tick(self.steps);
    }

    pub fn save_state(&mut self) -> Vec<Vec<f64>> {
        let (store, layout) = self.system.parts();
        store.save(&layout.state)
    }

    pub fn load_state(&mut self, state: &[Vec<f64>]) {
        let (store, layout) = self.system.parts();
        store.put_all(&layout.state, state.to_vec());
    }

    pub fn scales(&mut self) -> Scales {
        Scales::new(self.system, self.driver.cells).refined(self.driver.constants.fineness())
    }

    pub fn flow_times(&mut self) -> FlowTimes {
        let FlowSystem {
            region,
            fluid,
            carried,
            unknowns,
            ..
        } = &mut *self.system;
        let SingleFluid {
            boundary,
            properties,
            diameter,
            fields,
            ..
        } = &*fluid;
        let speed = boundary.top_speed(&region.store);
        let chosen = if *unknowns == Unknowns::Passive {
            &carried.passive
        } else {
            &carried.active
        };
        let of_fields =
            carried.slowest_time(chosen, *fields, &mut region.store, *diameter, self.time);
        FlowTimes {
            speed,
            crossing: diameter / speed,
            viscous: properties.density * diameter * diameter / properties.total_viscosity(),
            carried: of_fields.max(MEMORY * properties.relaxation_time()),
        }
    }

    /// Makes the state the start of true time steps.
    pub fn hold(&mut self) -> Result<(), StepError> {
        self.system.residual(ImplicitStage::steady(self.time))?;
        let (store, layout) = self.system.parts();
        for &array in &layout.rate {
            store[array].fill(0.0);
        }
        layout.keep_state(store);
        Ok(())
    }

    /// The largest root mean square of an unknown's difference from that in `state`, over its size.
    pub fn distance_from(&self, state: &[Vec<f64>], sizes: &[f64]) -> WorstField {
        let SingleFluid {
            boundary,
            flow,
            fields,
            ..
        } = &self.system.fluid;
        let mut worst = WorstField::default();
        for field in (0..flow.pressure).filter(|&field| self.system.is_unknown(field)) {
            let mask = field
                .checked_sub(flow.velocity)
                .map_or(&fields.mesh.cells, |component| &boundary.solved[component]);
            let values = &self.system.region.store[fields.layout.state[field]];
            let squares: f64 = mask
                .points()
                .map(|point| ((values[point] - state[field][point]) / sizes[field]).powi(2))
                .sum();
            let norm = (squares / fields.mesh.cell_count as f64).sqrt();
            if norm > worst.norm {
                worst = WorstField { norm, field };
            }
        }
        worst
    }

    /// The present size of each field: its range, but not the rounding of one that is flat.
    pub fn sizes(&mut self) -> Vec<f64> {
        const LEAST_RANGE: f64 = 1e-2;
        let mut sizes = self.scales().sizes;
        for (field, size) in sizes.iter_mut().enumerate() {
            *size = size.max(LEAST_RANGE * self.system.spread(field).magnitude());
        }
        sizes
    }

    /// Marches for `span` in true time.
    pub fn follow(
        &mut self,
        stepper: &mut dyn Stepper<FlowSystem<'a>>,
        from: MarchPosition,
        span: f64,
    ) -> Result<MarchPosition, StepError> {
        let march = March {
            settles_roughly: false,
            end: Some(from.time + span),
            fixed_step: None,
            time_scale: self.time_scale,
            schedule: &ForcingSchedule::default(),
        };
        let position = march.run(self.system, stepper, &mut Unobserved, from)?;
        self.count_steps(position.steps - from.steps);
        Ok(position)
    }

    pub fn unsettled(&self, time: f64) -> StepError {
        StepError::new(Cause::Unsettled, time).in_field(self.restless_field)
    }
}
