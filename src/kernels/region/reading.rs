//! Reads fields on a region: between points by multilinear interpolation, with the ghosts carrying it to the boundary.

use super::Grid;
use super::balances::Balances;
use crate::expr::{Array, Symbol};
use crate::kernels::solution::Steepest;
use crate::kernels::{Place, Samples};
use crate::model::{Extent, Within};

/// A coordinate, and the cell along its axis that holds it.
#[derive(Clone, Copy)]
pub struct Station {
    pub x: f64,
    pub cell: isize,
}

pub type Spot = [Station; 3];

impl Grid<'_> {
    /// The value of `array`, which is laid out like `field`.
    pub fn interpolate(&self, array: Array, field: usize, spot: Spot) -> f64 {
        let (cells, lattice, staggering) = (
            &self.mesh.cells,
            &self.mesh.lattice,
            self.fields.staggering(field, self.mesh.dimensions()),
        );
        let mut corners = [(lattice.index(spot.map(|station| station.cell)), 1.0); 8];
        let mut count = 1;
        for (axis, Station { x, cell }) in spot.into_iter().enumerate().take(lattice.dimensions) {
            let (line, width) = (cells.line(axis, cell), cells.width(axis, cell));
            let beyond = x - line - 0.5 * width;
            let (step, share) = match (staggering == Some(axis), beyond.signum() as isize) {
                (true, _) => (-1, 0.5 - beyond / width),
                (false, step) => (
                    step,
                    2.0 * beyond.abs() / (width + cells.width(axis, cell + step)),
                ),
            };
            if share.abs() > 1e-9 {
                for i in 0..count {
                    corners[count + i] = (
                        lattice.beside(corners[i].0, axis, step),
                        corners[i].1 * share,
                    );
                    corners[i].1 *= 1.0 - share;
                }
                count *= 2;
            }
        }
        corners[..count]
            .iter()
            .map(|&(point, weight)| weight * self.store[array][point])
            .sum()
    }

    /// The slope of `value` along `axis`, over one cell's width. Beside a boundary it reaches to the ghost or, if it may
    /// not, moves inwards.
    fn slope(
        &self,
        spot: Spot,
        axis: usize,
        may_reach_ghost: bool,
        value: impl Fn(Spot) -> f64,
    ) -> f64 {
        let (cells, Station { x, cell }) = (&self.mesh.cells, spot[axis]);
        let (line, width) = (cells.line(axis, cell), cells.width(axis, cell));
        let has = |step: isize| {
            cells.holds([0, 1, 2].map(|own| spot[own].cell + if own == axis { step } else { 0 }))
        };
        let middle = if may_reach_ghost {
            x
        } else {
            x.clamp(
                if has(-1) { line } else { line + 0.5 * width },
                if has(1) {
                    line + width
                } else {
                    line + 0.5 * width
                },
            )
        };
        let [behind, ahead] = [-1, 1].map(|step: isize| {
            let (mut moved, x) = (spot, middle + 0.5 * step as f64 * width);
            moved[axis] = Station {
                x,
                cell: if !(line..=line + width).contains(&x) && has(step) {
                    cell + step
                } else {
                    cell
                },
            };
            value(moved)
        });
        (ahead - behind) / width
    }

    pub fn value(&self, symbol: Symbol, spot: Spot) -> f64 {
        let may_reach = |field: usize, axis: usize| {
            self.fields.staggering(field, self.mesh.dimensions()) != Some(axis)
        };
        match symbol {
            Symbol::Coord(axis) => spot[axis].x,
            Symbol::Field(field) => self.interpolate(self.layout.state[field], field, spot),
            Symbol::Rate(field) => self.interpolate(self.layout.rate[field], field, spot),
            Symbol::Gradient(field, axis) => {
                self.slope(spot, axis, may_reach(field, axis), |spot| {
                    self.value(Symbol::Field(field), spot)
                })
            }
            Symbol::Hessian(field, first, second) => self.slope(spot, second, false, |spot| {
                self.value(Symbol::Gradient(field, first), spot)
            }),
            _ => f64::NAN,
        }
    }

    /// The points of `extent` along one axis, each with its weight and the cells that it may be counted in.
    fn stations(
        &self,
        axis: usize,
        extent: Extent<f64>,
        with_ends: bool,
    ) -> Vec<(f64, f64, [isize; 2])> {
        let (lines, last) = (
            &self.mesh.cells.lines[axis],
            self.mesh.lattice.cells[axis] - 1,
        );
        let slack = 1e-9 * (lines[last + 1] - lines[0]);
        let around = |x: f64| {
            [x - slack, x + slack]
                .map(|x| lines[1..=last].partition_point(|&line| line <= x) as isize)
        };
        let (low, high) = extent
            .bounds()
            .map_or((lines[0], lines[last + 1]), |(low, high)| {
                (low.max(lines[0]), high.min(lines[last + 1]))
            });
        if let Extent::At(x) = extent {
            return (low <= high + slack)
                .then(|| (x.clamp(lines[0], lines[last + 1]), 1.0, around(x)))
                .into_iter()
                .collect();
        }
        let overlaps = (0..=last)
            .map(|cell| {
                (
                    cell as isize,
                    lines[cell].max(low),
                    lines[cell + 1].min(high),
                )
            })
            .filter(|(_, from, to)| to - from > slack);
        let mut stations: Vec<_> = overlaps
            .map(|(cell, from, to)| (0.5 * (from + to), to - from, [cell; 2]))
            .collect();
        let ends = self.mesh.cells.breaks[axis]
            .iter()
            .copied()
            .filter(|&x| x > low && x < high)
            .chain([low, high]);
        stations.extend(
            ends.filter(|_| with_ends && axis < self.mesh.dimensions())
                .map(|x| (x, 0.0, around(x))),
        );
        stations.sort_by(|a, b| a.0.total_cmp(&b.0));
        stations
    }

    pub fn sample(
        &self,
        balances: &Balances,
        place: Place,
        symbols: &[Symbol],
        with_ends: bool,
    ) -> Samples {
        let mut samples = Samples {
            columns: vec![vec![]; symbols.len()],
            weights: vec![],
        };
        if let Within::Parts(parts) = place.within {
            self.sample_patches(balances, parts, place.axes, symbols, &mut samples);
            return samples;
        }
        let [xs, ys, zs] = [0, 1, 2].map(|axis| self.stations(axis, place.axes[axis], with_ends));
        for stations in zs
            .iter()
            .flat_map(|z| ys.iter().map(move |y| (y, z)))
            .flat_map(|(y, z)| xs.iter().map(move |x| [x, y, z]))
        {
            // Values at a corner are extrapolated twice, and may overshoot where the conditions disagree.
            let choices = (0..8)
                .map(|choice: usize| [0, 1, 2].map(|axis| stations[axis].2[choice >> axis & 1]));
            let Some(cell) = choices
                .into_iter()
                .find(|&cell| self.mesh.cells.holds(cell))
                .filter(|_| stations.iter().filter(|station| station.1 == 0.0).count() < 2)
            else {
                continue;
            };
            let spot = [0, 1, 2].map(|axis| Station {
                x: stations[axis].0,
                cell: cell[axis],
            });
            samples
                .columns
                .iter_mut()
                .zip(symbols)
                .for_each(|(column, &symbol)| column.push(self.value(symbol, spot)));
            samples
                .weights
                .push(stations.iter().map(|station| station.1).product());
        }
        samples
    }

    fn sample_patches(
        &self,
        balances: &Balances,
        parts: &[usize],
        axes: [Extent<f64>; 3],
        symbols: &[Symbol],
        samples: &mut Samples,
    ) {
        let cells = &self.mesh.cells;
        for (index, patch) in self
            .mesh
            .patches
            .iter()
            .enumerate()
            .filter(|(_, patch)| parts.contains(&patch.part))
        {
            for (facet, &point) in patch.cells.iter().enumerate() {
                let cell = self.mesh.lattice.cell(point);
                let mut spot = [0, 1, 2].map(|axis| Station {
                    x: patch.middles[axis][facet],
                    cell: cell[axis],
                });
                let mut weight = patch.areas[facet];
                for (axis, (low, high)) in
                    (0..3).filter_map(|axis| Some((axis, axes[axis].bounds()?)))
                {
                    let (middle, width) = (spot[axis].x, cells.width(axis, cell[axis]));
                    let (from, to) = (
                        low.max(middle - 0.5 * width),
                        high.min(middle + 0.5 * width),
                    );
                    // A fixed coordinate is shared between the two facets on either side of it.
                    weight *= match axis == patch.axis {
                        true => {
                            f64::from(low - 1e-6 * width <= middle && middle <= high + 1e-6 * width)
                        }
                        false if low == high => {
                            (1.0 - (low - middle).abs() / width).max(0.0) / width
                        }
                        false => (to - from).max(0.0) / width,
                    };
                    spot[axis].x = if axis != patch.axis && from < to {
                        0.5 * (from + to)
                    } else {
                        middle
                    };
                }
                let value = |symbol: Symbol| match symbol {
                    Symbol::Normal(axis) => {
                        if axis == patch.axis {
                            patch.normal()
                        } else {
                            0.0
                        }
                    }
                    Symbol::NormalFlux(field) => balances.boundaries[index].outflows[field][facet],
                    Symbol::Field(field) if field < balances.size.min(self.first_stress) => {
                        balances.boundaries[index].values[field][facet]
                    }
                    other => self.value(other, spot),
                };
                if weight > 0.0 {
                    samples
                        .columns
                        .iter_mut()
                        .zip(symbols)
                        .for_each(|(column, &symbol)| column.push(value(symbol)));
                    samples.weights.push(weight);
                }
            }
        }
    }

    /// The steepest step of a field between two cells, away from the boundary, whose conditions may jump.
    pub fn steepest(&self, field: usize) -> Steepest {
        let (values, lattice) = (&self.store[self.layout.state[field]], &self.mesh.lattice);
        let is_deep = |point: usize| {
            (0..lattice.dimensions).all(|axis| {
                [-2, -1, 1, 2].iter().all(|&steps| {
                    self.mesh
                        .cells
                        .holds(lattice.cell(lattice.beside(point, axis, steps)))
                })
            })
        };
        let mut steepest = Steepest {
            point: 0,
            jump: 0.0,
            usual: 0.0,
        };
        for (axis, closed) in self.mesh.closed.iter().enumerate() {
            for point in closed.live().flatten() {
                let jump = (values[lattice.beside(point, axis, 1)] - values[point]).abs();
                if jump > steepest.jump && is_deep(point) {
                    steepest = Steepest {
                        point,
                        jump,
                        usual: 1.0 / lattice.cells[axis] as f64,
                    };
                }
            }
        }
        let spread = self.spread(field, &self.mesh.solid);
        Steepest {
            usual: 1.5 * steepest.usual * (spread.high - spread.low),
            ..steepest
        }
    }
}
