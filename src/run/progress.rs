//! How far a run has come.

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// From 0 to 1; `None` on the way to a steady state.
    pub fraction: Option<f64>,
    /// The steps taken.
    pub steps: u64,
}
