//! What a boundary's `kind` means for each field that has no condition of its own.

use crate::check::reporter::Reporter;
use crate::diagnostics::Code;
use crate::expr::{Arena, Id, Symbol, Uses};
use crate::model::{
    Balance, BoundaryConditions, BoundaryKind, Condition, Flow, WaveGroup, wave_groups,
};

fn fill_free(conditions: &mut [Condition], with: Condition) {
    for condition in conditions {
        if *condition == Condition::Free {
            *condition = with;
        }
    }
}

pub fn apply_kinds(
    arena: &Arena,
    dimensions: usize,
    all: &mut [BoundaryConditions],
    balances: &[Balance],
    flow: Option<&Flow>,
    log: &mut Reporter,
) {
    for conditions in all {
        let Some(kind) = conditions.kind else {
            continue;
        };
        if kind == BoundaryKind::Open {
            fill_free(
                &mut conditions.by_field[..balances.len()],
                Condition::Slope(Id::ZERO),
            );
        } else {
            stop_velocities(arena, dimensions, conditions, balances, log);
            fill_free(
                &mut conditions.by_field[..balances.len()],
                Condition::Flux(Id::ZERO),
            );
        }
        let vanishing = match (kind, flow) {
            (BoundaryKind::Wall, Some(flow)) => flow.velocities(),
            (BoundaryKind::Open, Some(flow)) => flow.pressure..flow.pressure + 1,
            // What a mirror means for a flow depends on the axis, so it stays a kind.
            _ => continue,
        };
        fill_free(
            &mut conditions.by_field[vanishing],
            Condition::Value(Id::ZERO),
        );
    }
}

/// At a wall, a system such as a gas keeps its pressure, so not every flux is zero: its velocity
/// is.
fn stop_velocities(
    arena: &Arena,
    dimensions: usize,
    conditions: &mut BoundaryConditions,
    balances: &[Balance],
    log: &mut Reporter,
) {
    for axis in 0..dimensions {
        for group in wave_groups(arena, balances, axis) {
            if group.single().is_some() || group.is_still() {
                continue;
            }
            let velocities: Vec<usize> = group
                .fields
                .iter()
                .copied()
                .filter(|&field| is_velocity(field, &group, balances, axis))
                .collect();
            if velocities
                .iter()
                .any(|&field| conditions.by_field[field] != Condition::Free)
            {
                continue;
            }
            match velocities[..] {
                [] => {}
                [velocity] if dimensions == 1 => {
                    conditions.by_field[velocity] = Condition::Value(Id::ZERO)
                }
                _ => {
                    let unclear = Code::MissingCondition.at(
                        conditions.span,
                        "it is not clear which field of this system is the velocity that the wall \
                         stops",
                    );
                    log.report(unclear.help("give it its own condition, as in `u = 0`"));
                }
            }
        }
    }
}

/// The velocity is the field whose vanishing stops every flux of the system but that in its own
/// equation.
fn is_velocity(field: usize, group: &WaveGroup, balances: &[Balance], axis: usize) -> bool {
    let arena = group.mean.arena();
    let at_rest = |symbol| {
        (symbol == Symbol::Field(field) || matches!(symbol, Symbol::Gradient(..)))
            .then(|| arena.zero())
    };
    let is_stopped = |equation: usize| {
        balances[equation]
            .total_flux(arena, axis)
            .substitute(Uses::FIELD, at_rest)
            .is_zero()
    };
    group
        .fields
        .iter()
        .all(|&equation| is_stopped(equation) == (equation != field))
}
