//! A union of boxes with holes, and the grids that fit it.

use super::{Constants, Locus, Part, Resolution};
use crate::expr::{Graph, Id, Program, Symbol, Uses};
use crate::numerics::roots::{distinct, sign_changes};

/// The ends along each axis.
pub type Block = Vec<(Id, Id)>;

#[derive(Clone, Debug)]
pub struct Region {
    pub boxes: Vec<Block>,
    pub holes: Vec<Block>,
    pub extent: Block,
    pub periodic: [bool; 3],
}

/// A grid that has a line on every face of a box or hole.
#[derive(Clone, Debug)]
pub struct Cells {
    pub dimensions: usize,
    pub periodic: [bool; 3],
    /// Along each axis, the lines that must be there, and all of them.
    pub breaks: [Vec<f64>; 3],
    pub lines: [Vec<f64>; 3],
    /// For each cell along each axis, which stretch between breaks it is in.
    slabs: [Vec<usize>; 3],
    is_inside: Vec<bool>,
}

/// A face of a cell that has no cell beyond it.
#[derive(Clone, Copy, Debug)]
pub struct Facet {
    pub cell: [isize; 3],
    pub axis: usize,
    pub high: bool,
}

impl Region {
    /// The lines along each axis that a grid must have: on boxes and holes, and where `formulas` jump along that axis alone.
    pub fn breaks(
        &self,
        graph: &mut Graph,
        formulas: &[Id],
        constants: &Constants,
    ) -> [Vec<f64>; 3] {
        let switches = graph.switches(formulas, Uses::SPACE, false);
        [0, 1, 2].map(|axis| {
            let Some((low, high)) = self
                .extent
                .get(axis)
                .map(|ends| (constants.of(ends.0), constants.of(ends.1)))
            else {
                return vec![0.0, 1.0];
            };
            let mut lines: Vec<f64> = self
                .boxes
                .iter()
                .chain(&self.holes)
                .flat_map(|block| [block[axis].0, block[axis].1])
                .map(|end| constants.of(end))
                .collect();
            let points = [(0..=512)
                .map(|i| low + (high - low) * f64::from(i) / 512.0)
                .collect::<Vec<f64>>()];
            for program in switches
                .iter()
                .map(|&switch| Program::compile(graph, &[switch]))
                .filter(|program| program.inputs() == [Symbol::Coord(axis)])
            {
                let at = |x: f64| {
                    program.at(|symbol| {
                        if let Symbol::Coord(_) = symbol {
                            x
                        } else {
                            constants.at(0.0)(symbol)
                        }
                    })[0]
                };
                let found = sign_changes(
                    &points[0],
                    &program.column(constants.at(0.0), &points, 513),
                    at,
                );
                lines.extend(
                    found
                        .into_iter()
                        .filter(|x| {
                            lines
                                .iter()
                                .all(|line| (line - x).abs() > 1e-9 * (high - low))
                        })
                        .collect::<Vec<_>>(),
                );
            }
            [vec![low], distinct(lines, low, high), vec![high]].concat()
        })
    }

    /// Each stretch between breaks gets at least two cells.
    pub fn cells(
        &self,
        breaks: [Vec<f64>; 3],
        constants: &Constants,
        count: impl Fn(usize, f64, f64) -> usize,
    ) -> Cells {
        let dimensions = self.extent.len();
        let (mut lines, mut slabs): ([Vec<f64>; 3], [Vec<usize>; 3]) = Default::default();
        for axis in 0..3 {
            let whole = breaks[axis][breaks[axis].len() - 1] - breaks[axis][0];
            for (slab, ends) in breaks[axis].windows(2).enumerate() {
                let cells = if axis < dimensions {
                    count(axis, ends[1] - ends[0], whole).max(2)
                } else {
                    1
                };
                lines[axis].extend(
                    (0..cells).map(|i| ends[0] + (ends[1] - ends[0]) * i as f64 / cells as f64),
                );
                slabs[axis].extend(std::iter::repeat_n(slab, cells));
            }
            lines[axis].extend(breaks[axis].last());
        }
        let [nx, ny, nz] = [0, 1, 2].map(|axis| breaks[axis].len() - 1);
        let mut is_inside = vec![false; nx * ny * nz];
        for (block, inside) in self
            .boxes
            .iter()
            .map(|block| (block, true))
            .chain(self.holes.iter().map(|block| (block, false)))
        {
            let covered = |axis: usize| {
                let below = |end: Id| {
                    breaks[axis]
                        .windows(2)
                        .take_while(|ends| 0.5 * (ends[0] + ends[1]) < constants.of(end))
                        .count()
                };
                block
                    .get(axis)
                    .map_or(0..1, |ends| below(ends.0)..below(ends.1))
            };
            let [xs, ys, zs] = [0, 1, 2].map(covered);
            zs.flat_map(|k| ys.clone().map(move |j| (k * ny + j) * nx))
                .for_each(|row| is_inside[row + xs.start..row + xs.end].fill(inside));
        }
        Cells {
            dimensions,
            periodic: self.periodic,
            breaks,
            lines,
            slabs,
            is_inside,
        }
    }
}

impl Resolution {
    /// The cells on a stretch of `length` along an axis whose whole length is `whole`.
    pub fn share(&self, axis: usize, length: f64, whole: f64, constants: &Constants) -> usize {
        match self {
            Resolution::Cells(_) => {
                // Rounded as on the grid that is written, so that refining doubles every slab exactly.
                let written = (self.cells(axis, whole, constants) / constants.fineness() * length
                    / whole)
                    .round()
                    .max(2.0);
                (written * constants.fineness()) as usize
            }
            Resolution::Spacing(_) => self
                .cells(axis, length, constants)
                .max(2.0 * constants.fineness()) as usize,
        }
    }
}

impl Cells {
    pub fn counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.slabs[axis].len())
    }

    /// The cell that `i` stands for: across a periodic end, or mirrored in any other.
    fn folded(&self, axis: usize, i: isize) -> usize {
        let count = self.slabs[axis].len() as isize;
        (if self.periodic[axis] {
            i.rem_euclid(count)
        } else {
            i.clamp(0, count - 1)
        }) as usize
    }

    pub fn holds(&self, cell: [isize; 3]) -> bool {
        let slab = |axis: usize| {
            if self.periodic[axis] {
                Some(self.slabs[axis][self.folded(axis, cell[axis])])
            } else {
                self.slabs[axis].get(cell[axis] as usize).copied()
            }
        };
        let (Some(i), Some(j), Some(k)) = (slab(0), slab(1), slab(2)) else {
            return false;
        };
        self.is_inside[(k * (self.breaks[1].len() - 1) + j) * (self.breaks[0].len() - 1) + i]
    }

    pub fn is_full(&self) -> bool {
        !self.is_inside.contains(&false)
    }

    pub fn width(&self, axis: usize, i: isize) -> f64 {
        let i = self.folded(axis, i);
        self.lines[axis][i + 1] - self.lines[axis][i]
    }

    pub fn mean_width(&self, axis: usize) -> f64 {
        let count = self.counts()[axis];
        (self.line(axis, count as isize) - self.line(axis, 0)) / count as f64
    }

    /// The line before cell `i`, which may lie beyond the ends.
    pub fn line(&self, axis: usize, i: isize) -> f64 {
        let inside = i.clamp(0, self.slabs[axis].len() as isize);
        self.lines[axis][inside as usize]
            + (i - inside) as f64 * self.width(axis, if i < 0 { -1 } else { inside })
    }

    pub fn centre(&self, cell: [isize; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.line(axis, cell[axis]) + 0.5 * self.width(axis, cell[axis]))
    }

    pub fn volume(&self, cell: [isize; 3]) -> f64 {
        (0..3).map(|axis| self.width(axis, cell[axis])).product()
    }

    pub fn inside(&self) -> impl Iterator<Item = [isize; 3]> + '_ {
        let [nx, ny, nz] = self.counts().map(|count| count as isize);
        (0..nz)
            .flat_map(move |k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k])))
            .filter(|&cell| self.holds(cell))
    }

    pub fn facets(&self) -> Vec<Facet> {
        let (mut facets, counts) = (vec![], self.counts());
        for (axis, high) in (0..self.dimensions).flat_map(|axis| [(axis, false), (axis, true)]) {
            let (first, second, slabs) = ((axis + 1) % 3, (axis + 2) % 3, &self.slabs[axis]);
            let ends_slab = |&i: &usize| {
                slabs.get(if high { i + 1 } else { i.wrapping_sub(1) }) != Some(&slabs[i])
            };
            for (i, n) in (0..counts[axis])
                .filter(ends_slab)
                .flat_map(|i| (0..counts[first] * counts[second]).map(move |n| (i, n)))
            {
                let mut cell = [0; 3];
                (cell[axis], cell[first], cell[second]) = (
                    i as isize,
                    (n % counts[first]) as isize,
                    (n / counts[first]) as isize,
                );
                let facet = Facet { cell, axis, high };
                facets.extend((self.holds(cell) && !self.holds(facet.beyond())).then_some(facet));
            }
        }
        facets
    }

    pub fn middle(&self, facet: Facet) -> [f64; 3] {
        let mut point = self.centre(facet.cell);
        point[facet.axis] = self.line(facet.axis, facet.cell[facet.axis] + isize::from(facet.high));
        point
    }

    pub fn area(&self, facet: Facet) -> f64 {
        self.volume(facet.cell) / self.width(facet.axis, facet.cell[facet.axis])
    }

    /// For each facet, the part that it belongs to; and the first two `where` parts that claim the same one, if any do.
    pub fn classify(
        &self,
        facets: &[Facet],
        parts: &[Part],
        graph: &Graph,
        constants: &Constants,
    ) -> (Vec<usize>, Option<[usize; 2]>) {
        let find = |locus: Locus| parts.iter().position(|part| part.locus == locus);
        let rest = find(Locus::Rest).unwrap_or(0);
        let standard = |facet: &Facet| {
            let is_outermost =
                !(0..self.slabs[facet.axis].len() as isize).contains(&facet.beyond()[facet.axis]);
            find(Locus::Side {
                axis: facet.axis,
                high: facet.high,
            })
            .filter(|_| is_outermost)
            .unwrap_or(rest)
        };
        let (mut owners, mut overlap): (Vec<usize>, _) =
            (facets.iter().map(standard).collect(), None);
        for (part, locus) in parts.iter().map(|part| part.locus).enumerate() {
            let Locus::Where(condition) = locus else {
                continue;
            };
            let program = Program::compile(graph, &[condition]);
            let column = |symbol: &Symbol| {
                facets
                    .iter()
                    .map(|&facet| {
                        if let Symbol::Coord(axis) = *symbol {
                            self.middle(facet)[axis]
                        } else {
                            f64::NAN
                        }
                    })
                    .collect()
            };
            let truths = program.column(
                constants.at(0.0),
                &program.inputs().iter().map(column).collect::<Vec<_>>(),
                facets.len(),
            );
            for (owner, _) in owners.iter_mut().zip(truths).filter(|pair| pair.1 == 1.0) {
                overlap = overlap
                    .or(matches!(parts[*owner].locus, Locus::Where(_)).then_some([*owner, part]));
                *owner = part;
            }
        }
        (owners, overlap)
    }

    /// A point in each piece of the region that does not touch the others along a face.
    pub fn pieces(&self) -> Vec<[f64; 3]> {
        let counts = [0, 1, 2].map(|axis| self.breaks[axis].len() - 1);
        let strides = [1, counts[0], counts[0] * counts[1]];
        let (mut unseen, mut points) = (self.is_inside.clone(), vec![]);
        for first in 0..unseen.len() {
            let place = |slab: usize, axis: usize| slab / strides[axis] % counts[axis];
            points.extend(unseen[first].then(|| {
                [0, 1, 2].map(|axis| {
                    0.5 * (self.breaks[axis][place(first, axis)]
                        + self.breaks[axis][place(first, axis) + 1])
                })
            }));
            let mut pending = vec![first];
            while let Some(slab) = pending.pop() {
                for (axis, step) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]).filter({
                    let is_new = std::mem::take(&mut unseen[slab]);
                    move |_| is_new
                }) {
                    let next = place(slab, axis) as isize + step;
                    if self.periodic[axis] || (0..counts[axis] as isize).contains(&next) {
                        pending.push(
                            slab - place(slab, axis) * strides[axis]
                                + next.rem_euclid(counts[axis] as isize) as usize * strides[axis],
                        );
                    }
                }
            }
        }
        points
    }
}

impl Facet {
    pub fn normal(self) -> f64 {
        if self.high { 1.0 } else { -1.0 }
    }

    pub fn beyond(self) -> [isize; 3] {
        let mut cell = self.cell;
        cell[self.axis] += self.normal() as isize;
        cell
    }
}
