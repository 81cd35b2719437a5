//! Whether a problem is well posed, and what looks unintended. Nothing here reads an expression or
//! adds to the model.

mod carried;
mod characteristics;
mod conditions;
mod diffusion;
mod discharges;
mod eigenvalues;
mod flow_conditions;
mod higher_orders;
mod inflows;
mod junctions;
mod linter;
mod lookups;
mod method;
mod orders;
mod readings;
mod steady_state;
mod unused;

pub use linter::Linter;
pub use unused::{check_overrides, check_spare_keys, warn_of_unused};
