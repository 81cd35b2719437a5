//! VTK's XML formats, with the numbers appended as raw bytes.

use super::layout::Layout;
use crate::model::{Continuum, Domain, Network};
use crate::run::Snapshot;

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
        self.0
            .extend((bytes.len() as u64).to_le_bytes().into_iter().chain(bytes));
        tag
    }

    fn numbers(
        &mut self,
        name: &str,
        components: usize,
        values: impl Iterator<Item = f64>,
    ) -> String {
        self.array(
            "Float64",
            name,
            components,
            values.flat_map(f64::to_le_bytes).collect(),
        )
    }

    fn indices(&mut self, name: &str, values: impl Iterator<Item = usize>) -> String {
        self.array(
            "Int64",
            name,
            1,
            values
                .flat_map(|value| (value as u64).to_le_bytes())
                .collect(),
        )
    }

    fn file(self, kind: &str, body: &str) -> Vec<u8> {
        let head = format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n{body}<AppendedData encoding=\"raw\">\n_"
        );
        [head.as_bytes(), &self.0, b"\n</AppendedData>\n</VTKFile>\n"].concat()
    }
}

/// A region as a `.vtr` file. `velocity` is the first of a flow's components among the fields.
fn region(snapshot: &Snapshot, names: &[&str], velocity: Option<usize>) -> Vec<u8> {
    let (mut data, mut axes, mut extent) = (Appended::default(), String::new(), vec![]);
    let (mut cell_of, mut cells) = (vec![0; snapshot.coordinates[0].len()], 1);
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let lines = snapshot.lines.get(axis).map_or(&[0.0][..], Vec::as_slice);
        if lines.len() > 1 {
            cell_of
                .iter_mut()
                .enumerate()
                .for_each(|(point, cell)| *cell += cells * snapshot.cell(point, axis));
            cells *= lines.len() - 1;
        }
        extent.push(format!("0 {}", lines.len() - 1));
        axes += &data.numbers(name, 1, lines.iter().copied());
    }
    let mut sample_of = vec![None; cells];
    cell_of
        .iter()
        .enumerate()
        .for_each(|(sample, &cell)| sample_of[cell] = Some(sample));
    let value = |field: usize, sample: &Option<usize>| {
        sample.map_or(f64::NAN, |sample| snapshot.fields[field][sample])
    };
    let mut arrays: String = names
        .iter()
        .enumerate()
        .map(|(field, name)| {
            data.numbers(name, 1, sample_of.iter().map(|sample| value(field, sample)))
        })
        .collect();
    if let Some(first) = velocity {
        let vector = |sample| {
            [0, 1, 2].map(|axis| {
                if axis < snapshot.coordinates.len() {
                    value(first + axis, sample)
                } else {
                    0.0
                }
            })
        };
        arrays += &data.numbers("velocity", 3, sample_of.iter().flat_map(vector));
    }
    arrays += &data.array(
        "UInt8",
        "vtkGhostType",
        1,
        sample_of
            .iter()
            .map(|sample| if sample.is_some() { 0 } else { HIDDEN })
            .collect(),
    );
    let extent = extent.join(" ");
    data.file("RectilinearGrid", &format!("<RectilinearGrid WholeExtent=\"{extent}\">\n<Piece Extent=\"{extent}\">\n<CellData>\n{arrays}</CellData>\n<Coordinates>\n{axes}</Coordinates>\n</Piece>\n</RectilinearGrid>\n"))
}

/// An interval or a network as a `.vtp` file, with one line for each edge.
fn lines(snapshot: &Snapshot, names: &[&str], network: Option<&Network>) -> Vec<u8> {
    let (mut data, x) = (Appended::default(), &snapshot.coordinates[0]);
    let mut points: Vec<[f64; 3]> = x.iter().map(|&x| [x, 0.0, 0.0]).collect();
    if let Some(network) = network {
        let lengths: Vec<f64> = snapshot.ends.iter().map(|&end| x[end - 1]).collect();
        let layout = Layout::new(&network.edges, &lengths);
        for (point, place) in points.iter_mut().enumerate() {
            let edge = snapshot.ends.partition_point(|&end| end <= point);
            place[..2].copy_from_slice(&layout.place(edge, x[point] / lengths[edge]));
        }
    }
    let fields = names
        .iter()
        .copied()
        .zip(&snapshot.fields)
        .chain([("x", x)]);
    let arrays: String = fields
        .map(|(name, values)| data.numbers(name, 1, values.iter().copied()))
        .collect();
    let places = data.numbers("points", 3, points.into_iter().flatten());
    let lines = data.indices("connectivity", 0..x.len())
        + &data.indices("offsets", snapshot.ends.iter().copied());
    let piece = format!(
        "<Piece NumberOfPoints=\"{}\" NumberOfLines=\"{}\">",
        x.len(),
        snapshot.ends.len()
    );
    data.file("PolyData", &format!("<PolyData>\n{piece}\n<PointData>\n{arrays}</PointData>\n<Points>\n{places}</Points>\n<Lines>\n{lines}</Lines>\n</Piece>\n</PolyData>\n"))
}

pub fn file(snapshot: &Snapshot, problem: &Continuum) -> Vec<u8> {
    let names: Vec<&str> = problem
        .fields
        .iter()
        .map(|field| field.name.as_str())
        .collect();
    match &problem.domain {
        Domain::Region(_) => region(
            snapshot,
            &names,
            problem.flow.as_ref().map(|flow| flow.velocity),
        ),
        Domain::Network(network) => lines(snapshot, &names, Some(network)),
        Domain::Interval(_) => lines(snapshot, &names, None),
    }
}

/// A `.pvd` file of the times and their files.
pub fn series(files: &[(f64, String)]) -> String {
    let sets: String = files
        .iter()
        .map(|(time, file)| format!("<DataSet timestep=\"{time:?}\" file=\"{file}\"/>\n"))
        .collect();
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n{sets}</Collection>\n</VTKFile>\n"
    )
}
