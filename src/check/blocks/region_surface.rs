//! Divides a region's surface into boundaries: its sides, the rest, and those that `where` picks.

use crate::check::formulas::Formulas;
use crate::check::reporter::Reporter;
use crate::check::schema::{Keys, with_keyword};
use crate::check::scope::{SIDES, Space, site_density};
use crate::check::typing::{Typer, Usage};
use crate::diagnostics::{Code, Span};
use crate::expr::{Binary, Expr, Id, Node, Uses};
use crate::model::{BoundarySelector, Ownership, Region};
use crate::syntax::Entry;

/// `a == b` in a `where` holds within these shares of `a` and of the region's size.
const EQUAL_TO_VALUE: f64 = 1e-10;
const EQUAL_TO_SIZE: f64 = 1e-14;

/// A boundary that `where` picks.
struct Picked {
    boundary: usize,
    span: Span,
    /// `None` if it has a mistake.
    condition: Option<Id>,
}

pub fn divide_surface<'a>(typer: &mut Typer<'a>, region: &Region, blocks: &[Keys<'a>]) {
    for axis in (0..typer.space.dimensions).filter(|&axis| !region.periodic[axis]) {
        for (name, high) in SIDES[axis].into_iter().zip([false, true]) {
            typer
                .space
                .add_boundary(name, BoundarySelector::Side { axis, high });
        }
    }
    typer.space.add_boundary("other", BoundarySelector::Rest);
    let mut picked = vec![];
    for keys in with_keyword(blocks, "boundary") {
        if let Some(entry) = keys.get("where") {
            picked.push(pick(typer, keys, entry));
        }
    }

    let cuts: Vec<Id> = picked
        .iter()
        .filter_map(|picked| picked.condition)
        .collect();
    let overlap = lay_out_sites(&mut typer.space, &typer.formulas, region, &cuts);
    report_picks(&mut typer.log, &typer.space, &picked, overlap);
}

fn pick<'a>(typer: &mut Typer<'a>, keys: &Keys<'a>, entry: &Entry) -> Picked {
    let name = &keys.block.labels[0].text;
    let condition = typer.condition(&entry.value, Usage::new("`where`", Uses::SPACE));
    if keys.block.labels.len() > 1
        || typer
            .space
            .boundaries
            .iter()
            .any(|boundary| boundary.name == *name)
    {
        let shared = Code::Duplicate.at(
            keys.head(),
            "a block with `where` needs one name that no other part has",
        );
        typer
            .log
            .report(shared.help("give it a name of its own, such as `inlet`"));
    }
    let mut selector = Id::ZERO;
    if let Some(condition) = condition {
        typer.formulas.build_on(condition);
        let size = typer
            .space
            .bounds
            .iter()
            .map(|(low, high)| high - low)
            .fold(0.0, f64::max);
        selector = equal_to_rounding(condition, size).id();
    }
    Picked {
        boundary: typer
            .space
            .add_boundary(name, BoundarySelector::Where(selector)),
        span: entry.span,
        condition: condition.map(Expr::id),
    }
}

fn equal_to_rounding(condition: Expr, size: f64) -> Expr {
    let arena = condition.arena();
    condition.rewrite(Uses::SPACE, |part| {
        let Node::Binary(Binary::Equal, a, b) = part.node() else {
            return None;
        };
        let [a, b] = [a, b].map(|id| arena.get(id));
        Some(
            (a - b)
                .abs()
                .is_at_most(EQUAL_TO_SIZE * size + EQUAL_TO_VALUE * a.abs()),
        )
    })
}

/// Gives the first two boundaries that claim the same site.
fn lay_out_sites(
    space: &mut Space,
    formulas: &Formulas,
    region: &Region,
    cuts: &[Id],
) -> Option<[usize; 2]> {
    let tiling = space.tiling.as_ref()?;
    let sprinkler = formulas.sprinkler(region, tiling, cuts, site_density(tiling));
    let mut sites = vec![];
    let mut points = vec![];
    for &panel in &tiling.panels {
        for site in sprinkler.on_panel(panel) {
            points.push((panel.selector(), site.point));
            sites.push(site);
        }
    }
    let ownership = Ownership::find(
        &points,
        &space.boundaries,
        &formulas.arena.graph(),
        &formulas.constants(),
    );
    for (site, owner) in sites.into_iter().zip(ownership.owners) {
        space.surface[owner].push(site);
    }
    space.interior = sprinkler.inside();
    ownership.overlap
}

fn report_picks(log: &mut Reporter, space: &Space, picked: &[Picked], overlap: Option<[usize; 2]>) {
    if let Some(overlap) = overlap {
        let [first, second] = overlap.map(|boundary| &picked[boundary - picked[0].boundary]);
        let name = |picked: &Picked| &space.boundaries[picked.boundary].name;
        let twice = Code::SurplusCondition.at(
            second.span,
            format!(
                "`{}` and `{}` both cover part of the boundary",
                name(first),
                name(second)
            ),
        );
        return log.report(
            twice
                .also(first.span, "the other")
                .help("narrow one `where`, so that they do not overlap"),
        );
    }
    for picked in picked {
        if picked.condition.is_some() && space.surface[picked.boundary].is_empty() {
            log.report(
                Code::BadRegion
                    .at(picked.span, "this `where` holds nowhere on the boundary")
                    .help("pick a face with `==`, as in `x == 0 and y < 1`"),
            );
        }
    }
}
