//! Errors, warnings and notes.

/// How much a diagnostic matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// There is no result.
    Error,
    /// The result may not be what was meant.
    Warning,
    /// Worth knowing.
    Note,
}
