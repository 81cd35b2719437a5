//! Schedules of tasks that wait for one another.

mod critical_path;

pub use critical_path::{TaskTimes, Timing};
