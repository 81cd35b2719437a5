//! The units that a scenario declares.

use rustc_hash::FxHashMap;

use super::catalogue::Unit;
use super::spellings::find_unit;

const PREFIXES: [(char, f64); 3] = [('k', 1e3), ('M', 1e6), ('G', 1e9)];

#[derive(Clone, Debug, Default)]
pub struct DeclaredUnits(FxHashMap<String, Unit>);

impl DeclaredUnits {
    pub fn add(&mut self, name: &str, unit: Unit) {
        self.0.insert(name.into(), unit);
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// A declared unit or a built-in one.
    pub fn find(&self, name: &str) -> Option<Unit> {
        let with_prefix = |&(prefix, scale): &(char, f64)| {
            let unit = self.0.get(name.strip_prefix(prefix)?)?;
            Some(Unit::new(scale * unit.factor, unit.dimension))
        };
        self.0
            .get(name)
            .copied()
            .or_else(|| find_unit(name))
            .or_else(|| PREFIXES.iter().find_map(with_prefix))
    }
}
