//! The edges, recipients or tasks of a problem, and the values that each has.

use super::Constants;
use crate::expr::{Graph, Id, Program, Symbol};

/// What each member has for one key: its own block's value, or its cell of the table, or the default.
#[derive(Clone, Debug)]
pub struct Attribute<T = Id> {
    pub own: Vec<(usize, T)>,
    /// One for each member, NaN where there is none; or empty.
    pub listed: Vec<f64>,
    pub default: Option<T>,
}

pub enum Source<'a, T> {
    Written(&'a T),
    Listed(f64),
    Nothing,
}

impl<T> Attribute<T> {
    pub fn of(&self, member: usize) -> Source<'_, T> {
        let own = self
            .own
            .binary_search_by_key(&member, |own| own.0)
            .ok()
            .map(|i| &self.own[i].1);
        match (own, self.listed.get(member).filter(|value| !value.is_nan())) {
            (None, Some(&value)) => Source::Listed(value),
            _ => own
                .or(self.default.as_ref())
                .map_or(Source::Nothing, Source::Written),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Members {
    pub names: Vec<String>,
    /// The values of `Symbol::Local`. Each depends only on those before it.
    pub locals: Vec<Attribute>,
}

impl Constants {
    /// The symbols of one member.
    pub fn of_member(&self, member: usize) -> impl Fn(Symbol) -> f64 + Copy + '_ {
        move |symbol| {
            if let Symbol::Local(local) = symbol {
                self.locals[local][member]
            } else {
                self.at(0.0)(symbol)
            }
        }
    }

    /// Takes in the locals made since the last call.
    pub fn extend_locals(&mut self, graph: &Graph, members: &Members) {
        for attribute in &members.locals[self.locals.len()..] {
            let default = attribute.default.map(|id| Program::compile(graph, &[id]));
            let value = |member: usize| match (attribute.of(member), &default) {
                (Source::Listed(value), _) => value,
                (Source::Written(&id), _) if !self.of(id).is_nan() => self.of(id),
                (Source::Written(&id), Some(default)) if Some(id) == attribute.default => {
                    default.at(self.of_member(member))[0]
                }
                (Source::Written(&id), _) => {
                    Program::compile(graph, &[id]).at(self.of_member(member))[0]
                }
                (Source::Nothing, _) => f64::NAN,
            };
            let values = (0..members.names.len()).map(value).collect();
            self.locals.push(values);
        }
    }
}
