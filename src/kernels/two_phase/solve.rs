//! One run of a flow of two phases.

use super::fill::initial_fractions;
use super::leapfrog::Leapfrog;
use super::staggered::Staggered;
use super::system::TwoPhaseSystem;
use crate::kernels::driver::{INSTANT, OutputCallback, SolveError, Work};
use crate::kernels::flow::AmbientPressure;
use crate::kernels::region::RegionSetup;
use crate::model::{Flow, Phases};
use crate::numerics::ode::StepError;

/// A flow that starts from rest has no pace of its own, so no step is a longer share of the run.
const LONGEST_STEP: f64 = 0.01;

/// The first step is this share of the stable one.
const FIRST_STEP: f64 = 0.1;

pub fn solve_two_phase(
    setup: &RegionSetup,
    flow: &Flow,
    phases: &Phases,
    output: &mut dyn OutputCallback,
) -> Result<Work, SolveError> {
    setup.drive(
        TwoPhaseSystem::new(setup, flow, phases),
        output,
        |system, driver| {
            let end = driver.end.expect("a flow of two phases has an end");
            let longest_step = LONGEST_STEP * end;
            set_initial_state(system, setup, phases)?;
            let step = system.stable_steps().explicit.min(longest_step);
            let variables = Staggered {
                variables: driver.variables,
                constants: driver.constants,
            };
            driver.variables.read_start(system, driver.constants)?;
            // This solves for the variables that have no `dt`, and finds the others' rates.
            variables.advance(system, [0.0, INSTANT * step])?;
            balance_initial_state(system, step)?;
            driver.begin(system)?;
            let mut leapfrog = Leapfrog {
                variables,
                last_step: FIRST_STEP * step,
                longest_step,
                end,
                is_fixed: setup.problem.solver.step.is_some(),
            };
            driver.follow(system, &mut leapfrog, 1e3 * step)
        },
    )
}

fn set_initial_state(
    system: &mut TwoPhaseSystem,
    setup: &RegionSetup,
    phases: &Phases,
) -> Result<(), StepError> {
    let flow = system.flow;
    let layout = system.region.fields.layout;
    let store = &mut system.region.store;
    store.allocate_all(&layout.start);
    store.put(
        system.mixture.fraction,
        initial_fractions(&setup.arena, phases, &setup.mesh, setup.constants),
    );
    for field in 0..layout.fields() {
        if flow.velocities().contains(&field) {
            setup.set_initial(store, field, &system.boundary.solved[field - flow.velocity])?;
        } else if field != flow.liquid_fraction() && field != flow.other_fraction() {
            setup.set_initial(store, field, &setup.mesh.cells)?;
        }
    }
    system.region.balances.write_stored(store, 0.0);
    system.keep_gas_pressure();
    system.update_inlets(0.0)?;
    system.budget.add(system.liquid_volume());
    system.mixture.mark_wet_cells(&mut system.region.store);
    system.mixture.update(&mut system.region.store);
    system.boundary.ambient = ambient_pressure(system);
    system
        .boundary
        .apply_boundary_conditions(&mut system.region.store, 0.0)
}

/// A boundary's `p` is counted from the still air around the region, which weighs something too. It
/// is zero at the highest point at which a pressure is given.
fn ambient_pressure(system: &TwoPhaseSystem) -> AmbientPressure {
    let density = system.mixture.other_density(&system.region.store);
    let ambient = AmbientPressure {
        gradient: system.forces.gravity().map(|component| density * component),
        offset: 0.0,
    };
    let middles = system
        .boundary
        .outlets()
        .flat_map(|patch| (0..patch.cells.len()).map(|facet| patch.middle(facet)));
    let least = middles.map(|middle| ambient.at(middle)).reduce(f64::min);
    AmbientPressure {
        offset: least.unwrap_or(0.0),
        ..ambient
    }
}

/// Takes the divergence out of the velocity, and finds the pressure that holds the fluids for a
/// step.
fn balance_initial_state(system: &mut TwoPhaseSystem, step: f64) -> Result<(), StepError> {
    let state = &system.region.fields.layout.state;
    let pressure = [state[system.flow.pressure]];
    let given_pressure = system.region.store.save(&pressure);
    system
        .pressure
        .project(&mut system.region.store, &mut system.boundary, 0.0, step)?;
    system.region.store.put_all(&pressure, given_pressure);

    let others = [
        &state[system.flow.velocities()],
        &state[system.flow.liquid_fraction()..],
    ]
    .concat();
    let kept = system.region.store.save(&others);
    system.advance_momentum(0.0, step)?;
    system.region.store.put_all(&others, kept);
    Ok(())
}
