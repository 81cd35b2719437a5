//! The `solver` block of a problem in space and time.

use std::array::from_fn;
use std::ops::RangeInclusive;

use crate::check::reporter::conflict;
use crate::check::schema::Keys;
use crate::check::scope::Space;
use crate::check::typing::Typer;
use crate::diagnostics::{Code, Span};
use crate::expr::{Expr, Id, Uses};
use crate::model::{Constants, Domain, Method, Resolution, Solver, Until, bytes_for_grid};
use crate::numerics::ode::MAX_STEPS;
use crate::syntax::{Entry, ExprKind};
use crate::units::rounded;

/// The most memory that a grid may need: a tebibyte.
const MOST_BYTES: f64 = (1u64 << 40) as f64;
/// Below these, rounding prevails; above, no digit is right.
const TOLERANCES: RangeInclusive<f64> = 1e-13..=0.1;

const ONE_CELL: Resolution = Resolution::Cells([Id::ONE; 3]);

/// `has_time` says whether the problem changes in time, if its equations are sound.
pub fn check_solver<'a>(
    typer: &mut Typer<'a>,
    keys: &Keys<'a>,
    has_time: Option<bool>,
    fields: usize,
) -> Option<Solver> {
    let until = end_of_run(typer, keys, has_time);
    typer.space.until = until;
    let method = match typer.key_word(keys, "method") {
        Some("predictor_corrector") => Method::PredictorCorrector,
        Some("implicit") => Method::Implicit,
        Some("pressure_correction") => Method::PressureCorrection,
        Some("alternating_directions") => Method::AlternatingDirections,
        Some(of_plans @ ("simplex" | "interior_point" | "topological" | "ternary")) => {
            let unsuited = Code::OutOfRange.at(
                keys.span_of("method"),
                format!("`{of_plans}` cannot solve equations"),
            );
            return typer
                .fail(unsuited.help("leave the `method` out, to have the fastest that suits"));
        }
        _ => Method::Automatic,
    };
    let moving_mesh = typer.key_word(keys, "mesh") == Some("moving");

    let step = typer.key_constant(keys, "step");
    if let (Some(step), Some(Until::Time(end))) = (step, until)
        && typer.formulas.nominal_of(end) / typer.nominal(step) > MAX_STEPS as f64
    {
        let many = Code::TooLarge.at(
            keys.span_of("step"),
            format!("this `step` needs more than {MAX_STEPS} steps"),
        );
        typer
            .log
            .report(many.help("make it larger, or leave it out"));
    }
    let tolerance = typer.key_constant(keys, "tolerance");
    if tolerance.is_some_and(|tolerance| !TOLERANCES.contains(&typer.nominal(tolerance))) {
        let outside = Code::OutOfRange.at(
            keys.span_of("tolerance"),
            "`tolerance` must lie between 1e-13 and 0.1",
        );
        typer
            .log
            .report(outside.help("it is relative; leave it out to have it matched to the grid"));
    }
    let solver = Solver {
        resolution: resolution(typer, keys, fields)?,
        until: until?,
        method,
        moving_mesh,
        is_direct: false,
        step: step.map(Expr::id),
        tolerance: tolerance.map(Expr::id),
        span: keys.head(),
    };
    (!keys.damaged).then_some(solver)
}

/// For algebraic equations with no domain, which need no `solver` block.
pub fn timeless_solver(typer: &mut Typer, span: Span) -> Solver {
    typer.space.until = Some(Until::Timeless);
    Solver {
        resolution: ONE_CELL,
        until: Until::Timeless,
        method: Method::Automatic,
        moving_mesh: false,
        is_direct: false,
        step: None,
        tolerance: None,
        span,
    }
}

fn end_of_run<'a>(typer: &mut Typer<'a>, keys: &Keys<'a>, has_time: Option<bool>) -> Option<Until> {
    match keys.get("until").map(|entry| &entry.value.kind) {
        Some(ExprKind::Name(name)) if name == "steady" => Some(if has_time? {
            Until::Steady
        } else {
            Until::Timeless
        }),
        Some(_) if !typer.space.is_known() => typer.log.poison(),
        Some(_) => Some(Until::Time(typer.key_constant(keys, "until")?.id())),
        None if has_time? => typer.missing_key(
            keys,
            "`until`, because the problem changes in time",
            "until",
        ),
        None => Some(Until::Timeless),
    }
}

fn resolution<'a>(typer: &mut Typer<'a>, keys: &Keys<'a>, fields: usize) -> Option<Resolution> {
    if typer.space.dimensions == 0 {
        let Some(entry) = keys.get("cells").or(keys.get("spacing")) else {
            return Some(ONE_CELL);
        };
        let misplaced = Code::Misplaced.at(entry.span, "with no domain, there is no grid to set");
        return typer.fail(misplaced.help("remove this; `tolerance` sets the accuracy"));
    }
    let (entry, resolution) = match (keys.get("cells"), keys.get("spacing")) {
        (Some(entry), None) => (entry, Resolution::Cells(by_axis(typer, keys, entry)?)),
        (None, Some(entry)) => (entry, Resolution::Spacing(by_axis(typer, keys, entry)?)),
        (Some(cells), Some(spacing)) => {
            return typer.fail(conflict(
                Code::Duplicate,
                spacing.span,
                cells.span,
                "`cells` and `spacing` both set the grid",
            ));
        }
        (None, None) => return typer.missing_key(keys, "`cells` or `spacing`", "cells"),
    };
    let cells = cell_count(&typer.space, resolution, &typer.formulas.constants());
    let bytes = bytes_for_grid(cells, fields, typer.space.dimensions);
    if bytes > MOST_BYTES {
        let message = format!(
            "a grid of {} cells needs about {} GB of memory",
            rounded(cells, 3),
            rounded(bytes / 1e9, 2)
        );
        return typer.fail(
            Code::TooLarge
                .at(entry.value.span, message)
                .help("use fewer cells"),
        );
    }
    Some(resolution)
}

fn cell_count(space: &Space, resolution: Resolution, constants: &Constants) -> f64 {
    if let Some(Domain::Network(network)) = &space.shape {
        return constants.locals[network.length]
            .iter()
            .map(|&length| resolution.cells(0, length, constants))
            .sum();
    }
    space
        .bounds
        .iter()
        .enumerate()
        .map(|(axis, (low, high))| resolution.cells(axis, high - low, constants))
        .product()
}

/// One value for all axes, or one for each.
fn by_axis(typer: &mut Typer, keys: &Keys, entry: &Entry) -> Option<[Id; 3]> {
    let items = typer.list(&entry.value)?;
    let dimensions = typer.space.dimensions;
    if items.len() != 1 && items.len() != dimensions && typer.space.is_known() {
        let message = format!(
            "this lists {} values, but the domain has {dimensions} of the axes x, y, z",
            items.len()
        );
        return typer.fail(
            Code::WrongType
                .at(entry.value.span, message)
                .help("give one value, or one for each axis"),
        );
    }
    let values: Vec<Expr> = items
        .iter()
        .map(|&item| typer.fit_key(keys, entry, item, Uses::NOTHING))
        .collect::<Option<_>>()?;
    Some(from_fn(|axis| values[axis.min(values.len() - 1)].id()))
}
