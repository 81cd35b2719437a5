//! How a linear solve fails.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinearSolveError {
    Singular,
    /// The iteration reached its limit first.
    NotConverged,
}
