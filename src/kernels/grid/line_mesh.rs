//! The points of an interval or a network, as one row of segments that meet at junctions.
//!
//! Each segment holds its own two end points, and a ghost beyond each. Face `p` lies between points
//! `p` and `p + 1`. An edge is cut into segments wherever a coefficient jumps, so that each side of
//! the jump has its own half cell.

use std::ops::{Range, RangeInclusive};

use crate::model::outward_sign;
use crate::numerics::holds_any;

/// Unused points before the first ghost and after the last, for the reach of stencils.
const MARGIN: usize = 2;

/// Each side of a jump lies this share short of it, and so takes its own branch of the formula.
const SHORT_OF_JUMP: f64 = 1e-14;

pub struct MeshEdge {
    pub junctions: [usize; 2],
    pub range: (f64, f64),
    pub cells: usize,
    /// Rising, and inside `range`. `None` if no coefficient can jump.
    pub jumps: Option<Vec<f64>>,
    /// Those that lie within a very short segment, and not between two.
    pub bridged: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Segment {
    pub first: usize,
    pub last: usize,
    pub edge: usize,
    pub range: (f64, f64),
    pub junctions: [usize; 2],
    /// It is one very short cell across a jump, and nothing is read on it.
    pub is_bridge: bool,
}

impl Segment {
    pub fn points(&self) -> RangeInclusive<usize> {
        self.first..=self.last
    }

    pub fn faces(&self) -> Range<usize> {
        self.first..self.last
    }

    /// How far along it `point` is, from 0 to 1.
    pub fn share(&self, point: usize) -> f64 {
        (point - self.first) as f64 / self.faces().len() as f64
    }

    pub fn ends(&self) -> [SegmentEnd; 2] {
        [
            SegmentEnd {
                point: self.first,
                is_last: false,
                junction: self.junctions[0],
            },
            SegmentEnd {
                point: self.last,
                is_last: true,
                junction: self.junctions[1],
            },
        ]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct SegmentEnd {
    pub point: usize,
    pub is_last: bool,
    pub junction: usize,
}

impl SegmentEnd {
    /// The point `steps` into its segment.
    pub fn inward(self, steps: usize) -> usize {
        if self.is_last {
            self.point - steps
        } else {
            self.point + steps
        }
    }

    pub fn ghost(self) -> usize {
        if self.is_last {
            self.point + 1
        } else {
            self.point - 1
        }
    }

    /// The segment's own face next to it.
    pub fn inner_face(self) -> usize {
        self.point - usize::from(self.is_last)
    }

    pub fn outer_face(self) -> usize {
        self.point - usize::from(!self.is_last)
    }

    pub fn normal(self) -> f64 {
        outward_sign(self.is_last)
    }
}

pub struct LineMesh {
    pub segments: Vec<Segment>,
    /// Sorted by junction.
    pub ends: Vec<SegmentEnd>,
    /// Each junction's stretch of `ends`. Those of the edges come first, then those at jumps.
    pub junctions: Vec<Range<usize>>,
    pub points: usize,
    pub cells: usize,
}

impl LineMesh {
    /// `junction_count` is the number of the junctions that `edges` name.
    pub fn new(edges: &[MeshEdge], mut junction_count: usize) -> LineMesh {
        let mut segments = vec![];
        let mut first = MARGIN + 1;
        for (index, edge) in edges.iter().enumerate() {
            let (low, high) = edge.range;
            let inset = if edge.jumps.is_some() {
                SHORT_OF_JUMP * (high - low + high.abs())
            } else {
                0.0
            };
            let mut start = low;
            let mut from = edge.junctions[0];
            let mut cells_used = 0;
            for end in edge.jumps.iter().flatten().copied().chain([high]) {
                let cells_so_far =
                    (edge.cells as f64 * (end - low) / (high - low)).round() as usize;
                let cells = cells_so_far.saturating_sub(cells_used).max(1);
                let mut to = edge.junctions[1];
                if end != high {
                    to = junction_count;
                    junction_count += 1;
                }
                segments.push(Segment {
                    first,
                    last: first + cells,
                    edge: index,
                    range: (start + inset, end - inset),
                    junctions: [from, to],
                    is_bridge: holds_any(&edge.bridged, start, end),
                });
                let start_of_segment = std::mem::replace(&mut start, end);
                from = to;
                if !holds_any(&edge.bridged, start_of_segment, end) {
                    cells_used += cells;
                }
                // Past this segment's ghost, and the next one's.
                first += cells + 3;
            }
        }
        let mut ends: Vec<SegmentEnd> = segments.iter().flat_map(Segment::ends).collect();
        ends.sort_by_key(|end| end.junction);
        let before = |junction: usize| ends.partition_point(|end| end.junction < junction);
        let junctions = (0..junction_count)
            .map(|junction| before(junction)..before(junction + 1))
            .collect();
        let cells = segments.iter().map(|segment| segment.faces().len()).sum();
        LineMesh {
            segments,
            ends,
            junctions,
            points: first - 1 + MARGIN,
            cells,
        }
    }

    /// The points and faces that routines run over.
    pub fn span(&self) -> Range<usize> {
        MARGIN..self.points - MARGIN
    }

    pub fn ends_at(&self, junction: usize) -> &[SegmentEnd] {
        &self.ends[self.junctions[junction].clone()]
    }

    /// The end that goes straight on from `ends[end]`, if exactly two meet there.
    pub fn continuation(&self, end: usize) -> Option<SegmentEnd> {
        let meeting = &self.junctions[self.ends[end].junction];
        (meeting.len() == 2).then(|| self.ends[2 * meeting.start + 1 - end])
    }

    pub fn segment_of(&self, point: usize) -> &Segment {
        let before = self
            .segments
            .partition_point(|segment| segment.last + 1 < point);
        &self.segments[before.min(self.segments.len() - 1)]
    }

    pub fn segments_of_edge(&self, edge: usize) -> &[Segment] {
        let before = |edge: usize| self.segments.partition_point(|segment| segment.edge < edge);
        &self.segments[before(edge)..before(edge + 1)]
    }

    /// For each junction, one that stands for all that are connected to it.
    pub fn components(&self) -> Vec<usize> {
        fn root(parents: &mut [usize], mut junction: usize) -> usize {
            while parents[junction] != junction {
                parents[junction] = parents[parents[junction]];
                junction = parents[junction];
            }
            junction
        }
        let mut parents: Vec<usize> = (0..self.junctions.len()).collect();
        for segment in &self.segments {
            let [from, to] = segment
                .junctions
                .map(|junction| root(&mut parents, junction));
            parents[from] = to;
        }
        (0..parents.len())
            .map(|junction| root(&mut parents, junction))
            .collect()
    }

    /// An array with `value` at each segment's points, and its end values at the ghosts and
    /// margins.
    pub fn tabulate(&self, value: impl Fn(&Segment, usize) -> f64) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.points);
        for segment in &self.segments {
            values.resize(segment.first, value(segment, segment.first));
            values.extend(segment.points().map(|point| value(segment, point)));
            values.push(value(segment, segment.last));
        }
        values.resize(self.points, values[values.len() - 1]);
        values
    }

    pub fn uniform_positions(&self) -> Vec<f64> {
        self.tabulate(|segment, point| {
            let (low, high) = segment.range;
            if point == segment.last {
                high
            } else {
                low + segment.share(point) * (high - low)
            }
        })
    }

    pub fn clear_margins(&self, values: &mut [f64]) {
        values[..self.span().start].fill(0.0);
        values[self.span().end..].fill(0.0);
    }

    pub fn clear_ghosts(&self, values: &mut [f64]) {
        for segment in &self.segments {
            values[segment.first - 1] = 0.0;
            values[segment.last + 1] = 0.0;
        }
    }

    /// Zeroes the faces that are not between two points of one segment.
    pub fn clear_outer_faces(&self, values: &mut [f64]) {
        for segment in &self.segments {
            values[segment.first - 1] = 0.0;
            values[segment.last] = 0.0;
            values[segment.last + 1] = 0.0;
        }
    }

    /// Gives the first end of each junction the sum over all of them, and the others zero.
    pub fn gather(&self, values: &mut [f64]) {
        for meeting in self.junctions.iter().filter(|meeting| meeting.len() > 1) {
            let ends = &self.ends[meeting.clone()];
            let sum = ends
                .iter()
                .map(|end| std::mem::take(&mut values[end.point]))
                .sum();
            values[ends[0].point] = sum;
        }
    }

    /// Gives the ends that meet at a junction their weighted mean.
    pub fn join(&self, values: &mut [f64], weight: impl Fn(usize) -> f64) {
        // Ends that all weigh nothing get their plain mean.
        let weight = |end: &SegmentEnd| weight(end.point).abs().max(f64::MIN_POSITIVE.sqrt());
        for meeting in self.junctions.iter().filter(|meeting| meeting.len() > 1) {
            let ends = &self.ends[meeting.clone()];
            let first = values[ends[0].point];
            let excess: f64 = ends
                .iter()
                .map(|end| weight(end) * (values[end.point] - first))
                .sum();
            let mean = first + excess / ends.iter().map(weight).sum::<f64>();
            for end in ends {
                values[end.point] = mean;
            }
        }
    }
}
