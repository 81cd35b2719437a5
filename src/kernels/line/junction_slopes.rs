//! The slope with which a carried field leaves a node of a network.
//!
//! The limiter needs a point upstream of the node, but the edges there have other speeds, cells and
//! losses. All that they share is `∂u/∂t`. So that is taken from the edges that arrive, with
//! `c ∂u/∂t + a ∂u/∂x + r = 0`, and gives each edge that leaves its own slope.

use super::reading::value_at;
use super::state::LineState;
use crate::expr::{Arena, Operator, Program, Symbol};
use crate::kernels::grid::SegmentEnd;
use crate::model::{Balance, carried_fields};

pub struct JunctionSlopes {
    pub field: usize,
    /// `a`, `c` and `r`.
    coefficients: Program,
}

impl JunctionSlopes {
    pub fn compile(arena: &Arena, balances: &[Balance]) -> Vec<JunctionSlopes> {
        let of_field = |field: usize| {
            let balance = &balances[field];
            let a = balance.advection(arena, field, field, 0);
            // Without storage, what the edges share is the slope's error along the flow.
            let c = if balance.has_storage() {
                balance.capacity(arena, field)
            } else {
                a.abs()
            };
            let mut r = arena.get(balance.rest);
            for term in &balance.fluxes {
                let divergence = term.advective(arena, field).apply(Operator::Partial(0));
                r += arena.get(term.factor) * divergence.expand().unwrap_or(arena.zero());
            }
            let r = r
                .between_jumps()
                .with(Symbol::Gradient(field, 0), arena.zero());
            JunctionSlopes {
                field,
                coefficients: Program::of(&[a, c, r]),
            }
        };
        carried_fields(arena, balances)
            .into_iter()
            .map(of_field)
            .collect()
    }

    /// The ghost beyond each end that leaves a junction, with its value.
    pub fn ghosts(&self, state: &LineState, time: f64) -> Vec<(usize, f64)> {
        let mesh = state.mesh;
        let nodes = &mesh.junctions[..state.line.problem.boundaries.len()];
        let ends = &mesh.ends[..nodes[nodes.len() - 1].end];
        let inputs = self.coefficients.gather(ends.len(), |symbol, i| {
            state.at_point(symbol, ends[i].point).unwrap_or_else(|| {
                value_at(state, symbol, mesh.segment_of(ends[i].point), ends[i].point)
            })
        });
        let columns = self
            .coefficients
            .columns(state.constants.at(time), &inputs, ends.len());
        let [a, c, r] = [&columns[0], &columns[1], &columns[2]];

        let u = state.values(self.field);
        let calculus = state.calculus();
        let spacing = |end: SegmentEnd| 1.0 / calculus.inverse_spacing_at(end);
        let mut ghosts = vec![];
        for node in nodes.iter().filter(|node| node.len() > 1) {
            let mut loss = 0.0;
            let mut capacity = 0.0;
            for i in node.clone().filter(|&i| ends[i].normal() * a[i] > 0.0) {
                let end = ends[i];
                let area = calculus.area_at(end.point);
                let rise = u[end.point] - u[end.inward(1)];
                loss += area * (a[i].abs() * rise + spacing(end) * r[i]);
                capacity += area * spacing(end) * c[i];
            }
            let rate = -loss / capacity;
            for i in node.clone().filter(|&i| ends[i].normal() * a[i] < 0.0) {
                let end = ends[i];
                let downstream_slope = -(c[i] * rate + r[i]) / a[i].abs();
                let value = u[end.point] - spacing(end) * downstream_slope;
                if value.is_finite() {
                    ghosts.push((end.ghost(), value));
                }
            }
        }
        ghosts
    }
}
