//! Pseudo-transient continuation to a steady flow (Kelley and Keyes, 1998):
//! `x ← x − (M / τ + J)⁻¹ R(x)`, first plainly while τ grows, and then with Anderson acceleration.
//!
//! A "change" below is a correction's size relative to each field's range.

use super::search::{FlowTimes, SteadySearch, TRIES};
use super::system::Unknowns;
use crate::kernels::grid::Discretisation;
use crate::model::Method;
use crate::numerics::linear::Anderson;
use crate::numerics::ode::{ImplicitStage, Scales, State, StepError, System, WorstField};

const SETTLED: f64 = 1e-9;

/// A change is the share `τ / T` of the error in a mode whose time is `T`. That error must be below
/// this too; and the momentum must truly balance, on every face, to the next share of its terms.
const SLOW_ERROR: f64 = 1e-5;
const TRUE_RESIDUAL: f64 = 1e-4;
/// Rounding allows no smaller change to be asked for.
const LEAST_CHANGE: f64 = 1e-13;
/// Rounding may hold the change this many times higher, for so many iterations.
const ROUNDING_FLOOR: f64 = 100.0;
const FLOOR_ITERATIONS: usize = 30;
const MOST_ITERATIONS: usize = 4000;

/// A try fails after so many iterations without halving the change, or once that has grown so much.
const MOST_IDLE: usize = 250;
const DIVERGENCE: f64 = 1e3;

/// Mixing starts once τ is full and the change is below this, or after so many iterations.
const MIXED_BELOW: f64 = 0.01;
const LATEST_MIXING: usize = 100;

/// While mixing, the Jacobian is made anew this often, unless the change is below this and still
/// falling.
const JACOBIAN_INTERVAL: usize = 60;
const LINEAR_BELOW: f64 = 1e-6;
const LINEAR_REDUCTION: f64 = 0.1;

/// The full τ, in times that the flow takes to cross its passage.
const STRIDE: f64 = 0.3;

/// Shares of the full τ, tried in turn.
const CAUTIONS: [f64; TRIES] = [1.0, 0.2, 0.03];

/// It is the way that needs caution. Below this change, τ grows again towards that of the try
/// before.
const BOLD_BELOW: f64 = 1e-3;
/// The numbers that the mixed iterates may hold in all.
const MIXING_MEMORY: usize = 20_000_000;

/// The full τ.
fn longest_step(search: &mut SteadySearch) -> f64 {
    let times = search.flow_times();
    let FlowTimes {
        crossing,
        viscous,
        carried,
        ..
    } = times;
    if search.system.unknowns == Unknowns::Passive {
        // Their equations are linear, so any τ will do.
        return if carried > 0.0 {
            carried
        } else {
            (100.0 * crossing).min(1e9 * search.time_scale)
        };
    }
    // Alternating directions do best midway between the slowest and the quickest time.
    let is_alternating = search.driver.problem.solver.method == Method::AlternatingDirections;
    let by_viscosity = if is_alternating {
        0.5 * (viscous * search.time_scale).sqrt()
    } else {
        (10.0 * viscous).max(STRIDE * carried)
    };
    (STRIDE * crossing).min(by_viscosity)
}

/// The change at which the slowest mode is near enough to its end.
fn slow_change(search: &mut SteadySearch, step: f64) -> f64 {
    let times = search.flow_times();
    let slowest = if search.system.unknowns == Unknowns::Passive || !times.viscous.is_finite() {
        times.carried
    } else {
        times.slowest()
    };
    (SLOW_ERROR * step / slowest).max(LEAST_CHANGE)
}

fn new_mixing(search: &SteadySearch) -> Anderson {
    let Discretisation { mesh, layout, .. } = search.system.region.fields;
    Anderson::new((MIXING_MEMORY / (mesh.lattice.points * layout.fields())).clamp(2, 20))
}

struct Correction {
    change: WorstField,
    /// That of the momentum before it, if it was looked at.
    true_residual: Option<WorstField>,
}

/// Takes one correction, with a new Jacobian for the step `fresh_step` if there is one.
fn correct(
    search: &mut SteadySearch,
    scales: &mut Scales,
    held_sizes: &[f64],
    fresh_step: Option<f64>,
    may_be_last: bool,
) -> Result<Correction, StepError> {
    let SteadySearch { system, time, .. } = search;
    system.residual(ImplicitStage::steady(*time))?;
    let speed = scales.sizes[system.fluid.flow.velocity];
    let true_residual = may_be_last.then(|| {
        system
            .fluid
            .true_residual(&mut system.region.store, *time, speed)
    });
    if let Some(step) = fresh_step {
        let stage = ImplicitStage {
            time: *time,
            shift: 1.0 / step,
        };
        system.linearise(stage, 0.0)?;
        scales.learn_noise(*system, stage);
    }
    system.solve(*time, LINEAR_REDUCTION)?;
    system.apply_correction();
    scales.measure(*system);
    // A flow that runs away would make any correction look small.
    for (size, held) in scales.sizes.iter_mut().zip(held_sizes) {
        *size = size.min(100.0 * held);
    }
    Ok(Correction {
        change: scales.norm(*system, |_| 1.0),
        true_residual,
    })
}

/// One try. `start` is the state that the next would begin from, which a checkpoint must hold.
fn iterate(
    search: &mut SteadySearch,
    attempt: usize,
    start: &mut [Vec<f64>],
) -> Result<bool, StepError> {
    let mut scales = search.scales();
    let mut step = search.time_scale;
    let mut mixing = None;
    // The fields' sizes when the mixing began.
    let mut held_sizes = vec![];
    let mut best = f64::INFINITY;
    let mut best_at = 0_usize;
    let mut iteration = 0_usize;
    while iteration < MOST_ITERATIONS {
        let is_stale = best > LINEAR_BELOW || iteration > best_at + JACOBIAN_INTERVAL;
        let is_fresh =
            mixing.is_none() || (iteration.is_multiple_of(JACOBIAN_INTERVAL) && is_stale);
        if is_fresh {
            search.pause(&mut |record| {
                record.group("search", [&mut step, &mut best]);
                record.count("search.iteration", &mut iteration);
                record.count("search.best_at", &mut best_at);
                record.list("search.sizes", &mut held_sizes);
                record.columns("search.start", start);
                scales.record(record);
            })?;
            mixing = (!held_sizes.is_empty()).then(|| new_mixing(search));
            if best < BOLD_BELOW {
                let bolder = CAUTIONS[attempt.saturating_sub(1)] * longest_step(search);
                step = (2.0 * step).min(bolder).max(step);
            }
        }
        // An iterate may leave the range in which the equations make sense; a shorter τ may not.
        search.count_steps(1);
        let Ok(Correction {
            change: WorstField {
                norm: change,
                field,
            },
            true_residual,
        }) = correct(
            search,
            &mut scales,
            &held_sizes,
            is_fresh.then_some(step),
            best < LINEAR_BELOW,
        )
        else {
            return Ok(false);
        };
        search.restless_field = field;

        if !change.is_finite()
            || iteration > best_at + MOST_IDLE
            || change > DIVERGENCE * best.max(MIXED_BELOW)
        {
            return Ok(false);
        }
        if let Some(anderson) = &mut mixing {
            let floor = if iteration > best_at + FLOOR_ITERATIONS {
                ROUNDING_FLOOR
            } else {
                1.0
            };
            if change <= floor * SETTLED
                && change <= floor * slow_change(search, step)
                && let Some(residual) = true_residual
            {
                if residual.norm < TRUE_RESIDUAL {
                    return Ok(true);
                }
                search.restless_field = residual.field;
            }
            if change < 0.5 * best {
                best = change;
                best_at = iteration;
            }
            let (store, layout) = search.system.parts();
            layout.accelerate(store, anderson, &held_sizes);
        } else {
            let longest = CAUTIONS[attempt] * longest_step(search);
            if (step >= 0.9 * longest && change < MIXED_BELOW) || iteration >= LATEST_MIXING {
                mixing = Some(new_mixing(search));
                held_sizes.clone_from(&scales.sizes);
                best_at = iteration;
            } else {
                let growth = if change < 0.1 { 2.0 } else { 1.2 };
                step = (step * growth).min(longest);
            }
        }
        iteration += 1;
    }
    Ok(false)
}

/// Whether a steady state was found; if not, the state is as it was. `first_stage` is the number of
/// the first try.
pub fn iterate_to_steady_state(
    search: &mut SteadySearch,
    first_stage: usize,
) -> Result<bool, StepError> {
    let mut start = search.save_state();
    for stage in search.stage.max(first_stage)..first_stage + TRIES {
        search.stage = stage;
        if iterate(search, stage - first_stage, &mut start)? {
            return Ok(true);
        }
        search.load_state(&start);
    }
    Ok(false)
}
