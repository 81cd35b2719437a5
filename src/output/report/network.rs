//! The picture of a network: its edges as rows of coloured dots.

use std::array::from_fn;

use serde_json::{Value, json};

use super::chart::{Chart, by_frame, label, numbers, titled_axis, with_unit};
use super::colours::ColourScale;
use super::scene::Scene;
use crate::model::{Continuum, Network};
use crate::numerics::vector;
use crate::output::network_layout::NetworkLayout;

const DOTS: f64 = 3000.0;
const MOST_DOTS_PER_HEIGHT: f64 = 200.0;
const MOST_NAMED_NODES: usize = 60;

/// An edge's length in the picture is measured over this many straight pieces.
const PIECES: usize = 8;

/// The width and the height of the picture and of a letter, in pixels.
const PICTURE: [f64; 2] = [700.0, 370.0];
const LETTER: [f64; 2] = [8.0, 17.0];

struct NamedNode<'a> {
    name: &'a str,
    place: [f64; 2],
    /// Nothing is drawn to its right.
    is_tip: bool,
}

#[derive(Clone, Copy)]
struct Dot {
    edge: usize,
    /// Of the edge's length.
    share: f64,
}

impl Dot {
    /// `values` holds so many `points` of each edge.
    fn value(self, values: &[f64], points: usize) -> f64 {
        let place = self.share * (points - 1) as f64;
        let i = self.edge * points + place as usize;
        values[i] + place.fract() * (values[i + 1] - values[i])
    }
}

/// The width and the height of all the outlines.
fn picture_size(outlines: &[Vec<[f64; 2]>]) -> [f64; 2] {
    from_fn(|side| {
        let places: Vec<f64> = outlines.iter().flatten().map(|place| place[side]).collect();
        let (low, high) = vector::bounds(&places);
        (high - low).max(1e-300)
    })
}

/// Each edge gets dots by its length in the picture, which is about twice as wide as high.
fn spread_dots(outlines: &[Vec<[f64; 2]>], [width, height]: [f64; 2]) -> Vec<Dot> {
    let piece_length = |ends: &[[f64; 2]]| {
        (2.0 * (ends[1][0] - ends[0][0]) / width).hypot((ends[1][1] - ends[0][1]) / height)
    };
    let lengths: Vec<f64> = outlines
        .iter()
        .map(|outline| outline.windows(2).map(piece_length).sum())
        .collect();
    let density = (DOTS / vector::sum(&lengths)).min(MOST_DOTS_PER_HEIGHT);
    let mut dots = vec![];
    for (edge, length) in lengths.iter().enumerate() {
        let count = (length * density).ceil().max(1.0);
        dots.extend((0..count as usize).map(|i| Dot {
            edge,
            share: (i as f64 + 0.5) / count,
        }));
    }
    dots
}

/// The nodes' names, less those that would overprint another. Far nodes go first.
fn uncrowded_names(nodes: &[NamedNode], size: [f64; 2]) -> Vec<String> {
    let overprint = |a: &NamedNode, b: &NamedNode| {
        let letters = [
            0.5 * (a.name.chars().count() + b.name.chars().count()) as f64,
            1.0,
        ];
        (0..2).all(|i| {
            (a.place[i] - b.place[i]).abs() / size[i] * PICTURE[i] < letters[i] * LETTER[i]
        })
    };
    let mut order: Vec<usize> = (0..nodes.len()).collect();
    order.sort_by(|&a, &b| nodes[b].place[0].total_cmp(&nodes[a].place[0]));
    let mut names = vec![String::new(); nodes.len()];
    let mut named: Vec<&NamedNode> = vec![];
    for i in order {
        if !named.iter().any(|other| overprint(&nodes[i], other)) {
            named.push(&nodes[i]);
            names[i] = label(nodes[i].name);
        }
    }
    names
}

fn node_trace(
    problem: &Continuum,
    edges: &[[usize; 2]],
    layout: &NetworkLayout,
    size: [f64; 2],
) -> Value {
    let mut degrees = vec![0; layout.nodes.len()];
    for &node in edges.iter().flatten() {
        degrees[node] += 1;
    }
    let mut nodes = vec![];
    for (i, place) in layout.nodes.iter().enumerate() {
        if let Some(place) = *place {
            nodes.push(NamedNode {
                name: &problem.boundaries[i].name,
                place,
                is_tip: degrees[i] == 1 && place[0] > 0.0,
            });
        }
    }
    if nodes.len() > MOST_NAMED_NODES {
        nodes.clear();
    }
    let position = |node: &NamedNode| {
        if node.is_tip {
            "middle right"
        } else {
            "top center"
        }
    };
    json!({
        "x": numbers(nodes.iter().map(|node| node.place[0])),
        "y": numbers(nodes.iter().map(|node| node.place[1])),
        "text": uncrowded_names(&nodes, size),
        "hovertext": nodes.iter().map(|node| label(node.name)).collect::<Value>(),
        "mode": "markers+text",
        "textposition": nodes.iter().map(position).collect::<Value>(),
        "marker": { "color": "white", "size": 9, "line": { "color": "#333", "width": 1.5 } },
        "hoverinfo": "text",
        "cliponaxis": false,
    })
}

pub fn network_chart(scene: &Scene, network: &Network, lengths: &[f64], points: usize) -> Chart {
    let mut chart = scene.chart("The network");
    let edges = &network.edges[..lengths.len()];
    let layout = NetworkLayout::new(network, lengths);
    let is_map = network.positions.is_some();
    let outline = |edge: usize| {
        (0..=PIECES)
            .map(|i| layout.place(edge, i as f64 / PIECES as f64))
            .collect()
    };
    let outlines: Vec<Vec<[f64; 2]>> = (0..edges.len()).map(outline).collect();
    let size = picture_size(&outlines);
    let dots = spread_dots(&outlines, size);
    let at_dots =
        |value: &dyn Fn(Dot) -> f64| -> Vec<f64> { dots.iter().map(|&dot| value(dot)).collect() };

    let x = chart.packed(&at_dots(&|dot| layout.place(dot.edge, dot.share)[0]));
    let y = chart.packed(&at_dots(&|dot| layout.place(dot.edge, dot.share)[1]));
    let edge_names = chart.pooled(
        dots.iter()
            .map(|dot| label(&scene.model.members.names[dot.edge]))
            .collect(),
    );
    let distances = chart.packed(&at_dots(&|dot| dot.share * lengths[dot.edge]));
    let nodes = node_trace(scene.problem, edges, &layout, size);
    let x_title = with_unit("distance from the first node", &scene.problem.length_unit);
    for (i, (name, title)) in scene.shown().enumerate() {
        let colours = by_frame(
            scene
                .column(i)
                .map(|values| chart.packed(&at_dots(&|dot| dot.value(values, points)))),
        );
        let hover =
            format!("%{{text}}, x = %{{customdata}}<br>{title}: %{{marker.color}}<extra></extra>");
        let trace = json!({
            "x": x,
            "y": y,
            "text": edge_names,
            "customdata": distances,
            "mode": "markers",
            "marker": { "color": colours, "coloraxis": "coloraxis", "size": 7 },
            "hovertemplate": hover,
        });
        let scale = ColourScale::new(scene.column(i));
        let mut layout = json!({
            "xaxis": titled_axis(&x_title),
            "yaxis": { "visible": false },
            "coloraxis": scale.layout(&title),
            "showlegend": false,
            "height": 480,
            "plot_bgcolor": if scale.is_dark { "white" } else { "#e4e7ea" },
        });
        if is_map {
            layout["xaxis"] = json!({ "visible": false });
            layout["yaxis"]["scaleanchor"] = "x".into();
        }
        chart.add_view(name, vec![trace, nodes.clone()], layout);
    }
    chart.note = if is_map {
        "Each node is drawn at its x and y."
    } else {
        "Laid out as a tree; an edge that closes a loop is bowed, and not to scale."
    }
    .into();
    if edges.len() < network.edges.len() {
        chart.note += &format!(
            " Only the first {} of {} edges are shown.",
            edges.len(),
            network.edges.len()
        );
    }
    chart
}
