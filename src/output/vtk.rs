//! VTK's XML formats, with the numbers appended as raw bytes.

use super::network_layout::NetworkLayout;
use crate::model::{AXIS_NAMES, Continuum, Domain};
use crate::run::Snapshot;

/// VTK's flag for a cell that is not shown.
const HIDDEN: u8 = 32;

#[derive(Default)]
struct AppendedData(Vec<u8>);

impl AppendedData {
    /// Stores an array, and gives its tag. A name is an identifier, so it needs no escaping.
    fn array(&mut self, kind: &str, name: &str, components: usize, bytes: Vec<u8>) -> String {
        let offset = self.0.len();
        self.0.extend((bytes.len() as u64).to_le_bytes());
        self.0.extend(bytes);
        format!(
            "<DataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\" \
             format=\"appended\" offset=\"{offset}\"/>\n"
        )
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

    fn into_file(self, kind: &str, body: &str) -> Vec<u8> {
        let head = format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" \
             byte_order=\"LittleEndian\" header_type=\"UInt64\">\n{body}<AppendedData \
             encoding=\"raw\">\n_"
        );
        [head.as_bytes(), &self.0, b"\n</AppendedData>\n</VTKFile>\n"].concat()
    }
}

/// For each cell of the bounding box, x fastest, its point in the snapshot; `None` in a hole.
fn points_by_cell(snapshot: &Snapshot) -> Vec<Option<usize>> {
    let counts: Vec<usize> = snapshot.lines.iter().map(|lines| lines.len() - 1).collect();
    let mut points = vec![None; counts.iter().product()];
    for point in 0..snapshot.coordinates[0].len() {
        let mut cell = 0;
        for (axis, count) in counts.iter().enumerate().rev() {
            cell = cell * count + snapshot.cell(point, axis);
        }
        points[cell] = Some(point);
    }
    points
}

/// A region as a `.vtr` file. A hidden cell holds NaN.
fn rectilinear_grid(snapshot: &Snapshot, problem: &Continuum) -> Vec<u8> {
    let mut data = AppendedData::default();
    let mut axes = String::new();
    let mut extent = vec![];
    for (axis, name) in AXIS_NAMES.into_iter().enumerate() {
        let lines = snapshot.lines.get(axis).map_or(&[0.0][..], Vec::as_slice);
        extent.push(format!("0 {}", lines.len() - 1));
        axes += &data.numbers(name, 1, lines.iter().copied());
    }
    let extent = extent.join(" ");

    let points = points_by_cell(snapshot);
    let value = |field: usize, point: Option<usize>| {
        point.map_or(f64::NAN, |point| snapshot.fields[field][point])
    };
    let mut arrays = String::new();
    for (i, field) in problem.fields.iter().enumerate() {
        arrays += &data.numbers(&field.name, 1, points.iter().map(|&point| value(i, point)));
    }
    if let Some(flow) = &problem.flow {
        let velocity = |&point: &Option<usize>| {
            let mut components = [0.0; 3];
            for (axis, field) in flow.velocities().enumerate() {
                components[axis] = value(field, point);
            }
            components
        };
        arrays += &data.numbers("velocity", 3, points.iter().flat_map(velocity));
    }
    let flags = points
        .iter()
        .map(|point| if point.is_some() { 0 } else { HIDDEN });
    arrays += &data.array("UInt8", "vtkGhostType", 1, flags.collect());
    let body = format!(
        "<RectilinearGrid WholeExtent=\"{extent}\">\n<Piece \
         Extent=\"{extent}\">\n<CellData>\n{arrays}</CellData>\n<Coordinates>\n{axes}</\
         Coordinates>\n</Piece>\n</RectilinearGrid>\n"
    );
    data.into_file("RectilinearGrid", &body)
}

/// An interval or a network as a `.vtp` file, with one line for each edge.
fn poly_lines(snapshot: &Snapshot, problem: &Continuum) -> Vec<u8> {
    let x = &snapshot.coordinates[0];
    let mut places: Vec<[f64; 3]> = x.iter().map(|&x| [x, 0.0, 0.0]).collect();
    if let Some(network) = problem.domain.network() {
        let lengths: Vec<f64> = snapshot.ends.iter().map(|&end| x[end - 1]).collect();
        let layout = NetworkLayout::new(network, &lengths);
        for (edge, points) in snapshot.edges().enumerate() {
            for point in points {
                places[point][..2].copy_from_slice(&layout.place(edge, x[point] / lengths[edge]));
            }
        }
    }
    let mut data = AppendedData::default();
    let mut arrays = String::new();
    for (field, values) in problem.fields.iter().zip(&snapshot.fields) {
        arrays += &data.numbers(&field.name, 1, values.iter().copied());
    }
    arrays += &data.numbers("x", 1, x.iter().copied());
    let places = data.numbers("points", 3, places.into_iter().flatten());
    let connectivity = data.indices("connectivity", 0..x.len());
    let offsets = data.indices("offsets", snapshot.ends.iter().copied());
    let body = format!(
        "<PolyData>\n<Piece NumberOfPoints=\"{}\" \
         NumberOfLines=\"{}\">\n<PointData>\n{arrays}</PointData>\n<Points>\n{places}</Points>\\
         n<Lines>\n{connectivity}{offsets}</Lines>\n</Piece>\n</PolyData>\n",
        x.len(),
        snapshot.ends.len()
    );
    data.into_file("PolyData", &body)
}

pub fn vtk_file(snapshot: &Snapshot, problem: &Continuum) -> Vec<u8> {
    match problem.domain {
        Domain::Region(_) => rectilinear_grid(snapshot, problem),
        Domain::Point | Domain::Interval(_) | Domain::Network(_) => poly_lines(snapshot, problem),
    }
}

/// A `.pvd` file of the times and their files.
pub fn vtk_series(files: &[(f64, String)]) -> String {
    let sets: String = files
        .iter()
        .map(|(time, file)| format!("<DataSet timestep=\"{time:?}\" file=\"{file}\"/>\n"))
        .collect();
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" \
         version=\"1.0\">\n<Collection>\n{sets}</Collection>\n</VTKFile>\n"
    )
}
