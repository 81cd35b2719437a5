//! One run: from values of the parameters, through a kernel, to the values of formulas. What goes
//! wrong is put into words.

mod answers;
mod evaluator;
mod history;
mod machine;
mod narrator;
mod panel;
mod plot_frames;
mod progress;
mod reader;
mod reading_plan;
mod recording;
mod sheet;
mod snapshot;
mod tally;
mod trajectory;

pub use evaluator::{Evaluation, Evaluator, RunInputs, Wanted};
pub use history::History;
pub use machine::machine_resources;
pub use panel::Panel;
pub use plot_frames::{Canvas, Frame, PlotFrames, spread_evenly};
pub use progress::Progress;
pub use recording::Sink;
pub use sheet::{CriticalitySheet, PlanSheet, ScheduleSheet, Sheet, unit_for_duration};
pub use snapshot::Snapshot;
pub use trajectory::Trajectory;
