//! Pictures of fields on an interval or a network, and of reports over time.

use serde_json::{Value, json};

use super::figure::{
    Chart, MOST_VIEWS, PALETTE, Scale, axes, axis, by_frame, curve, label, numbers, quantity,
    shade, with, with_unit,
};
use crate::model::{Continuum, Domain, Model, Network};
use crate::numerics::vector;
use crate::output::layout::Layout;
use crate::run::{Canvas, History, PlotFrames, spread_evenly};
use crate::study::ReportData;

/// The earlier and later profiles that stay in sight.
const PROFILES: usize = 7;

/// The dots that a network's edges are drawn with, and the most nodes that are named.
const DOTS: f64 = 3000.0;
const NAMED_NODES: usize = 60;

pub struct Scene<'a> {
    pub model: &'a Model,
    pub problem: &'a Continuum,
    pub pictures: &'a PlotFrames,
}

pub fn figures(model: &Model, problem: &Continuum, report_data: &ReportData) -> Vec<Chart> {
    let scene = Scene {
        model,
        problem,
        pictures: &report_data.pictures,
    };
    let mut figures = match (
        report_data
            .pictures
            .canvas
            .as_ref()
            .filter(|_| !report_data.pictures.frames.is_empty()),
        &problem.domain,
    ) {
        (Some(Canvas::Region(panels)), _) => panels
            .iter()
            .enumerate()
            .map(|(number, panel)| scene.map(number, panel))
            .collect(),
        (Some(Canvas::Network { lengths, points }), Domain::Network(network)) => {
            vec![scene.network(network, lengths, *points)]
        }
        (Some(_), _) => vec![scene.profiles(), scene.trails()],
        (None, _) => vec![],
    };
    figures.push(scene.history(&report_data.history));
    figures
}

struct Node<'a> {
    name: &'a str,
    place: [f64; 2],
    /// Nothing is drawn to its right.
    is_tip: bool,
}

/// The nodes' names, less those that would overprint another in a picture that spans `sizes`. Far nodes go first.
fn uncrowded(nodes: &[Node], sizes: [f64; 2]) -> Value {
    const PIXELS: [f64; 2] = [700.0, 370.0];
    const LETTER: [f64; 2] = [8.0, 17.0];
    let mut order: Vec<usize> = (0..nodes.len()).collect();
    order.sort_by(|&a, &b| nodes[b].place[0].total_cmp(&nodes[a].place[0]));
    let clash = |a: usize, b: usize| {
        let letters = [
            0.5 * (nodes[a].name.chars().count() + nodes[b].name.chars().count()) as f64,
            1.0,
        ];
        (0..2).all(|i| {
            (nodes[a].place[i] - nodes[b].place[i]).abs() / sizes[i] * PIXELS[i]
                < letters[i] * LETTER[i]
        })
    };
    let mut named: Vec<usize> = vec![];
    for node in order {
        if !named.iter().any(|&other| clash(node, other)) {
            named.push(node);
        }
    }
    (0..nodes.len())
        .map(|node| {
            label(if named.contains(&node) {
                nodes[node].name
            } else {
                ""
            })
        })
        .collect()
}

impl Scene<'_> {
    /// A figure with a place on its slider for each frame.
    pub fn figure(&self, title: impl Into<String>) -> Chart {
        let mut figure = Chart::new(title);
        let label = |time: f64| {
            if time.is_nan() {
                "steady state".into()
            } else {
                quantity("t", time, &self.problem.time_unit)
            }
        };
        figure.labels = self
            .pictures
            .frames
            .iter()
            .map(|frame| label(frame.time.unwrap_or(f64::NAN)))
            .collect();
        figure
    }

    /// The name and the title with its unit of each field that is shown.
    pub fn shown(&self) -> impl Iterator<Item = (&str, String)> {
        let titled = |&field: &usize| {
            (
                self.problem.fields[field].name.as_str(),
                with_unit(
                    &self.problem.fields[field].name,
                    &self.model.output.units[field],
                ),
            )
        };
        self.pictures.fields.iter().map(titled)
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = &Vec<f64>> {
        self.pictures
            .frames
            .iter()
            .map(move |frame| &frame.columns[column])
    }

    fn profiles(&self) -> Chart {
        let (mut figure, count) = (self.figure("Profiles"), self.pictures.frames.len());
        let places: Vec<Value> = self.column(0).map(|x| figure.packed(x, None)).collect();
        for (i, (name, title)) in self.shown().enumerate() {
            let values: Vec<Value> = self
                .column(1 + i)
                .map(|values| figure.packed(values, None))
                .collect();
            let still = |frame: usize| {
                curve(
                    &figure.labels[frame],
                    places[frame].clone(),
                    values[frame].clone(),
                    &shade(frame, count),
                )
            };
            let mut traces: Vec<Value> = spread_evenly(count, PROFILES).map(still).collect();
            if count > PROFILES {
                let moving = curve(
                    "at the slider",
                    by_frame(places.clone()),
                    by_frame(values),
                    PALETTE[1],
                );
                traces.push(with(
                    moving,
                    json!({ "line": { "color": PALETTE[1], "width": 3 } }),
                ));
            }
            let (low, high) =
                vector::bounds(&self.column(1 + i).flatten().copied().collect::<Vec<_>>());
            let mut layout = axes(&with_unit("x", &self.problem.length_unit), &title);
            if high > low {
                layout["yaxis"]["range"] =
                    json!([low - 0.05 * (high - low), high + 0.05 * (high - low)]);
            }
            figure.view(name, traces, layout);
        }
        figure.labels.retain(|_| count > PROFILES);
        figure
    }

    fn trails(&self) -> Chart {
        let (mut figure, trails) = (
            Chart::new("Paths of the mesh's nodes"),
            &self.pictures.trails,
        );
        let Some(nodes) = trails.first().map(|frame| frame.columns[0].len()) else {
            return figure;
        };
        let path = |node: usize| {
            trails
                .iter()
                .map(move |frame| (frame.columns[0][node], frame.time.unwrap_or(0.0)))
                .chain([(f64::NAN, f64::NAN)])
        };
        let (x, t): (Vec<f64>, Vec<f64>) = (0..nodes).flat_map(path).unzip();
        let paths = curve(
            "",
            figure.packed(&x, None),
            figure.packed(&t, None),
            PALETTE[0],
        );
        let [length, time] = [&self.problem.length_unit, &self.problem.time_unit];
        figure.view(
            "",
            vec![with(
                paths,
                json!({ "line": { "color": PALETTE[0], "width": 1 } }),
            )],
            axes(&with_unit("x", length), &with_unit("t", time)),
        );
        figure.note = format!("{nodes} nodes, evenly chosen.");
        figure
    }

    fn network(&self, network: &Network, lengths: &[f64], points: usize) -> Chart {
        let (mut figure, layout) = (
            self.figure("The network"),
            Layout::new(&network.edges[..lengths.len()], lengths),
        );
        let outline: Vec<[f64; 2]> = (0..lengths.len())
            .flat_map(|edge| (0..=8).map(move |i| (edge, f64::from(i) / 8.0)))
            .map(|(edge, share)| layout.place(edge, share))
            .collect();
        let sizes = [0, 1]
            .map(|side| {
                vector::bounds(&outline.iter().map(|place| place[side]).collect::<Vec<_>>())
            })
            .map(|(low, high)| (high - low).max(1e-300));
        // Each edge gets dots by its length in the picture, which is about twice as wide as high.
        let drawn: Vec<f64> = outline
            .chunks(9)
            .map(|own| {
                own.windows(2)
                    .map(|pair| {
                        (2.0 * (pair[1][0] - pair[0][0]) / sizes[0])
                            .hypot((pair[1][1] - pair[0][1]) / sizes[1])
                    })
                    .sum()
            })
            .collect();
        let density = (DOTS / vector::sum(&drawn)).min(200.0);
        let along = |(edge, drawn): (usize, &f64)| {
            let count = (drawn * density).ceil().max(1.0) as usize;
            (0..count).map(move |dot| (edge, (dot as f64 + 0.5) / count as f64))
        };
        let dots: Vec<(usize, f64)> = drawn.iter().enumerate().flat_map(along).collect();
        let [x, y] = [0, 1].map(|side| {
            figure.packed(
                &dots
                    .iter()
                    .map(|&(edge, share)| layout.place(edge, share)[side])
                    .collect::<Vec<_>>(),
                None,
            )
        });
        let edges = figure.pooled(
            dots.iter()
                .map(|dot| label(&self.model.members.names[dot.0]))
                .collect(),
        );
        let distances = figure.packed(
            &dots
                .iter()
                .map(|&(edge, share)| share * lengths[edge])
                .collect::<Vec<_>>(),
            None,
        );
        let mut degrees = vec![0; layout.nodes.len()];
        network.edges[..lengths.len()]
            .iter()
            .flatten()
            .for_each(|&node| degrees[node] += 1);
        let node = |(i, place): (usize, &Option<[f64; 2]>)| {
            let place = (*place)?;
            Some(Node {
                name: &self.problem.boundaries[i].name,
                place,
                is_tip: degrees[i] == 1 && place[0] > 0.0,
            })
        };
        let nodes: Vec<Node> = layout.nodes.iter().enumerate().filter_map(node).collect();
        let nodes = if nodes.len() > NAMED_NODES {
            &[][..]
        } else {
            &nodes
        };
        let named = json!({
            "x": numbers(nodes.iter().map(|node| node.place[0])), "y": numbers(nodes.iter().map(|node| node.place[1])),
            "text": uncrowded(nodes, sizes), "hovertext": nodes.iter().map(|node| label(node.name)).collect::<Value>(), "mode": "markers+text",
            "textposition": nodes.iter().map(|node| if node.is_tip { "middle right" } else { "top center" }).collect::<Value>(),
            "marker": { "color": "white", "size": 9, "line": { "color": "#333", "width": 1.5 } }, "hoverinfo": "text", "cliponaxis": false,
        });
        for (i, (name, title)) in self.shown().enumerate() {
            let at = |values: &Vec<f64>, (edge, share): (usize, f64)| {
                let place = share * (points - 1) as f64;
                let own = &values[edge * points + place as usize..];
                own[0] + place.fract() * (own[1] - own[0])
            };
            let colours = by_frame(self.column(i).map(|values| {
                figure.packed(
                    &dots.iter().map(|&dot| at(values, dot)).collect::<Vec<_>>(),
                    None,
                )
            }));
            let trace = json!({
                "x": x, "y": y, "text": edges, "customdata": distances, "mode": "markers", "marker": { "color": colours, "coloraxis": "coloraxis", "size": 7 },
                "hovertemplate": format!("%{{text}}, x = %{{customdata}}<br>{title}: %{{marker.color}}<extra></extra>"),
            });
            let scale = Scale::new(self.column(i));
            let layout = json!({
                "xaxis": axis(&with_unit("distance from the first node", &self.problem.length_unit)), "yaxis": { "visible": false },
                "coloraxis": scale.layout(&title), "showlegend": false, "height": 480,
                "plot_bgcolor": if scale.is_dark { "white" } else { "#e4e7ea" },
            });
            figure.view(name, vec![trace, named.clone()], layout);
        }
        figure.note =
            "Laid out as a tree; an edge that closes a loop is bowed, and not to scale.".into();
        if lengths.len() < network.edges.len() {
            figure.note += &format!(
                " Only the first {} of {} edges are shown.",
                lengths.len(),
                network.edges.len()
            );
        }
        figure
    }

    fn history(&self, history: &History) -> Chart {
        let mut figure = Chart::new("Reports over time");
        let rows: Vec<&[f64]> = spread_evenly(history.rows().len(), 500)
            .filter_map(|row| history.rows().nth(row))
            .collect();
        let times = figure.pooled(numbers(rows.iter().map(|row| row[0])));
        for (i, report) in history
            .reports
            .iter()
            .map(|&report| &self.model.reports[report])
            .enumerate()
            .take(MOST_VIEWS)
            .filter(|_| rows.len() > 1)
        {
            let trace = curve(
                "",
                times.clone(),
                numbers(rows.iter().map(|row| report.unit.convert(row[1 + i]))),
                PALETTE[0],
            );
            let layout = axes(
                &with_unit("t", &self.problem.time_unit),
                &with_unit(&report.name, &report.unit.name),
            );
            figure.view(
                &report.name,
                vec![with(
                    trace,
                    json!({ "mode": if rows.len() > 50 { "lines" } else { "lines+markers" } }),
                )],
                layout,
            );
        }
        figure
    }
}
