//! The fields' values on one patch of the boundary, and what leaves through it.

use super::patch_scheme::PatchScheme;
use crate::expr::{Array, Culprit, Program, Slot, Symbol};
use crate::kernels::grid::{Discretisation, Patch};
use crate::model::Constants;
use crate::numerics::ode::{Cause, FaultSite, StepError};
use crate::numerics::{Store, vector};

const MOST_ITERATIONS: usize = 60;

/// The relative change at which the iteration ends.
const CONVERGED: f64 = 1e-13;

/// Rounding may keep it from getting there; a relative change above this is no rounding.
const UNCONVERGED: f64 = 1e-6;

pub struct PatchValues<'a> {
    pub patch: &'a Patch,
    pub scheme: PatchScheme,
    state: &'a [Array],
    constants: &'a Constants,
    /// By field, and then by facet.
    pub values: Vec<Vec<f64>>,
    pub outflows: Vec<Vec<f64>>,
    /// Where the last iteration did not converge. A trial state may have no values on the boundary,
    /// so this is an error only once a state is accepted.
    unconverged: Option<FaultSite>,
}

/// How the values on the boundary, and the residuals per unit area, follow the cells' values.
pub struct PatchSlopes {
    size: usize,
    columns: Vec<Vec<f64>>,
}

impl PatchSlopes {
    pub fn of_value(&self, field: usize) -> &[f64] {
        &self.columns[field]
    }

    pub fn of_residual(&self, row: usize, column: usize) -> &[f64] {
        &self.columns[self.size * (1 + row) + column]
    }
}

impl<'a> PatchValues<'a> {
    pub fn new(
        fields: Discretisation<'a>,
        patch: &'a Patch,
        scheme: PatchScheme,
    ) -> PatchValues<'a> {
        let zeros = vec![vec![0.0; patch.cells.len()]; scheme.conditions.len()];
        PatchValues {
            patch,
            state: &fields.layout.state,
            constants: fields.constants,
            values: zeros.clone(),
            outflows: zeros,
            scheme,
            unconverged: None,
        }
    }

    pub fn is_given(&self, field: usize) -> bool {
        self.scheme
            .conditions
            .get(field)
            .is_some_and(|condition| condition.is_value())
    }

    fn column(&self, store: &Store, symbol: Symbol) -> Vec<f64> {
        match symbol {
            Symbol::Slot(slot) => {
                let values = &store[slot.array];
                let distance = store.distance(slot.offset);
                self.patch
                    .cells
                    .iter()
                    .map(|cell| values[cell.wrapping_add_signed(distance)])
                    .collect()
            }
            Symbol::Coord(axis) => self.patch.middles[axis].clone(),
            Symbol::Field(field) => self.values[field].clone(),
            other => unreachable!("{other:?} has no value on a boundary"),
        }
    }

    /// The fields in its cells.
    pub fn read_cells(&self, store: &Store) -> Vec<Vec<f64>> {
        let in_cells = |&array: &Array| {
            self.column(
                store,
                Symbol::Slot(Slot {
                    array,
                    offset: [0; 3],
                }),
            )
        };
        self.state.iter().map(in_cells).collect()
    }

    pub fn write_cells(&self, store: &mut Store, by_field: &[Vec<f64>]) {
        for (&array, values) in self.state.iter().zip(by_field) {
            let state = &mut store[array];
            for (&cell, &value) in self.patch.cells.iter().zip(values) {
                state[cell] = value;
            }
        }
    }

    fn evaluate(&self, program: &Program, store: &Store, time: f64) -> Vec<Vec<f64>> {
        self.evaluate_with(program, store, self.constants.at(time))
    }

    /// The outputs of `program` on each facet.
    pub fn evaluate_with(
        &self,
        program: &Program,
        store: &Store,
        uniform: impl Fn(Symbol) -> f64,
    ) -> Vec<Vec<f64>> {
        let inputs: Vec<Vec<f64>> = program
            .inputs()
            .iter()
            .map(|&symbol| self.column(store, symbol))
            .collect();
        program.columns(uniform, &inputs, self.patch.cells.len())
    }

    /// By Newton's method, from the cells' values.
    pub fn solve_boundary_values(&mut self, store: &Store, time: f64) {
        let is_value = |input: &Symbol| matches!(input, Symbol::Field(_));
        if self.scheme.is_iterated || self.scheme.update.inputs().iter().any(is_value) {
            for (values, &array) in self.values.iter_mut().zip(self.state) {
                let in_cells = &store[array];
                for (value, &cell) in values.iter_mut().zip(&self.patch.cells) {
                    *value = in_cells[cell];
                }
            }
        }
        self.unconverged = None;
        for iteration in 1..=MOST_ITERATIONS {
            let next = self.evaluate(&self.scheme.update, store, time);
            let last = std::mem::replace(&mut self.values, next);
            let changes_by = |field: usize, share: f64| {
                vector::largest_difference(&self.values[field], &last[field])
                    > share * vector::largest(&self.values[field])
            };
            if !self.scheme.is_iterated
                || !(0..last.len()).any(|field| changes_by(field, CONVERGED))
            {
                return;
            }
            if iteration == MOST_ITERATIONS {
                self.unconverged = self.worst_change(store, &last);
            }
        }
    }

    fn worst_change(&self, store: &Store, last: &[Vec<f64>]) -> Option<FaultSite> {
        for (field, (values, last)) in self.values.iter().zip(last).enumerate() {
            let size = vector::largest(values).max(vector::largest(&store[self.state[field]]));
            if let Some(facet) = (0..values.len())
                .find(|&facet| (values[facet] - last[facet]).abs() > UNCONVERGED * size)
            {
                return Some(FaultSite {
                    field,
                    point: Some(self.patch.cells[facet]),
                });
            }
        }
        None
    }

    pub fn check_converged(&self, time: f64) -> Result<(), StepError> {
        match self.unconverged {
            None => Ok(()),
            site => Err(StepError {
                cause: Cause::NoConvergence,
                site,
                time,
            }),
        }
    }

    /// Finds what leaves, and adds it to the cells' `residuals`.
    pub fn add_outflows(&mut self, store: &mut Store, residuals: &[Array], time: f64) {
        self.outflows = self.evaluate(&self.scheme.outflows, store, time);
        let added = self.outflows.split_off(self.values.len());
        for (added, &array) in added.iter().zip(residuals) {
            let residual = &mut store[array];
            for ((&cell, area), added) in self.patch.cells.iter().zip(&self.patch.areas).zip(added)
            {
                residual[cell] += area * added;
            }
        }
    }

    pub fn slopes(&self, store: &Store, time: f64) -> PatchSlopes {
        PatchSlopes {
            size: self.values.len(),
            columns: self.evaluate(&self.scheme.slopes, store, time),
        }
    }

    /// Refuses a field that has flowed in, with no value given, for long enough to cross a cell.
    pub fn check_inflows(&self, store: &Store, time: f64) -> Result<(), StepError> {
        for (field, rate) in &self.scheme.outward_rates {
            let rates = self.evaluate(rate, store, time).remove(0);
            if let Some(facet) = rates.iter().position(|rate| rate * time < -1.0) {
                return Err(
                    StepError::new(Cause::UnmetInflow, time).at(*field, self.patch.cells[facet])
                );
            }
        }
        Ok(())
    }

    /// Why what leaves `cell` through this patch is not finite.
    pub fn blame(&self, store: &Store, cell: usize, time: f64) -> Option<Culprit> {
        let facet = self.patch.cells.binary_search(&cell).ok()?;
        let at = |symbol: Symbol| match symbol {
            Symbol::Field(field) if !self.values[field][facet].is_finite() => {
                store[self.state[field]][cell]
            }
            Symbol::Slot(_) | Symbol::Coord(_) | Symbol::Field(_) => {
                self.column(store, symbol)[facet]
            }
            other => self.constants.at(time)(other),
        };
        self.scheme
            .update
            .blame(at)
            .or_else(|| self.scheme.outflows.blame(at))
    }
}
