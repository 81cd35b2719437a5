//! The integrators and linear solvers of a run, as JSON and in words.

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Map, Value, json};

use crate::diagnostics::counted;
use crate::numerics::{Effort, Usage};

#[derive(Clone, Copy, Debug)]
pub struct Methods(pub Effort);

impl Methods {
    /// Each one's name, and what it did.
    pub fn described(&self) -> Vec<(&'static str, String)> {
        let in_words = |usage: Usage, call: &str, pass: &str| {
            let calls = counted(usage.calls, call);
            if usage.passes == usage.calls {
                return calls;
            }
            format!("{calls}, {}", counted(usage.passes, pass))
        };
        let steps = self.0.integrators();
        let solves = self.0.linear_solvers();
        steps
            .map(|(name, usage)| (name, in_words(usage, "step", "stage")))
            .chain(solves.map(|(name, usage)| (name, in_words(usage, "solve", "iteration"))))
            .collect()
    }
}

fn by_name(
    used: impl Iterator<Item = (&'static str, Usage)>,
    calls: &str,
    passes: &str,
) -> Map<String, Value> {
    used.map(|(name, usage)| {
        (
            name.into(),
            json!({calls: usage.calls, passes: usage.passes}),
        )
    })
    .collect()
}

impl Serialize for Methods {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let integrators = by_name(self.0.integrators(), "steps", "stages");
        let solvers = by_name(self.0.linear_solvers(), "solves", "iterations");
        let mut entries = serializer.serialize_map(None)?;
        for (key, used) in [("integrators", integrators), ("linear_solvers", solvers)] {
            if !used.is_empty() {
                entries.serialize_entry(key, &used)?;
            }
        }
        entries.end()
    }
}
