//! The edges, recipients or tasks of a problem, and the values that each has.

use crate::expr::Id;

/// What each member has for one key: its block's value, or its cell of the table, or the default.
#[derive(Clone, Debug)]
pub struct Attribute<T = Id> {
    /// The members whose own blocks give it, rising.
    pub written: Vec<(usize, T)>,
    /// The table's column, with NaN for an empty cell; empty if there is none.
    pub listed: Vec<f64>,
    pub default: Option<T>,
}

pub enum AttributeSource<'a, T> {
    Written(&'a T),
    Listed(f64),
    Nothing,
}

impl<T> Attribute<T> {
    /// Whether `member` has a value that is not the default.
    pub fn is_own(&self, member: usize) -> bool {
        match (self.of(member), &self.default) {
            (AttributeSource::Written(value), Some(default)) => !std::ptr::eq(value, default),
            (source, _) => !matches!(source, AttributeSource::Nothing),
        }
    }

    pub fn of(&self, member: usize) -> AttributeSource<'_, T> {
        if let Ok(place) = self
            .written
            .binary_search_by_key(&member, |&(member, _)| member)
        {
            return AttributeSource::Written(&self.written[place].1);
        }
        if let Some(&value) = self.listed.get(member)
            && !value.is_nan()
        {
            return AttributeSource::Listed(value);
        }
        self.default
            .as_ref()
            .map_or(AttributeSource::Nothing, AttributeSource::Written)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Members {
    pub names: Vec<String>,
    /// The values of `Symbol::Local`. Each depends only on those before it.
    pub locals: Vec<Attribute>,
}
