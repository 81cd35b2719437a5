//! The fields at a few times, thinned to what a picture can show, so that their size does not grow with the run's.

use super::Snapshot;
use crate::kernels::Solution;
use crate::model::{Cells, Continuum, Domain, Extent, Fluid};
use crate::numerics::time::Record;

/// The values that all the frames may hold together.
const VALUES: usize = 900_000;
/// Frames are given up down to the first number before any detail is.
const FRAMES: [usize; 2] = [13, 41];
const MOST_FIELDS: usize = 12;
const MOST_POINTS: usize = 2000;
const MOST_EDGES: usize = 1500;
/// The nodes of a moving mesh that are followed.
const TRAILS: usize = 60;

/// A region, or a plane through one, in bins of whole cells.
#[derive(Clone, Debug)]
pub struct Panel {
    pub axes: [usize; 2],
    /// The third axis, and where the plane cuts it.
    pub cut: Option<(usize, f64)>,
    /// The bins' edges, and the cells in a bin.
    pub lines: [Vec<f64>; 2],
    pub strides: [usize; 2],
}

#[derive(Clone, Debug)]
pub enum Canvas {
    /// A frame holds the positions of at most this many points, and then each field at them.
    Interval(usize),
    /// A frame holds each field at evenly spaced points of the first edges, which have these lengths.
    Network { lengths: Vec<f64>, points: usize },
    /// A frame holds each field on each panel, row by row, with NaN in the holes.
    Region(Vec<Panel>),
}

#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// NaN in a steady state.
    pub time: f64,
    pub columns: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, Default)]
pub struct Album {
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

/// Of the layers across `axis` that are about the fullest, the middle one.
fn best_cut(cells: &Cells, axis: usize) -> f64 {
    let mut counts = vec![0_usize; cells.counts()[axis]];
    cells
        .inside()
        .for_each(|cell| counts[cell[axis] as usize] += 1);
    let fullest = counts.iter().copied().max().unwrap_or(0);
    let good: Vec<usize> = (0..counts.len())
        .filter(|&layer| 2 * counts[layer] >= fullest)
        .collect();
    cells.centre([good[good.len() / 2] as isize; 3])[axis]
}

impl Panel {
    fn new(cells: &Cells, axes: [usize; 2], most: usize) -> Panel {
        let (counts, mut strides) = (axes.map(|axis| cells.counts()[axis]), [1, 1]);
        let bins = |strides: [usize; 2]| [0, 1].map(|side| counts[side].div_ceil(strides[side]));
        while bins(strides)[0] * bins(strides)[1] > most {
            strides[usize::from(bins(strides)[1] > bins(strides)[0])] += 1;
        }
        let lines = [0, 1].map(|side| {
            (0..=bins(strides)[side])
                .map(|bin| cells.lines[axes[side]][counts[side].min(bin * strides[side])])
                .collect()
        });
        let across = 3 - axes[0] - axes[1];
        Panel {
            axes,
            cut: (cells.dimensions == 3).then(|| (across, best_cut(cells, across))),
            lines,
            strides,
        }
    }

    pub fn bins(&self) -> [usize; 2] {
        self.lines.each_ref().map(|lines| lines.len() - 1)
    }

    fn draw(
        &self,
        solution: &dyn Solution,
        problem: &Continuum,
        fields: &[usize],
    ) -> Vec<Vec<f64>> {
        let axes = [0, 1, 2].map(|axis| {
            self.cut
                .filter(|cut| cut.0 == axis)
                .map_or(Extent::Free, |cut| Extent::At(cut.1))
        });
        let (plane, [columns, rows]) = (Snapshot::of_part(solution, problem, 0, axes), self.bins());
        let bin = |point: usize| {
            let [column, row] =
                [0, 1].map(|side| plane.cell(point, self.axes[side]) / self.strides[side]);
            row * columns + column
        };
        let (bins, mut counts): (Vec<usize>, _) = (
            (0..plane.ends[0]).map(bin).collect(),
            vec![0.0; columns * rows],
        );
        bins.iter().for_each(|&bin| counts[bin] += 1.0);
        let means = |&field: &usize| {
            let mut sums = vec![0.0; counts.len()];
            bins.iter()
                .zip(&plane.fields[field])
                .for_each(|(&bin, value)| sums[bin] += value);
            sums.iter()
                .zip(&counts)
                .map(|(sum, count)| sum / count)
                .collect()
        };
        fields.iter().map(means).collect()
    }
}

fn along_edges(all: &Snapshot, field: usize, points: usize) -> Vec<f64> {
    let edge = |(edge, &end): (usize, &usize)| {
        let first = edge.checked_sub(1).map_or(0, |before| all.ends[before]);
        let (x, values) = (
            &all.coordinates[0][first..end],
            &all.fields[field][first..end],
        );
        (0..points).map(move |point| {
            let wanted = x[x.len() - 1] * point as f64 / (points - 1) as f64;
            let i = x[1..x.len() - 1].partition_point(|&own| own < wanted);
            values[i]
                + (values[i + 1] - values[i])
                    * ((wanted - x[i]) / (x[i + 1] - x[i])).clamp(0.0, 1.0)
        })
    };
    all.ends.iter().enumerate().flat_map(edge).collect()
}

impl Album {
    /// Chooses what to show of `solution`, at up to `wanted` times.
    pub fn open(&mut self, solution: &dyn Solution, problem: &Continuum, wanted: usize) {
        if self.canvas.is_some() {
            return;
        }
        // A flow's own fields go first; the second phase's fraction adds nothing to the liquid's.
        let flow = problem.flow.as_ref();
        let (first, count) = (flow.map_or(0, |flow| flow.velocity), problem.fields.len());
        let redundant = flow
            .filter(|flow| matches!(flow.fluid, Fluid::Two(_)))
            .map(|flow| flow.pressure + 2);
        self.fields = (first..count)
            .chain(0..first)
            .filter(|&field| Some(field) != redundant)
            .take(MOST_FIELDS)
            .collect();
        // One more column is the speed, or the positions.
        let columns = self.fields.len() + 1;
        self.room = wanted.min(FRAMES[1]);
        self.canvas = Some(match (solution.cells(), &problem.domain) {
            (Some(cells), _) => {
                let planes = &[[0, 1], [0, 2], [1, 2]][..2 * cells.dimensions - 3];
                let whole: usize = planes
                    .iter()
                    .map(|[a, b]| cells.counts()[*a] * cells.counts()[*b])
                    .sum();
                self.room = self.room.min((VALUES / (columns * whole)).max(FRAMES[0]));
                let most = VALUES / (self.room * columns * planes.len());
                Canvas::Region(
                    planes
                        .iter()
                        .map(|&axes| Panel::new(cells, axes, most))
                        .collect(),
                )
            }
            (_, Domain::Network(network)) => {
                let all = Snapshot::of_part(
                    solution,
                    problem,
                    network.edges.len().min(MOST_EDGES),
                    [Extent::Free; 3],
                );
                let lengths: Vec<f64> = all
                    .ends
                    .iter()
                    .map(|&end| all.coordinates[0][end - 1])
                    .collect();
                self.room = self.room.min(FRAMES[0].max(FRAMES[1] * 4 / columns));
                Canvas::Network {
                    points: (2 * MOST_EDGES / lengths.len()).min(65),
                    lengths,
                }
            }
            _ => Canvas::Interval(MOST_POINTS.min(VALUES / (self.room * columns))),
        });
    }

    pub fn add_frame(&mut self, solution: &dyn Solution, problem: &Continuum, time: f64) {
        let whole = |edges: usize| Snapshot::of_part(solution, problem, edges, [Extent::Free; 3]);
        let columns = match &self.canvas {
            None => return,
            Some(Canvas::Region(panels)) => panels
                .iter()
                .flat_map(|panel| panel.draw(solution, problem, &self.fields))
                .collect(),
            Some(Canvas::Network { lengths, points }) => {
                let all = whole(lengths.len());
                self.fields
                    .iter()
                    .map(|&field| along_edges(&all, field, *points))
                    .collect()
            }
            Some(Canvas::Interval(most)) => {
                let all = whole(0);
                let columns = [&all.coordinates[0]]
                    .into_iter()
                    .chain(self.fields.iter().map(|&field| &all.fields[field]));
                columns
                    .map(|values| {
                        spread_evenly(values.len(), *most)
                            .map(|point| values[point])
                            .collect()
                    })
                    .collect()
            }
        };
        self.frames.push(Frame { time, columns });
    }

    pub fn add_trail(&mut self, solution: &dyn Solution, problem: &Continuum, time: f64) {
        let x = &Snapshot::take(solution, problem, None).coordinates[0];
        self.trails.push(Frame {
            time,
            columns: vec![
                spread_evenly(x.len(), TRAILS + 1)
                    .map(|node| x[node])
                    .collect(),
            ],
        });
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        for (name, frames) in [("frame", &mut self.frames), ("trail", &mut self.trails)] {
            record.each(name, frames, |record, name, frame| {
                record.number(&format!("{name}.time"), &mut frame.time);
                record.each(name, &mut frame.columns, |record, name, column| {
                    record.list(name, column)
                });
            });
        }
    }
}
