//! The accounts of a march: for each conserved field, the change in what is stored against what
//! has crossed the boundary and what the sources have given.
//!
//! What is stored is read from the solution as a result is, and not taken from the integrator.

use super::findings::{Audit, share_of};
use super::solution::{SampleWindow, Samples, Solution};
use crate::expr::{Arena, Program, Symbol};
use crate::model::{Constants, Continuum, Until};
use crate::numerics::ode::{Record, Transfer};
use crate::numerics::vector;

/// A total is known to this share of its magnitude, whatever has moved.
const ROUNDING: f64 = 1e-7;

/// The stored quantity of each conserved field.
pub struct StoredQuantities(Vec<(usize, Program)>);

impl StoredQuantities {
    pub fn new(arena: &Arena, problem: &Continuum) -> StoredQuantities {
        let mut quantities = vec![];
        if let Until::Time(_) = problem.solver.until {
            for field in problem.conserved_fields() {
                let terms = problem.balances[field].storage.iter();
                let quantity = arena.sum(terms.map(|term| arena.get(term.quantity)));
                quantities.push((field, Program::of(&[quantity])));
            }
        }
        StoredQuantities(quantities)
    }
}

/// What the domain holds of a quantity `q`.
#[derive(Clone, Copy, Default)]
struct Content {
    total: f64,
    /// `∫ |q − mean| dV`: how much of it could move within the domain.
    uneven: f64,
}

impl Content {
    fn read(
        quantity: &Program,
        solution: &dyn Solution,
        uniform: impl Fn(Symbol) -> f64 + Copy,
    ) -> Content {
        let Samples { columns, weights } =
            solution.sample(SampleWindow::EVERYWHERE, quantity.inputs());
        let values = quantity.column(uniform, &columns, weights.len());
        let total = vector::dot(&values, &weights);
        let mean = total / vector::sum(&weights);
        let uneven = values
            .iter()
            .zip(&weights)
            .map(|(value, weight)| weight * (value - mean).abs())
            .sum();
        Content { total, uneven }
    }
}

#[derive(Clone, Copy, Default)]
struct Account {
    at_start: Content,
    booked: Transfer,
    /// Of the step that is being tried.
    pending: Transfer,
}

pub struct Ledger<'a> {
    quantities: &'a [(usize, Program)],
    /// One for each quantity; none if the run goes on from a checkpoint that kept no accounts.
    accounts: Vec<Account>,
}

impl<'a> Ledger<'a> {
    pub fn new(quantities: &'a StoredQuantities) -> Ledger<'a> {
        Ledger {
            quantities: &quantities.0,
            accounts: vec![],
        }
    }

    pub fn open(&mut self, solution: &dyn Solution, constants: &Constants) {
        let account = |(_, quantity): &(usize, Program)| Account {
            at_start: Content::read(quantity, solution, constants.at(0.0)),
            ..Account::default()
        };
        self.accounts = self.quantities.iter().map(account).collect();
    }

    pub fn book(&mut self, transfers: &[Transfer], weight: f64) {
        for (account, &(field, _)) in self.accounts.iter_mut().zip(self.quantities) {
            if let Some(&transfer) = transfers.get(field) {
                account.pending.add_scaled(weight, transfer);
            }
        }
    }

    /// What the domain holds of each quantity.
    pub fn totals(&self, solution: &dyn Solution, constants: &Constants, time: f64) -> Vec<f64> {
        let total = |(_, quantity): &(usize, Program)| {
            Content::read(quantity, solution, constants.at(time)).total
        };
        self.quantities.iter().map(total).collect()
    }

    /// What an event changes counts as a source.
    pub fn book_jump(&mut self, before: &[f64], after: &[f64]) {
        for ((account, before), after) in self.accounts.iter_mut().zip(before).zip(after) {
            account.booked.source += after - before;
            account.booked.gross += (after - before).abs();
        }
    }

    pub fn discard(&mut self) {
        for account in &mut self.accounts {
            account.pending = Transfer::default();
        }
    }

    pub fn commit(&mut self) {
        for account in &mut self.accounts {
            account
                .booked
                .add_scaled(1.0, std::mem::take(&mut account.pending));
        }
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        if record.lacks("account.length") {
            return;
        }
        record.each("account", &mut self.accounts, |record, name, account| {
            let Content { total, uneven } = &mut account.at_start;
            let Transfer {
                inflow,
                source,
                gross,
            } = &mut account.booked;
            record.group(name, [total, uneven, inflow, source, gross]);
        });
    }

    pub fn close(&self, solution: &dyn Solution, constants: &Constants, time: f64) -> Vec<Audit> {
        let mut audits = vec![];
        for (
            Account {
                at_start, booked, ..
            },
            (field, quantity),
        ) in self.accounts.iter().zip(self.quantities)
        {
            let at_end = Content::read(quantity, solution, constants.at(time));
            let stored = at_end.total - at_start.total;
            let moved =
                booked.gross + at_start.uneven + at_end.uneven + ROUNDING * at_end.total.abs();
            let missing = stored - booked.inflow - booked.source;
            audits.push(Audit {
                field: *field,
                stored: Some(stored),
                transfer: Some(*booked),
                miss: share_of(missing, moved),
            });
        }
        audits
    }
}
