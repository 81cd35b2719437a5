//! What the model's symbols stand for at the centres and faces of a staggered grid.

use super::mesh::Mesh;
use crate::expr::{Array, Graph, Id};
use crate::kernels::finite_volume::Point;

/// Where the fields are kept.
#[derive(Clone)]
pub struct Fields {
    pub arrays: Vec<Array>,
    /// The first component of a flow's velocity. Each lies on the faces across its own axis; other fields, at centres.
    pub velocity: Option<usize>,
}

impl Fields {
    /// The axis across whose faces a field lies.
    pub fn staggering(&self, field: usize, dimensions: usize) -> Option<usize> {
        field
            .checked_sub(self.velocity?)
            .filter(|&axis| axis < dimensions)
    }

    pub fn at_centres(&self, graph: &mut Graph, mesh: &Mesh) -> Point {
        let (dimensions, mut fields, mut gradients) = (mesh.dimensions(), vec![], vec![]);
        for (field, &array) in self.arrays.iter().enumerate() {
            let (own, staggering) = (graph.load(array), self.staggering(field, dimensions));
            let centred = staggering.map_or(own, |axis| mesh.mean(graph, own, axis, -1));
            gradients.push([0, 1, 2].map(|axis| {
                if axis >= dimensions {
                    return Id::ZERO;
                }
                let on_faces = if staggering == Some(axis) {
                    own
                } else {
                    mesh.mean(graph, centred, axis, 1)
                };
                mesh.difference(graph, on_faces, axis, false)
            }));
            fields.push(centred);
        }
        Point {
            fields,
            gradients,
            coordinates: mesh.centres.map(|array| graph.load(array)),
            locals: vec![],
        }
    }

    /// Gradients along the face are left out of Jacobians, which would otherwise reach across corners.
    pub fn at_faces(&self, graph: &mut Graph, mesh: &Mesh, axis: usize) -> Point {
        let mut point = self.at_centres(graph, mesh);
        for (field, &array) in self.arrays.iter().enumerate() {
            let centred = point.fields[field];
            point.fields[field] = if self.staggering(field, mesh.dimensions()) == Some(axis) {
                graph.load(array)
            } else {
                mesh.mean(graph, centred, axis, 1)
            };
            for (along, gradient) in point.gradients[field].iter_mut().enumerate() {
                let mean = mesh.mean(graph, *gradient, axis, 1);
                *gradient = if along == axis {
                    mesh.difference(graph, centred, axis, true)
                } else {
                    graph.frozen(mean)
                };
            }
        }
        let half = graph.constant(0.5);
        point.coordinates[axis] =
            graph.add_product(point.coordinates[axis], half, mesh.widths[axis]);
        point
    }
}
