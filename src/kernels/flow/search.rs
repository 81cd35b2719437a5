//! What the stages of the search for a steady flow share.

use super::fluid::SingleFluid;
use super::system::FlowSystem;
use crate::kernels::driver::Driver;
use crate::numerics::ode::{
    Cause, ForcingSchedule, ImplicitStage, March, MarchPosition, Scales, State, StepCallback,
    StepError, Stepper, System, Unobserved, Visit,
};

/// The search's stages are numbered, for checkpoints: the tries of the first iteration, the test of
/// stability, the march, and the tries of the second iteration.
pub const TRIES: usize = 3;
pub const TEST_STAGE: usize = TRIES;
pub const MARCH_STAGE: usize = TEST_STAGE + 1;
pub const SECOND_ITERATION_STAGE: usize = MARCH_STAGE + 1;

pub struct SteadySearch<'s, 'a, 'd> {
    pub system: &'s mut FlowSystem<'a>,
    pub driver: &'s mut Driver<'d>,
    /// A time by which all forcing has stopped changing.
    pub time: f64,
    /// The shortest time in which anything happens.
    pub time_scale: f64,
    pub steps: u64,
    pub stage: usize,
}

#[derive(Clone, Copy)]
pub struct FlowTimes {
    pub speed: f64,
    /// The times in which the flow crosses its passage, and in which viscosity does.
    pub crossing: f64,
    pub viscous: f64,
}

impl FlowTimes {
    /// The span of true time over which the flow is judged.
    pub fn span(self) -> f64 {
        (4.0 * self.crossing).min(0.1 * self.viscous)
    }
}

impl<'a> SteadySearch<'_, 'a, '_> {
    pub fn pause(&mut self, visit: Visit) -> Result<(), StepError> {
        self.driver.pause(self.system, 0.0, &mut |record| {
            record.count("search.stage", &mut self.stage);
            record.count("search.steps", &mut self.steps);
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

    pub fn flow_times(&self) -> FlowTimes {
        let SingleFluid {
            boundary,
            properties,
            diameter,
            ..
        } = &self.system.fluid;
        let speed = boundary.top_speed(&self.system.region.store);
        FlowTimes {
            speed,
            crossing: diameter / speed,
            viscous: properties.density * diameter * diameter / properties.total_viscosity(),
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

    /// The root mean square of the velocity's difference from that in `state`.
    pub fn distance_from(&self, state: &[Vec<f64>]) -> f64 {
        let SingleFluid {
            boundary,
            flow,
            fields,
            ..
        } = &self.system.fluid;
        let mut squares = 0.0;
        for (faces, field) in boundary.solved.iter().zip(flow.velocities()) {
            let u = &self.system.region.store[fields.layout.state[field]];
            for face in faces.points() {
                squares += (u[face] - state[field][face]).powi(2);
            }
        }
        (squares / fields.mesh.cell_count as f64).sqrt()
    }

    /// Marches for `span` in true time.
    pub fn follow(
        &mut self,
        stepper: &mut dyn Stepper<FlowSystem<'a>>,
        from: MarchPosition,
        span: f64,
    ) -> Result<MarchPosition, StepError> {
        let march = March {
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
        StepError::new(Cause::Unsettled, time).in_field(self.system.fluid.flow.velocity)
    }
}
