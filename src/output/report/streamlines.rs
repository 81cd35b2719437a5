//! Evenly spaced streamlines: each ends where it would enter a square that an earlier one has crossed.

use crate::numerics::vector;

/// About how many squares cover the picture, and the steps across one.
const SQUARES: f64 = 1100.0;
const STEPS: f64 = 6.0;

/// The velocity in the bins of a panel, with NaN in the holes.
pub struct Stream<'a> {
    pub lines: &'a [Vec<f64>; 2],
    pub velocity: [&'a [f64]; 2],
    pub speeds: &'a [f64],
    /// Lines stay in the liquid.
    pub liquid: Option<&'a [f64]>,
}

type Point = [f64; 2];

/// Points are measured in squares.
struct Tracer<'a> {
    stream: &'a Stream<'a>,
    squares: [usize; 2],
    is_taken: Vec<bool>,
    /// A slower flow is only rounding.
    least: f64,
}

impl Stream<'_> {
    fn size(&self, side: usize) -> f64 {
        self.lines[side][self.lines[side].len() - 1] - self.lines[side][0]
    }

    /// The coordinates of about `most` points or fewer, with NaN between lines.
    pub fn lines(&self, most: usize) -> [Vec<f64>; 2] {
        let (aspect, count) = (
            (self.size(0) / self.size(1)).clamp(0.08, 12.0),
            SQUARES.min(most as f64 / 3.0),
        );
        let squares = [aspect, 1.0 / aspect].map(|ratio| (count * ratio).sqrt().ceil() as usize);
        let least =
            1e-5 * vector::largest(self.speeds).max(1e-5 * self.size(0) * f64::EPSILON.sqrt());
        let (mut tracer, mut points) = (
            Tracer {
                stream: self,
                squares,
                is_taken: vec![false; squares[0] * squares[1]],
                least,
            },
            vec![],
        );
        // Seeds go from the boundary inwards, which gives the longest lines first.
        let mut seeds: Vec<[usize; 2]> = (0..squares[1])
            .flat_map(|row| (0..squares[0]).map(move |column| [column, row]))
            .collect();
        seeds.sort_by_key(|seed| {
            (0..2)
                .map(|side| seed[side].min(squares[side] - 1 - seed[side]))
                .min()
        });
        for seed in seeds {
            points.extend(
                tracer
                    .line(seed.map(|own| own as f64 + 0.5))
                    .into_iter()
                    .flatten(),
            );
        }
        [0, 1].map(|side| {
            points
                .iter()
                .map(|&point| tracer.coordinate(point, side))
                .collect()
        })
    }
}

impl Tracer<'_> {
    fn coordinate(&self, point: Point, side: usize) -> f64 {
        self.stream.lines[side][0]
            + point[side] * self.stream.size(side) / self.squares[side] as f64
    }

    fn square(&self, point: Point) -> usize {
        point[1] as usize * self.squares[0] + point[0] as usize
    }

    /// The flow's direction, where there is a flow.
    fn direction(&self, point: Point) -> Option<Point> {
        let stream = self.stream;
        let bracket = |side: usize| {
            let (lines, x) = (&stream.lines[side], self.coordinate(point, side));
            let (own, centre) = (
                lines[1..lines.len() - 1].partition_point(|&line| line < x),
                |bin: usize| 0.5 * (lines[bin] + lines[bin + 1]),
            );
            let other = if x < centre(own) {
                own.saturating_sub(1)
            } else {
                (own + 1).min(lines.len() - 2)
            };
            let share = if other == own {
                0.0
            } else {
                (x - centre(own)) / (centre(other) - centre(own))
            };
            (0.0..self.squares[side] as f64)
                .contains(&point[side])
                .then_some([(own, 1.0 - share), (other, share)])
        };
        let (columns, rows, width) = (bracket(0)?, bracket(1)?, stream.lines[0].len() - 1);
        let own = rows[0].0 * width + columns[0].0;
        if stream.speeds[own].is_nan() || stream.liquid.is_some_and(|liquid| liquid[own] < 0.5) {
            return None;
        }
        let corners = rows
            .into_iter()
            .flat_map(|row| columns.map(|column| (row.0 * width + column.0, row.1 * column.1)));
        let velocity = stream.velocity.map(|values| {
            corners
                .clone()
                .map(|(bin, weight)| weight * values[bin])
                .filter(|term| !term.is_nan())
                .sum::<f64>()
        });
        let [a, b] =
            [0, 1].map(|side| velocity[side] * self.squares[side] as f64 / stream.size(side));
        (velocity[0].hypot(velocity[1]) > self.least).then(|| [a / a.hypot(b), b / a.hypot(b)])
    }

    /// Follows the flow or goes against it by the midpoint rule, and notes the squares that it takes.
    fn follow(&mut self, mut point: Point, step: f64, taken: &mut Vec<usize>) -> Vec<Point> {
        let (mut path, mut stay) = (vec![], 0.0);
        let moved = |from: Point, along: Point, length: f64| {
            [0, 1].map(|side| from[side] + length * along[side])
        };
        loop {
            let next = self
                .direction(point)
                .and_then(|first| self.direction(moved(point, first, 0.5 * step)))
                .map(|along| moved(point, along, step));
            let Some(next) =
                next.filter(|&next| self.direction(next).is_some() && stay < 3.0 * STEPS)
            else {
                return path;
            };
            stay += 1.0;
            if self.square(next) != self.square(point) {
                let square = self.square(next);
                if std::mem::replace(&mut self.is_taken[square], true) {
                    return path;
                }
                taken.push(square);
                stay = 0.0;
            }
            path.push(next);
            point = next;
        }
    }

    /// The line through `seed` and its arrowhead, unless it would be short.
    fn line(&mut self, seed: Point) -> Option<Vec<Point>> {
        let mut taken = vec![Some(self.square(seed)).filter(|&square| !self.is_taken[square])?];
        self.is_taken[taken[0]] = true;
        let mut path = self.follow(seed, -1.0 / STEPS, &mut taken);
        path.reverse();
        path.push(seed);
        path.extend(self.follow(seed, 1.0 / STEPS, &mut taken));
        let tip = path[path.len() / 2];
        let Some([a, b]) = self.direction(tip).filter(|_| taken.len() > 4) else {
            taken
                .into_iter()
                .for_each(|square| self.is_taken[square] = false);
            return None;
        };
        let (barb, gap) = (
            |side: f64| [tip[0] - 0.35 * a - side * b, tip[1] - 0.35 * b + side * a],
            [f64::NAN; 2],
        );
        Some(
            path.iter()
                .copied()
                .step_by(3)
                .chain([path[path.len() - 1], gap, barb(0.16), tip, barb(-0.16), gap])
                .collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rigid_rotation_gives_circles() {
        let lines: Vec<f64> = (0..=40).map(|i| f64::from(i) / 20.0 - 1.0).collect();
        let centre = |i: usize| lines[i] + 0.025;
        let (u, v): (Vec<f64>, Vec<f64>) = (0..1600)
            .map(|bin| (-centre(bin / 40), centre(bin % 40)))
            .unzip();
        let [x, y] = Stream {
            lines: &[lines.clone(), lines.clone()],
            velocity: [&u, &v],
            speeds: &[1.0; 1600],
            liquid: None,
        }
        .lines(9000);
        let radii: Vec<f64> = x.iter().zip(y).map(|(x, y)| x.hypot(y)).collect();
        let paths: Vec<&[f64]> = radii
            .split(|radius| radius.is_nan())
            .filter(|path| path.len() > 3)
            .collect();
        assert!(
            paths.len() > 10
                && paths
                    .iter()
                    .all(|path| path.iter().all(|radius| (radius - path[0]).abs() < 2e-3))
        );
    }
}
