//! A region's shape as a few boxes, however many planes its faces lie in. The bounding box is halved
//! at a face again and again, until each part is wholly inside or wholly outside (a k-d tree).

use std::array::from_fn;
use std::ops::Range;

use crate::model::{BoundarySelector, BoxEnds, Constants, Region};

/// The most parts into which the faces of boxes and holes may cut the bounding box.
pub const MOST_TILES: usize = 500_000;

/// A box's ends along each axis.
pub type Bounds = [(f64, f64); 3];

/// The same, as a range of the slabs between planes.
type Block = [Range<usize>; 3];

/// A flat piece of the surface.
#[derive(Clone, Copy)]
pub struct Panel {
    pub bounds: Bounds,
    pub axis: usize,
    pub high: bool,
    /// It lies on the bounding box.
    pub is_outermost: bool,
}

impl Panel {
    pub fn selector(self) -> BoundarySelector {
        BoundarySelector::of_wall(self.axis, self.high, self.is_outermost)
    }
}

pub struct Tiling {
    pub dimensions: usize,
    /// Along each axis, rising: those in which the faces lie.
    pub planes: [Vec<f64>; 3],
    /// Those inside the region.
    pub tiles: Vec<Bounds>,
    pub panels: Vec<Panel>,
    /// A point in each piece of the region that shares no face with the others.
    pub pieces: Vec<[f64; 3]>,
}

enum Part {
    Outside,
    /// With its place among the tiles.
    Inside(usize),
    Halved {
        axis: usize,
        low: usize,
        high: usize,
    },
}

#[derive(Default)]
struct Tree {
    parts: Vec<(Block, Part)>,
    tiles: Vec<Block>,
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

fn meeting<'b>(blocks: &[&'b Block], part: &Block) -> Vec<&'b Block> {
    let meets = |block: &&Block| (0..3).all(|axis| !overlap(&block[axis], &part[axis]).is_empty());
    blocks.iter().copied().filter(meets).collect()
}

fn covers(block: &Block, part: &Block) -> bool {
    (0..3).all(|axis| overlap(&block[axis], &part[axis]) == part[axis])
}

/// The axis and the plane of a middle face within `part`: the one that cuts the fewest `blocks`.
fn best_cut(blocks: &[&Block], part: &Block) -> Option<(usize, usize)> {
    let middle_face = |axis: usize| {
        let Range { start, end } = part[axis];
        let faces = blocks
            .iter()
            .flat_map(|block| [block[axis].start, block[axis].end]);
        let mut faces: Vec<usize> = faces.filter(|&face| start < face && face < end).collect();
        let middle = faces.len().checked_sub(1)? / 2;
        Some((axis, *faces.select_nth_unstable(middle).1))
    };
    let larger_half = |&(axis, plane): &(usize, usize)| {
        let below = blocks
            .iter()
            .filter(|block| block[axis].start < plane)
            .count();
        let above = blocks
            .iter()
            .filter(|block| block[axis].end > plane)
            .count();
        below.max(above)
    };
    (0..3).filter_map(middle_face).min_by_key(larger_half)
}

impl Tree {
    /// Gives the place of `part`; `None` if there are too many.
    fn divide(&mut self, part: Block, boxes: &[&Block], holes: &[&Block]) -> Option<usize> {
        let mut boxes = meeting(boxes, &part);
        let holes = meeting(holes, &part);
        if let Some(&whole) = boxes.iter().find(|block| covers(block, &part)) {
            boxes = vec![whole];
        }
        let kind = if boxes.is_empty() || holes.iter().any(|hole| covers(hole, &part)) {
            Part::Outside
        } else if let Some((axis, plane)) = best_cut(&[&boxes[..], &holes].concat(), &part) {
            let mut halves = [part.clone(), part.clone()];
            halves[0][axis].end = plane;
            halves[1][axis].start = plane;
            let [low, high] = halves;
            Part::Halved {
                axis,
                low: self.divide(low, &boxes, &holes)?,
                high: self.divide(high, &boxes, &holes)?,
            }
        } else {
            self.tiles.push(part.clone());
            Part::Inside(self.tiles.len() - 1)
        };
        self.parts.push((part, kind));
        (self.parts.len() < 2 * MOST_TILES).then_some(self.parts.len() - 1)
    }

    /// Visits the pairs of undivided parts where the high face of `low` meets the low face of
    /// `high`, across `axis`.
    fn touching(
        &self,
        low: usize,
        high: usize,
        axis: usize,
        visit: &mut impl FnMut([&(Block, Part); 2]),
    ) {
        let pair = [&self.parts[low], &self.parts[high]];
        let is_apart = |other: usize| {
            other != axis && overlap(&pair[0].0[other], &pair[1].0[other]).is_empty()
        };
        if (0..3).any(is_apart) {
            return;
        }
        match [&pair[0].1, &pair[1].1] {
            [
                &Part::Halved {
                    axis: across,
                    low: first,
                    high: second,
                },
                _,
            ] => {
                if across != axis {
                    self.touching(first, high, axis, visit);
                }
                self.touching(second, high, axis, visit);
            }
            [
                _,
                &Part::Halved {
                    axis: across,
                    low: first,
                    high: second,
                },
            ] => {
                self.touching(low, first, axis, visit);
                if across != axis {
                    self.touching(low, second, axis, visit);
                }
            }
            _ => visit(pair),
        }
    }
}

/// The first tile of each set that `neighbours` join.
fn first_of_each_piece(neighbours: &[Vec<usize>]) -> Vec<usize> {
    let mut is_seen = vec![false; neighbours.len()];
    let mut firsts = vec![];
    for first in 0..neighbours.len() {
        if !is_seen[first] {
            firsts.push(first);
        }
        let mut pending = vec![first];
        while let Some(tile) = pending.pop() {
            if !std::mem::replace(&mut is_seen[tile], true) {
                pending.extend(&neighbours[tile]);
            }
        }
    }
    firsts
}

pub fn middle_of(bounds: Bounds) -> [f64; 3] {
    bounds.map(|(low, high)| low.midpoint(high))
}

impl Tiling {
    /// `None` if it has too many tiles.
    pub fn new(region: &Region, planes: [Vec<f64>; 3], constants: &Constants) -> Option<Tiling> {
        let middles = planes.each_ref().map(|planes| {
            planes
                .windows(2)
                .map(|ends| ends[0].midpoint(ends[1]))
                .collect::<Vec<_>>()
        });
        let block_of = |ends: &BoxEnds| -> Block {
            from_fn(|axis| {
                let below =
                    |end| middles[axis].partition_point(|&middle| middle < constants.of(end));
                ends.get(axis)
                    .map_or(0..1, |&(low, high)| below(low)..below(high))
            })
        };
        let boxes: Vec<Block> = region.boxes.iter().map(block_of).collect();
        let holes: Vec<Block> = region.holes.iter().map(block_of).collect();
        let mut tree = Tree::default();
        let whole = from_fn(|axis| 0..middles[axis].len());
        let root = tree.divide(whole, &Vec::from_iter(&boxes), &Vec::from_iter(&holes))?;

        let mut tiling = Tiling {
            dimensions: region.extent.len(),
            planes,
            tiles: vec![],
            panels: vec![],
            pieces: vec![],
        };
        tiling.tiles = tree
            .tiles
            .iter()
            .map(|tile| tiling.bounds_of(tile))
            .collect();
        let mut seams = vec![];
        for axis in 0..tiling.dimensions {
            if region.periodic[axis] {
                seams.push((root, root, axis));
            } else {
                tiling.add_sides(&tree.tiles, axis);
            }
        }
        for (_, part) in &tree.parts {
            if let Part::Halved { axis, low, high } = *part {
                seams.push((low, high, axis));
            }
        }

        let mut neighbours = vec![vec![]; tree.tiles.len()];
        for (low, high, axis) in seams {
            tree.touching(low, high, axis, &mut |pair| match pair {
                [&(_, Part::Inside(below)), &(_, Part::Inside(above))] => {
                    neighbours[below].push(above);
                    neighbours[above].push(below);
                }
                [(tile, Part::Inside(_)), (beyond, _)] => {
                    tiling.add_panel(tile, beyond, axis, true)
                }
                [(beyond, _), (tile, Part::Inside(_))] => {
                    tiling.add_panel(tile, beyond, axis, false)
                }
                _ => {}
            });
        }
        tiling.pieces = first_of_each_piece(&neighbours)
            .into_iter()
            .map(|tile| middle_of(tiling.tiles[tile]))
            .collect();
        Some(tiling)
    }

    fn bounds_of(&self, block: &Block) -> Bounds {
        from_fn(|axis| {
            (
                self.planes[axis][block[axis].start],
                self.planes[axis][block[axis].end],
            )
        })
    }

    /// The part of a face of `tile` that lies against `beyond`.
    fn add_panel(&mut self, tile: &Block, beyond: &Block, axis: usize, high: bool) {
        let plane = if high {
            tile[axis].end
        } else {
            tile[axis].start
        };
        let mut face: Block = from_fn(|other| overlap(&tile[other], &beyond[other]));
        face[axis] = plane..plane;
        let is_outermost = plane == 0 || plane + 1 == self.planes[axis].len();
        self.panels.push(Panel {
            bounds: self.bounds_of(&face),
            axis,
            high,
            is_outermost,
        });
    }

    /// The faces on the bounding box.
    fn add_sides(&mut self, tiles: &[Block], axis: usize) {
        for tile in tiles {
            if tile[axis].start == 0 {
                self.add_panel(tile, tile, axis, false);
            }
            if tile[axis].end + 1 == self.planes[axis].len() {
                self.add_panel(tile, tile, axis, true);
            }
        }
    }

    /// The length of the bounding box.
    pub fn length(&self, axis: usize) -> f64 {
        let planes = &self.planes[axis];
        planes[planes.len() - 1] - planes[0]
    }
}
