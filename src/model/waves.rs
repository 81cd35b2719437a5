//! The characteristic speeds of balances along one axis: the eigenvalues of `A` in the quasilinear
//! form `∂u/∂t + A ∂u/∂x = …`.

use super::balance::Balance;
use crate::expr::{Arena, Expr, Symbol, Uses};

/// Fields whose waves travel together.
#[derive(Clone, Debug)]
pub struct WaveGroup<'a> {
    pub fields: Vec<usize>,
    /// `A`, row by row.
    pub matrix: Vec<Vec<Expr<'a>>>,
    /// Every wave speed lies within `spread` of `mean`.
    pub mean: Expr<'a>,
    pub spread: Expr<'a>,
    squared_spread: Expr<'a>,
}

/// A field without a `dt` counts as having one with a factor of one.
fn capacity_or_one<'a>(arena: &'a Arena, balance: &Balance, field: usize) -> Expr<'a> {
    if balance.has_storage() {
        balance.capacity(arena, field)
    } else {
        arena.one()
    }
}

/// `C⁻¹ B` from the rows of `[C | B]`, by Gauss–Jordan elimination. Equations were paired with
/// fields so that the diagonal holds the pivots.
fn eliminate<'a>(arena: &'a Arena, mut rows: Vec<Vec<Expr<'a>>>) -> Vec<Vec<Expr<'a>>> {
    let size = rows.len();
    for pivot in 0..size {
        let divisor = rows[pivot][pivot];
        let divide = |&entry: &Expr<'a>| {
            if entry == divisor && !entry.is_zero() {
                arena.one()
            } else {
                entry * divisor.inverse_or_zero()
            }
        };
        let pivot_row: Vec<Expr> = rows[pivot].iter().map(divide).collect();
        for row in &mut rows {
            let factor = row[pivot];
            for (entry, &above) in row.iter_mut().zip(&pivot_row) {
                *entry = *entry - factor * above;
            }
        }
        rows[pivot] = pivot_row;
    }
    rows.into_iter().map(|row| row[size..].to_vec()).collect()
}

impl<'a> WaveGroup<'a> {
    fn new(
        arena: &'a Arena,
        balances: &[Balance],
        fields: Vec<usize>,
        axis: usize,
    ) -> WaveGroup<'a> {
        let mut rows = vec![];
        for &i in &fields {
            let capacities = fields
                .iter()
                .map(|&k| capacity_or_one(arena, &balances[i], k));
            let advections = fields
                .iter()
                .map(|&k| balances[i].advection(arena, i, k, axis));
            rows.push(capacities.chain(advections).collect());
        }
        let matrix = eliminate(arena, rows);

        // The Laguerre–Samuelson bound: n real eigenvalues lie within √(n − 1) standard deviations
        // of their mean. Their squared deviations sum to the trace of (A − mean)².
        let size = fields.len();
        let n = size as f64;
        let mean = ((1.0 / n) * arena.sum((0..size).map(|i| matrix[i][i]))).collected();
        let centred = |i: usize, k: usize| {
            if i == k {
                matrix[i][i] - mean
            } else {
                matrix[i][k]
            }
        };
        let mut squares = arena.zero();
        for i in 0..size {
            for k in 0..size {
                squares += centred(i, k) * centred(k, i);
            }
        }
        let squared_spread = ((n - 1.0) / n * squares).collected().abs();
        WaveGroup {
            fields,
            matrix,
            mean,
            spread: squared_spread.sqrt(),
            squared_spread,
        }
    }

    pub fn is_still(&self) -> bool {
        self.mean.is_zero() && self.spread.is_zero()
    }

    /// The field, if it is alone.
    pub fn single(&self) -> Option<usize> {
        match self.fields[..] {
            [field] => Some(field),
            _ => None,
        }
    }

    /// A bound on the speed of its waves.
    pub fn fastest(&self) -> Expr<'a> {
        self.mean.abs() + self.spread
    }

    /// What is negative where that bound is above `limit`, and takes no root. `at` puts a formula of
    /// the fields in its place.
    pub fn margin_below(&self, limit: Expr<'a>, at: impl Fn(Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        let left = limit - at(self.mean).abs();
        left * left.abs() - at(self.squared_spread)
    }

    /// Conductivity over capacity, for the member that diffuses least.
    pub fn least_diffusivity(&self, balances: &[Balance], axis: usize) -> Expr<'a> {
        let arena = self.mean.arena();
        let diffusivity = |field: usize| {
            let balance = &balances[field];
            balance
                .conductivity(arena, field, axis)
                .div_or_zero(capacity_or_one(arena, balance, field))
        };
        let mut least = diffusivity(self.fields[0]);
        for &field in &self.fields {
            if diffusivity(field).is_zero() {
                return arena.zero();
            }
            least = least.min(diffusivity(field));
        }
        least
    }
}

/// Groups the fields that store or carry one another. A field without a `dt` stands alone.
pub fn wave_groups<'a>(arena: &'a Arena, balances: &[Balance], axis: usize) -> Vec<WaveGroup<'a>> {
    let count = balances.len();
    // The first field of each field's group.
    let mut leaders: Vec<usize> = (0..count).collect();
    for (i, balance) in balances
        .iter()
        .enumerate()
        .filter(|(_, balance)| balance.has_storage())
    {
        let symbols = arena.graph().symbols(&balance.formulas(), Uses::FIELD);
        for symbol in symbols {
            let (Symbol::Field(k) | Symbol::Gradient(k, _)) = symbol else {
                continue;
            };
            if k >= count || !balances[k].has_storage() || leaders[k] == leaders[i] {
                continue;
            }
            if balance.capacity(arena, k).is_zero()
                && balance.advection(arena, i, k, axis).is_zero()
            {
                continue;
            }
            let kept = leaders[k].min(leaders[i]);
            let merged = leaders[k].max(leaders[i]);
            for leader in &mut leaders {
                if *leader == merged {
                    *leader = kept;
                }
            }
        }
    }
    let group_of = |leader: usize| {
        let fields = (0..count)
            .filter(|&field| leaders[field] == leader)
            .collect();
        WaveGroup::new(arena, balances, fields, axis)
    };
    (0..count)
        .filter(|&field| leaders[field] == field)
        .map(group_of)
        .collect()
}
