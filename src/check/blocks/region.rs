//! `domain region`: its boxes and holes.

use super::extent::axis_range;
use crate::check::reporter::Reporter;
use crate::check::schema::{Keys, with_keyword};
use crate::check::scope::{MOST_TILES, Tiling, middle_of};
use crate::check::typing::{Typer, all_or_none};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Arena, Id};
use crate::model::{AXIS_NAMES, BoxEnds, Region};
use crate::units::{Dimension, rounded};

pub fn check_region<'a>(typer: &mut Typer<'a>, keys: &Keys<'a>) -> Option<Region> {
    let mut box_blocks = with_keyword(&keys.children, "box");
    if box_blocks.is_empty() || AXIS_NAMES.iter().any(|axis| keys.has(axis)) {
        box_blocks.insert(0, keys);
    }
    typer.space.dimensions = if box_blocks.iter().any(|keys| keys.has("z")) {
        3
    } else {
        2
    };

    let mut length = None;
    let boxes = all_or_none(
        box_blocks
            .iter()
            .map(|keys| box_ends(typer, keys, &mut length, None)),
    )?;
    let extent = bounding_box(typer.arena(), &boxes);
    let depth = extent.get(2).copied();
    let holes = all_or_none(
        with_keyword(&keys.children, "hole")
            .iter()
            .map(|keys| box_ends(typer, keys, &mut length, depth)),
    );
    let periodic = periodic_axes(&mut typer.log, keys, &AXIS_NAMES[..typer.space.dimensions]);

    let nominal = |end: Id| typer.formulas.nominal_of(end);
    typer.space.bounds = extent
        .iter()
        .map(|&(low, high)| (nominal(low), nominal(high)))
        .collect();
    typer.space.length = length.unwrap_or_default();
    typer.space.periodic = periodic;
    let region = Region {
        boxes,
        holes: holes?,
        extent,
        periodic,
    };
    let constants = typer.formulas.constants();
    let tiling = Tiling::new(
        &region,
        region.planes(typer.arena(), &[], &constants),
        &constants,
    );
    drop(constants);
    let Some(tiling) = tiling else {
        let many = Code::TooLarge.at(
            keys.head(),
            format!("the boxes and holes cut this region into more than {MOST_TILES} pieces"),
        );
        return typer.fail(many.help("use fewer that cross one another"));
    };
    if let Some(mistake) = shape_mistake(&tiling, periodic, keys.head()) {
        return typer.fail(mistake);
    }
    typer.space.tiling = Some(tiling);
    Some(region)
}

/// `length` is the dimension that the ends so far have. A hole with no `z` goes through the
/// region's whole `depth`.
fn box_ends<'a>(
    typer: &mut Typer<'a>,
    keys: &Keys<'a>,
    length: &mut Option<Dimension>,
    depth: Option<(Id, Id)>,
) -> Option<BoxEnds> {
    if typer.space.dimensions == 2
        && let Some(entry) = keys.get("z")
    {
        let deep = Code::UnknownKey.at(entry.span, "this hole has a `z`, but the region has none");
        return typer.fail(deep.help("remove it, or give the region a `z`"));
    }
    let mut ends = vec![];
    for &axis in &AXIS_NAMES[..typer.space.dimensions] {
        if axis == "z"
            && !keys.has("z")
            && let Some(depth) = depth
        {
            ends.push(depth);
            continue;
        }
        let entry = typer.required(keys, axis)?;
        let (low, high) = axis_range(typer, &entry.value, *length)?;
        *length = low.dimension;
        // The shape decides which boundaries exist, and whether the region hangs together.
        typer.formulas.build_on(low.formula);
        typer.formulas.build_on(high.formula);
        ends.push((low.formula.id(), high.formula.id()));
    }
    Some(ends)
}

fn bounding_box(arena: &Arena, boxes: &[BoxEnds]) -> BoxEnds {
    let mut extent = boxes[0].clone();
    for ends in &boxes[1..] {
        for ((lowest, highest), &(low, high)) in extent.iter_mut().zip(ends) {
            *lowest = arena.get(*lowest).min(arena.get(low)).id();
            *highest = arena.get(*highest).max(arena.get(high)).id();
        }
    }
    extent
}

fn periodic_axes(log: &mut Reporter, keys: &Keys, axes: &[&str]) -> [bool; 3] {
    let mut periodic = [false; 3];
    for item in keys
        .get("periodic")
        .map_or(&[][..], |entry| entry.value.items())
    {
        let typed = log.sources.excerpt(item.span);
        match axes
            .iter()
            .position(|&axis| axis == typed.trim_matches(['(', ')']))
        {
            Some(axis) => periodic[axis] = true,
            None => log.report(
                Code::OutOfRange
                    .at(item.span, format!("`periodic` cannot be `{typed}`"))
                    .choose(&typed, axes.iter().copied()),
            ),
        }
    }
    periodic
}

fn shape_mistake(tiling: &Tiling, periodic: [bool; 3], span: Span) -> Option<Diagnostic> {
    let shown = |point: [f64; 3]| point.map(|x| rounded(x, 4))[..tiling.dimensions].join(", ");
    match tiling.pieces[..] {
        [] => Some(
            Code::BadRegion
                .at(span, "this region is empty: its holes cover all of it")
                .help("make the holes smaller"),
        ),
        [first, second, ..] => {
            let message = format!(
                "this region is disconnected: there is no way from ({}) to ({})",
                shown(first),
                shown(second)
            );
            Some(Code::BadRegion.at(span, message).help(
                "boxes must overlap or share part of a face, and holes must not cut right through",
            ))
        }
        [_] => {
            let seam = tiling
                .panels
                .iter()
                .find(|panel| periodic[panel.axis] && panel.is_outermost)?;
            let point = middle_of(seam.bounds);
            let message = format!(
                "the periodic ends of this region do not match at ({})",
                shown(point)
            );
            Some(
                Code::BadRegion
                    .at(span, message)
                    .help("shift the region, so that both ends have the same cross-section"),
            )
        }
    }
}
