//! The terms of the momentum balance on the faces, as expressions. Component `a` lies on the faces across axis `a`; its
//! flux along `a` lies at the cell centres, and that along another axis `b` on the edges between `a` and `b`.

use crate::expr::{Graph, Id, Uses};
use crate::kernels::region::{Grid, Mesh};
use crate::model::{Flow, Polymer};

pub struct Momentum<'a> {
    pub grid: &'a Grid<'a>,
    pub flow: &'a Flow,
    /// At the cell centres: a constant, or an array with its ghosts filled.
    pub viscosity: Id,
}

impl Momentum<'_> {
    fn mesh(&self) -> &Mesh {
        &self.grid.mesh
    }

    pub fn velocity(&self, graph: &mut Graph, a: usize) -> Id {
        graph.load(self.grid.layout.state[self.flow.velocity + a])
    }

    /// A value at the cell centres, where the flux of component `a` along `b` lies.
    pub fn beside_flux(&self, graph: &mut Graph, value: Id, a: usize, b: usize) -> Id {
        if a == b {
            return value;
        }
        let on_faces = self.mesh().mean(graph, value, a, 1);
        self.mesh().mean(graph, on_faces, b, 1)
    }

    /// The speed along `b` where the flux of component `a` along `b` lies.
    pub fn carrier(&self, graph: &mut Graph, a: usize, b: usize) -> Id {
        let speed = self.velocity(graph, b);
        self.mesh()
            .mean(graph, speed, a, if a == b { -1 } else { 1 })
    }

    /// `∂u_a / ∂x_b`, there.
    fn shear(&self, graph: &mut Graph, a: usize, b: usize) -> Id {
        let own = self.velocity(graph, a);
        self.mesh().difference(graph, own, b, a != b)
    }

    fn divergence(
        &self,
        graph: &mut Graph,
        a: usize,
        mut flux: impl FnMut(&mut Graph, usize) -> Id,
    ) -> Id {
        (0..self.mesh().dimensions()).fold(Id::ZERO, |sum, b| {
            let flux = flux(graph, b);
            let term = self.mesh().difference(graph, flux, b, a == b);
            graph.add(sum, term)
        })
    }

    /// `div(u u_a)`, in the central form that conserves momentum and energy. Constant factors are gathered at the end.
    pub fn convection(&self, graph: &mut Graph, a: usize) -> Id {
        (0..self.mesh().dimensions()).fold(Id::ZERO, |sum, b| {
            let [own, carrier] = [(a, b), (b, a)].map(|(component, along)| {
                let here = self.velocity(graph, component);
                let next = graph.shifted(here, along, if a == b { -1 } else { 1 });
                graph.add(here, next)
            });
            let flux = graph.mul(own, carrier);
            let (other, length) = if a == b {
                (graph.shifted(flux, b, 1), self.mesh().gap(graph, b))
            } else {
                (graph.shifted(flux, b, -1), self.mesh().widths[b])
            };
            let (rise, quarter) = (
                if a == b {
                    graph.sub(other, flux)
                } else {
                    graph.sub(flux, other)
                },
                graph.constant(0.25),
            );
            let weight = graph.div(quarter, length);
            graph.add_product(sum, rise, weight)
        })
    }

    /// `div(μ (∇u + ∇uᵀ) + S)`. With a constant viscosity the transpose adds nothing.
    pub fn friction(&self, graph: &mut Graph, a: usize, polymer: Option<Polymer>) -> Id {
        let elastic = self.divergence(graph, a, |graph, b| {
            let stress = polymer.map_or(Id::ZERO, |polymer| {
                graph.load(self.grid.layout.state[polymer.component(a, b)])
            });
            self.beside_flux(graph, stress, a, b)
        });
        let is_constant = !graph.uses(self.viscosity).any(Uses::VARYING);
        if is_constant && self.mesh().is_uniform() {
            let own = self.velocity(graph, a);
            let (mut sum, mut centre) = (elastic, Id::ZERO);
            for b in 0..self.mesh().dimensions() {
                let ([behind, ahead], square) = (
                    [-1, 1].map(|steps| graph.shifted(own, b, steps)),
                    graph.mul(self.mesh().widths[b], self.mesh().widths[b]),
                );
                let (neighbours, weight) =
                    (graph.add(behind, ahead), graph.div(self.viscosity, square));
                (sum, centre) = (
                    graph.add_product(sum, neighbours, weight),
                    graph.add(centre, weight),
                );
            }
            let centre = graph.scale(-2.0, centre);
            return graph.add_product(sum, centre, own);
        }
        let viscous = self.divergence(graph, a, |graph, b| {
            let (own, transposed) = (
                self.shear(graph, a, b),
                if is_constant {
                    Id::ZERO
                } else {
                    self.shear(graph, b, a)
                },
            );
            let (strain, viscosity) = (
                graph.add(own, transposed),
                self.beside_flux(graph, self.viscosity, a, b),
            );
            graph.mul(viscosity, strain)
        });
        graph.add(viscous, elastic)
    }

    /// The force less the drag and the pressure's gradient, per unit volume.
    pub fn push(&self, graph: &mut Graph, a: usize) -> Id {
        let point = self.grid.fields.at_faces(graph, self.mesh(), a);
        let (force, drag, own) = (
            point.of(graph, self.flow.force[a]),
            self.drag(graph, a),
            self.velocity(graph, a),
        );
        let pressure = graph.load(self.grid.layout.state[self.flow.pressure]);
        let (slope, resistance) = (
            self.mesh().difference(graph, pressure, a, true),
            graph.mul(drag, own),
        );
        let against = graph.add(slope, resistance);
        graph.sub(force, against)
    }

    /// The mean of the two cells', so that a porous block starts exactly at its face.
    pub fn drag(&self, graph: &mut Graph, a: usize) -> Id {
        let mut point = self.grid.fields.at_faces(graph, self.mesh(), a);
        let [behind, ahead] = [-0.25, 0.25].map(|share| {
            let (face, offset) = (
                point.coordinates[a],
                graph.scale(1e-6 * share, self.mesh().widths[a]),
            );
            point.coordinates[a] = graph.add(face, offset);
            let drag = point.of(graph, self.flow.drag);
            point.coordinates[a] = face;
            drag
        });
        graph.midpoint(behind, ahead)
    }
}
