//! `domain interval`

use super::extent::axis_range;
use crate::check::schema::Keys;
use crate::check::scope::{Site, Space};
use crate::check::typing::Typer;
use crate::diagnostics::Code;
use crate::model::{BoundarySelector, Interval, outward_sign};

/// The points inside at which formulas are tried.
const SITES: usize = 64;

pub fn check_interval<'a>(typer: &mut Typer<'a>, keys: &Keys<'a>) -> Option<Interval> {
    let curvature = match typer.key_word(keys, "geometry") {
        Some("cylinder") => 1,
        Some("sphere") => 2,
        _ => 0,
    };
    let is_periodic = typer.key_word(keys, "periodic").is_some();
    let range = &typer.required(keys, "x")?.value;
    let (low, high) = axis_range(typer, range, None)?;
    let start = typer.nominal(low.formula);
    let end = typer.nominal(high.formula);
    if curvature > 0 && start < 0.0 {
        return typer.fail(
            Code::OutOfRange
                .at(range.span, "a radius cannot be negative")
                .help("start the range at 0, or at the inner radius"),
        );
    }
    if curvature > 0 && is_periodic {
        let wrapped =
            Code::OutOfRange.at(keys.get("periodic")?.span, "a radius cannot be periodic");
        return typer.fail(wrapped.help("remove `periodic`, or use `geometry = plane`"));
    }

    let space = &mut typer.space;
    space.length = low.dimension.unwrap_or_default();
    space.curvature = curvature;
    space.bounds = vec![(start, end)];
    space.periodic[0] = is_periodic;
    lay_out_sites(space, start, end);
    Some(Interval {
        range: (low.formula.id(), high.formula.id()),
        curvature,
    })
}

fn lay_out_sites(space: &mut Space, start: f64, end: f64) {
    let curvature = i32::from(space.curvature);
    let area = |x: f64| x.powi(curvature);
    let width = (end - start) / SITES as f64;
    for i in 0..SITES {
        let x = start + (i as f64 + 0.5) * width;
        space.interior.push(Site::on_line(x, 0.0, area(x) * width));
    }
    if !space.periodic[0] {
        for (name, x, high) in [("left", start, false), ("right", end, true)] {
            let boundary = space.add_boundary(name, BoundarySelector::Side { axis: 0, high });
            space.surface[boundary].push(Site::on_line(x, outward_sign(high), area(x)));
        }
    }
}
