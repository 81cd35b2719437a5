//! How a command ends.

use crate::output::Status;

/// Of several, the greatest counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Success = 0,
    Mistake = 1,
    Usage = 2,
    SolverFailed = 3,
    Interrupted = 130,
}

impl Exit {
    pub fn of(status: Status) -> Exit {
        match status {
            Status::Ok => Exit::Success,
            Status::Invalid | Status::ExpectationFailed => Exit::Mistake,
            Status::SolverFailed | Status::Infeasible => Exit::SolverFailed,
        }
    }
}

/// Why a run has no outcome.
pub enum Halt {
    Refused(String),
    /// A write has failed. With the reason.
    Unwritable(String),
    /// With what is kept, in words.
    Interrupted(String),
    /// A file that is watched has changed.
    Outdated,
}

impl From<String> for Halt {
    fn from(message: String) -> Halt {
        Halt::Refused(message)
    }
}
