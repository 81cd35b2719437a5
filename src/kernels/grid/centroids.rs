//! Keeps the centre of a peak that is narrower than a cell. Its cell's mean would move it to the
//! cell's point, which is an error of first order. So the cell shares it with its neighbour, by the
//! weights of linear interpolation: the cloud-in-cell rule of Birdsall and Fuss (1969).

use rustc_hash::FxHashMap;

/// A cell's place along each axis.
pub type TensorIndex = [usize; 3];

/// What a cell holds of a profile, beyond the profile's background.
pub struct CellContent {
    pub cell: TensorIndex,
    pub amount: f64,
    /// About the cell's point, along each axis.
    pub moments: [f64; 3],
}

/// The amount that moves from `from` to the next cell along `axis`.
pub struct Exchange {
    pub from: TensorIndex,
    pub to: TensorIndex,
    pub amount: f64,
}

/// `points` are the cells' own, along each axis. The exchanges come in a fixed order.
pub fn exchanges(contents: &[CellContent], points: [&[f64]; 3]) -> Vec<Exchange> {
    let mut net: FxHashMap<[TensorIndex; 2], f64> = FxHashMap::default();
    for &CellContent {
        cell,
        amount,
        moments,
    } in contents
    {
        for (axis, moment) in moments.into_iter().enumerate() {
            let step = if moment * amount > 0.0 { 1 } else { -1 };
            let mut neighbour = cell;
            neighbour[axis] = cell[axis].wrapping_add_signed(step);
            if moment != 0.0
                && let Some(there) = points[axis].get(neighbour[axis])
            {
                let moved = moment / (there - points[axis][cell[axis]]);
                *net.entry([cell.min(neighbour), cell.max(neighbour)])
                    .or_default() += step as f64 * moved;
            }
        }
    }
    let mut exchanges: Vec<Exchange> = net
        .into_iter()
        .map(|([from, to], amount)| Exchange { from, to, amount })
        .collect();
    exchanges.sort_by_key(|exchange| (exchange.from, exchange.to));
    exchanges
}
