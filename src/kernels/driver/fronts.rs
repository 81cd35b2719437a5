//! Looks out for fronts that the grid cannot carry.

use super::findings::{Location, ResolutionWarning};
use super::solution::Solution;
use crate::numerics::ode::{Record, State};

/// A share of a field's range, between neighbouring points, past which a front is too thin; and one
/// that would do.
const TOO_STEEP: f64 = 0.2;
const GENTLE: f64 = 0.05;

/// A front is this many times steeper than its line on the whole.
const FRONT_CONTRAST: f64 = 3.0;

/// A field whose range is a smaller share of its magnitude is flat.
const FLAT: f64 = 1e-7;

/// The share of the run between two looks. Before the first, a jump in the data has not yet spread.
const LOOK_INTERVAL: f64 = 0.1;

#[derive(Default)]
struct Front {
    field: usize,
    location: Location,
    time: f64,
    /// A share of the field's range.
    jump: f64,
}

pub struct FrontMonitor {
    interval: f64,
    next_look: f64,
    /// The lowest and highest value that each field was seen to have.
    ranges: Vec<(f64, f64)>,
    worst: Option<Front>,
}

impl FrontMonitor {
    pub fn new(end: Option<f64>) -> FrontMonitor {
        let interval = LOOK_INTERVAL * end.unwrap_or(f64::INFINITY);
        FrontMonitor {
            interval,
            next_look: interval,
            ranges: vec![],
            worst: None,
        }
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        record.number("front.next_look", &mut self.next_look);
        record.each("range", &mut self.ranges, |record, name, (low, high)| {
            record.group(name, [low, high])
        });
        record.optional("front", &mut self.worst, |record, front| {
            record.count("front.field", &mut front.field);
            record.group("front", [&mut front.time, &mut front.jump]);
            record.list("front.point", &mut front.location.point);
            record.optional("front.edge", &mut front.location.edge, |record, edge| {
                record.count("front.edge", edge)
            });
        });
    }

    pub fn is_due(&self, time: f64) -> bool {
        time >= self.next_look
    }

    pub fn widen_ranges(&mut self, system: &mut impl State) {
        self.ranges
            .resize(system.layout().fields(), (f64::MAX, f64::MIN));
        for (field, (low, high)) in self.ranges.iter_mut().enumerate() {
            let spread = system.spread(field);
            let range = *high - *low;
            *low = low.min(spread.low);
            *high = high.max(spread.high);
            // A front in a field that was still negligible does not matter.
            if let Some(worst) = self.worst.as_mut().filter(|worst| worst.field == field) {
                worst.jump *= range / (*high - *low);
            }
            self.worst.take_if(|worst| worst.jump <= TOO_STEEP);
        }
    }

    pub fn look<S: State + Solution>(&mut self, system: &mut S, time: f64) {
        self.next_look = time + self.interval;
        self.widen_ranges(system);
        for (field, &(low, high)) in self.ranges.iter().enumerate() {
            if high - low > FLAT * high.abs().max(low.abs())
                && let Some(steepest) = system.steepest(field)
                && steepest.jump > FRONT_CONTRAST * steepest.usual
            {
                let jump = steepest.jump / (high - low);
                if jump > self.worst.as_ref().map_or(TOO_STEEP, |worst| worst.jump) {
                    self.worst = Some(Front {
                        field,
                        location: system.locate(steepest.point),
                        time,
                        jump,
                    });
                }
            }
        }
    }

    /// Adds the worst front to `warnings`, unless they already blame its field's Péclet number.
    /// `cells` are those along the longest axis.
    pub fn warn(&mut self, cells: usize, warnings: &mut Vec<ResolutionWarning>) {
        let Some(Front {
            field,
            location,
            time,
            jump,
        }) = self.worst.take()
        else {
            return;
        };
        let blames_field = |warning: &ResolutionWarning| match warning {
            ResolutionWarning::CellNumber { field: blamed, .. } => *blamed == Some(field),
            _ => false,
        };
        if !warnings.iter().any(blames_field) {
            let cells_needed = (cells as f64 * jump / GENTLE).ceil() as usize;
            warnings.push(ResolutionWarning::ThinFront {
                field,
                location,
                time,
                jump,
                cells_needed,
            });
        }
    }
}
