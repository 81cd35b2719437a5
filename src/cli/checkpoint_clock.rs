//! When the next checkpoint is due. All times are in seconds.

use std::time::{Duration, Instant};

/// Checkpoints are this share of the run's age apart, within these bounds.
const SHARE_OF_AGE: f64 = 0.1;
const SHORTEST_INTERVAL: f64 = 1.0;
const LONGEST_INTERVAL: f64 = 120.0;

/// They are further apart than this many times what one takes.
const RARITY: f64 = 50.0;

/// What one is expected to take for each number in it.
const TIME_PER_NUMBER: f64 = 2e-8;

pub struct CheckpointClock {
    began: Instant,
    age_at_last: f64,
    cost_of_last: f64,
}

impl CheckpointClock {
    pub fn start() -> CheckpointClock {
        CheckpointClock {
            began: Instant::now(),
            age_at_last: 0.0,
            cost_of_last: 0.0,
        }
    }

    pub fn is_due(&self, numbers: usize) -> bool {
        let age = self.began.elapsed().as_secs_f64();
        let cost = self.cost_of_last.max(TIME_PER_NUMBER * numbers as f64);
        let interval = (SHARE_OF_AGE * age).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL);
        age - self.age_at_last > interval.max(RARITY * cost)
    }

    pub fn note_checkpoint(&mut self, cost: Duration) {
        self.age_at_last = self.began.elapsed().as_secs_f64();
        self.cost_of_last = cost.as_secs_f64();
    }
}
