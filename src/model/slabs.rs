//! The shape of a region, exactly: its bounding box is cut by planes into slabs along each axis,
//! and each brick where three slabs meet is wholly inside or wholly outside.

use std::array::from_fn;

/// A brick's slab along each axis.
pub type Brick = [usize; 3];

#[derive(Clone, Debug)]
pub struct Slabs {
    pub dimensions: usize,
    pub periodic: [bool; 3],
    pub planes: [Vec<f64>; 3],
    is_inside: Vec<bool>,
}

/// A face of a brick that has nothing of the region beyond it.
#[derive(Clone, Copy, Debug)]
pub struct Wall {
    pub brick: Brick,
    pub axis: usize,
    pub high: bool,
    /// It lies on the bounding box.
    pub is_outermost: bool,
}

/// The outward normal's component on the high or the low side.
pub fn outward_sign(high: bool) -> f64 {
    if high { 1.0 } else { -1.0 }
}

impl Slabs {
    pub fn empty(dimensions: usize, periodic: [bool; 3], planes: [Vec<f64>; 3]) -> Slabs {
        let bricks = planes.iter().map(|planes| planes.len() - 1).product();
        Slabs {
            dimensions,
            periodic,
            planes,
            is_inside: vec![false; bricks],
        }
    }

    /// Puts the bricks within `bounds` inside, or outside.
    pub fn fill(&mut self, bounds: &[(f64, f64)], is_inside: bool) {
        let covered = |axis: usize| {
            let below = |x: f64| {
                self.planes[axis]
                    .windows(2)
                    .take_while(|ends| 0.5 * (ends[0] + ends[1]) < x)
                    .count()
            };
            bounds
                .get(axis)
                .map_or(0..1, |&(low, high)| below(low)..below(high))
        };
        let [xs, ys, zs] = from_fn(covered);
        for k in zs {
            for j in ys.clone() {
                let row = self.index([0, j, k]);
                self.is_inside[row + xs.start..row + xs.end].fill(is_inside);
            }
        }
    }

    pub fn count(&self, axis: usize) -> usize {
        self.planes[axis].len() - 1
    }

    fn index(&self, [i, j, k]: Brick) -> usize {
        (k * self.count(1) + j) * self.count(0) + i
    }

    pub fn contains(&self, brick: Brick) -> bool {
        self.is_inside[self.index(brick)]
    }

    /// Whether the region is its bounding box.
    pub fn is_full(&self) -> bool {
        !self.is_inside.contains(&false)
    }

    /// The length of the bounding box.
    pub fn length(&self, axis: usize) -> f64 {
        self.planes[axis][self.count(axis)] - self.planes[axis][0]
    }

    /// A slab's low and high plane.
    pub fn ends(&self, axis: usize, slab: usize) -> (f64, f64) {
        (self.planes[axis][slab], self.planes[axis][slab + 1])
    }

    /// The bricks inside.
    pub fn bricks(&self) -> impl Iterator<Item = Brick> + '_ {
        let [nx, ny, nz] = from_fn(|axis| self.count(axis));
        let all = (0..nx * ny * nz).map(move |i| [i % nx, i / nx % ny, i / (nx * ny)]);
        all.filter(|&brick| self.contains(brick))
    }

    /// The brick of the region across a face, which may be a periodic end.
    fn neighbour(&self, mut brick: Brick, axis: usize, high: bool) -> Option<Brick> {
        let count = self.count(axis);
        if self.is_outermost(brick, axis, high) && !self.periodic[axis] {
            return None;
        }
        brick[axis] = (brick[axis] + if high { 1 } else { count - 1 }) % count;
        self.contains(brick).then_some(brick)
    }

    fn is_outermost(&self, brick: Brick, axis: usize, high: bool) -> bool {
        brick[axis] == if high { self.count(axis) - 1 } else { 0 }
    }

    pub fn walls(&self) -> Vec<Wall> {
        let mut walls = vec![];
        for axis in 0..self.dimensions {
            for high in [false, true] {
                for brick in self.bricks() {
                    if self.neighbour(brick, axis, high).is_none() {
                        walls.push(Wall {
                            brick,
                            axis,
                            high,
                            is_outermost: self.is_outermost(brick, axis, high),
                        });
                    }
                }
            }
        }
        walls
    }
}
