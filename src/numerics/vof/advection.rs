//! `∂f/∂t + ∇·(f u) = 0` for a volume fraction `f`, one axis at a time, by the geometric scheme of
//! Weymouth and Yue (2010). It conserves the volume, and keeps `f` within 0 .. 1 while no face
//! passes more than half a cell.

use super::plic::Plane;
use crate::numerics::lattice::Lattice;

/// A cell this near to empty or full has no interface.
pub const PURE: f64 = 1e-12;

/// Past this 1-norm of their normal, columns three cells high may be too short for the interface.
const STEEP: f64 = 1.7;

fn one_norm(normal: [f64; 3]) -> f64 {
    normal.iter().map(|n| n.abs()).sum()
}

/// The direction out of the fluid, in units of the cell's sides, by the mixed Youngs–centred method
/// (Aulisa and others, 2007): from the heights of columns, which are exact for a plane, or from
/// Youngs's gradient where the columns are too short.
pub fn interface_normal(lattice: &Lattice, fractions: &[f64], point: usize) -> [f64; 3] {
    let depth = isize::from(lattice.dimensions == 3);
    let mut youngs = [0.0; 3];
    // For columns along each axis, the slopes of their heights.
    let mut columns = [[0.0; 3]; 3];
    for k in -depth..=depth {
        for j in -1..=1 {
            for i in -1..=1 {
                let offset: [isize; 3] = [i, j, k];
                let distance = (0..3)
                    .map(|axis| offset[axis] * lattice.strides[axis] as isize)
                    .sum();
                let fraction = fractions[point.wrapping_add_signed(distance)];
                for axis in 0..3 {
                    let second = (axis + 1) % 3;
                    let third = (axis + 2) % 3;
                    let fall = -(offset[axis] as f64) * fraction;
                    youngs[axis] +=
                        fall * ((2 - offset[second].abs()) * (2 - offset[third].abs())) as f64;
                    if offset[third] == 0 {
                        columns[second][axis] += 0.5 * fall;
                    }
                    if offset[second] == 0 {
                        columns[third][axis] += 0.5 * fall;
                    }
                }
            }
        }
    }
    let mut upright = 0;
    for axis in 1..lattice.dimensions {
        if youngs[axis].abs() > youngs[upright].abs() {
            upright = axis;
        }
    }
    let mut centred = columns[upright];
    centred[upright] = 1.0_f64.copysign(youngs[upright]);
    let alignment = |normal: [f64; 3]| {
        normal.iter().fold(0.0, |most: f64, n| most.max(n.abs())) / one_norm(normal)
    };
    if youngs[upright] != 0.0 && one_norm(centred) > STEEP && alignment(youngs) < alignment(centred)
    {
        youngs
    } else {
        centred
    }
}

/// For each face across `axis`, the fluid's part of `travel`, the distance that the flow moves
/// there in the step. `width` gives a cell's width along the axis.
pub fn swept_fluid(
    lattice: &Lattice,
    axis: usize,
    fractions: &[f64],
    travel: &[f64],
    width: impl Fn(usize) -> f64,
    swept: &mut [f64],
) {
    let stride = lattice.strides[axis];
    let span = lattice.span();
    for ((face, swept), &travel) in span
        .clone()
        .zip(&mut swept[span.clone()])
        .zip(&travel[span])
    {
        let donor = if travel > 0.0 { face } else { face + stride };
        let fraction = fractions[donor];
        if !(PURE..=1.0 - PURE).contains(&fraction) || travel == 0.0 {
            *swept = travel * fraction;
            continue;
        }
        let interface = Plane::cutting(interface_normal(lattice, fractions, donor), fraction);
        let thickness = travel.abs() / width(donor);
        let from = if travel > 0.0 { 1.0 - thickness } else { 0.0 };
        *swept = travel * interface.share_of_slab(axis, from, thickness);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    /// A disc is wound into a spiral and back (Rider and Kothe, 1998, with a period of 2). Returns
    /// the area by which it misses its start.
    fn reversed_vortex(cells: usize) -> f64 {
        let lattice = Lattice::new(2, [cells, cells, 1], [false; 3], 2);
        let h = 1.0 / cells as f64;
        let steps = 5 * cells;
        let mut start = vec![0.0; lattice.points];
        let mut speeds = [start.clone(), start.clone()];
        let stream = |x: f64, y: f64| ((PI * x).sin() * (PI * y).sin()).powi(2) / PI / h;
        for cell in lattice.all_cells() {
            let point = lattice.index(cell);
            let [x, y] = [0, 1].map(|axis| cell[axis] as f64 * h);
            let is_inside = |i: &usize| {
                (x + h * ((i % 32) as f64 + 0.5) / 32.0 - 0.5)
                    .hypot(y + h * ((i / 32) as f64 + 0.5) / 32.0 - 0.75)
                    < 0.15
            };
            start[point] = (0..1024).filter(is_inside).count() as f64 / 1024.0;
            speeds[0][point] = stream(x + h, y) - stream(x + h, y + h);
            speeds[1][point] = stream(x + h, y + h) - stream(x, y + h);
        }
        let mut fractions = start.clone();
        let mut swept = vec![0.0; lattice.points];
        for step in 0..steps {
            let wet: Vec<f64> = fractions
                .iter()
                .map(|&fraction| f64::from(fraction > 0.5))
                .collect();
            let reversal = (PI * (step as f64 + 0.5) / steps as f64).cos();
            for axis in [step % 2, 1 - step % 2] {
                let travel: Vec<f64> = speeds[axis]
                    .iter()
                    .map(|speed| speed * reversal * 2.0 / steps as f64)
                    .collect();
                swept_fluid(&lattice, axis, &fractions, &travel, |_| h, &mut swept);
                for point in lattice.all_cells().map(|cell| lattice.index(cell)) {
                    let last = lattice.beside(point, axis, -1);
                    fractions[point] += (swept[last] - swept[point]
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
