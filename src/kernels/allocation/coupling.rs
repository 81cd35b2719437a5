//! What the recipients of an interior-point step share, and the sums that they add to.

use super::period_kkt::PrimalDual;
use crate::numerics::Lanes;

/// The rows' multipliers and the periods' largest gaps, or steps of them.
#[derive(Clone, Copy)]
pub struct SharedValues<'a> {
    pub prices: &'a [f64],
    /// Empty if there are none.
    pub gaps: &'a [f64],
}

impl SharedValues<'_> {
    #[inline(always)]
    pub fn gap(&self, t: usize) -> f64 {
        self.gaps.get(t).copied().unwrap_or(0.0)
    }
}

/// Sums over recipients. The vectors run over the rows, and then over the largest gaps.
#[derive(Default)]
pub struct CouplingSums {
    /// What is spent in each row, and the multipliers of each gap.
    pub activities: Vec<f64>,
    /// The recipients' part of the shared system's right side.
    pub right: Vec<f64>,
    /// Their Schur complement, by rows. An entry and its mirror image add up to the whole.
    pub matrix: Vec<f64>,
    /// `Σ s z`, and the worst residuals.
    pub complementarity: Lanes,
    pub residuals: PrimalDual<Lanes>,
    /// `Σ Δs z` and `Σ s Δz`; and `Σ Δs Δz`.
    pub first_order: PrimalDual<Lanes>,
    pub second_order: Lanes,
    /// The largest `−Δs / s` and `−Δz / z`: one over the longest steps that stay inside.
    pub falls: PrimalDual<Lanes>,
}

impl PrimalDual<Lanes> {
    #[inline(always)]
    pub fn raise_to(&mut self, other: PrimalDual<Lanes>) {
        self.primal = self.primal.max(other.primal);
        self.dual = self.dual.max(other.dual);
    }

    pub fn largest(self) -> PrimalDual<f64> {
        let largest = |lanes: Lanes| lanes.0.into_iter().fold(0.0, f64::max);
        PrimalDual {
            primal: largest(self.primal),
            dual: largest(self.dual),
        }
    }
}

impl CouplingSums {
    pub fn zeros(size: usize, has_matrix: bool) -> CouplingSums {
        CouplingSums {
            activities: vec![0.0; size],
            right: vec![0.0; size],
            matrix: vec![0.0; if has_matrix { size * size } else { 0 }],
            ..CouplingSums::default()
        }
    }

    /// Takes in a slack and its multiplier, with their steps.
    #[inline(always)]
    pub fn add_step(&mut self, s: Lanes, z: Lanes, ds: Lanes, dz: Lanes) {
        self.falls.raise_to(PrimalDual {
            primal: -ds / s,
            dual: -dz / z,
        });
        self.first_order.primal += ds * z;
        self.first_order.dual += s * dz;
        self.second_order += ds * dz;
    }

    pub fn merge(&mut self, other: &CouplingSums) {
        for (sums, terms) in [
            (&mut self.activities, &other.activities),
            (&mut self.right, &other.right),
            (&mut self.matrix, &other.matrix),
        ] {
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += term;
            }
        }
        self.complementarity += other.complementarity;
        self.first_order.primal += other.first_order.primal;
        self.first_order.dual += other.first_order.dual;
        self.second_order += other.second_order;
        self.residuals.raise_to(other.residuals);
        self.falls.raise_to(other.falls);
    }
}
