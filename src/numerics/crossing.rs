//! Where a sequence of values first passes a level.

/// Finds the first place at which a sequence passes a level, by linear interpolation, or by a
/// parabola where that is safe.
#[derive(Clone, Default)]
pub struct Crossing {
    /// The last point off the level, as position and excess; and the first on it since.
    pub last: Option<(f64, f64)>,
    pub touched: Option<f64>,
    /// The slope of the position by the excess before the last point, with the excess at its start.
    /// Zeros if it is not known.
    pub approach: [f64; 2],
    pub found: Option<f64>,
}

/// A parabola that moves the crossing by more than this share of its interval has met a kink.
const MOST_BEND: f64 = 0.02;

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
                    .unwrap_or(self.between((from, before), (position, excess))),
            );
        } else {
            if let Some((from, before)) = self.last {
                self.approach = [(position - from) / (excess - before), before];
            }
            self.last = Some((position, excess));
            self.touched = None;
        }
    }

    /// By inverse interpolation, in Newton's form.
    fn between(&self, (from, before): (f64, f64), (to, after): (f64, f64)) -> f64 {
        let slope = (to - from) / (after - before);
        let [earlier_slope, earlier] = self.approach;
        let bend = (slope - earlier_slope) / (after - earlier) * before * after;
        let is_smooth = earlier_slope * slope > 0.0 && bend.abs() < MOST_BEND * (to - from);
        let straight = from - slope * before;
        if is_smooth {
            (straight + bend).clamp(from, to)
        } else {
            straight
        }
    }
}
