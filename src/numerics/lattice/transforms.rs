//! Poisson's equation on a plain uniform box: fast transforms along y and z, and elimination along x, or a transform
//! there too if it is periodic.

use super::Lattice;
use super::modes::{Ends, Modes, Sheet};
use crate::numerics::lanes::{LANES, Lanes};
use crate::numerics::vector::is_threaded;
use crate::numerics::vectorised;
use rayon::prelude::*;

/// The rows that are solved together: two chains for the processor to overlap.
const GROUP: usize = 2 * LANES;

type Pair = [Lanes; 2];

pub struct FastPoisson {
    lattice: Lattice,
    /// Along x if it is periodic; and along each other axis.
    along: Option<Modes>,
    across: Vec<Modes>,
    /// The inverse pivots, or else the inverse eigenvalues: by sheet along the last axis, by group of rows, and along x.
    pivots: Vec<Pair>,
    /// The off-diagonal entry along x.
    link: f64,
    scale: f64,
}

#[inline(always)]
fn column(rows: &[&mut [f64]; GROUP], i: usize) -> Pair {
    [
        Lanes::from_fn(
            #[inline(always)]
            |lane| rows[lane][i],
        ),
        Lanes::from_fn(
            #[inline(always)]
            |lane| rows[LANES + lane][i],
        ),
    ]
}

#[inline(always)]
fn set_column(rows: &mut [&mut [f64]; GROUP], i: usize, point: Pair) {
    for lane in 0..LANES {
        (rows[lane][i], rows[LANES + lane][i]) = (point[0].0[lane], point[1].0[lane]);
    }
}

impl FastPoisson {
    pub fn new(lattice: Lattice, spacings: &[f64], ends: &[Ends]) -> FastPoisson {
        let modes = |axis: usize| Modes::new(lattice.cells[axis], spacings[axis], ends[axis]);
        let (along, across) = (
            (ends[0] == Ends::Periodic).then(|| modes(0)),
            Vec::from_iter((1..lattice.dimensions).map(modes)),
        );
        let (link, length, mut pivots) = (
            if along.is_some() {
                0.0
            } else {
                spacings[0].powi(-2)
            },
            lattice.cells[0],
            vec![],
        );
        let diagonal = |i: usize| {
            let side = |high: bool| match ends[0] {
                Ends::Given(given) if i == if high { length - 1 } else { 0 } => {
                    2.0 * f64::from(given[usize::from(high)])
                }
                _ => 1.0,
            };
            along
                .as_ref()
                .map_or(-link * (side(false) + side(true)), |modes| {
                    modes.eigenvalues[i]
                })
        };
        let (sheets, rows) = (
            if across.len() == 2 {
                &across[0].eigenvalues[..]
            } else {
                &[0.0]
            },
            &across[across.len() - 1].eigenvalues,
        );
        for (sheet, rows) in sheets
            .iter()
            .flat_map(|sheet| rows.chunks(GROUP).map(move |rows| (sheet, rows)))
        {
            let (own, mut last) = (
                [0, LANES].map(|first| {
                    Lanes::from_fn(|lane| sheet + rows.get(first + lane).unwrap_or(&0.0))
                }),
                [Lanes::ZERO; 2],
            );
            for i in 0..length {
                for (last, own) in last.iter_mut().zip(own) {
                    let pivot = own + diagonal(i) - link * link * *last;
                    // The constant is free if no value is given anywhere.
                    let is_free =
                        |lane: usize| own.0[lane] == 0.0 && pivot.0[lane].abs() <= 1e-9 * link;
                    *last = Lanes::from_fn(|lane| {
                        if is_free(lane) {
                            0.0
                        } else {
                            1.0 / pivot.0[lane]
                        }
                    });
                }
                pivots.push(last);
            }
        }
        let scale = 1.0
            / along
                .iter()
                .chain(&across)
                .map(|modes| modes.gain)
                .product::<f64>();
        FastPoisson {
            lattice,
            along,
            across,
            pivots,
            link,
            scale,
        }
    }

    /// Solves along a periodic x in rows that are modes of the other axes.
    fn divide_modes(&self, modes: &Modes, rows: &mut [&mut [f64]; GROUP], pivots: &[Pair]) {
        let mut columns: Vec<[f64; GROUP]> = (0..rows[0].len())
            .map(|i| rows.each_ref().map(|row| row[i]))
            .collect();
        let mut sheet: Vec<&mut [f64]> = columns.iter_mut().map(|column| &mut column[..]).collect();
        modes.transform(&mut sheet, true);
        for (column, pivots) in sheet.iter_mut().zip(pivots) {
            column
                .iter_mut()
                .zip([pivots[0].0, pivots[1].0].as_flattened())
                .for_each(|(value, pivot)| *value *= self.scale * pivot);
        }
        modes.transform(&mut sheet, false);
        for (i, column) in columns.into_iter().enumerate() {
            rows.iter_mut()
                .zip(column)
                .for_each(|(row, value)| row[i] = value);
        }
    }

    /// Likewise along any other x.
    #[inline(always)]
    fn eliminate(&self, rows: &mut [&mut [f64]; GROUP], pivots: &[Pair], points: &mut [Pair]) {
        let (length, link, scale, [a, b, c, d, e, f, g, h]) =
            (points.len(), self.link, self.scale, rows);
        // Cut here, in sight of the loops, which then need no checks.
        let mut rows = [
            &mut a[..length],
            &mut b[..length],
            &mut c[..length],
            &mut d[..length],
            &mut e[..length],
            &mut f[..length],
            &mut g[..length],
            &mut h[..length],
        ];
        let (pivots, mut carried) = (&pivots[..length], [Lanes::ZERO; 2]);
        for i in 0..length {
            let own = column(&rows, i);
            for half in 0..2 {
                carried[half] = (scale * own[half] - link * carried[half]) * pivots[i][half];
            }
            points[i] = carried;
        }
        carried = [Lanes::ZERO; 2];
        for i in (0..length).rev() {
            for half in 0..2 {
                carried[half] = points[i][half] - link * pivots[i][half] * carried[half];
            }
            set_column(&mut rows, i, carried);
        }
    }

    fn solve_sheet(&self, sheet: &mut Sheet, number: usize) {
        let modes = &self.across[self.across.len() - 1];
        modes.transform(sheet, true);
        let (length, groups) = (self.lattice.cells[0], sheet.len().div_ceil(GROUP));
        let (mut line, mut idle) = (
            vec![[Lanes::ZERO; 2]; length],
            vec![0.0; (groups * GROUP - sheet.len()) * length],
        );
        let mut rows: Vec<&mut [f64]> = sheet
            .iter_mut()
            .map(|row| &mut **row)
            .chain(idle.chunks_mut(length))
            .collect();
        for (rows, pivots) in rows
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(self.pivots[number * groups * length..].chunks(length))
        {
            match &self.along {
                Some(modes) => self.divide_modes(modes, rows, pivots),
                None => vectorised(
                    #[inline(always)]
                    || self.eliminate(rows, pivots, &mut line),
                ),
            }
        }
        modes.transform(sheet, false);
    }

    /// Replaces `f` by the `φ` of `Δφ = f`, and leaves the halo alone.
    pub fn solve(&self, values: &mut [f64]) {
        let (
            Lattice {
                dimensions,
                cells,
                strides,
                ..
            },
            first,
        ) = (self.lattice, self.lattice.index([0; 3]));
        let (share, layer) = (
            if is_threaded(values.len()) {
                1
            } else {
                usize::MAX
            },
            if dimensions == 3 {
                strides[2]
            } else {
                values.len()
            },
        );
        let layers =
            values[first..]
                .chunks_mut(layer)
                .take(if dimensions == 3 { cells[2] } else { 1 });
        let mut layers: Vec<Vec<&mut [f64]>> = layers
            .map(|layer| {
                layer
                    .chunks_mut(strides[1])
                    .take(cells[1])
                    .map(|row| &mut row[..cells[0]])
                    .collect()
            })
            .collect();
        if dimensions == 2 {
            return self.solve_sheet(&mut layers[0], 0);
        }
        let along_y = |layers: &mut [Vec<&mut [f64]>], is_forward: bool| {
            layers
                .par_iter_mut()
                .with_min_len(share)
                .for_each(|layer| self.across[0].transform(layer, is_forward));
        };
        along_y(&mut layers, true);
        let mut sheets: Vec<Vec<&mut [f64]>> = (0..cells[1])
            .map(|_| Vec::with_capacity(cells[2]))
            .collect();
        layers.iter_mut().for_each(|layer| {
            layer
                .iter_mut()
                .zip(&mut sheets)
                .for_each(|(row, sheet)| sheet.push(row))
        });
        sheets
            .into_par_iter()
            .enumerate()
            .with_min_len(share)
            .for_each(|(number, mut sheet)| self.solve_sheet(&mut sheet, number));
        along_y(&mut layers, false);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inverts_the_laplacian_for_all_ends() {
        let kinds = [
            Ends::Periodic,
            Ends::Given([false, false]),
            Ends::Given([true, false]),
            Ends::Given([false, true]),
            Ends::Given([true, true]),
        ];
        let flat = [[11, 7, 1], [37, 60, 1], [32, 120, 1], [2, 1, 1]]
            .into_iter()
            .flat_map(|cells| (0..25).map(move |choice| (2, cells, choice)));
        for (dimensions, cells, choice) in
            flat.chain((0..125).map(|choice| (3, [18, 7, 8], choice)))
        {
            let (ends, spacings) = (
                [1, 5, 25].map(|digit| kinds[choice / digit % 5]),
                [0.3, 0.2, 0.5],
            );
            let lattice = Lattice::new(
                dimensions,
                cells,
                ends.map(|ends| ends == Ends::Periodic),
                2,
            );
            let exact = |cell: [isize; 3]| (lattice.index(cell) as f64).sin();
            let neighbour = |mut cell: [isize; 3], axis: usize, step: isize| {
                let (own, cells) = (exact(cell), lattice.cells[axis] as isize);
                cell[axis] += step;
                match ends[axis] {
                    Ends::Given(given) if !(0..cells).contains(&cell[axis]) => {
                        if given[usize::from(step > 0)] {
                            -own
                        } else {
                            own
                        }
                    }
                    _ => exact(
                        [0, 1, 2].map(|axis| cell[axis].rem_euclid(lattice.cells[axis] as isize)),
                    ),
                }
            };
            let mut values = vec![0.0; lattice.points];
            for cell in lattice.all_cells() {
                values[lattice.index(cell)] = (0..dimensions)
                    .map(|axis| {
                        (neighbour(cell, axis, 1) + neighbour(cell, axis, -1) - 2.0 * exact(cell))
                            / f64::powi(spacings[axis], 2)
                    })
                    .sum();
            }
            FastPoisson::new(lattice, &spacings, &ends).solve(&mut values);
            let floats = ends[..dimensions]
                .iter()
                .all(|ends| kinds[..2].contains(ends));
            let offset = if floats {
                values[lattice.index([0; 3])] - exact([0; 3])
            } else {
                0.0
            };
            assert!(
                lattice.all_cells().all(|cell| (values[lattice.index(cell)]
                    - offset
                    - exact(cell))
                .abs()
                    < 1e-11),
                "{dimensions} {ends:?}"
            );
        }
    }
}
