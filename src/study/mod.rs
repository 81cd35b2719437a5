//! Many runs of one function from parameters to results, and what is made of them. A scenario with
//! no study is the case of one run.
//!
//! A run's result depends only on its number, so runs may be done in any order, anywhere.

mod convergence;
mod details;
mod digest;
mod levels;
mod observations;
mod point_statistics;
mod results;
mod run_table;
mod runner;
mod sampler;
mod single;
mod summary;
mod workers;

pub use levels::RunSinks;
pub use results::{
    DetailColumn, ErrorBars, Figure, PointResults, ReportData, Results, RunDetails, Scatter,
    Sensitivity, Verdict,
};
pub use run_table::{Batch, RunTable};
pub use runner::Study;
pub use single::run_once;
pub use summary::{run_in_memory, summarise_for_files};
