//! Sources and given fluxes that are finer than the grid. For each term `g(x) · a(u, t)`, a cell
//! gets `(ḡ − g) · a` besides the value at its point, where `ḡ` is the mean over the cell.

use crate::expr::{Array, Expr, SeparatedTerm, Uses};
use crate::kernels::grid::Profile;
use crate::numerics::linspace;

/// A profile that changes in time is looked at this often, to see whether it is ever too fine.
const LOOKS: usize = 16;

pub struct FineTerm {
    pub profile: Profile,
    /// Holds `ḡ − g`.
    pub excess: Array,
}

/// The terms of `formula` that may be too fine, each with what it adds. A gradient's factor is no
/// datum.
pub fn fine_terms(formula: Expr<'_>) -> Vec<(FineTerm, Expr<'_>)> {
    let arena = formula.arena();
    let mut terms = vec![];
    for SeparatedTerm { profile, amplitude } in formula.separated() {
        if profile.uses(Uses::SPACE) && !amplitude.uses(Uses::GRADIENT) {
            let excess = arena.new_array();
            let added = arena
                .load(excess)
                .select(arena.load(excess) * amplitude, 0.0);
            terms.push((
                FineTerm {
                    profile: Profile::new(profile),
                    excess,
                },
                added,
            ));
        }
    }
    terms
}

impl FineTerm {
    /// The times at which to look whether it is too fine, in a run to `end`.
    pub fn times_to_look(&self, end: Option<f64>) -> Vec<f64> {
        match end {
            Some(end) if self.profile.is_timed => linspace(0.0, end, LOOKS),
            _ => vec![0.0],
        }
    }
}
