//! What a run must remember between two steps, as named numbers. One visit serves to save them and to bring them back.
//!
//! The names are part of the checkpoint's format: a change to one, or to its meaning, needs a migration.

use crate::expr::Array;
use crate::numerics::store::Store;

pub trait Record {
    /// Saves `values`, or overwrites them with those that were saved.
    fn numbers(&mut self, name: &str, values: &mut [f64]);
}

pub type Visit<'a> = &'a mut dyn FnMut(&mut dyn Record);

impl dyn Record + '_ {
    pub fn number(&mut self, name: &str, value: &mut f64) {
        self.numbers(name, std::slice::from_mut(value));
    }

    pub fn group<const N: usize>(&mut self, name: &str, members: [&mut f64; N]) {
        let mut values = members.each_ref().map(|member| **member);
        self.numbers(name, &mut values);
        members
            .into_iter()
            .zip(values)
            .for_each(|(member, value)| *member = value);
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

    /// A list of any length, each of whose items is visited under its own name.
    pub fn each<T: Default>(
        &mut self,
        name: &str,
        items: &mut Vec<T>,
        mut visit: impl FnMut(&mut Self, &str, &mut T),
    ) {
        let mut length = items.len();
        self.count(&format!("{name}.length"), &mut length);
        items.resize_with(length, T::default);
        items
            .iter_mut()
            .enumerate()
            .for_each(|(i, item)| visit(self, &format!("{name}.{i}"), item));
    }

    pub fn list(&mut self, name: &str, values: &mut Vec<f64>) {
        let mut length = values.len();
        self.count(&format!("{name}.length"), &mut length);
        values.resize(length, 0.0);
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
        *item = is_there.then(|| item.take().unwrap_or_default());
        if let Some(item) = item {
            visit(self, item);
        }
    }

    pub fn arrays(&mut self, name: &str, store: &mut Store, arrays: &[Array]) {
        arrays
            .iter()
            .enumerate()
            .for_each(|(i, &array)| self.numbers(&format!("{name}.{i}"), &mut store[array]));
    }
}
