//! What is wrong with a scenario or its run, where, and what to do about it.

mod codes;
mod diagnostic;
mod severity;
mod snippet;
mod source;
mod suggest;

pub use codes::Code;
pub use diagnostic::Diagnostic;
pub use severity::Severity;
pub use snippet::{Snippet, printable};
pub use source::{SourceFile, Sources, Span};
pub use suggest::{counted, listed, look_alike_note, nearest};
