//! The volume-of-fluid (VOF) method: a volume fraction in each cell, and a plane for the interface.

mod advection;
mod plic;

pub use advection::{PURE, interface_normal, swept_fluid};
pub use plic::Plane;
