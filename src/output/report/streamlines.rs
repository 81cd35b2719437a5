//! Evenly spaced streamlines: each ends where it would enter a square that an earlier one has
//! crossed.

use std::array::from_fn;

use crate::numerics::vector;

/// About how many squares cover the picture, and the steps across one.
const SQUARES: f64 = 1100.0;
const STEPS: usize = 6;

/// Of the steps, one in this many is drawn.
const THINNING: usize = 3;

/// A line that crosses fewer squares is not drawn.
const SHORTEST: usize = 5;

/// A flow that is slower than this share of the fastest is only rounding.
const STILL: f64 = 1e-5;

/// An arrowhead's length and half its width, in squares.
const ARROW_LENGTH: f64 = 0.35;
const ARROW_WIDTH: f64 = 0.16;

/// Measured in squares.
type Spot = [f64; 2];

/// Lifts the pen.
const PEN_UP: Spot = [f64::NAN; 2];

/// The velocity in the bins of a panel, with NaN in the holes.
pub struct Stream<'a> {
    pub lines: &'a [Vec<f64>; 2],
    pub velocity: [&'a [f64]; 2],
    pub speeds: &'a [f64],
    /// Lines stay in the liquid.
    pub liquid: Option<&'a [f64]>,
}

struct Tracer<'a> {
    stream: &'a Stream<'a>,
    squares: [usize; 2],
    is_taken: Vec<bool>,
    least_speed: f64,
}

impl Stream<'_> {
    fn size(&self, side: usize) -> f64 {
        let lines = &self.lines[side];
        lines[lines.len() - 1] - lines[0]
    }

    /// The coordinates of about `most` points or fewer, with NaN between lines.
    pub fn streamlines(&self, most: usize) -> [Vec<f64>; 2] {
        let aspect = (self.size(0) / self.size(1)).clamp(0.08, 12.0);
        let count = SQUARES.min(most as f64 / 3.0);
        let [columns, rows] =
            [aspect, 1.0 / aspect].map(|ratio| (count * ratio).sqrt().ceil() as usize);
        let fastest = vector::largest(self.speeds).max(STILL * self.size(0) * f64::EPSILON.sqrt());
        let mut tracer = Tracer {
            stream: self,
            squares: [columns, rows],
            is_taken: vec![false; columns * rows],
            least_speed: STILL * fastest,
        };

        // Seeds go from the boundary inwards, which gives the longest lines first.
        let mut seeds: Vec<[usize; 2]> = (0..columns * rows)
            .map(|i| [i % columns, i / columns])
            .collect();
        seeds.sort_by_key(|&[i, j]| i.min(columns - 1 - i).min(j).min(rows - 1 - j));
        let mut spots = vec![];
        for seed in seeds {
            spots.extend(tracer.line(seed.map(|i| i as f64 + 0.5)));
        }
        from_fn(|side| {
            spots
                .iter()
                .map(|&spot| tracer.coordinate(spot, side))
                .collect()
        })
    }
}

fn moved(from: Spot, along: Spot, length: f64) -> Spot {
    from_fn(|side| from[side] + length * along[side])
}

impl Tracer<'_> {
    fn coordinate(&self, spot: Spot, side: usize) -> f64 {
        self.stream.lines[side][0] + spot[side] * self.stream.size(side) / self.squares[side] as f64
    }

    fn square(&self, spot: Spot) -> usize {
        spot[1] as usize * self.squares[0] + spot[0] as usize
    }

    /// The bin that holds a spot and the next nearest, each with its weight in a linear
    /// interpolation.
    fn bracket(&self, spot: Spot, side: usize) -> Option<[(usize, f64); 2]> {
        if !(0.0..self.squares[side] as f64).contains(&spot[side]) {
            return None;
        }
        let lines = &self.stream.lines[side];
        let centre = |bin: usize| 0.5 * (lines[bin] + lines[bin + 1]);
        let x = self.coordinate(spot, side);
        let near = lines[1..lines.len() - 1].partition_point(|&line| line < x);
        let far = if x < centre(near) {
            near.saturating_sub(1)
        } else {
            (near + 1).min(lines.len() - 2)
        };
        let share = if far == near {
            0.0
        } else {
            (x - centre(near)) / (centre(far) - centre(near))
        };
        Some([(near, 1.0 - share), (far, share)])
    }

    /// The flow's direction, where there is a flow.
    fn direction(&self, spot: Spot) -> Option<Spot> {
        let stream = self.stream;
        let columns = self.bracket(spot, 0)?;
        let rows = self.bracket(spot, 1)?;
        let bin = |column: usize, row: usize| row * (stream.lines[0].len() - 1) + column;
        let nearest = bin(columns[0].0, rows[0].0);
        if stream.speeds[nearest].is_nan()
            || stream.liquid.is_some_and(|liquid| liquid[nearest] < 0.5)
        {
            return None;
        }
        let bilinear = |values: &[f64]| {
            let mut sum = 0.0;
            for (row, row_weight) in rows {
                for (column, column_weight) in columns {
                    let value = values[bin(column, row)];
                    if !value.is_nan() {
                        sum += row_weight * column_weight * value;
                    }
                }
            }
            sum
        };
        let velocity = stream.velocity.map(bilinear);
        let [a, b] = from_fn(|side| velocity[side] * self.squares[side] as f64 / stream.size(side));
        (velocity[0].hypot(velocity[1]) > self.least_speed)
            .then(|| [a / a.hypot(b), b / a.hypot(b)])
    }

    /// One step of the midpoint rule, if it stays in the flow.
    fn step(&self, spot: Spot, length: f64) -> Option<Spot> {
        let middle = moved(spot, self.direction(spot)?, 0.5 * length);
        let next = moved(spot, self.direction(middle)?, length);
        self.direction(next)?;
        Some(next)
    }

    /// Follows the flow or goes against it, and notes the squares that it takes.
    fn follow(&mut self, mut spot: Spot, sign: f64, taken: &mut Vec<usize>) -> Vec<Spot> {
        let mut path = vec![];
        // A line that circles within one square ends too.
        let mut steps_in_square = 0;
        while steps_in_square < 3 * STEPS
            && let Some(next) = self.step(spot, sign / STEPS as f64)
        {
            steps_in_square += 1;
            let square = self.square(next);
            if square != self.square(spot) {
                if self.is_taken[square] {
                    break;
                }
                self.is_taken[square] = true;
                taken.push(square);
                steps_in_square = 0;
            }
            path.push(next);
            spot = next;
        }
        path
    }

    /// The line through `seed` and its arrowhead; nothing if it would be short.
    fn line(&mut self, seed: Spot) -> Vec<Spot> {
        let first = self.square(seed);
        if self.is_taken[first] {
            return vec![];
        }
        self.is_taken[first] = true;
        let mut taken = vec![first];
        let mut path = self.follow(seed, -1.0, &mut taken);
        path.reverse();
        path.push(seed);
        path.extend(self.follow(seed, 1.0, &mut taken));

        let tip = path[path.len() / 2];
        if taken.len() >= SHORTEST
            && let Some([a, b]) = self.direction(tip)
        {
            let barb = |side: f64| {
                moved(
                    moved(tip, [a, b], -ARROW_LENGTH),
                    [-b, a],
                    side * ARROW_WIDTH,
                )
            };
            let ending = [
                path[path.len() - 1],
                PEN_UP,
                barb(1.0),
                tip,
                barb(-1.0),
                PEN_UP,
            ];
            return path.into_iter().step_by(THINNING).chain(ending).collect();
        }
        for square in taken {
            self.is_taken[square] = false;
        }
        vec![]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rigid_rotation_gives_circles() {
        let lines: Vec<f64> = (0..=40).map(|i| f64::from(i) / 20.0 - 1.0).collect();
        let centre = |i: usize| lines[i] + 0.025;
        let u: Vec<f64> = (0..1600).map(|bin| -centre(bin / 40)).collect();
        let v: Vec<f64> = (0..1600).map(|bin| centre(bin % 40)).collect();
        let stream = Stream {
            lines: &[lines.clone(), lines.clone()],
            velocity: [&u, &v],
            speeds: &[1.0; 1600],
            liquid: None,
        };
        let [x, y] = stream.streamlines(9000);
        let radii: Vec<f64> = x.iter().zip(y).map(|(x, y)| x.hypot(y)).collect();
        let paths: Vec<&[f64]> = radii
            .split(|radius| radius.is_nan())
            .filter(|path| path.len() > 3)
            .collect();
        assert!(paths.len() > 10);
        for path in paths {
            assert!(path.iter().all(|radius| (radius - path[0]).abs() < 2e-3));
        }
    }
}
