//! The slope with which a carried field leaves a node of a network.
//!
//! The limiter needs a point upstream of the node, but the edges there have other speeds, cells and
//! losses. All that they share is `∂u/∂t`. So that is taken from the edges that arrive, with
//! `c ∂u/∂t + a ∂u/∂x + r = 0`, and gives each edge that leaves its own slope.

use crate::expr::{Arena, Operator, Program, Symbol};
use crate::kernels::grid::{LineCalculus, LineMesh, SegmentEnd};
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
    /// `nodes` is the number of the network's nodes, and `at_point` gives the symbols that vary.
    pub fn ghosts(
        &self,
        mesh: &LineMesh,
        nodes: usize,
        calculus: LineCalculus,
        at_point: impl Fn(Symbol, usize) -> f64,
        uniform: impl Fn(Symbol) -> f64,
    ) -> Vec<(usize, f64)> {
        let ends = &mesh.ends[..mesh.junctions[nodes - 1].end];
        let nodes = &mesh.junctions[..nodes];
        let inputs = self
            .coefficients
            .gather(ends.len(), |symbol, i| at_point(symbol, ends[i].point));
        let columns = self.coefficients.columns(uniform, &inputs, ends.len());
        let [a, c, r] = [&columns[0], &columns[1], &columns[2]];

        let u = |point: usize| at_point(Symbol::Field(self.field), point);
        let spacing = |end: SegmentEnd| 1.0 / calculus.inverse_spacing_at(end);
        let mut ghosts = vec![];
        for node in nodes.iter().filter(|node| node.len() > 1) {
            let mut loss = 0.0;
            let mut capacity = 0.0;
            for i in node.clone().filter(|&i| ends[i].normal() * a[i] > 0.0) {
                let end = ends[i];
                let area = calculus.area_at(end.point);
                let rise = u(end.point) - u(end.inward(1));
                loss += area * (a[i].abs() * rise + spacing(end) * r[i]);
                capacity += area * spacing(end) * c[i];
            }
            let rate = -loss / capacity;
            for i in node.clone().filter(|&i| ends[i].normal() * a[i] < 0.0) {
                let end = ends[i];
                let downstream_slope = -(c[i] * rate + r[i]) / a[i].abs();
                let value = u(end.point) - spacing(end) * downstream_slope;
                if value.is_finite() {
                    ghosts.push((end.ghost(), value));
                }
            }
        }
        ghosts
    }
}
