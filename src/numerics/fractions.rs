//! A volume fraction on a lattice, moved one axis at a time by the geometric scheme of Weymouth and Yue. It conserves
//! the volume, and keeps the fraction within 0 .. 1 while no face passes more than half a cell.

use super::lattice::Lattice;
use super::plane::Plane;

/// A cell this near to empty or full has no interface.
pub const PURE: f64 = 1e-12;

/// The direction out of the fluid, from the cells around `point`: by the heights of columns, which are exact for a plane,
/// or by Youngs's gradient where the columns are too short for it.
pub fn normal(lattice: &Lattice, fractions: &[f64], point: usize) -> [f64; 3] {
    let depth = isize::from(lattice.dimensions == 3);
    let (mut gradient, mut columns) = ([0.0; 3], [[0.0; 3]; 3]);
    for offset in (-depth..=depth)
        .flat_map(|k| (-1..=1).flat_map(move |j| (-1..=1).map(move |i: isize| [i, j, k])))
    {
        let fraction = fractions[point.wrapping_add_signed(
            (0..3)
                .map(|axis| offset[axis] * lattice.strides[axis] as isize)
                .sum(),
        )];
        for axis in 0..3 {
            let (first, second, pull) = (
                (axis + 1) % 3,
                (axis + 2) % 3,
                -(offset[axis] as f64) * fraction,
            );
            gradient[axis] +=
                pull * ((2 - offset[first].abs()) * (2 - offset[second].abs())) as f64;
            columns[first][axis] += if offset[second] == 0 { 0.5 * pull } else { 0.0 };
            columns[second][axis] += if offset[first] == 0 { 0.5 * pull } else { 0.0 };
        }
    }
    let lean = |normal: [f64; 3]| {
        normal.iter().fold(0.0, |most: f64, n| most.max(n.abs()))
            / normal.iter().map(|n| n.abs()).sum::<f64>()
    };
    let upright = (0..lattice.dimensions).fold(0, |best, axis| {
        if gradient[axis].abs() > gradient[best].abs() {
            axis
        } else {
            best
        }
    });
    columns[upright][upright] = 1.0_f64.copysign(gradient[upright]);
    let is_steep = columns[upright].iter().map(|n| n.abs()).sum::<f64>() > 1.7;
    if gradient[upright] != 0.0 && is_steep && lean(gradient) < lean(columns[upright]) {
        gradient
    } else {
        columns[upright]
    }
}

/// For each face across `axis`, the fluid's part of `travel`, the distance that the flow moves there in the step.
/// `width` gives a cell's width along the axis.
pub fn swept(
    lattice: &Lattice,
    axis: usize,
    fractions: &[f64],
    travel: &[f64],
    width: impl Fn(usize) -> f64,
    out: &mut [f64],
) {
    let (span, stride) = (lattice.span(), lattice.strides[axis]);
    let sides = fractions[span.clone()]
        .iter()
        .zip(&fractions[span.start + stride..]);
    for (((face, out), &travel), (&behind, &ahead)) in span
        .clone()
        .zip(&mut out[span.clone()])
        .zip(&travel[span.clone()])
        .zip(sides)
    {
        let (donor, fraction) = if travel > 0.0 {
            (face, behind)
        } else {
            (face + stride, ahead)
        };
        *out = travel
            * if !(PURE..=1.0 - PURE).contains(&fraction) || travel == 0.0 {
                fraction
            } else {
                let thickness = travel.abs() / width(donor);
                Plane::cutting(normal(lattice, fractions, donor), fraction).share_of_slab(
                    axis,
                    if travel > 0.0 { 1.0 - thickness } else { 0.0 },
                    thickness,
                )
            };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    /// A disc is wound into a spiral and back (Rider and Kothe, period 2); the area by which it misses its start.
    fn reversed_vortex(cells: usize) -> f64 {
        let (lattice, h, steps) = (
            Lattice::new(2, [cells, cells, 1], [false; 3], 2),
            1.0 / cells as f64,
            5 * cells,
        );
        let mut start = vec![0.0; lattice.points];
        let mut speeds = [start.clone(), start.clone()];
        for cell in lattice.all_cells() {
            let (point, [x, y]) = (
                lattice.index(cell),
                [0, 1].map(|axis| cell[axis] as f64 * h),
            );
            let inside = |i: usize| {
                (x + h * ((i % 32) as f64 + 0.5) / 32.0 - 0.5)
                    .hypot(y + h * ((i / 32) as f64 + 0.5) / 32.0 - 0.75)
                    < 0.15
            };
            start[point] = (0..1024).filter(|&i| inside(i)).count() as f64 / 1024.0;
            let stream = |x: f64, y: f64| ((PI * x).sin() * (PI * y).sin()).powi(2) / PI / h;
            (speeds[0][point], speeds[1][point]) = (
                stream(x + h, y) - stream(x + h, y + h),
                stream(x + h, y + h) - stream(x, y + h),
            );
        }
        let (mut fractions, mut fluxes) = (start.clone(), vec![0.0; lattice.points]);
        for step in 0..steps {
            let wet: Vec<f64> = fractions
                .iter()
                .map(|&fraction| f64::from(fraction > 0.5))
                .collect();
            for axis in [step % 2, 1 - step % 2] {
                let travel: Vec<f64> = speeds[axis]
                    .iter()
                    .map(|speed| {
                        speed * (PI * (step as f64 + 0.5) / steps as f64).cos() * 2.0 / steps as f64
                    })
                    .collect();
                swept(&lattice, axis, &fractions, &travel, |_| h, &mut fluxes);
                for (point, last) in lattice
                    .all_cells()
                    .map(|cell| lattice.index(cell))
                    .map(|point| (point, lattice.beside(point, axis, -1)))
                {
                    fractions[point] += (fluxes[last] - fluxes[point]
                        + wet[point] * (travel[point] - travel[last]))
                        / h;
                }
            }
        }
        assert!(
            fractions
                .iter()
                .all(|fraction| (-1e-11..=1.0 + 1e-11).contains(fraction))
        );
        assert!((fractions.iter().sum::<f64>() / start.iter().sum::<f64>() - 1.0).abs() < 1e-12);
        fractions
            .iter()
            .zip(&start)
            .map(|(end, start)| (end - start).abs() * h * h)
            .sum()
    }

    #[test]
    fn the_interface_converges_at_close_to_second_order() {
        let order = (reversed_vortex(32) / reversed_vortex(128)).log2() / 2.0;
        assert!(order > 1.8, "{order}");
    }
}
