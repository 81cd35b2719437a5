//! Colour maps of a region, or of a plane through one.

use super::fields::Scene;
use super::figure::{Chart, Scale, by_frame, quantity, with_unit};
use super::streamlines::Stream;
use crate::model::Fluid;
use crate::run::Panel;
use serde_json::{Value, json};

const AXES: [&str; 3] = ["x", "y", "z"];
/// The points of all the streamlines of a report.
const STREAMLINE_POINTS: usize = 120_000;
/// A region that is longer than this for its width is stretched.
const LONGEST: f64 = 12.0;

impl Scene<'_> {
    pub fn map(&self, number: usize, panel: &Panel) -> Chart {
        let (unit, first, columns) = (
            &self.problem.length_unit,
            number * self.pictures.fields.len(),
            Some(panel.bins()[0]),
        );
        let mut figure = self.figure(panel.cut.map_or("Fields".into(), |(axis, place)| {
            format!("Fields at {}", quantity(AXES[axis], place, unit))
        }));
        let [x, y] = panel
            .lines
            .each_ref()
            .map(|lines| figure.pooled(json!(lines)));
        let (dimensions, flow) = (self.problem.domain.dimensions(), self.problem.flow.as_ref());
        // A flow's velocity and pressure come first, and then the liquid's fraction.
        let liquid = flow
            .filter(|flow| matches!(flow.fluid, Fluid::Two(_)))
            .map(|_| dimensions + 1);
        let mut layers: Vec<(&str, String, Scale, Value)> = vec![];
        for (i, (name, title)) in self.shown().enumerate() {
            let scale = if liquid == Some(i) {
                Scale::of_liquid()
            } else {
                Scale::new(self.column(first + i))
            };
            layers.push((
                name,
                title,
                scale,
                by_frame(
                    self.column(first + i)
                        .map(|values| figure.packed(values, columns)),
                ),
            ));
        }
        let surface = liquid.map(|liquid| json!({
            "type": "contour", "x": centres(&panel.lines[0]), "y": centres(&panel.lines[1]), "z": layers[liquid].3, "showscale": false, "hoverinfo": "skip",
            "contours": { "start": 0.5, "end": 0.5, "size": 1, "coloring": "none" }, "line": { "color": "#08306b", "width": 2 }, "connectgaps": false,
        }));
        let mut paths = None;
        if let Some(flow) = flow {
            let speed = |columns: &[Vec<f64>]| {
                (0..columns[0].len())
                    .map(|bin| {
                        columns[..dimensions]
                            .iter()
                            .map(|own| own[bin] * own[bin])
                            .sum::<f64>()
                            .sqrt()
                    })
                    .collect()
            };
            let speeds: Vec<Vec<f64>> = self
                .pictures
                .frames
                .iter()
                .map(|frame| speed(&frame.columns[first..]))
                .collect();
            let values = by_frame(speeds.iter().map(|values| figure.packed(values, columns)));
            layers.insert(
                0,
                (
                    "speed",
                    with_unit("speed", &self.model.output.units[flow.velocity]),
                    Scale::new(speeds.iter()),
                    values,
                ),
            );
            liquid
                .into_iter()
                .for_each(|liquid| layers[..=liquid + 1].rotate_right(1));
            let most = STREAMLINE_POINTS / (speeds.len() * (2 * dimensions - 3));
            let traced = self
                .pictures
                .frames
                .iter()
                .zip(&speeds)
                .map(|(frame, speeds)| {
                    let velocity = panel.axes.map(|axis| &frame.columns[first + axis][..]);
                    let stream = Stream {
                        lines: &panel.lines,
                        velocity,
                        speeds,
                        liquid: liquid.map(|liquid| &frame.columns[first + liquid][..]),
                    };
                    stream
                        .lines(most)
                        .map(|own| figure.packed(&own, None))
                        .into()
                });
            let (x, y): (Vec<Value>, Vec<Value>) = traced.unzip();
            paths = Some((by_frame(x), by_frame(y)));
        }
        let ([across, up], [wide, high]) = (
            panel.axes.map(|axis| AXES[axis]),
            panel
                .lines
                .each_ref()
                .map(|lines| lines[lines.len() - 1] - lines[0]),
        );
        let is_to_scale = (1.0 / LONGEST..=LONGEST).contains(&(wide / high));
        for (name, title, scale, z) in layers {
            let hover = format!(
                "{across} = %{{x:.4g}}, {up} = %{{y:.4g}}<br>{title}: %{{z}}<extra></extra>"
            );
            let mut traces = vec![
                json!({ "type": "heatmap", "x": x, "y": y, "z": z, "coloraxis": "coloraxis", "hoverongaps": false, "hovertemplate": hover }),
            ];
            let line = json!({ "color": if scale.is_dark { "rgba(255,255,255,0.7)" } else { "rgba(30,30,30,0.55)" }, "width": 1 });
            traces.extend(
                paths
                    .iter()
                    .map(|(x, y)| json!({ "x": x, "y": y, "mode": "lines", "line": line, "hoverinfo": "skip" }))
                    .chain(surface.clone()),
            );
            let side = |name: &str, lines: &[f64]| json!({ "title": { "text": with_unit(name, unit) }, "range": [lines[0], lines[lines.len() - 1]], "constrain": "domain", "showgrid": false });
            let mut layout = json!({
                "xaxis": side(across, &panel.lines[0]), "yaxis": side(up, &panel.lines[1]), "coloraxis": scale.layout(&title),
                "showlegend": false, "plot_bgcolor": "#b9bdc2", "height": 80.0 + (740.0 * high / wide).clamp(170.0, 520.0).round(),
            });
            if is_to_scale {
                layout["yaxis"]["scaleanchor"] = json!("x");
            }
            figure.view(name, traces, layout);
        }
        let notes = [
            (
                panel.strides != [1, 1],
                format!(
                    "Each patch is the mean of {} × {} cells.",
                    panel.strides[0], panel.strides[1]
                ),
            ),
            (!is_to_scale, "The two axes have different scales.".into()),
            (
                paths.is_some() && panel.cut.is_some(),
                "The lines follow the part of the velocity that lies in the plane.".into(),
            ),
        ];
        figure.note = notes
            .into_iter()
            .filter(|note| note.0)
            .map(|note| note.1)
            .collect::<Vec<_>>()
            .join(" ");
        figure
    }
}

fn centres(lines: &[f64]) -> Value {
    super::figure::numbers(lines.windows(2).map(|ends| 0.5 * (ends[0] + ends[1])))
}
