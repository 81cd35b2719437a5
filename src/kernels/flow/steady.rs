//! A flow's steady state. Pseudo-time steps find one quickly, but would find an unstable one too,
//! so it is then disturbed. If it does not come back, the flow is marched until it settles or
//! plainly will not.

use super::disturbance::is_flow_stable;
use super::pseudo_time::iterate_to_steady_flow;
use super::search::{FlowTimes, MARCH_STAGE, SECOND_ITERATION_STAGE, SteadySearch, TEST_STAGE};
use super::system::FlowSystem;
use crate::kernels::driver::{DEFAULT_TIME_SCALE, Driver, Work};
use crate::numerics::ode::{
    AccuracyCriterion, MarchPosition, Sdirk, StepControl, StepError, Stepper, StiffnessSwitch,
    Tableau,
};
use crate::numerics::vector;

/// Forcing that still changes at this time never stops.
const FOR_EVER: f64 = 1e14;

/// Below this Reynolds number a flow is stable, unless something that it carries acts back on it.
const STABLE_REYNOLDS_NUMBER: f64 = 30.0;

/// The march's tolerance, and the relative change over a span at which it hands over.
const MARCH_TOLERANCE: f64 = 1e-4;

/// A span takes at most about so many steps, and a march so many spans.
const STEPS_PER_SPAN: f64 = 1e4;
const MOST_SPANS: usize = 200;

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
        let span = search
            .flow_times()
            .span()
            .min(STEPS_PER_SPAN * position.step);
        position = search.follow(&mut stepper, position, span)?;
        let change = search.distance_from(&before) / search.flow_times().speed.max(1e-300);
        changes.push(change);
        if changes.len() > 1 && change < MARCH_TOLERANCE {
            return Ok(());
        }
        if changes.len() > MOST_SPANS || never_fades(&changes) {
            return Err(search.unsettled(position.time - search.time));
        }
    }
}

/// `is_fed_back` says whether the fields act back on the flow.
pub fn solve_steady_flow(
    system: &mut FlowSystem,
    driver: &mut Driver,
    time_scale: f64,
    is_fed_back: bool,
) -> Result<Work, StepError> {
    let quiet_after = driver.schedule().quiet_after;
    let time_scale = if time_scale.is_finite() {
        time_scale
    } else {
        DEFAULT_TIME_SCALE
    };
    let search = &mut SteadySearch {
        system,
        driver,
        time: 2.0 * quiet_after,
        time_scale,
        steps: 0,
        stage: 0,
    };
    if quiet_after > FOR_EVER {
        return Err(search.unsettled(0.0));
    }
    search.driver.begin(search.system)?;
    if let Some(record) = search.driver.checkpoint() {
        record.count("search.stage", &mut search.stage);
        search.system.apply_boundary_conditions(search.time)?;
    }
    let first_stage = search.stage;

    let is_done = match first_stage {
        0..TEST_STAGE => {
            iterate_to_steady_flow(search, 0)?
                && (is_plainly_stable(search.flow_times(), is_fed_back) || is_flow_stable(search)?)
        }
        TEST_STAGE => is_flow_stable(search)?,
        _ => false,
    };
    if !is_done {
        if first_stage <= MARCH_STAGE {
            march_until_calm(search)?;
        }
        if !iterate_to_steady_flow(search, SECOND_ITERATION_STAGE)? {
            return Err(search.unsettled(0.0));
        }
    }
    search.hold()?;
    search
        .driver
        .finish(search.system, search.time, search.steps)
}

/// A flow with no viscosity has nothing that could damp a disturbance, and is not tested.
fn is_plainly_stable(times: FlowTimes, is_fed_back: bool) -> bool {
    (!is_fed_back && times.viscous < STABLE_REYNOLDS_NUMBER * times.crossing)
        || !times.viscous.is_finite()
}
