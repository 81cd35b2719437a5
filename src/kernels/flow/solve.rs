//! One run of one fluid's flow.

use super::steady::solve_steady_flow;
use super::system::FlowSystem;
use crate::kernels::driver::{Coupled, OutputCallback, SolveError, Work, name_blow_up};
use crate::kernels::region::{RegionSetup, time_scale_of};
use crate::model::{Flow, Method, Until};
use crate::numerics::ode::{AccuracyCriterion, ImplicitStage, State, System};

pub fn solve_flow(
    setup: &RegionSetup,
    flow: &Flow,
    output: &mut dyn OutputCallback,
) -> Result<Work, SolveError> {
    let solver = &setup.problem.solver;
    setup.drive(FlowSystem::new(setup, flow), output, |system, driver| {
        system
            .fluid
            .set_initial_velocity(setup, &mut system.region.store)?;
        system.region.set_initial_values(setup)?;
        system.apply_boundary_conditions(0.0)?;
        if system.holds_root() {
            // This fails where the given stress has no root.
            system.residual(ImplicitStage::steady(0.0))?;
        }
        system.keep_state();
        let time_scale = time_scale_of(system.all_cfl_rates(0.0)?.total);
        driver.variables.read_start(system, driver.constants)?;
        let border = &driver.variables.border;
        if !border.is_empty() {
            let mut coupled = Coupled::new(system, border, driver.constants, 0.0);
            let marched = coupled.march_with(driver, time_scale);
            return marched.map_err(|error| name_blow_up(&mut coupled, error));
        }
        if solver.until == Until::Steady {
            return solve_steady_flow(system, driver, time_scale);
        }
        let criterion =
            AccuracyCriterion::new(driver.end, solver.method == Method::PressureCorrection);
        driver.march(system, time_scale, |driver, scales| {
            driver.stepper(scales, criterion)
        })
    })
}
