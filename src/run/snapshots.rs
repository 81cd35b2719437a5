//! Takes whole fields from a solution as it goes by, and hands them on at once.

use crate::kernels::{Place, Solution, Watcher};
use crate::model::{Constants, Continuum, Domain, Extent, Within};
use crate::numerics::expr::Symbol;

/// The fields at one time, in SI units.
pub struct Snapshot {
    /// `None` in a steady state.
    pub time: Option<f64>,
    /// The points of a line, or the centres of a region's cells, by axis.
    pub coordinates: Vec<Vec<f64>>,
    pub fields: Vec<Vec<f64>>,
    /// On a line, where each edge's points end.
    pub ends: Vec<usize>,
    /// The low corner of the bounding box.
    pub corner: Vec<f64>,
}

pub struct Recording<'a> {
    reader: &'a mut dyn Watcher,
    problem: &'a Continuum,
    constants: &'a Constants,
    /// With none, the final state is taken.
    times: Vec<f64>,
    sink: &'a mut dyn FnMut(Snapshot),
}

impl<'a> Recording<'a> {
    pub fn new(
        reader: &'a mut dyn Watcher,
        problem: &'a Continuum,
        constants: &'a Constants,
        times: &[f64],
        sink: &'a mut dyn FnMut(Snapshot),
    ) -> Recording<'a> {
        // A time that differs only by rounding from that of a reading is one stop with it.
        let snapped = |&time: &f64| {
            Some(reader.next_stop(time * (1.0 - 1e-12))).filter(|&stop| stop <= time * (1.0 + 1e-12)).unwrap_or(time)
        };
        Recording { times: times.iter().map(snapped).collect(), reader, problem, constants, sink }
    }

    fn is_due(&self, time: f64) -> bool {
        self.times.binary_search_by(|own| own.total_cmp(&time)).is_ok()
    }

    fn take(&mut self, solution: &dyn Solution, time: Option<f64>) {
        let domain = &self.problem.domain;
        let symbols: Vec<Symbol> = (0..domain.dimensions())
            .map(Symbol::Coord)
            .chain((0..self.problem.fields.len()).map(Symbol::Field))
            .collect();
        let places = if let Domain::Network(network) = domain {
            (0..network.edges.len()).map(|edge| Within::Edges(vec![edge])).collect()
        } else {
            vec![Within::Domain]
        };
        let (mut coordinates, mut ends) = (vec![vec![]; symbols.len()], vec![]);
        for within in &places {
            let samples = solution.sample(Place { within, axes: [Extent::Free; 3] }, &symbols, false);
            coordinates.iter_mut().zip(samples.columns).for_each(|(all, own)| all.extend(own));
            ends.push(coordinates[0].len());
        }
        let (fields, corner) = (
            coordinates.split_off(domain.dimensions()),
            domain.extent().iter().map(|ends| self.constants.of(ends.0)).collect(),
        );
        (self.sink)(Snapshot { time, coordinates, fields, ends, corner });
    }
}

impl Watcher for Recording<'_> {
    fn next_stop(&self, time: f64) -> f64 {
        self.times
            .get(self.times.partition_point(|&own| own <= time))
            .map_or(f64::INFINITY, |&own| own)
            .min(self.reader.next_stop(time))
    }

    fn is_stop(&self, time: f64) -> bool {
        self.is_due(time) || self.reader.is_stop(time)
    }

    fn longest_step(&self, time: f64) -> f64 {
        self.reader.longest_step(time)
    }

    fn is_integrating(&self, time: f64) -> bool {
        self.reader.is_integrating(time)
    }

    fn reads_rates(&self) -> bool {
        self.reader.reads_rates()
    }

    fn stage(&mut self, solution: &dyn Solution, time: f64, weight: f64) {
        self.reader.stage(solution, time, weight);
    }

    fn discard(&mut self) {
        self.reader.discard();
    }

    fn arrive(&mut self, solution: &dyn Solution, time: f64, steps: u64) {
        if self.is_due(time) {
            self.take(solution, Some(time));
        }
        self.reader.arrive(solution, time, steps);
    }

    fn tick(&mut self, steps: u64) {
        self.reader.tick(steps);
    }

    fn finish(&mut self, solution: &dyn Solution, time: f64) {
        if self.times.is_empty() {
            self.take(solution, self.problem.solver.until.end(self.constants));
        }
        self.reader.finish(solution, time);
    }
}
