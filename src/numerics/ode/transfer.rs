//! What changes the total that an equation conserves.

use smallvec::SmallVec;

use crate::numerics::vector;

/// Rates, or amounts once they are summed over time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Transfer {
    /// Through the boundary.
    pub inflow: f64,
    pub source: f64,
    /// The same terms by their magnitudes, so that they do not cancel.
    pub gross: f64,
}

/// One for each equation, or none if a system keeps no accounts.
pub type Transfers = SmallVec<[Transfer; 4]>;

/// `sums += weight · transfers`
pub fn add_transfers(sums: &mut Transfers, weight: f64, transfers: &[Transfer]) {
    sums.resize(transfers.len(), Transfer::default());
    for (sum, &transfer) in sums.iter_mut().zip(transfers) {
        sum.add_scaled(weight, transfer);
    }
}

impl Transfer {
    pub fn add_inflow(&mut self, inflow: f64) {
        self.inflow += inflow;
        self.gross += inflow.abs();
    }

    /// What leaves per unit area, through facets of these areas.
    pub fn add_outflows(&mut self, areas: &[f64], outflows: &[f64]) {
        let magnitude = |area: f64, outflow: f64, _| area * outflow.abs();
        self.inflow -= vector::dot(areas, outflows);
        self.gross += vector::reduce([areas, outflows, outflows], 0.0, magnitude, |a, b| a + b);
    }

    pub fn add_scaled(&mut self, weight: f64, other: Transfer) {
        self.inflow += weight * other.inflow;
        self.source += weight * other.source;
        self.gross += weight.abs() * other.gross;
    }
}
