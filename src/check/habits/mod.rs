//! Recognises what people bring from papers, Python, MATLAB and C, and offers it in our notation.

mod table;
mod translation;

pub use translation::explain_habits;
