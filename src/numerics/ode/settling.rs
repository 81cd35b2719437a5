//! Tells when a march has reached a steady state, from the change over spans in which its age
//! doubles. Changes are relative to each field's range.

use super::record::Record;

/// A span is calm below this change, if the one before changed more: a slow drift grows with the
/// span, while a state that settles changes ever less.
const SETTLED: f64 = 1e-9;

/// The iteration for a flow leaves more than that in each long step.
const ROUGHLY_SETTLED: f64 = 1e-6;

/// A change this small is rounding, and need not fall.
const ROUNDING: f64 = 1e-12;
const CALM_SPANS: u32 = 2;

/// After so many steps, a span is restless if it covers several ranges, and more than the last.
const PATIENT_STEPS: u64 = 2000;
const RESTLESS_CHANGE: f64 = 4.0;
const RESTLESS_GROWTH: f64 = 1.5;
const RESTLESS_SPANS: u32 = 4;

/// Nothing settles later than this many of its shortest time scales.
const OLDEST: f64 = 1e24;

#[derive(Clone, Copy, PartialEq)]
pub enum Trend {
    Undecided,
    Settled,
    NeverSettles,
}

pub struct Settling {
    time_scale: f64,
    quiet_after: f64,
    calm_change: f64,
    span_start: f64,
    change: f64,
    previous_change: f64,
    calm_spans: u32,
    restless_spans: u32,
}

impl Settling {
    pub fn new(time_scale: f64, quiet_after: f64, is_rough: bool) -> Settling {
        Settling {
            time_scale,
            quiet_after,
            calm_change: if is_rough { ROUGHLY_SETTLED } else { SETTLED },
            span_start: 0.0,
            change: 0.0,
            previous_change: f64::INFINITY,
            calm_spans: 0,
            restless_spans: 0,
        }
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        record.group(
            "settling",
            [
                &mut self.span_start,
                &mut self.change,
                &mut self.previous_change,
            ],
        );
        record.count("settling.calm_spans", &mut self.calm_spans);
        record.count("settling.restless_spans", &mut self.restless_spans);
    }

    /// Takes in the `change` of the step that ended at `time`.
    pub fn update(&mut self, time: f64, change: f64, steps: u64) -> Trend {
        self.change += change;
        if time < 2.0 * self.span_start {
            return Trend::Undecided;
        }
        let is_unforced = time > self.quiet_after && time > self.time_scale;
        let is_fading = self.change <= self.previous_change || self.change < ROUNDING;
        let is_calm = is_unforced && self.change < self.calm_change && is_fading;
        let is_restless = steps > PATIENT_STEPS
            && self.change > RESTLESS_GROWTH * self.previous_change
            && self.change > RESTLESS_CHANGE;
        self.calm_spans = if is_calm { self.calm_spans + 1 } else { 0 };
        self.restless_spans = if is_restless {
            self.restless_spans + 1
        } else {
            0
        };
        self.span_start = time;
        self.previous_change = self.change;
        self.change = 0.0;
        if self.calm_spans >= CALM_SPANS {
            Trend::Settled
        } else if self.restless_spans >= RESTLESS_SPANS || time > OLDEST * self.time_scale {
            Trend::NeverSettles
        } else {
            Trend::Undecided
        }
    }
}
