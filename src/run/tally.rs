//! What a reading over a range of time has gathered.

use crate::numerics::time::Record;

/// Finds the first place at which a sequence passes a level.
#[derive(Clone, Default)]
pub struct Passage {
    /// The last point off the level, as position and excess; and the first on it since.
    last: Option<(f64, f64)>,
    touched: Option<f64>,
    pub found: Option<f64>,
}

impl Passage {
    pub fn take(&mut self, position: f64, excess: f64) {
        match self.last {
            _ if self.found.is_some() => {}
            _ if excess == 0.0 => self.touched = self.touched.or(Some(position)),
            Some((from, before)) if (before < 0.0) != (excess < 0.0) => {
                self.found = self
                    .touched
                    .or(Some(from + (position - from) * before / (before - excess)))
            }
            _ => (self.last, self.touched) = (Some((position, excess)), None),
        }
    }
}

/// A reading over a range of time, so far.
#[derive(Clone, Default)]
pub struct Tally {
    /// The last time and value.
    pub last: Option<(f64, f64)>,
    pub integral: f64,
    /// What the stages of the step at hand add to it.
    pub staged: Option<f64>,
    pub bounds: (f64, f64),
    pub passage: Passage,
}

impl Tally {
    pub fn record(&mut self, record: &mut dyn Record, name: &str) {
        record.group(
            &format!("{name}.sums"),
            [&mut self.integral, &mut self.bounds.0, &mut self.bounds.1],
        );
        for (part, pair) in [
            ("last", &mut self.last),
            ("passage", &mut self.passage.last),
        ] {
            let name = format!("{name}.{part}");
            record.optional(&name, pair, |record, (time, value)| {
                record.group(&name, [time, value])
            });
        }
        let name = format!("{name}.touched");
        record.optional(&name, &mut self.passage.touched, |record, time| {
            record.number(&name, time)
        });
    }
}
