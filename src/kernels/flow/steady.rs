//! A flow's steady state. Pseudo-time steps find one quickly, but would find an unstable one too,
//! so each that they find is disturbed. If it does not come back, the flow is marched until it is
//! calm or plainly never will be, and the search starts again from there. Passive fields are solved
//! for last, in the flow as it then stands.

use super::disturbance::{Stability, test_stability};
use super::pseudo_time::iterate_to_steady_state;
use super::search::{LATER_ITERATION_STAGE, MARCH_STAGE, PASSIVE_STAGE, SteadySearch, TEST_STAGE};
use super::system::{FlowSystem, Unknowns};
use crate::expr::Id;
use crate::kernels::driver::{DEFAULT_TIME_SCALE, Driver, ResolutionWarning, Work};
use crate::kernels::grid::Discretisation;
use crate::numerics::ode::{
    AccuracyCriterion, MarchPosition, Sdirk, StepControl, StepError, Stepper, StiffnessSwitch,
    Tableau,
};
use crate::numerics::vector;

/// Forcing that still changes at this time never stops.
const FOR_EVER: f64 = 1e14;
/// The march's tolerance, and the relative change over a span at which it hands over.
const MARCH_TOLERANCE: f64 = 1e-4;
/// A change that does not fade, but is below this, may be a slow drift and no oscillation.
const DRIFT: f64 = 0.01;
/// A span takes at most about so many steps, a march so many spans, and the search so many marches.
const STEPS_PER_SPAN: f64 = 1e4;
const MOST_SPANS: usize = 200;
const MOST_MARCHES: usize = 3;
/// Changes fade if the largest in so many spans is below this share of the largest in those before.
const WINDOW: usize = 6;
const FADING: f64 = 0.9;

fn never_fades(changes: &[f64]) -> bool {
    let mut peaks = changes.rchunks_exact(WINDOW).map(vector::largest);
    match (peaks.next(), peaks.next(), peaks.next()) {
        (Some(last), Some(before), Some(earliest)) => {
            last > FADING * before && before > FADING * earliest
        }
        _ => false,
    }
}

fn march_until_calm(search: &mut SteadySearch) -> Result<(), StepError> {
    search.stage = MARCH_STAGE;
    search.hold()?;
    let sdirk = Sdirk::new(
        &Tableau::ALEXANDER,
        search.scales(),
        StepControl::adaptive(Some(MARCH_TOLERANCE)),
    );
    let mut stepper = StiffnessSwitch::new(sdirk, AccuracyCriterion::new(None, false));
    let mut position = MarchPosition::at(search.time, search.time_scale);
    let mut changes = vec![];
    loop {
        stepper.sdirk.forget_jacobian();
        search.pause(&mut |record| {
            record.list("march.changes", &mut changes);
            position.record(record);
            stepper.record(record);
        })?;
        let before = search.save_state();
        let whole_span = search.flow_times().span();
        let span = whole_span.min(STEPS_PER_SPAN * position.step);
        position = search.follow(&mut stepper, position, span)?;
        let sizes = search.sizes();
        let change = search.distance_from(&before, &sizes);
        search.restless_field = change.field;
        changes.push(change.norm);

        let is_given_up = changes.len() > MOST_SPANS || never_fades(&changes);
        if is_given_up && change.norm > DRIFT {
            return Err(search.unsettled(position.time - search.time));
        }
        if is_given_up || (changes.len() > 1 && change.norm < MARCH_TOLERANCE) {
            search.marches += 1;
            return Ok(());
        }
    }
}

/// Whether no disturbance can gain energy: viscosity or drag takes it faster than any shear of the
/// flow could give it (Serrin, 1959). Fields that act on the flow could give it more.
fn is_plainly_stable(search: &mut SteadySearch) -> bool {
    let speed = search.flow_times().speed;
    let FlowSystem { fluid, carried, .. } = &*search.system;
    let Discretisation {
        mesh, constants, ..
    } = fluid.fields;
    let length = (0..mesh.dimensions())
        .map(|axis| mesh.grid.slabs.length(axis))
        .fold(0.0, f64::max);
    let inertia = fluid.properties.density * speed;
    let drag = constants.try_of(fluid.flow.drag).unwrap_or(0.0);
    let is_damped = inertia * length <= fluid.properties.least_viscosity
        || 2.0 * inertia <= drag * mesh.narrowest;
    is_damped && !carried.act_on_flow && carried.active.is_empty()
}

fn judge_stability(search: &mut SteadySearch) -> Result<Stability, StepError> {
    if !search.driver.is_resuming() {
        if is_plainly_stable(search) {
            return Ok(Stability::Stable);
        }
        // With neither viscosity nor drag, nothing could make a disturbance die.
        let times = search.flow_times();
        if !times.viscous.is_finite()
            && (search.system.fluid.flow.drag == Id::ZERO || times.speed == 0.0)
        {
            return Ok(Stability::Unknown);
        }
    }
    test_stability(search)
}

/// Goes through the stages, from the one that the search stands at.
fn search_stages(search: &mut SteadySearch) -> Result<(), StepError> {
    loop {
        search.system.unknowns = if search.stage < PASSIVE_STAGE {
            Unknowns::AllButPassive
        } else {
            Unknowns::Passive
        };
        let stage = search.stage;
        search.stage = match stage {
            0..TEST_STAGE if iterate_to_steady_state(search, 0)? => TEST_STAGE,
            0..TEST_STAGE => MARCH_STAGE,
            TEST_STAGE => match judge_stability(search)? {
                Stability::Unstable if search.marches < MOST_MARCHES => MARCH_STAGE,
                Stability::Unstable => return Err(search.unsettled(0.0)),
                stability => {
                    search.is_stability_unknown = stability == Stability::Unknown;
                    PASSIVE_STAGE
                }
            },
            MARCH_STAGE => {
                march_until_calm(search)?;
                LATER_ITERATION_STAGE
            }
            LATER_ITERATION_STAGE..PASSIVE_STAGE
                if iterate_to_steady_state(search, LATER_ITERATION_STAGE)? =>
            {
                TEST_STAGE
            }
            LATER_ITERATION_STAGE..PASSIVE_STAGE => return Err(search.unsettled(0.0)),
            _ if search.system.carried.passive.is_empty()
                || iterate_to_steady_state(search, PASSIVE_STAGE)? =>
            {
                return Ok(());
            }
            _ => return Err(search.unsettled(0.0)),
        };
    }
}

pub fn solve_steady_flow(
    system: &mut FlowSystem,
    driver: &mut Driver,
    time_scale: f64,
) -> Result<Work, StepError> {
    let quiet_after = driver.schedule().quiet_after;
    let search = &mut SteadySearch {
        restless_field: system.fluid.flow.velocity,
        system,
        driver,
        time: 2.0 * quiet_after,
        time_scale: if time_scale.is_finite() {
            time_scale
        } else {
            DEFAULT_TIME_SCALE
        },
        steps: 0,
        stage: 0,
        marches: 0,
        is_stability_unknown: false,
    };
    if quiet_after > FOR_EVER {
        return Err(search.unsettled(0.0));
    }
    search.driver.begin(search.system)?;
    if let Some(record) = search.driver.checkpoint() {
        record.count("search.stage", &mut search.stage);
        search.system.apply_boundary_conditions(search.time)?;
    }
    search_stages(search)?;
    search.system.unknowns = Unknowns::All;
    search.hold()?;
    let effort = &mut search.system.region.store.effort;
    let marched: u64 = effort.integrators().map(|(_, usage)| usage.calls).sum();
    effort.count_newton(search.steps.saturating_sub(marched));
    let mut work = search
        .driver
        .finish(search.system, search.time, search.steps)?;
    if search.is_stability_unknown {
        work.warnings.push(ResolutionWarning::UnknownStability);
    }
    Ok(work)
}
