//! Reads a solution on a line.

use super::state::LineState;
use crate::expr::Symbol;
use crate::kernels::driver::{SampleWindow, Samples, Steepest};
use crate::kernels::grid::{LineSpot, Segment};
use crate::model::{Extent, Within};

/// A position may lie this share of the whole length outside it, by rounding.
const ROUNDING: f64 = 1e-9;

fn value_at(state: &LineState, symbol: Symbol, segment: &Segment, point: usize) -> f64 {
    match symbol {
        Symbol::Rate(field) => {
            let following_mesh = state.store[state.line.layout.rate[field]][point];
            match &state.line.motion {
                Some(motion) if point != segment.first && point != segment.last => {
                    let face_speeds = &state.store[motion.speed];
                    let speed = 0.5 * (face_speeds[point - 1] + face_speeds[point]);
                    following_mesh
                        - speed * value_at(state, Symbol::Gradient(field, 0), segment, point)
                }
                _ => following_mesh,
            }
        }
        _ => state.in_segment(symbol, segment, point),
    }
}

fn sample_ends(state: &LineState, boundaries: &[usize], symbols: &[Symbol]) -> Samples {
    let mut samples = Samples::of(symbols);
    for index in boundaries
        .iter()
        .flat_map(|&junction| state.mesh.junctions[junction].clone())
    {
        let end = state.mesh.ends[index];
        samples.push(
            symbols,
            state.calculus().area_at(end.point),
            |symbol| match symbol {
                Symbol::Normal(_) => end.normal(),
                Symbol::NormalFlux(field) => state.outflows[index * state.line.fields() + field],
                _ => value_at(state, symbol, state.mesh.segment_of(end.point), end.point),
            },
        );
    }
    samples
}

pub fn sample_line(state: &LineState, window: SampleWindow, symbols: &[Symbol]) -> Samples {
    let mut segments: Vec<&Segment> = match window.within {
        Within::Boundaries(boundaries) => return sample_ends(state, boundaries, symbols),
        Within::Edges(edges) => edges
            .iter()
            .flat_map(|&edge| state.mesh.segments_of_edge(edge))
            .collect(),
        Within::Domain | Within::Nowhere => state.mesh.segments.iter().collect(),
    };
    segments.retain(|segment| !segment.is_bridge);
    let calculus = state.calculus();
    let mut samples = Samples::of(symbols);
    let mut take = |segment: &Segment, spot: LineSpot, weight: f64| {
        samples.push(symbols, weight, |symbol| {
            spot.interpolate(|point| value_at(state, symbol, segment, point))
        })
    };
    if let Extent::At(position) = window.axes[0] {
        let slack = ROUNDING * (segments[segments.len() - 1].range.1 - segments[0].range.0);
        let is_inside = position >= segments[0].range.0 - slack;
        // A segment reaches to the middle of a bridge after it.
        let reach = |i: usize| match segments.get(i + 1) {
            Some(next) if next.range.0 > segments[i].range.1 => {
                segments[i].range.1.midpoint(next.range.0) - slack
            }
            _ => segments[i].range.1 + slack,
        };
        if is_inside && let Some(found) = (0..segments.len()).find(|&i| position <= reach(i)) {
            let segment = segments[found];
            take(
                segment,
                calculus.spot_at(segment, position),
                calculus.area(segment.first, position),
            );
        }
    } else {
        for segment in segments {
            calculus.quadrature(segment, window.axes[0], |spot, weight| {
                take(segment, spot, weight)
            });
        }
    }
    samples
}

/// `None` where the field does not diffuse.
pub fn steepest_on_line(state: &LineState, field: usize) -> Option<Steepest> {
    let values = state.values(field);
    let of_segment = |segment: &Segment| {
        // Streams that meet differ, and no grid resolves their mixing.
        let [first_mixes, last_mixes] = segment
            .junctions
            .map(|junction| usize::from(state.mesh.ends_at(junction).len() > 2));
        let mut steepest = Steepest {
            point: segment.first,
            jump: 0.0,
            usual: 0.0,
        };
        for face in segment.first + first_mixes..segment.last - last_mixes {
            let jump = (values[face + 1] - values[face]).abs();
            steepest.usual += jump;
            if jump > steepest.jump {
                steepest.point = face;
                steepest.jump = jump;
            }
        }
        steepest.usual /= segment.faces().len() as f64;
        steepest
    };
    let steepest = state
        .mesh
        .segments
        .iter()
        .filter(|segment| !segment.is_bridge)
        .map(of_segment)
        .max_by(|a, b| a.jump.total_cmp(&b.jump))?;
    let may_jump = |point: usize| {
        state.line.conductivities.vanishes(field, |symbol| {
            state
                .at_point(symbol, point)
                .unwrap_or_else(|| state.constants.symbol(symbol))
        })
    };
    (!may_jump(steepest.point) && !may_jump(steepest.point + 1)).then_some(steepest)
}
