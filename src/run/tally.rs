//! What a reading over a range of time has gathered.

use crate::numerics::Crossing;
use crate::numerics::ode::Record;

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
    /// The steps in a row that have each set a new extreme.
    records: f64,
    pub has_passed_extreme: bool,
    /// For a frequency, every time and value.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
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

    /// `excess` is how far the new value lies beyond the extreme so far. An extreme that is reached
    /// in one step is a jump in the data, and needs no grid.
    pub fn follow_extreme(&mut self, excess: f64) {
        let is_record = excess > 0.0;
        self.has_passed_extreme = excess < 0.0 && self.records > 1.0;
        self.records = if is_record { self.records + 1.0 } else { 0.0 };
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
        record.added_numbers(
            &format!("{name}.records"),
            std::slice::from_mut(&mut self.records),
        );
        record.added_numbers(&format!("{name}.approach"), &mut self.crossing.approach);
        record.added_list(&format!("{name}.times"), &mut self.times);
        record.added_list(&format!("{name}.values"), &mut self.values);
        let name = format!("{name}.touched");
        record.optional(&name, &mut self.crossing.touched, |record, time| {
            record.number(&name, time)
        });
    }
}
