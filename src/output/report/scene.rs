//! What the pictures of fields are drawn from.

use super::chart::{Chart, name_and_value, with_unit};
use crate::model::{Continuum, Model};
use crate::run::PlotFrames;

pub struct Scene<'a> {
    pub model: &'a Model,
    pub problem: &'a Continuum,
    pub pictures: &'a PlotFrames,
}

impl Scene<'_> {
    /// A chart with a place on its slider for each frame.
    pub fn chart(&self, title: impl Into<String>) -> Chart {
        let mut chart = Chart::new(title);
        for frame in &self.pictures.frames {
            chart.labels.push(match frame.time {
                Some(time) => name_and_value("t", time, &self.problem.time_unit),
                None => "steady state".into(),
            });
        }
        chart
    }

    /// The name of each field that is shown, and its title with its unit.
    pub fn shown(&self) -> impl Iterator<Item = (&str, String)> {
        self.pictures.fields.iter().map(|&field| {
            let name = self.problem.fields[field].name.as_str();
            (name, with_unit(name, &self.model.output.units[field]))
        })
    }

    /// One column of every frame.
    pub fn column(&self, column: usize) -> impl Iterator<Item = &Vec<f64>> {
        self.pictures
            .frames
            .iter()
            .map(move |frame| &frame.columns[column])
    }
}
