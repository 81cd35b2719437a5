//! Any number of coupled balances on an interval or a network: vertex-centred finite volumes, on a
//! fixed or a moving mesh.

mod axis;
mod compiled;
mod corrector_scheme;
mod ends;
mod gradient_laws;
mod initial;
mod jacobian;
mod junction_slopes;
mod meshing;
mod moving_mesh;
mod predictor_corrector;
mod reading;
mod scheme;
mod solve;
mod state;
mod system;

pub use compiled::CompiledLine;
pub use solve::solve_on_line;
