//! The metrics and operators, on grids whose cells differ, against polynomials.

use std::f64::consts::PI;

use super::cartesian_metrics::CartesianMetrics;
use super::function::GridFunction;
use super::line_mesh::{LineMesh, MeshEdge};
use super::line_metrics::LineGeometry;
use super::metrics::Metrics;
use super::operators::Operators;
use super::place::Place;
use super::rectilinear::RectilinearGrid;
use super::staggered_mesh::StaggeredMesh;
use crate::expr::{Arena, Expr, Id};
use crate::model::{Domain, Interval, Slabs};
use crate::numerics::{Mask, Routine, Store, vector};

/// `0 .. 3` by `0 .. 1`, with cells of 1/4 and then of 1 along x.
fn uneven_mesh(arena: &Arena) -> StaggeredMesh {
    let mut slabs = Slabs::empty(
        2,
        [false; 3],
        [vec![0.0, 1.0, 3.0], vec![0.0, 1.0], vec![0.0, 1.0]],
    );
    slabs.fill(&[(0.0, 3.0), (0.0, 1.0)], true);
    StaggeredMesh::new(
        arena,
        RectilinearGrid::new(slabs, &[vec![4, 2], vec![5], vec![1]]),
        |points| vec![0; points.len()],
    )
}

/// The values of `expr` at the points of `mask`.
fn values_on(mesh: &StaggeredMesh, mask: &Mask, expr: Expr) -> Vec<f64> {
    let target = expr.arena().new_array();
    let routine = Routine::single(target, expr);
    let mut store = mesh.new_store();
    mesh.supply_coordinates(&mut store, routine.sources());
    routine.run(&mut store, mesh.lattice.span(), |_| unreachable!());
    mask.points().map(|point| store[target][point]).collect()
}

#[test]
fn volumes_and_areas_add_up() {
    let arena = Arena::default();
    let mesh = uneven_mesh(&arena);
    let volumes = values_on(
        &mesh,
        &mesh.cells,
        mesh.metrics(&arena).volume(Place::CENTRE),
    );
    assert!((vector::sum(&volumes) - 3.0).abs() < 1e-14);
    assert!((mesh.hydraulic_diameter() - 4.0 * 3.0 / 8.0).abs() < 1e-14);
    assert_eq!(
        (mesh.narrowest.min(0.2), mesh.widest),
        (mesh.narrowest, 1.0)
    );
}

#[test]
fn interpolation_is_exact_for_a_straight_line_where_the_mean_is_not() {
    let arena = Arena::default();
    let mesh = uneven_mesh(&arena);
    let grid = mesh.metrics(&arena);
    let x = GridFunction::at_centres(grid.coordinate(0, Place::CENTRE));
    let miss = |found: GridFunction| {
        vector::largest(&values_on(
            &mesh,
            &mesh.inner_faces[0],
            arena.get(found.expr().id()) - grid.coordinate(0, Place::face(0)),
        ))
    };
    assert!(miss(grid.interpolate(x, 0)) < 1e-15);
    assert!((miss(grid.average(x, 0)) - (1.0 - 0.25) / 4.0).abs() < 1e-15);
}

#[test]
fn the_divergence_of_a_linear_field_is_exact() {
    let arena = Arena::default();
    let mesh = uneven_mesh(&arena);
    let grid = mesh.metrics(&arena);
    let flux = |axis: usize| {
        GridFunction::new(
            [2.0, 5.0][axis] * grid.coordinate(axis, Place::face(axis)),
            Place::face(axis),
        )
    };
    for value in values_on(
        &mesh,
        &mesh.cells,
        grid.divergence(Place::CENTRE, flux).expr(),
    ) {
        assert!((value - 7.0).abs() < 1e-13);
    }
}

#[test]
fn a_uniform_grid_has_only_constant_metrics() {
    let arena = Arena::default();
    let grid = CartesianMetrics {
        dimensions: 2,
        widths: [arena.constant(0.25); 3],
        centres: [arena.zero(); 3],
    };
    let u = arena.load(arena.new_array());
    assert_eq!(grid.volume(Place::face(0)).value(), Some(0.0625));
    assert_eq!(
        grid.difference(grid.average(GridFunction::at_centres(u), 0), 0)
            .expr(),
        2.0 * ((u + u.shifted(0, 1)) - (u + u.shifted(0, -1)))
    );
}

#[test]
#[should_panic(expected = "one place")]
fn functions_at_different_places_cannot_be_added() {
    let arena = Arena::default();
    let _ = GridFunction::at_centres(arena.one()) + GridFunction::new(arena.one(), Place::face(0));
}

/// `∇·x` is 1 in a plane, 2 in a cylinder and 3 in a sphere.
#[test]
fn the_divergence_on_a_line_knows_its_curvature() {
    for curvature in 0..3 {
        let arena = Arena::default();
        let geometry = LineGeometry::new(
            &arena,
            &Domain::Interval(Interval {
                range: (Id::ZERO, Id::ONE),
                curvature,
            }),
            0,
        );
        let grid = geometry.metrics(&arena);
        let mesh = LineMesh::new(
            &[MeshEdge {
                junctions: [0, 1],
                range: (0.0, 1.0),
                cells: 8,
                jumps: None,
                bridged: vec![],
            }],
            2,
        );
        let mut store = Store::new(mesh.points, [1, 0, 0]);
        store.put(
            geometry.x,
            mesh.uniform_positions().iter().map(|x| x * x).collect(),
        );
        let divergence = arena.new_array();
        let x = GridFunction::new(grid.coordinate(0, Place::face(0)), Place::face(0));
        for routine in [
            grid.measure(),
            Routine::single(divergence, grid.divergence(Place::CENTRE, |_| x).expr()),
        ] {
            routine.run(&mut store, mesh.span(), |_| unreachable!());
        }
        let points = mesh.segments[0].points();
        assert!(
            (vector::sum(&store[geometry.volume][points.clone()])
                - [1.0, PI, 4.0 * PI / 3.0][usize::from(curvature)])
            .abs()
                < 1e-14
        );
        for point in points {
            assert!((store[divergence][point] - f64::from(curvature + 1)).abs() < 1e-13);
        }
    }
}
