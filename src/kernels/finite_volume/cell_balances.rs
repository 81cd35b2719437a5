//! The balance of each cell, and its derivatives. With `δ` the difference across the cell,
//!
//! ```text
//! R = s · ( Σ m · shift · V (q − known) + Σ c · δ(A F) + V r )
//! ```
//!
//! where `s` is the equation's row scale. `A F` is read from an array that the faces have written.

use super::stash::Stash;
use crate::expr::{Arena, Array, Expr, Id, Symbol, Unary, Uses};
use crate::kernels::grid::{GridPoint, KEEP, Metrics, Operators, Place, SHIFT, STEP};
use crate::model::{AffineStorage, Balance, StorageTerm, inverse_of_storage};
use crate::numerics::ode::Layout;
use crate::numerics::{Assignment, Routine, Store};

/// What the `stored` arrays hold. Checkpoints depend on it.
#[derive(Clone, Copy)]
pub enum StorageForm {
    /// `q`
    PerVolume,
    /// `V q`, which a moving mesh conserves. On one that stands still, `V` is in this array.
    PerCell { fixed_volume: Option<Array> },
}

/// An array of `A F` on the faces across `axis`.
#[derive(Clone, Copy)]
pub struct FluxArray<'a> {
    pub equation: usize,
    pub axis: usize,
    /// `c`, as a formula of the model.
    pub factor: Id,
    pub array: Array,
    /// What is written to it, as the Jacobian is to see it.
    pub value: Expr<'a>,
}

/// The derivatives of one equation's residual by one field.
pub struct StencilEntries<'a> {
    pub centre: Expr<'a>,
    /// By axis.
    pub ahead: Vec<Expr<'a>>,
    pub behind: Vec<Expr<'a>>,
}

/// `∂stored/∂u` for one quantity and one field; `None` where it is 1.
struct Capacity {
    quantity: usize,
    field: usize,
    slope: Option<Array>,
}

pub struct Capacities {
    pub routine: Routine,
    entries: Vec<Capacity>,
}

impl Capacities {
    /// `stored −= ∂stored/∂u · correction`
    pub fn correct_stored(&self, layout: &Layout, store: &mut Store) {
        for &Capacity {
            quantity,
            field,
            slope,
        } in &self.entries
        {
            match slope {
                Some(slope) => {
                    store.subtract_product(layout.stored[quantity], slope, layout.residual[field])
                }
                None => store.add_scaled(layout.stored[quantity], -1.0, layout.residual[field]),
            }
        }
    }
}

/// An explicit stage.
pub struct ExplicitUpdate<'a> {
    /// Writes the new stored quantities to `known`.
    pub update: Routine,
    /// Each field from those, in an order in which it needs only the fields before it.
    pub recovery: Vec<(usize, Expr<'a>)>,
}

pub struct CellBalances<'a, 'b, M> {
    pub grid: &'b M,
    pub layout: &'b Layout,
    pub balances: &'b [Balance],
    pub row_scales: &'b [Expr<'a>],
    pub cell: &'b GridPoint<'a>,
    pub form: StorageForm,
}

impl<'a, M: Metrics<'a>> CellBalances<'a, '_, M> {
    fn load(&self, array: Array) -> Expr<'a> {
        self.grid.arena().load(array)
    }

    /// `V`, as the factor that the stored arrays include and the factor that they do not.
    fn split_volume(&self) -> (Expr<'a>, Expr<'a>) {
        let volume = self.grid.volume(Place::CENTRE);
        let one = self.grid.arena().one();
        match self.form {
            StorageForm::PerCell { .. } => (volume, one),
            StorageForm::PerVolume => (one, volume),
        }
    }

    fn stored(&self) -> Vec<Expr<'a>> {
        let (included, _) = self.split_volume();
        let terms = self.balances.iter().flat_map(|balance| &balance.storage);
        terms
            .map(|term| included * self.cell.of_id(term.quantity))
            .collect()
    }

    fn storage_assignments(&self) -> Vec<Assignment<'a>> {
        self.layout
            .stored
            .iter()
            .copied()
            .zip(self.stored())
            .collect()
    }

    /// Writes the stored quantities.
    pub fn storage_routine(&self) -> Routine {
        Routine::new(&self.storage_assignments())
    }

    /// Writes them, the residuals, and the `sinks`.
    pub fn residual_routine(&self, residuals: &[Expr<'a>], sinks: &Stash<'a>) -> Routine {
        let residuals = self
            .layout
            .residual
            .iter()
            .copied()
            .zip(residuals.iter().copied());
        Routine::new(
            &residuals
                .chain(self.storage_assignments())
                .chain(sinks.assignments.iter().copied())
                .collect::<Vec<_>>(),
        )
    }

    /// The `m` of a storage term. One that jumps with the field is averaged over the `gain` in `q`;
    /// else a stage that passes the jump would have no solution.
    fn mean_factor(&self, term: &StorageTerm, field: usize, gain: Expr<'a>) -> Expr<'a> {
        let arena = self.grid.arena();
        let slope = self
            .cell
            .of(arena.get(term.quantity).derivative_by(Symbol::Field(field)));
        let mut before = self.cell.fields.clone();
        before[field] = before[field] - gain.div_or_zero(slope);
        self.cell
            .mean_between(arena.get(term.factor), &before, &self.cell.fields)
    }

    pub fn residuals(&self, fluxes: &[FluxArray]) -> Vec<Expr<'a>> {
        let shift = self.grid.arena().symbol(SHIFT);
        let (included, excluded) = self.split_volume();
        let mut gains = self
            .stored()
            .into_iter()
            .zip(&self.layout.known)
            .map(|(stored, &known)| stored - self.load(known));
        let mut residuals = vec![];
        for (equation, balance) in self.balances.iter().enumerate() {
            let mut within = included * self.cell.of_id(balance.rest);
            for (term, gain) in balance.storage.iter().zip(&mut gains) {
                within +=
                    shift * self.mean_factor(term, equation, gain.div_or_zero(included)) * gain;
            }
            let mut residual = excluded * within;
            for flux in fluxes.iter().filter(|flux| flux.equation == equation) {
                let outflow = self.grid.jump(
                    self.grid.load(flux.array, Place::face(flux.axis)),
                    flux.axis,
                );
                residual += self.cell.of_id(flux.factor) * outflow.expr();
            }
            residuals.push(self.cell.of(self.row_scales[equation]) * residual);
        }
        residuals
    }

    /// The derivatives of the `residual` of `equation` by `field`, by the chain rule through the
    /// fluxes. The fluxes' own derivatives go into `face_slopes`, by axis.
    pub fn derivatives(
        &self,
        equation: usize,
        residual: Expr<'a>,
        field: usize,
        fluxes: &[FluxArray<'a>],
        face_slopes: &mut [Stash<'a>],
    ) -> StencilEntries<'a> {
        let u = self.load(self.layout.state[field]);
        let by_neighbour = |steps: i8| {
            (0..self.grid.dimensions())
                .map(|axis| residual.derivative(u.shifted(axis, steps)))
                .collect()
        };
        let mut entries = StencilEntries {
            centre: residual.derivative(u),
            ahead: by_neighbour(1),
            behind: by_neighbour(-1),
        };
        for flux in fluxes.iter().filter(|flux| flux.equation == equation) {
            let axis = flux.axis;
            // How a face's flux follows the cells on its two sides.
            let by_lower = face_slopes[axis].keep_slope(flux.value.derivative(u));
            let by_upper = face_slopes[axis].keep_slope(flux.value.derivative(u.shifted(axis, 1)));
            // How the residual follows its two faces.
            let by_face_ahead = residual.derivative(self.load(flux.array));
            let by_face_behind = residual.derivative(self.load(flux.array).shifted(axis, -1));
            entries.behind[axis] += by_face_behind * by_lower.shifted(axis, -1);
            entries.centre += by_face_ahead * by_lower;
            entries.centre += by_face_behind * by_upper.shifted(axis, -1);
            entries.ahead[axis] += by_face_ahead * by_upper;
        }
        entries
    }

    pub fn capacities(&self) -> Capacities {
        let mut assignments = vec![];
        let mut entries = vec![];
        for (quantity, stored) in self.stored().into_iter().enumerate() {
            for field in 0..self.balances.len() {
                let derivative = stored.derivative(self.cell.fields[field]);
                let slope = match self.form {
                    _ if derivative.is_zero() => continue,
                    _ if derivative.is_one() => None,
                    StorageForm::PerCell {
                        fixed_volume: Some(volume),
                    } if derivative == self.load(volume) => Some(volume),
                    _ => {
                        let array = self.grid.arena().new_array();
                        assignments.push((array, derivative));
                        Some(array)
                    }
                };
                entries.push(Capacity {
                    quantity,
                    field,
                    slope,
                });
            }
        }
        Capacities {
            routine: Routine::new(&assignments),
            entries,
        }
    }

    /// The factor of `dq/dt` in the residual of an equation with one `dt`.
    pub fn inertia(&self, field: usize) -> Expr<'a> {
        let (_, excluded) = self.split_volume();
        let factor = self
            .grid
            .arena()
            .get(self.balances[field].storage[0].factor);
        excluded * self.cell.of(factor * self.row_scales[field])
    }

    /// Each field from the stored quantities in `arrays`; `None` if that takes a solve.
    pub fn recovery(&self, arrays: &[Array]) -> Option<Vec<(usize, Expr<'a>)>> {
        let (included, _) = self.split_volume();
        let solved = |AffineStorage {
                          field,
                          offset,
                          slope,
                      }| {
            let quantity = self.load(arrays[field]) / included;
            (
                field,
                (quantity - self.cell.of(offset)) / self.cell.of(slope),
            )
        };
        let order = inverse_of_storage(self.grid.arena(), self.balances)?;
        Some(order.into_iter().map(solved).collect())
    }

    /// Likewise `None`.
    pub fn explicit(&self) -> Option<ExplicitUpdate<'a>> {
        let arena = self.grid.arena();
        let layout = self.layout;
        let recovery = self.recovery(&layout.known)?;
        let mut update = vec![];
        for &(field, _) in &recovery {
            let mixed = self
                .load(layout.stored[field])
                .towards(self.load(layout.stored_at_start[field]), arena.symbol(KEEP));
            let change =
                arena.symbol(STEP) / self.inertia(field) * self.load(layout.residual[field]);
            update.push((layout.known[field], mixed - change));
        }
        Some(ExplicitUpdate {
            update: Routine::new(&update),
            recovery,
        })
    }
}

/// For each equation, the factor that makes its flux, and not a multiple of it, continuous where
/// that multiple jumps.
pub fn row_scales<'a>(arena: &'a Arena, balances: &[Balance]) -> Vec<Expr<'a>> {
    let scale = |balance: &Balance| {
        let diffusive = balance
            .fluxes
            .iter()
            .find(|term| arena.get(term.flux).uses(Uses::GRADIENT))?;
        let factor = arena.get(diffusive.factor);
        let may_jump = factor.uses(Uses::LOCAL) || !factor.jumps(Uses::SPACE).is_empty();
        let size = factor.abs();
        (may_jump && !factor.uses(Uses::GRADIENT))
            .then(|| size.select(size.inverse_or_zero(), 1.0).frozen())
    };
    balances
        .iter()
        .map(|balance| scale(balance).unwrap_or(arena.one()))
        .collect()
}

/// An infinite slope, such as that of a root at zero, is left out of a Jacobian; the iteration only
/// slows.
#[inline(always)]
pub fn finite_or_zero(value: f64) -> f64 {
    Unary::FiniteOrZero.apply(value)
}
