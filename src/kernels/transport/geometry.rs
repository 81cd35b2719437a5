//! Positions, areas and volumes of a line of points, as expressions over its arrays.

use crate::expr::{Array, Arrays, Binary, Graph, Id};
use crate::kernels::finite_volume::{Point, SHARE, STEP, Stencil};
use crate::numerics::routine::Routine;
use std::f64::consts::PI;

pub struct Geometry {
    pub x: Array,
    /// Of each face; 0 on a segment's outer faces.
    pub inverse_spacing: Array,
    /// Of the cell around each point, which reaches halfway to its neighbours.
    pub volume: Array,
    /// Each edge's own values.
    pub locals: Vec<Array>,
    /// The one of those that is its cross-section.
    pub section: Option<Array>,
    pub curvature: u8,
    pub motion: Option<Motion>,
    /// Fills the arrays that follow from `x`.
    pub measure: Routine,
}

pub struct Motion {
    /// The positions at the start and the end of the step.
    pub from: Array,
    pub to: Array,
    /// The speed of each face: the volume that it sweeps, over its area.
    pub speed: Array,
    /// Fills all of the geometry at a share of the step.
    pub place: Routine,
}

const FULL_ANGLE: [f64; 3] = [1.0, 2.0 * PI, 4.0 * PI];

impl Geometry {
    pub fn new(
        graph: &mut Graph,
        arrays: &mut Arrays,
        curvature: u8,
        (locals, section): (usize, Option<usize>),
        is_moving: bool,
    ) -> Geometry {
        let [x, inverse_spacing, volume] = [(); 3].map(|()| arrays.one());
        let locals = arrays.several(locals);
        let mut geometry = Geometry {
            x,
            inverse_spacing,
            volume,
            section: section.map(|local| locals[local]),
            locals,
            curvature,
            motion: None,
            measure: Routine::default(),
        };
        let here = graph.load(x);
        let measures = [
            (inverse_spacing, inverse_gap(graph, here)),
            (volume, geometry.cell_volume(graph, here)),
        ];
        geometry.measure = Routine::compile(graph, &measures);
        geometry.motion = is_moving.then(|| geometry.motion(graph, arrays));
        geometry
    }

    fn motion(&self, graph: &mut Graph, arrays: &mut Arrays) -> Motion {
        let [from, to, speed] = [(); 3].map(|()| arrays.one());
        let (start, end, share, step) = (
            graph.load(from),
            graph.load(to),
            graph.symbol(SHARE),
            graph.symbol(STEP),
        );
        let between = |graph: &mut Graph, start: Id, end: Id| {
            let change = graph.sub(end, start);
            graph.add_product(start, share, change)
        };
        let x = between(graph, start, end);
        // Volumes change linearly, by exactly what their faces sweep, so that a uniform field stays uniform.
        let volume = if self.curvature == 0 {
            self.cell_volume(graph, x)
        } else {
            let [before, after] = [start, end].map(|x| self.cell_volume(graph, x));
            between(graph, before, after)
        };
        let [face_before, face_after, face] = [start, end, x].map(|x| face_position(graph, x));
        let (swept, area) = (
            self.volume_between(graph, face_before, face_after),
            self.area_at(graph, face),
        );
        let (distance, per_step) = (graph.ratio(swept, area), graph.div(Id::ONE, step));
        let distance = if self.curvature == 0 {
            graph.sub(face_after, face_before)
        } else {
            distance
        };
        let assignments = [
            (self.x, x),
            (self.inverse_spacing, inverse_gap(graph, x)),
            (self.volume, volume),
            (speed, graph.mul(distance, per_step)),
        ];
        Motion {
            from,
            to,
            speed,
            place: Routine::compile(graph, &assignments),
        }
    }

    fn section(&self, graph: &mut Graph) -> Id {
        self.section.map_or(Id::ONE, |section| graph.load(section))
    }

    fn area_at(&self, graph: &mut Graph, x: Id) -> Id {
        let (power, section) = (
            graph.constant(f64::from(self.curvature)),
            self.section(graph),
        );
        let raised = graph.binary(Binary::Pow, x, power);
        let area = graph.scale(FULL_ANGLE[usize::from(self.curvature)], raised);
        graph.mul(section, area)
    }

    /// The area at `x` of an edge with this cross-section.
    pub fn area(&self, x: f64, section: f64) -> f64 {
        section * FULL_ANGLE[usize::from(self.curvature)] * x.powi(i32::from(self.curvature))
    }

    /// By Simpson's rule, which is exact here and does not cancel.
    fn volume_between(&self, graph: &mut Graph, low: Id, high: Id) -> Id {
        let (middle, length) = (graph.midpoint(low, high), graph.sub(high, low));
        let [low, middle, high] = [low, middle, high].map(|x| self.area_at(graph, x));
        let mean = if self.curvature < 2 {
            middle
        } else {
            let middle = graph.scale(4.0, middle);
            let sum = graph.sum([low, middle, high]);
            graph.scale(1.0 / 6.0, sum)
        };
        graph.mul(mean, length)
    }

    fn cell_volume(&self, graph: &mut Graph, x: Id) -> Id {
        if self.curvature == 0 {
            let (width, section) = (cell_width(graph, x), self.section(graph));
            return graph.mul(width, section);
        }
        let ahead = face_position(graph, x);
        let behind = graph.shifted(ahead, 0, -1);
        self.volume_between(graph, behind, ahead)
    }

    pub fn face_area(&self, graph: &mut Graph) -> Id {
        let x = graph.load(self.x);
        let face = face_position(graph, x);
        self.area_at(graph, face)
    }

    pub fn width(&self, graph: &mut Graph) -> Id {
        let x = graph.load(self.x);
        if self.curvature == 0 && self.locals.is_empty() {
            graph.load(self.volume)
        } else {
            cell_width(graph, x)
        }
    }

    /// The model's symbols at a point, with these gradients.
    pub fn point(
        &self,
        graph: &mut Graph,
        state: &[Array],
        gradients: impl IntoIterator<Item = Id>,
    ) -> Point {
        Point {
            fields: state.iter().map(|&array| graph.load(array)).collect(),
            gradients: gradients
                .into_iter()
                .map(|gradient| [gradient, Id::ZERO, Id::ZERO])
                .collect(),
            coordinates: [graph.load(self.x), Id::ZERO, Id::ZERO],
            locals: self.locals.iter().map(|&array| graph.load(array)).collect(),
        }
    }

    /// The gradient at a point, from the field's values on the faces of its cell; `offset` is their excess over the mean.
    pub fn point_gradient(&self, graph: &mut Graph, field: Array, offset: Id) -> Id {
        let (here, next, inverse_spacing) = (
            graph.load(field),
            graph.beside(field, 0, 1),
            graph.load(self.inverse_spacing),
        );
        let step = graph.sub(next, here);
        let half_step = graph.scale(0.5, step);
        let inner = graph.select(inverse_spacing, half_step, Id::ZERO);
        let (ahead, behind) = (graph.add(inner, offset), graph.sub(inner, offset));
        let behind = graph.shifted(behind, 0, -1);
        let (rise, width) = (graph.add(ahead, behind), self.width(graph));
        graph.div(rise, width)
    }

    pub fn stencil(&self, graph: &mut Graph, state: &[Array]) -> Stencil {
        let values = [-1, 0, 1, 2].map(|steps| {
            state
                .iter()
                .map(|&array| graph.beside(array, 0, steps))
                .collect::<Vec<_>>()
        });
        let inverse_spacing = graph.load(self.inverse_spacing);
        let gradient = |field: usize| {
            let step = graph.sub(values[2][field], values[1][field]);
            graph.mul(step, inverse_spacing)
        };
        let gradients: Vec<Id> = (0..state.len()).map(gradient).collect();
        let mut centre = self.point(graph, state, gradients);
        centre.fields = (0..state.len())
            .map(|field| graph.midpoint(values[1][field], values[2][field]))
            .collect();
        centre.coordinates[0] = face_position(graph, centre.coordinates[0]);
        Stencil {
            axis: 0,
            values,
            centre,
            inverse_spacing,
        }
    }
}

fn face_position(graph: &mut Graph, x: Id) -> Id {
    let next = graph.shifted(x, 0, 1);
    graph.midpoint(x, next)
}

fn inverse_gap(graph: &mut Graph, x: Id) -> Id {
    let next = graph.shifted(x, 0, 1);
    let gap = graph.sub(next, x);
    graph.ratio(Id::ONE, gap)
}

fn cell_width(graph: &mut Graph, x: Id) -> Id {
    let (before, after) = (graph.shifted(x, 0, -1), graph.shifted(x, 0, 1));
    let span = graph.sub(after, before);
    graph.scale(0.5, span)
}
