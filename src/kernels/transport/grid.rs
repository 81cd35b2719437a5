//! The points of an interval or a network, as one row of segments that meet at junctions.
//!
//! Each segment holds its own two end points and a ghost beyond each. Face `p` lies between points `p` and `p + 1`.
//! An edge is cut into segments wherever a coefficient jumps, so that each side of the jump has its own half cell.

use std::ops::Range;

/// Unused points before the first ghost and after the last, for the reach of stencils.
const MARGIN: usize = 2;

pub struct Edge {
    pub junctions: [usize; 2],
    pub range: (f64, f64),
    pub cells: usize,
    /// Rising, and inside `range`. `None` if no coefficient can jump.
    pub jumps: Option<Vec<f64>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Segment {
    pub first: usize,
    pub last: usize,
    pub edge: usize,
    pub range: (f64, f64),
    pub junctions: [usize; 2],
}

#[derive(Clone, Copy, Debug)]
pub struct End {
    pub point: usize,
    /// Whether it is a segment's last point.
    pub is_last: bool,
    pub junction: usize,
}

impl End {
    /// The point `steps` into its segment.
    pub fn inward(self, steps: isize) -> usize {
        self.point
            .wrapping_add_signed(if self.is_last { -steps } else { steps })
    }

    /// The segment's own face next to it.
    pub fn inner_face(self) -> usize {
        self.point - usize::from(self.is_last)
    }

    pub fn outer_face(self) -> usize {
        self.point - usize::from(!self.is_last)
    }

    pub fn normal(self) -> f64 {
        if self.is_last { 1.0 } else { -1.0 }
    }
}

pub struct Grid {
    pub segments: Vec<Segment>,
    /// Sorted by junction.
    pub ends: Vec<End>,
    /// Each junction's stretch of `ends`. Those of the edges come first, then those at jumps.
    pub junctions: Vec<Range<usize>>,
    pub points: usize,
    pub cells: usize,
}

impl Grid {
    pub fn new(edges: impl Iterator<Item = Edge>, mut junctions: usize) -> Grid {
        let (mut segments, mut next) = (vec![], MARGIN + 1);
        for (index, edge) in edges.enumerate() {
            let (low, high) = edge.range;
            // Each side of a jump lies just short of it, and so takes its own branch of the formula.
            let nudge = if edge.jumps.is_some() {
                1e-14 * (high - low + high.abs())
            } else {
                0.0
            };
            let (mut start, mut from, mut cells_used) = (low, edge.junctions[0], 0);
            for end in edge.jumps.iter().flatten().copied().chain([high]) {
                let cells = ((edge.cells as f64 * (end - low) / (high - low)).round() as usize)
                    .saturating_sub(cells_used)
                    .max(1);
                let to = if end == high {
                    edge.junctions[1]
                } else {
                    junctions
                };
                junctions += usize::from(end != high);
                segments.push(Segment {
                    first: next,
                    last: next + cells,
                    edge: index,
                    range: (start + nudge, end - nudge),
                    junctions: [from, to],
                });
                (start, from, cells_used, next) = (end, to, cells_used + cells, next + cells + 3);
            }
        }
        let both_ends = |segment: &Segment| {
            [0, 1].map(|side| End {
                point: [segment.first, segment.last][side],
                is_last: side == 1,
                junction: segment.junctions[side],
            })
        };
        let mut ends: Vec<End> = segments.iter().flat_map(both_ends).collect();
        ends.sort_by_key(|end| end.junction);
        let mut ranges = vec![0..0; junctions];
        for (i, end) in ends.iter().enumerate() {
            let range = &mut ranges[end.junction];
            *range = if range.start == range.end {
                i
            } else {
                range.start
            }..i + 1;
        }
        let cells = segments
            .iter()
            .map(|segment| segment.last - segment.first)
            .sum();
        Grid {
            segments,
            ends,
            junctions: ranges,
            points: next - 1 + MARGIN,
            cells,
        }
    }

    /// The points and faces that routines run over.
    pub fn span(&self) -> Range<usize> {
        MARGIN..self.points - MARGIN
    }

    pub fn ends_at(&self, junction: usize) -> &[End] {
        &self.ends[self.junctions[junction].clone()]
    }

    /// The end that goes straight on from `ends[end]`, if exactly two meet there.
    pub fn continuation(&self, end: usize) -> Option<End> {
        let range = &self.junctions[self.ends[end].junction];
        (range.len() == 2).then(|| self.ends[2 * range.start + 1 - end])
    }

    pub fn segment_of(&self, point: usize) -> &Segment {
        &self.segments[self
            .segments
            .partition_point(|segment| segment.last + 1 < point)
            .min(self.segments.len() - 1)]
    }

    /// An array with `value` at each segment's points, and its end values at the ghosts and margins.
    pub fn tabulate(&self, value: impl Fn(&Segment, usize) -> f64) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.points);
        for segment in &self.segments {
            values.resize(segment.first, value(segment, segment.first));
            values.extend((segment.first..=segment.last).map(|point| value(segment, point)));
            values.push(value(segment, segment.last));
        }
        values.resize(self.points, values[values.len() - 1]);
        values
    }

    pub fn uniform_positions(&self) -> Vec<f64> {
        self.tabulate(|segment, point| {
            let share = (point - segment.first) as f64 / (segment.last - segment.first) as f64;
            if share == 1.0 {
                segment.range.1
            } else {
                segment.range.0 + share * (segment.range.1 - segment.range.0)
            }
        })
    }

    pub fn clear_padding(&self, values: &mut [f64]) {
        values[..self.span().start].fill(0.0);
        values[self.span().end..].fill(0.0);
    }

    pub fn clear_ghosts(&self, values: &mut [f64]) {
        self.segments
            .iter()
            .for_each(|segment| (values[segment.first - 1], values[segment.last + 1]) = (0.0, 0.0));
    }

    /// Zeroes the faces that are not between two points of one segment.
    pub fn clear_outer_faces(&self, values: &mut [f64]) {
        self.segments.iter().for_each(|segment| {
            (
                values[segment.first - 1],
                values[segment.last],
                values[segment.last + 1],
            ) = (0.0, 0.0, 0.0)
        });
    }
}
