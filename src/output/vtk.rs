//! VTK's XML formats, with the numbers appended as raw bytes.

use crate::model::Network;
use crate::run::Snapshot;
use std::collections::VecDeque;

/// VTK's flag for a cell that is not shown.
const HIDDEN: u8 = 32;

#[derive(Default)]
struct Appended(Vec<u8>);

impl Appended {
    /// Stores an array, and gives its tag. A name is an identifier, so it needs no escaping.
    fn array(&mut self, kind: &str, name: &str, components: usize, bytes: Vec<u8>) -> String {
        let tag = format!(
            "<DataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\" format=\"appended\" offset=\"{}\"/>\n",
            self.0.len()
        );
        self.0.extend((bytes.len() as u64).to_le_bytes().into_iter().chain(bytes));
        tag
    }

    fn numbers(&mut self, name: &str, components: usize, values: impl Iterator<Item = f64>) -> String {
        self.array("Float64", name, components, values.flat_map(f64::to_le_bytes).collect())
    }

    fn indices(&mut self, name: &str, values: impl Iterator<Item = usize>) -> String {
        self.array("Int64", name, 1, values.flat_map(|value| (value as u64).to_le_bytes()).collect())
    }

    fn file(self, kind: &str, body: &str) -> Vec<u8> {
        let head = format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n{body}<AppendedData encoding=\"raw\">\n_"
        );
        [head.as_bytes(), &self.0, b"\n</AppendedData>\n</VTKFile>\n"].concat()
    }
}

/// A region as a `.vtr` file. `velocity` is the first of a flow's components among the fields.
pub fn region(snapshot: &Snapshot, names: &[&str], velocity: Option<usize>) -> Vec<u8> {
    let (mut data, mut axes, mut extent) = (Appended::default(), String::new(), vec![]);
    let (mut cell_of, mut cells) = (vec![0; snapshot.coordinates[0].len()], 1);
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let own = snapshot.coordinates.get(axis).map_or(&[][..], Vec::as_slice);
        let (mut centres, mut lines) = (own.to_vec(), vec![snapshot.corner.get(axis).copied().unwrap_or(0.0)]);
        centres.sort_by(f64::total_cmp);
        centres.dedup();
        centres.iter().for_each(|centre| lines.push(2.0 * centre - lines[lines.len() - 1]));
        cell_of
            .iter_mut()
            .zip(own)
            .for_each(|(cell, own)| *cell += cells * centres.partition_point(|centre| centre < own));
        cells *= centres.len().max(1);
        extent.push(format!("0 {}", centres.len()));
        axes += &data.numbers(name, 1, lines.into_iter());
    }
    let mut sample_of = vec![None; cells];
    cell_of.iter().enumerate().for_each(|(sample, &cell)| sample_of[cell] = Some(sample));
    let value = |field: usize, sample: &Option<usize>| sample.map_or(f64::NAN, |sample| snapshot.fields[field][sample]);
    let mut arrays: String = names
        .iter()
        .enumerate()
        .map(|(field, name)| data.numbers(name, 1, sample_of.iter().map(|sample| value(field, sample))))
        .collect();
    if let Some(first) = velocity {
        let vector = |sample| {
            [0, 1, 2].map(|axis| if axis < snapshot.coordinates.len() { value(first + axis, sample) } else { 0.0 })
        };
        arrays += &data.numbers("velocity", 3, sample_of.iter().flat_map(vector));
    }
    arrays += &data.array(
        "UInt8",
        "vtkGhostType",
        1,
        sample_of.iter().map(|sample| if sample.is_some() { 0 } else { HIDDEN }).collect(),
    );
    let extent = extent.join(" ");
    data.file("RectilinearGrid", &format!("<RectilinearGrid WholeExtent=\"{extent}\">\n<Piece Extent=\"{extent}\">\n<CellData>\n{arrays}</CellData>\n<Coordinates>\n{axes}</Coordinates>\n</Piece>\n</RectilinearGrid>\n"))
}

/// A network has no coordinates, so it is drawn as a tree: by distance from a root along x, and one row for each branch.
/// Gives the nodes' places, and whether each edge is in the tree.
fn layout(network: &Network, lengths: &[f64], row: f64) -> (Vec<[f64; 2]>, Vec<bool>) {
    let mut links = vec![vec![]; network.edges.iter().flatten().max().map_or(0, |last| last + 1)];
    for (edge, &[from, to]) in network.edges.iter().enumerate() {
        links[from].push((edge, to));
        links[to].push((edge, from));
    }
    let (mut places, mut is_in_tree, mut rows) = (vec![None::<[f64; 2]>; links.len()], vec![false; lengths.len()], 0.0);
    let mut new_row = || {
        rows += row;
        rows - row
    };
    for root in 0..links.len() {
        let mut open =
            VecDeque::from_iter(places[root].is_none().then(|| (root, *places[root].insert([0.0, new_row()]))));
        while let Some((node, [x, y])) = open.pop_front() {
            let mut own_row = Some(y);
            for &(edge, next) in &links[node] {
                if places[next].is_none() {
                    is_in_tree[edge] = true;
                    open.push_back((
                        next,
                        *places[next].insert([x + lengths[edge], own_row.take().unwrap_or_else(&mut new_row)]),
                    ));
                }
            }
        }
    }
    (places.into_iter().flatten().collect(), is_in_tree)
}

/// An interval or a network as a `.vtp` file, with one line for each edge.
pub fn lines(snapshot: &Snapshot, names: &[&str], network: Option<&Network>) -> Vec<u8> {
    let (mut data, x) = (Appended::default(), &snapshot.coordinates[0]);
    let mut points: Vec<[f64; 3]> = x.iter().map(|&x| [x, 0.0, 0.0]).collect();
    if let Some(network) = network {
        let lengths: Vec<f64> = snapshot.ends.iter().map(|&end| x[end - 1]).collect();
        let row = 0.3 * lengths.iter().sum::<f64>() / lengths.len() as f64;
        let (places, is_in_tree) = layout(network, &lengths, row);
        for (point, place) in points.iter_mut().enumerate() {
            let edge = snapshot.ends.partition_point(|&end| end <= point);
            let ([from, to], share) = (network.edges[edge].map(|node| places[node]), x[point] / lengths[edge]);
            // An edge that closes a loop bows, so that it hides no other.
            let (bow, angle) = (
                if is_in_tree[edge] { 0.0 } else { row * (0.2 + 0.1 * (edge % 4) as f64) },
                std::f64::consts::PI * share,
            );
            *place = [
                from[0] + share * (to[0] - from[0]) + 0.5 * bow * (2.0 * angle).sin(),
                from[1] + share * (to[1] - from[1]) + bow * angle.sin(),
                0.0,
            ];
        }
    }
    let fields = names.iter().copied().zip(&snapshot.fields).chain([("x", x)]);
    let arrays: String = fields.map(|(name, values)| data.numbers(name, 1, values.iter().copied())).collect();
    let places = data.numbers("points", 3, points.into_iter().flatten());
    let lines = data.indices("connectivity", 0..x.len()) + &data.indices("offsets", snapshot.ends.iter().copied());
    let piece = format!("<Piece NumberOfPoints=\"{}\" NumberOfLines=\"{}\">", x.len(), snapshot.ends.len());
    data.file("PolyData", &format!("<PolyData>\n{piece}\n<PointData>\n{arrays}</PointData>\n<Points>\n{places}</Points>\n<Lines>\n{lines}</Lines>\n</Piece>\n</PolyData>\n"))
}

/// A `.pvd` file of the times and their files.
pub fn series(files: &[(f64, String)]) -> String {
    let sets: String =
        files.iter().map(|(time, file)| format!("<DataSet timestep=\"{time:?}\" file=\"{file}\"/>\n")).collect();
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n{sets}</Collection>\n</VTKFile>\n"
    )
}
