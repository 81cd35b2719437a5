//! What a run must remember between two steps, as named numbers. One visit serves both to save them
//! and to bring them back.
//!
//! The names are part of the checkpoint's format: a change to one, or to its meaning, needs a
//! migration.

use crate::expr::Array;
use crate::numerics::Effort;
use crate::numerics::store::Store;

pub trait Record {
    /// Saves `values`, or overwrites them with those that were saved.
    fn numbers(&mut self, name: &str, values: &mut [f64]);

    /// Whether it is being read, and was written before `name` was kept.
    fn lacks(&self, _name: &str) -> bool {
        false
    }
}

/// Shows a record all that its owner remembers.
pub type Visit<'a> = &'a mut dyn FnMut(&mut dyn Record);

impl dyn Record + '_ {
    pub fn number(&mut self, name: &str, value: &mut f64) {
        self.numbers(name, std::slice::from_mut(value));
    }

    /// Several numbers under one name.
    pub fn group<const N: usize>(&mut self, name: &str, members: [&mut f64; N]) {
        let mut values = members.each_ref().map(|member| **member);
        self.numbers(name, &mut values);
        for (member, value) in members.into_iter().zip(values) {
            *member = value;
        }
    }

    pub fn count<T: Copy + Default + TryInto<u64> + TryFrom<u64>>(
        &mut self,
        name: &str,
        count: &mut T,
    ) {
        let mut value = (*count).try_into().unwrap_or(0) as f64;
        self.number(name, &mut value);
        *count = T::try_from(value as u64).unwrap_or_default();
    }

    pub fn flag(&mut self, name: &str, flag: &mut bool) {
        let mut value = f64::from(*flag);
        self.number(name, &mut value);
        *flag = value != 0.0;
    }

    fn length<T: Default>(&mut self, name: &str, items: &mut Vec<T>) {
        let mut length = items.len();
        self.count(&format!("{name}.length"), &mut length);
        items.resize_with(length, T::default);
    }

    /// A list of any length, each of whose items is visited under its own name.
    pub fn each<T: Default>(
        &mut self,
        name: &str,
        items: &mut Vec<T>,
        mut visit: impl FnMut(&mut Self, &str, &mut T),
    ) {
        self.length(name, items);
        for (i, item) in items.iter_mut().enumerate() {
            visit(self, &format!("{name}.{i}"), item);
        }
    }

    /// Any count of numbers.
    pub fn list(&mut self, name: &str, values: &mut Vec<f64>) {
        self.length(name, values);
        self.numbers(name, values);
    }

    pub fn optional<T: Default>(
        &mut self,
        name: &str,
        item: &mut Option<T>,
        visit: impl FnOnce(&mut Self, &mut T),
    ) {
        let mut is_there = item.is_some();
        self.flag(&format!("{name}.is_there"), &mut is_there);
        if is_there {
            visit(self, item.get_or_insert_default());
        } else {
            *item = None;
        }
    }

    /// Numbers that a checkpoint may lack. They then stay as they are.
    pub fn added_numbers(&mut self, name: &str, values: &mut [f64]) {
        if !self.lacks(name) {
            self.numbers(name, values);
        }
    }

    pub fn added_list(&mut self, name: &str, values: &mut Vec<f64>) {
        if !self.lacks(name) {
            self.list(name, values);
        }
    }

    pub fn effort(&mut self, effort: &mut Effort) {
        for (name, usage) in effort.all_mut() {
            let mut counts = [usage.calls as f64, usage.passes as f64];
            self.added_numbers(&format!("effort.{name}"), &mut counts);
            [usage.calls, usage.passes] = counts.map(|count| count as u64);
        }
    }

    pub fn arrays(&mut self, name: &str, store: &mut Store, arrays: &[Array]) {
        for (i, &array) in arrays.iter().enumerate() {
            self.numbers(&format!("{name}.{i}"), &mut store[array]);
        }
    }

    /// Likewise copies of arrays.
    pub fn columns(&mut self, name: &str, columns: &mut [Vec<f64>]) {
        for (i, values) in columns.iter_mut().enumerate() {
            self.numbers(&format!("{name}.{i}"), values);
        }
    }
}
