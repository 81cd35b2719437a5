//! Two phases with a free surface, as one fluid whose properties follow the liquid's volume
//! fraction `f` (the VOF method of Hirt and Nichols, 1981). The second phase may be an ideal gas.
//!
//! The velocity stands half a step apart from the fractions, as in a leapfrog: each step advances
//! the momentum by the forces, and then advects everything with the new velocity.

mod advection;
mod fill;
mod forces;
mod heat;
mod implicit;
mod inlets;
mod leapfrog;
mod levels;
mod mixture;
mod pressure;
mod solve;
mod staggered;
mod system;

pub use solve::solve_two_phase;
