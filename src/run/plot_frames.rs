//! The fields at a few times, thinned to what a picture can show, so that their size does not grow
//! with the run's.

use super::panel::Panel;
use super::snapshot::Snapshot;
use crate::kernels::driver::Solution;
use crate::model::Continuum;
use crate::numerics::linspace;
use crate::numerics::ode::Record;

/// The values that all the frames may hold together.
const MOST_VALUES: usize = 900_000;

/// Frames are given up down to the fewest before any detail is.
const FEWEST_FRAMES: usize = 13;
pub const MOST_FRAMES: usize = 41;
const MOST_FIELDS: usize = 12;
const MOST_POINTS: usize = 2000;
const MOST_EDGES: usize = 1500;
const MOST_POINTS_ON_EDGE: usize = 65;

/// The nodes of a moving mesh that are followed.
const TRAILS: usize = 61;

#[derive(Clone, Debug)]
pub enum Canvas {
    /// A frame holds the positions of at most this many points, and then each field at them.
    Interval(usize),
    /// A frame holds each field at evenly spaced points of the first edges, which have these
    /// lengths.
    Network { lengths: Vec<f64>, points: usize },
    /// A frame holds each field on each panel.
    Region(Vec<Panel>),
}

#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// `None` in a steady state.
    pub time: Option<f64>,
    pub columns: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, Default)]
pub struct PlotFrames {
    pub canvas: Option<Canvas>,
    /// The fields that are shown.
    pub fields: Vec<usize>,
    /// How many frames there is room for.
    pub room: usize,
    pub frames: Vec<Frame>,
    /// Each holds the positions of some nodes of a moving mesh.
    pub trails: Vec<Frame>,
}

/// At most `most` of `0..count`, evenly spread, with the first and the last.
pub fn spread_evenly(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let kept = count.min(most);
    (0..kept).map(move |i| {
        if kept == 1 {
            count - 1
        } else {
            (i * (count - 1) + (kept - 1) / 2) / (kept - 1)
        }
    })
}

fn thinned(values: &[f64], most: usize) -> Vec<f64> {
    spread_evenly(values.len(), most)
        .map(|i| values[i])
        .collect()
}

/// A field at so many evenly spaced `points` of each edge.
fn along_edges(snapshot: &Snapshot, field: usize, points: usize) -> Vec<f64> {
    let mut resampled = vec![];
    for edge in snapshot.edges() {
        let x = &snapshot.coordinates[0][edge.clone()];
        let values = &snapshot.fields[field][edge];
        for wanted in linspace(0.0, x[x.len() - 1], points - 1) {
            let i = x[1..x.len() - 1].partition_point(|&inner| inner < wanted);
            let share = ((wanted - x[i]) / (x[i + 1] - x[i])).clamp(0.0, 1.0);
            resampled.push(values[i] + (values[i + 1] - values[i]) * share);
        }
    }
    resampled
}

/// A flow's own fields go first. The second phase's fraction adds nothing to the liquid's.
fn shown_fields(problem: &Continuum) -> Vec<usize> {
    let mut fields: Vec<usize> = (0..problem.fields.len()).collect();
    if let Some(flow) = &problem.flow {
        fields.rotate_left(flow.velocity);
        fields.retain(|&field| field != flow.other_fraction());
    }
    fields.truncate(MOST_FIELDS);
    fields
}

impl PlotFrames {
    /// Chooses what to show of `solution`, at up to `wanted` times, unless that is done.
    pub fn choose_canvas(&mut self, solution: &dyn Solution, problem: &Continuum, wanted: usize) {
        if self.canvas.is_some() {
            return;
        }
        self.fields = shown_fields(problem);
        self.room = wanted.min(MOST_FRAMES);
        // One more column is the speed, or the positions.
        let columns = self.fields.len() + 1;
        let canvas = if let Some(cells) = solution.cell_layers() {
            let dimensions = problem.domain.dimensions();
            let planes = &[[0, 1], [0, 2], [1, 2]][..2 * dimensions - 3];
            let count = |axis: usize| cells.lines(axis).len() - 1;
            let all_cells: usize = planes.iter().map(|&[a, b]| count(a) * count(b)).sum();
            self.room = self
                .room
                .min((MOST_VALUES / (columns * all_cells)).max(FEWEST_FRAMES));
            let most_bins = MOST_VALUES / (self.room * columns * planes.len());
            Canvas::Region(
                planes
                    .iter()
                    .map(|&axes| Panel::new(cells, dimensions, axes, most_bins))
                    .collect(),
            )
        } else if let Some(network) = problem.domain.network() {
            let shown =
                Snapshot::of_first_edges(solution, problem, network.edges.len().min(MOST_EDGES));
            let lengths: Vec<f64> = shown
                .ends
                .iter()
                .map(|&end| shown.coordinates[0][end - 1])
                .collect();
            self.room = self.room.min(FEWEST_FRAMES.max(MOST_FRAMES * 4 / columns));
            Canvas::Network {
                points: (2 * MOST_EDGES / lengths.len()).min(MOST_POINTS_ON_EDGE),
                lengths,
            }
        } else {
            Canvas::Interval(MOST_POINTS.min(MOST_VALUES / (self.room * columns)))
        };
        self.canvas = Some(canvas);
    }

    pub fn add_frame(&mut self, solution: &dyn Solution, problem: &Continuum, time: Option<f64>) {
        let Some(canvas) = &self.canvas else { return };
        let columns = match canvas {
            Canvas::Region(panels) => panels
                .iter()
                .flat_map(|panel| panel.means(solution, problem, &self.fields))
                .collect(),
            Canvas::Network { lengths, points } => {
                let shown = Snapshot::of_first_edges(solution, problem, lengths.len());
                self.fields
                    .iter()
                    .map(|&field| along_edges(&shown, field, *points))
                    .collect()
            }
            Canvas::Interval(most) => {
                let whole = Snapshot::take(solution, problem, time);
                let fields = self.fields.iter().map(|&field| &whole.fields[field]);
                whole
                    .coordinates
                    .iter()
                    .chain(fields)
                    .map(|values| thinned(values, *most))
                    .collect()
            }
        };
        self.frames.push(Frame { time, columns });
    }

    pub fn add_trail(&mut self, solution: &dyn Solution, problem: &Continuum, time: f64) {
        let x = &Snapshot::take(solution, problem, None).coordinates[0];
        self.trails.push(Frame {
            time: Some(time),
            columns: vec![thinned(x, TRAILS)],
        });
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        for (name, frames) in [("frame", &mut self.frames), ("trail", &mut self.trails)] {
            record.each(name, frames, |record, name, frame| {
                // The format has NaN for no time.
                let mut time = frame.time.unwrap_or(f64::NAN);
                record.number(&format!("{name}.time"), &mut time);
                frame.time = (!time.is_nan()).then_some(time);
                record.each(name, &mut frame.columns, |record, name, column| {
                    record.list(name, column)
                });
            });
        }
    }
}
