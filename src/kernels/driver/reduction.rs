//! A reading's reduction over space, at one time.

use std::array::from_fn;

use super::solution::{SampleWindow, Samples, Solution};
use crate::expr::{Culprit, Graph, Program, Side, Symbol};
use crate::model::{Across, Extent, Reading, Reduction, Within};
use crate::numerics::{Crossing, vector};

/// Why a reading has no value.
#[derive(Clone, Debug)]
pub enum Miss {
    NoCrossing {
        low: f64,
        high: f64,
        level: f64,
    },
    NoOscillation,
    Outside,
    /// The run has stopped at this time, before that of the reading.
    Stopped(f64),
    NotFinite {
        culprit: Option<Culprit>,
        point: Vec<f64>,
    },
    /// One that it needs has none.
    Inherited,
}

impl Reduction {
    pub fn is_sum(self) -> bool {
        matches!(self, Reduction::Integral | Reduction::Mean)
    }
}

/// A reading, compiled.
pub struct Probe {
    reading: Reading,
    value: Program,
    /// In the order of `Reading::settings`.
    settings: Program,
}

/// Where, when and at what level a reading is taken.
pub struct ReadingSettings {
    axes: [Extent<f64>; 3],
    across: Option<Across<f64>>,
    pub time: Extent<f64>,
    pub level: Option<f64>,
}

impl Probe {
    pub fn new(graph: &Graph, reading: &Reading) -> Probe {
        Probe {
            reading: reading.clone(),
            value: Program::compile(graph, &[reading.value]),
            settings: Program::compile(graph, &reading.settings()),
        }
    }

    pub fn settings(&self, symbol: impl Fn(Symbol) -> f64) -> ReadingSettings {
        let mut values = self.settings.at(symbol).into_iter();
        let mut next_extent = |extent: Extent| {
            if extent == Extent::Free {
                return Extent::Free;
            }
            let [low, high] = from_fn(|_| values.next().expect("an extent has two settings"));
            if let Extent::At(_) = extent {
                Extent::At(low)
            } else {
                Extent::Between(low, high)
            }
        };
        ReadingSettings {
            axes: self.reading.axes.map(&mut next_extent),
            time: next_extent(self.reading.time),
            across: self.reading.across.map(|Across { axis, .. }| Across {
                axis,
                ahead: values.next().expect("an interface has a setting"),
            }),
            level: values.next(),
        }
    }

    /// `uniform` gives the symbols that do not vary in space.
    pub fn take(
        &self,
        solution: &dyn Solution,
        dimensions: usize,
        uniform: impl Fn(Symbol) -> f64 + Copy,
    ) -> Result<f64, Miss> {
        let settings = self.settings(uniform);
        reduce_in_space(
            &self.reading,
            &self.value,
            &settings,
            solution,
            dimensions,
            uniform,
        )
    }
}

/// On an interface, each symbol is sampled on its own side.
fn sample_sides(
    solution: &dyn Solution,
    window: SampleWindow,
    across: Option<Across<f64>>,
    symbols: &[Symbol],
) -> Samples {
    let Some(Across { axis, ahead }) = across else {
        return solution.sample(window, symbols);
    };
    let unsided = |&symbol: &Symbol| match symbol {
        Symbol::Beside(_, sided) => sided.symbol(),
        other => other,
    };
    let plain: Vec<Symbol> = symbols.iter().map(unsided).collect();
    let mut samples = solution.sample(window, &plain);
    let mut window_ahead = window;
    window_ahead.axes[axis] = Extent::At(ahead);
    let samples_ahead = solution.sample(window_ahead, &plain);
    if samples_ahead.weights.len() != samples.weights.len() {
        return Samples::of(symbols);
    }
    for (i, column) in samples_ahead.columns.into_iter().enumerate() {
        if let Symbol::Beside(Side::Ahead, _) = symbols[i] {
            samples.columns[i] = column;
        }
    }
    samples
}

fn reduce_in_space(
    reading: &Reading,
    program: &Program,
    settings: &ReadingSettings,
    solution: &dyn Solution,
    dimensions: usize,
    uniform: impl Fn(Symbol) -> f64 + Copy,
) -> Result<f64, Miss> {
    if reading.within == Within::Nowhere {
        let value = program.at(uniform)[0];
        return if value.is_finite() {
            Ok(value)
        } else {
            Err(Miss::NotFinite {
                culprit: program.blame(uniform),
                point: vec![],
            })
        };
    }
    let window = SampleWindow {
        within: &reading.within,
        axes: settings.axes,
        with_ends: !reading.reduction.is_sum(),
    };
    let Samples { columns, weights } =
        sample_sides(solution, window, settings.across, program.inputs());
    if weights.is_empty() {
        return Err(Miss::Outside);
    }
    let coordinates = || {
        solution
            .sample(
                window,
                &(0..dimensions).map(Symbol::Coord).collect::<Vec<_>>(),
            )
            .columns
    };
    let values = program.column(uniform, &columns, weights.len());
    if let Some(i) = vector::first_not_finite(&values) {
        return Err(Miss::NotFinite {
            culprit: program.blame(program.row(uniform, &columns, i)),
            point: coordinates().iter().map(|column| column[i]).collect(),
        });
    }

    let (low, high) = vector::bounds(&values);
    let total_weight = vector::sum(&weights);
    let is_over_time = matches!(settings.time, Extent::Between(..));
    match (reading.reduction, settings.level) {
        (Reduction::Integral, _) => Ok(vector::dot(&values, &weights)),
        (Reduction::Maximum, _) => Ok(high),
        (Reduction::Minimum, _) => Ok(low),
        (_, Some(level)) if !is_over_time => first_crossing(coordinates(), &values, level)
            .ok_or(Miss::NoCrossing { low, high, level }),
        _ if low == high => Ok(low),
        _ if total_weight > 0.0 => Ok(vector::dot(&values, &weights) / total_weight),
        // On an axis there is no area.
        _ => Ok(vector::sum(&values) / values.len() as f64),
    }
}

/// Along the one coordinate that changes.
fn first_crossing(coordinates: Vec<Vec<f64>>, values: &[f64], level: f64) -> Option<f64> {
    let length = |positions: &[f64]| positions[positions.len() - 1] - positions[0];
    let positions = coordinates
        .into_iter()
        .max_by(|a, b| length(a).total_cmp(&length(b)))?;
    let mut crossing = Crossing::default();
    for (&position, value) in positions.iter().zip(values) {
        crossing.add(position, value - level);
    }
    crossing.found
}
