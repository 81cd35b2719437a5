//! The times at which the forcing breaks, and how far a step may reach between them.

/// Times that differ by less than this share are the same.
pub const SAME_TIME: f64 = 1e-11;

/// The share by which a time is moved to see one side of a break.
pub const ONE_SIDE: f64 = 4e-14;

/// Likewise just after zero.
const FIRST_INSTANT: f64 = 1e-300;

#[derive(Clone, Debug, Default)]
pub struct ForcingSchedule {
    /// The jumps and kinks, rising.
    pub breaks: Vec<f64>,
    /// Stretches of time, by their ends, within which each signal is close to a parabola.
    pub smooth_until: Vec<f64>,
    /// After this time nothing changes.
    pub quiet_after: f64,
    /// The search for breaks and pulses was given up.
    pub has_too_many_pulses: bool,
}

impl ForcingSchedule {
    /// The longest step from `time`. It may reach past the end of a stretch by half the next.
    pub fn longest_step(&self, time: f64) -> f64 {
        let passed = self.smooth_until.partition_point(|&end| end <= time);
        let (before, after) = self.smooth_until.split_at(passed);
        match *after {
            [end, next_end, ..] => end - time + 0.5 * (next_end - end),
            [end] => end - time + 0.5 * (end - before.last().unwrap_or(&0.0)),
            [] => f64::INFINITY,
        }
    }

    /// The end of the last stretch that is far shorter than another, or else 0.
    pub fn end_of_pulses(&self) -> f64 {
        const UNEVENNESS: f64 = 100.0;
        let stretches = || {
            self.smooth_until
                .windows(2)
                .map(|ends| (ends[1] - ends[0], ends[1]))
        };
        let longest = stretches().map(|(length, _)| length).fold(0.0, f64::max);
        let last = stretches().rfind(|&(length, _)| UNEVENNESS * length < longest);
        last.map_or(0.0, |(_, end)| end)
    }

    pub fn next_break(&self, time: f64) -> Option<f64> {
        let passed = self
            .breaks
            .partition_point(|&at| at <= time * (1.0 + SAME_TIME));
        self.breaks.get(passed).copied()
    }

    fn is_break(&self, time: f64) -> bool {
        let passed = self
            .breaks
            .partition_point(|&at| at < time * (1.0 - SAME_TIME));
        self.breaks
            .get(passed)
            .is_some_and(|&at| at <= time * (1.0 + SAME_TIME))
    }

    /// `time`, or just before it if the forcing breaks there. It may do so unseen at the run's end.
    pub fn just_before(&self, time: f64, is_end: bool) -> f64 {
        if self.is_break(time) || (is_end && self.quiet_after > 0.0) {
            time * (1.0 - ONE_SIDE)
        } else {
            time
        }
    }

    /// `time`, or just after it if the forcing breaks there. It may do so unseen at the start.
    pub fn just_after(&self, time: f64) -> f64 {
        if self.is_break(time) {
            time * (1.0 + ONE_SIDE)
        } else if time == 0.0 && self.quiet_after > 0.0 {
            FIRST_INSTANT
        } else {
            time
        }
    }
}
