//! Tests a steady flow's stability: it is disturbed, and followed in true time.

use std::f64::consts::TAU;

use super::fluid::SingleFluid;
use super::search::{SteadySearch, TEST_STAGE};
use crate::numerics::ode::{MarchPosition, Sdirk, StepControl, StepError, Tableau};
use crate::numerics::vector;

/// The disturbance, relative to the speed.
const DISTURBANCE: f64 = 1e-3;

/// The eddies' wavenumbers, in turns across the passage. No two have a common period.
const WAVENUMBERS: [f64; 3] = [0.47, 1.13, 2.3];

/// A step may err by this share of the disturbance.
const ACCURACY: f64 = 0.05;

/// The factors by which the disturbance has died away, or has plainly grown.
const DIED: f64 = 0.01;
const GROWN: f64 = 30.0;

/// It may grow at first even in a stable flow, so a fall counts only after so many spans.
const LEAST_SPANS: usize = 5;
const MOST_SPANS: usize = 16;

/// Adds a few smooth eddies with no symmetry, of this speed.
fn disturb(search: &mut SteadySearch, speed: f64) -> Result<(), StepError> {
    let SingleFluid {
        boundary,
        projection,
        fields,
        diameter,
        ..
    } = &mut search.system.fluid;
    let store = &mut search.system.region.store;
    for (component, (faces, &array)) in boundary.solved.iter().zip(boundary.velocity()).enumerate()
    {
        let eddy = |x: &[f64], turns: f64| -> f64 {
            let phase = |axis: usize| 1.7 * (axis + 1) as f64 * (turns + component as f64);
            x.iter()
                .enumerate()
                .map(|(axis, x)| (TAU / *diameter * turns * x + phase(axis)).sin())
                .product()
        };
        let eddies = |face: usize| {
            let x = fields.mesh.centre_of(face);
            speed
                * WAVENUMBERS
                    .iter()
                    .map(|&turns| eddy(&x, turns))
                    .sum::<f64>()
        };
        let added: Vec<f64> = faces.points().map(eddies).collect();
        // A periodic flow keeps its momentum, so none is added.
        let mean = vector::sum(&added) / added.len().max(1) as f64;
        for (face, added) in faces.points().zip(added) {
            store[array][face] += added - mean;
        }
    }
    projection.project(store, boundary, search.time)?;
    search.hold()
}

/// Whether the disturbance has died away, from its size after each span; `None` while it is too
/// early to tell.
fn verdict(distances: &[f64]) -> Option<bool> {
    let [first, ..] = *distances else { return None };
    let [ref earlier @ .., last] = *distances else {
        return None;
    };
    let previous = earlier[earlier.len() - 1];
    let is_falling = last < previous && earlier.iter().rev().take(3).is_sorted();
    let has_died = last < DIED * first;
    let has_grown = last > GROWN * first;
    let is_decided = has_died
        || has_grown
        || (distances.len() > LEAST_SPANS && is_falling)
        || distances.len() > MOST_SPANS;
    is_decided
        .then_some(has_died || (is_falling && !has_grown) || last < 1.01 * previous.min(first))
}

/// If the flow is not stable, it is left as the disturbance has made it.
pub fn is_flow_stable(search: &mut SteadySearch) -> Result<bool, StepError> {
    search.stage = TEST_STAGE;
    let mut steady = search.save_state();
    let times = search.flow_times();
    let mut span = times.span();
    let mut speed = times
        .speed
        .max(search.system.fluid.diameter / times.viscous);
    search.system.least_speed = speed;
    if !search.driver.is_resuming() {
        disturb(search, DISTURBANCE * speed)?;
    }
    let mut position = MarchPosition::at(search.time, 0.1 * times.crossing.min(span));
    let mut distances = vec![search.distance_from(&steady)];
    let mut stepper = Sdirk::new(
        &Tableau::ALEXANDER,
        search.scales(),
        StepControl::adaptive(None),
    );
    loop {
        stepper.forget_jacobian();
        search.pause(&mut |record| {
            record.group("test", [&mut speed, &mut span]);
            record.list("test.distances", &mut distances);
            record.columns("test.steady", &mut steady);
            position.record(record);
            stepper.record_history(record);
        })?;
        stepper.control.tolerance = distances.last().map(|distance| ACCURACY * distance / speed);
        position = search.follow(&mut stepper, position, span)?;
        distances.push(search.distance_from(&steady));
        if let Some(is_stable) = verdict(&distances) {
            if is_stable {
                search.load_state(&steady);
            }
            return Ok(is_stable);
        }
    }
}
