//! Colour maps of a region, or of a plane through one.

use serde_json::{Value, json};

use super::chart::{Chart, by_frame, name_and_value, numbers, with_unit};
use super::colours::ColourScale;
use super::scene::Scene;
use super::streamlines::Stream;
use crate::model::AXIS_NAMES;
use crate::run::{Frame, Panel};

/// The points of all the streamlines of a report.
const STREAMLINE_POINTS: usize = 120_000;

/// A region that is longer than this for its width is stretched.
const LONGEST: f64 = 12.0;

/// One choice in the map's menu.
struct Layer<'a> {
    name: &'a str,
    title: String,
    scale: ColourScale,
    values: Value,
}

struct PanelView<'a> {
    scene: &'a Scene<'a>,
    panel: &'a Panel,
    /// Where the panel's fields start among a frame's columns.
    first_column: usize,
}

impl<'a> PanelView<'a> {
    /// The place of a field among those shown.
    fn layer_of(&self, field: usize) -> Option<usize> {
        self.scene
            .pictures
            .fields
            .iter()
            .position(|&shown| shown == field)
    }

    fn liquid_layer(&self) -> Option<usize> {
        let flow = self.scene.problem.flow.as_ref()?;
        flow.phases()?;
        self.layer_of(flow.liquid_fraction())
    }

    fn packed<'v>(&self, chart: &mut Chart, frames: impl Iterator<Item = &'v Vec<f64>>) -> Value {
        let [columns, _] = self.panel.bins();
        by_frame(frames.map(|values| chart.packed_in_rows(values, Some(columns))))
    }

    fn field_layers(&self, chart: &mut Chart) -> Vec<Layer<'a>> {
        let mut layers = vec![];
        for (i, (name, title)) in self.scene.shown().enumerate() {
            let frames = || self.scene.column(self.first_column + i);
            let scale = if self.liquid_layer() == Some(i) {
                ColourScale::of_liquid()
            } else {
                ColourScale::new(frames())
            };
            layers.push(Layer {
                name,
                title,
                scale,
                values: self.packed(chart, frames()),
            });
        }
        layers
    }

    /// The velocity's components are the first fields shown.
    fn speeds(&self, frame: &Frame) -> Vec<f64> {
        let velocity =
            &frame.columns[self.first_column..][..self.scene.problem.domain.dimensions()];
        let speed = |bin: usize| velocity.iter().map(|u| u[bin] * u[bin]).sum::<f64>().sqrt();
        (0..velocity[0].len()).map(speed).collect()
    }

    fn streamlines(&self, chart: &mut Chart, speeds: &[Vec<f64>]) -> Value {
        let panels = 2 * self.scene.problem.domain.dimensions() - 3;
        let most_points = STREAMLINE_POINTS / (speeds.len() * panels);
        let mut xs = vec![];
        let mut ys = vec![];
        for (frame, speeds) in self.scene.pictures.frames.iter().zip(speeds) {
            let column = |layer: usize| &frame.columns[self.first_column + layer][..];
            let stream = Stream {
                lines: &self.panel.lines,
                velocity: self.panel.axes.map(column),
                speeds,
                liquid: self.liquid_layer().map(column),
            };
            let [x, y] = stream.streamlines(most_points);
            xs.push(chart.packed(&x));
            ys.push(chart.packed(&y));
        }
        json!({ "x": by_frame(xs), "y": by_frame(ys), "mode": "lines", "hoverinfo": "skip" })
    }

    /// The line on which the liquid's fraction is one half.
    fn surface(&self, fractions: &Value) -> Value {
        let centres =
            |lines: &[f64]| numbers(lines.windows(2).map(|ends| 0.5 * (ends[0] + ends[1])));
        json!({
            "type": "contour",
            "x": centres(&self.panel.lines[0]),
            "y": centres(&self.panel.lines[1]),
            "z": fractions,
            "showscale": false,
            "hoverinfo": "skip",
            "contours": { "start": 0.5, "end": 0.5, "size": 1, "coloring": "none" },
            "line": { "color": "#08306b", "width": 2 },
            "connectgaps": false,
        })
    }

    fn size(&self) -> [f64; 2] {
        self.panel
            .lines
            .each_ref()
            .map(|lines| lines[lines.len() - 1] - lines[0])
    }

    fn is_to_scale(&self) -> bool {
        let [width, height] = self.size();
        (1.0 / LONGEST..=LONGEST).contains(&(width / height))
    }

    fn layout(&self, layer: &Layer) -> Value {
        let axis = |side: usize| {
            let lines = &self.panel.lines[side];
            let title = with_unit(
                AXIS_NAMES[self.panel.axes[side]],
                &self.scene.problem.length_unit,
            );
            json!({
                "title": { "text": title },
                "range": [lines[0], lines[lines.len() - 1]],
                "constrain": "domain",
                "showgrid": false,
            })
        };
        let [width, height] = self.size();
        let mut layout = json!({
            "xaxis": axis(0),
            "yaxis": axis(1),
            "coloraxis": layer.scale.layout(&layer.title),
            "showlegend": false,
            "plot_bgcolor": "#b9bdc2",
            "height": 80.0 + (740.0 * height / width).clamp(170.0, 520.0).round(),
        });
        if self.is_to_scale() {
            layout["yaxis"]["scaleanchor"] = json!("x");
        }
        layout
    }

    fn note(&self) -> String {
        let mut notes = vec![];
        let [across, up] = self.panel.strides;
        if across * up > 1 {
            notes.push(format!("Each patch is the mean of {across} × {up} cells."));
        }
        if !self.is_to_scale() {
            notes.push("The two axes have different scales.".into());
        }
        if self.scene.problem.flow.is_some() && self.panel.cut.is_some() {
            notes.push("The lines follow the part of the velocity that lies in the plane.".into());
        }
        notes.join(" ")
    }
}

pub fn map_chart(scene: &Scene, number: usize, panel: &Panel) -> Chart {
    let view = PanelView {
        scene,
        panel,
        first_column: number * scene.pictures.fields.len(),
    };
    let mut chart = scene.chart(match panel.cut {
        Some((axis, place)) => format!(
            "Fields at {}",
            name_and_value(AXIS_NAMES[axis], place, &scene.problem.length_unit)
        ),
        None => "Fields".into(),
    });
    let [x, y] = panel
        .lines
        .each_ref()
        .map(|lines| chart.pooled(json!(lines)));
    let mut layers = view.field_layers(&mut chart);

    // The menu starts with the liquid, and then the speed.
    let liquid = view.liquid_layer().map(|layer| layers.remove(layer));
    let surface = liquid.as_ref().map(|liquid| view.surface(&liquid.values));
    let mut streamlines = None;
    if let Some(flow) = &scene.problem.flow {
        let speeds: Vec<Vec<f64>> = scene
            .pictures
            .frames
            .iter()
            .map(|frame| view.speeds(frame))
            .collect();
        let speed = Layer {
            name: "speed",
            title: with_unit("speed", &scene.model.output.units[flow.velocity]),
            scale: ColourScale::new(speeds.iter()),
            values: view.packed(&mut chart, speeds.iter()),
        };
        layers.insert(0, speed);
        streamlines = Some(view.streamlines(&mut chart, &speeds));
    }

    let [across, up] = panel.axes.map(|axis| AXIS_NAMES[axis]);
    for layer in liquid.iter().chain(&layers) {
        let hover = format!(
            "{across} = %{{x:.4g}}, {up} = %{{y:.4g}}<br>{}: %{{z}}<extra></extra>",
            layer.title
        );
        let mut traces = vec![json!({
            "type": "heatmap",
            "x": x,
            "y": y,
            "z": layer.values,
            "coloraxis": "coloraxis",
            "hoverongaps": false,
            "hovertemplate": hover,
        })];
        if let Some(mut lines) = streamlines.clone() {
            let colour = if layer.scale.is_dark {
                "rgba(255,255,255,0.7)"
            } else {
                "rgba(30,30,30,0.55)"
            };
            lines["line"] = json!({ "color": colour, "width": 1 });
            traces.push(lines);
        }
        traces.extend(surface.clone());
        chart.add_view(layer.name, traces, view.layout(layer));
    }
    chart.note = view.note();
    chart
}
