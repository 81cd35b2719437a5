//! Every field has one value at a junction of a network, which does not suit every problem.

use super::linter::Linter;
use crate::check::scope::UNREMARKABLE;
use crate::diagnostics::{Code, Span, listed};
use crate::expr::{Expr, Uses};
use crate::model::{Continuum, wave_groups};
use crate::numerics::vector;

/// Values that differ by less than this share differ by rounding.
const ROUNDING: f64 = 1e-9;

impl<'a> Linter<'_, 'a> {
    /// A gradient is taken along each edge, so it knows nothing of a jump from one to the next.
    pub fn check_gradients_at_nodes(&mut self, differentiated: &[(Expr<'a>, Span)]) {
        let space = self.space;
        let arena = self.arena();
        for &(operand, span) in differentiated {
            let with_fields =
                |value: f64| operand.substitute(Uses::FIELD, |_| Some(arena.constant(value)));
            // A known part that varies along the edges, such as a height, is taken to join up.
            let mut felt = with_fields(UNREMARKABLE);
            if operand.uses(Uses::SPACE) {
                felt = felt - with_fields(1.0 + UNREMARKABLE);
            }
            let mut values = self
                .formulas
                .sample(felt, &space.surface.concat(), 0.0)
                .into_iter();
            let mut nodes = space.boundaries.iter().zip(&space.surface);
            let jumping = nodes.find(|(node, sites)| {
                let (low, high) =
                    vector::bounds(&values.by_ref().take(sites.len()).collect::<Vec<_>>());
                node.conditions.is_none() && high - low > ROUNDING * high.abs().max(low.abs())
            });
            if let Some((node, _)) = jumping {
                let message = format!(
                    "a gradient here is of something that jumps at the junction `{}`, and that \
                     jump is left out",
                    node.name
                );
                let help = "make the continuous quantity the field, as `c / K`; or put the jump \
                            within one edge, with `if x < …`";
                return self.log.report(Code::Junction.at(span, message).help(help));
            }
        }
    }

    /// Every field has one value at a node, which is wrong for the velocity of a wave at a fork.
    pub fn check_continuity_at_nodes(&mut self, problem: &Continuum) {
        let space = self.space;
        let arena = self.arena();
        let is_free = |node: usize| space.boundaries[node].conditions.is_none();
        // A velocity keeps its meaning only where one edge goes on from the next, with the same
        // area.
        let goes_straight_on = |node: usize| match space.surface[node][..] {
            [a, b] => a.normal[0] != b.normal[0] && a.weight == b.weight,
            _ => false,
        };
        let fork = (0..space.boundaries.len())
            .find(|&node| !space.is_outer(node) && is_free(node) && !goes_straight_on(node));

        for group in wave_groups(arena, &problem.balances, 0) {
            let is_coupled = (0..group.fields.len()).any(|i| {
                (0..i).any(|k| !group.matrix[i][k].is_zero() && !group.matrix[k][i].is_zero())
            });
            if is_coupled
                && !group.is_still()
                && let Some(node) = fork
            {
                let name = &space.boundaries[node].name;
                let fields = listed(
                    group
                        .fields
                        .iter()
                        .map(|&field| problem.fields[field].name.as_str()),
                    "and",
                );
                let message = format!(
                    "at the junction `{name}`, {fields} each get one value for all its edges, so \
                     waves do not divide there as they do in pipes"
                );
                let help = "write one field's wave equation, as `dt(P) = W` and `dt(W) = c^2 * \
                            laplace(P)`, whose flux balances at a node";
                self.log.report(
                    Code::Junction
                        .at(space.nodes[name].span, message)
                        .help(help),
                );
            }
        }
    }
}
