//! Gives an error its place, and tells a solution that runs away from a method that is stuck.

use super::findings::SolveError;
use super::solution::Solution;
use crate::expr::DomainError;
use crate::model::Until;
use crate::numerics::ode::{Cause, FaultSite, State, StepError};
use crate::numerics::vector;

/// A field blows up if it changes by its own size this many times faster than the run has aged, or
/// once it is this large.
const RUNAWAY: f64 = 1e8;
const HUGE: f64 = 1e100;

/// Where a field changes fastest.
struct FastestChange {
    site: FaultSite,
    value: f64,
    /// The rate there, times the run's age, over the field's size.
    haste: f64,
}

fn fastest_change(system: &mut impl State, time: f64) -> Option<FastestChange> {
    let (store, layout) = system.parts();
    store.allocate_all(&layout.rate);
    let of_field = |field: usize| {
        let values = &store[layout.start[field]];
        let rates = &store[layout.rate[field]];
        let point = vector::position_of_largest(rates)?;
        let size = vector::largest(values);
        let haste = if size > HUGE {
            f64::MAX
        } else {
            rates[point].abs() * time / size.max(1e-300)
        };
        Some(FastestChange {
            site: FaultSite {
                field,
                point: Some(point),
            },
            value: values[point],
            haste,
        })
    };
    (0..layout.fields())
        .filter_map(of_field)
        .max_by(|a, b| a.haste.total_cmp(&b.haste))
}

/// Whether a blow-up could be behind `cause`.
fn is_vague(cause: &Cause) -> bool {
    match cause {
        Cause::NotFinite(culprit) => {
            culprit.is_none_or(|culprit| culprit.error == DomainError::Overflow)
        }
        Cause::Stall { .. } | Cause::NoConvergence | Cause::Singular | Cause::Unsettled => true,
        _ => false,
    }
}

/// Gives a vague error the field that changes fastest, and calls it a blow-up if it is one.
pub fn name_blow_up(system: &mut impl State, mut error: StepError) -> StepError {
    if is_vague(&error.cause)
        && error.time > 0.0
        && let Some(fastest) = fastest_change(system, error.time)
    {
        if fastest.haste > RUNAWAY {
            error.cause = Cause::BlowUp {
                value: fastest.value,
            };
            error.site = Some(fastest.site);
        } else {
            error.site.get_or_insert(fastest.site);
        }
    }
    error
}

pub fn diagnose<S: State + Solution>(system: &mut S, error: StepError, until: Until) -> SolveError {
    let has_time = until != Until::Timeless;
    let error = name_blow_up(system, error);
    // A search for a steady state that has not marched has no time to name.
    let is_search =
        until == Until::Steady && error.time == 0.0 && matches!(error.cause, Cause::Unsettled);
    // The fields are followed by variables, which have no place.
    let fields = system.layout().fields();
    let point = error
        .site
        .filter(|site| site.field < fields)
        .and_then(|site| site.point);
    SolveError {
        cause: error.cause,
        field: error.site.map(|site| site.field),
        location: point.map(|point| system.locate(point)),
        time: (has_time && !is_search).then_some(error.time),
    }
}
