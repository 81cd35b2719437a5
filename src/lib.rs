//! `scn` is a modelling language for transport, flow and planning problems. This crate is its
//! interpreter.
//!
//! ```
//! use scn_lang::{Scenario, Status};
//!
//! let mut scenario = Scenario::from_text("rod.scn", "
//!     param heating = 1
//!     domain interval { x = 0 .. 1 }
//!     field T
//!     equation -laplace(T) = heating
//!     boundary left, right { T = 0 }
//!     solver { cells = 100 }
//!     report middle = at(T, x = 0.5)
//! ");
//! let outcome = scenario.set("heating", 8).run();
//! assert_eq!(outcome.status, Status::Ok);
//! assert!((outcome.report("middle").unwrap() - 1.0).abs() < 1e-9);
//! ```

#![warn(missing_docs)]
#![deny(unsafe_code)]

mod check;
mod cli;
mod diagnostics;
mod editor;
mod expr;
mod kernels;
mod model;
mod numerics;
mod output;
mod run;
mod scenario;
mod store;
mod study;
mod syntax;
mod tables;
mod units;

#[doc(hidden)]
pub use cli::command_line;
pub use diagnostics::Severity;
pub use output::{Expectation, Message, Outcome, Report, Stats, Status, SweepPoint};
pub use run::Progress;
pub use scenario::{Scenario, format};
