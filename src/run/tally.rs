//! What a reading over a range of time has gathered.

use crate::numerics::ode::Record;

/// Finds the first place at which a sequence passes a level, by linear interpolation.
#[derive(Clone, Default)]
pub struct Crossing {
    /// The last point off the level, as position and excess; and the first on it since.
    last: Option<(f64, f64)>,
    touched: Option<f64>,
    pub found: Option<f64>,
}

impl Crossing {
    /// `excess` is the value less the level.
    pub fn add(&mut self, position: f64, excess: f64) {
        if self.found.is_some() {
            return;
        }
        if excess == 0.0 {
            self.touched.get_or_insert(position);
        } else if let Some((from, before)) = self.last
            && (before < 0.0) != (excess < 0.0)
        {
            self.found = Some(
                self.touched
                    .unwrap_or(from + (position - from) * before / (before - excess)),
            );
        } else {
            self.last = Some((position, excess));
            self.touched = None;
        }
    }
}

/// The integral over the step at hand, by the method's own quadrature rule.
#[derive(Clone, Copy, Default)]
enum StageSum {
    #[default]
    None,
    Sum(f64),
    /// A stage could not be read.
    Spoilt,
}

#[derive(Clone, Default)]
pub struct Tally {
    /// The last time and value.
    last: Option<(f64, f64)>,
    stages: StageSum,
    pub integral: f64,
    pub low: f64,
    pub high: f64,
    pub crossing: Crossing,
}

impl Tally {
    pub fn starting_at(value: f64) -> Tally {
        Tally {
            low: value,
            high: value,
            ..Tally::default()
        }
    }

    /// `weighted` is `None` if the stage has no value.
    pub fn add_stage(&mut self, weighted: Option<f64>) {
        self.stages = match (self.stages, weighted) {
            (StageSum::None, Some(term)) => StageSum::Sum(term),
            (StageSum::Sum(sum), Some(term)) => StageSum::Sum(sum + term),
            _ => StageSum::Spoilt,
        };
    }

    pub fn discard_stages(&mut self) {
        self.stages = StageSum::None;
    }

    /// Takes in the end of a step. `end` is that of the whole range.
    pub fn add(&mut self, time: f64, value: f64, end: f64) {
        /// A flux may be unbounded at the very start, so a first step that is a smaller share of
        /// the range counts by its end alone.
        const SHORT_FIRST_STEP: f64 = 1e-4;
        if let Some((before, previous)) = self.last.replace((time, value)) {
            self.integral += match std::mem::take(&mut self.stages) {
                StageSum::Sum(sum) => sum,
                _ if before == 0.0 && time < SHORT_FIRST_STEP * end => time * value,
                _ => (time - before) * (0.5 * (previous + value)),
            };
        }
        self.low = self.low.min(value);
        self.high = self.high.max(value);
    }

    pub fn record(&mut self, record: &mut dyn Record, name: &str) {
        record.group(
            &format!("{name}.sums"),
            [&mut self.integral, &mut self.low, &mut self.high],
        );
        for (part, pair) in [
            ("last", &mut self.last),
            ("passage", &mut self.crossing.last),
        ] {
            let name = format!("{name}.{part}");
            record.optional(&name, pair, |record, (time, value)| {
                record.group(&name, [time, value])
            });
        }
        let name = format!("{name}.touched");
        record.optional(&name, &mut self.crossing.touched, |record, time| {
            record.number(&name, time)
        });
    }
}
