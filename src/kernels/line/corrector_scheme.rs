//! The fluxes of the predictor-corrector scheme of Alibiev and Khakimzyanov, of the Lax–Wendroff
//! kind. The predictor takes the fields half a step on, to the faces; the corrector's fluxes are
//! taken there, with a monotonising flux added near fronts.
//!
//! The manual's page on intervals gives the formulas, and where they differ from the printed ones.

use super::scheme::{FaceTerms, LineSchemeBuilder};
use crate::expr::{Arena, Array, Expr, Id, Symbol, Uses};
use crate::kernels::finite_volume::{FaceFluxes, FaceStencil, Stash, Strengths};
use crate::kernels::grid::{GridFunction, Metrics, Operators, Place, SHIFT, STEP};
use crate::model::{Balance, FluxTerm, WaveGroup, wave_groups};
use crate::numerics::Routine;

/// States nearer than this share of their size have a tangent in place of a secant.
const SAME_STATE: f64 = 1e-6;

/// Advection limits the step in full once this share of it is explicit.
const FULLY_EXPLICIT: f64 = 0.25;

/// A system needs a shorter step than a single field, by this factor.
const SYSTEM_MARGIN: f64 = 1.6;

pub struct CorrectorScheme {
    /// Writes the inverse of the longest stable step.
    pub stability: Routine,
    /// Writes what diffusion and sources added to each point in the predictor.
    pub increments: Routine,
    pub faces: Routine,
    /// `g`, the part of the predictor's change that the corrector damps.
    pub damped: Vec<Array>,
    /// Writes `C g`, the storage term of that change.
    pub inertia: Routine,
    /// The mean rates over the step at hand.
    pub new_rates: Vec<Array>,
    /// The viscous fluxes, which the limiter also reads beyond a segment's ends.
    pub viscous: Vec<Array>,
    /// The fields whose conductivities depend on the solution.
    pub nonlinear: Vec<usize>,
}

/// What the predictor leaves on the faces for one field.
#[derive(Clone, Copy)]
struct Prediction<'a> {
    /// `−τ/2 · ā Δu`: half a step of advection, times the spacing. It fades where diffusion rules.
    advected: Expr<'a>,
    /// `|ā| (1 − Cr) Δu`: what upwinding would add to the flux, scaled by the need for it.
    viscous: Expr<'a>,
    /// `ā`, or 0 where waves run both ways.
    direction: Expr<'a>,
}

/// The slope of `flux` between the two sides of a face, (52) of the paper.
fn secant<'a>(stencil: &FaceStencil<'a>, flux: Expr<'a>, field: usize) -> Expr<'a> {
    let slope = flux.derivative_by(Symbol::Field(field));
    let tangent = stencil.face.of(slope);
    if !slope.holds(Symbol::Field(field)) {
        return tangent;
    }
    let [behind, ahead] = stencil.on_sides(flux);
    let jump = stencil.jump(field);
    let are_apart = (SAME_STATE * stencil.face.fields[field].abs()).is_less(jump.abs());
    are_apart.select((ahead - behind).div_or_zero(jump), tangent)
}

fn mean_of_sides<'a>(stencil: &FaceStencil<'a>, flux: Expr<'a>, field: usize) -> Expr<'a> {
    if flux.is_affine_in(|symbol| symbol == Symbol::Field(field)) {
        return stencil.face.of(flux);
    }
    let [behind, ahead] = stencil.on_sides(flux);
    behind.midpoint(ahead)
}

fn predict_single<'a>(
    stencil: &FaceStencil<'a>,
    balances: &[Balance],
    group: &WaveGroup<'a>,
    field: usize,
) -> Prediction<'a> {
    let arena = stencil.arena();
    let balance = &balances[field];
    let mut advection = stencil.face.of(arena
        .get(balance.rest)
        .derivative_by(Symbol::Gradient(field, 0)));
    for term in &balance.fluxes {
        advection +=
            stencil.face.of_id(term.factor) * secant(stencil, term.advective(arena, field), field);
    }

    // At a sonic point the secant would let an expansion shock stand; the largest speed does not.
    let local = balance.advection(arena, field, field, 0);
    let is_sonic = if local.holds(Symbol::Field(field)) {
        stencil
            .largest_across(local)
            .min(stencil.largest_across(-local))
            .is_positive()
    } else {
        arena.zero()
    };
    let strengths = stencil.strengths(balances, group);
    let strength = is_sonic.select(strengths.advection, advection.abs());

    let travel = arena.symbol(STEP) * stencil.speed(balances, group, advection);
    let courant = travel * stencil.inverse_spacing;
    let upwind_jump = stencil.upwinding(Strengths {
        advection: strength,
        ..strengths
    }) * stencil.jump(field);
    Prediction {
        advected: -0.5 * (travel * upwind_jump),
        viscous: (strength - courant * advection).max(0.0) * upwind_jump,
        direction: is_sonic.select(0.0, advection),
    }
}

fn predict_in_system<'a>(
    stencil: &FaceStencil<'a>,
    balances: &[Balance],
    group: &WaveGroup<'a>,
    row: usize,
) -> Prediction<'a> {
    let arena = stencil.arena();
    let field = group.fields[row];
    let step = arena.symbol(STEP);
    let strengths = stencil.strengths(balances, group);
    let upwinding = stencil.upwinding(strengths);
    let entries = group.fields.iter().zip(&group.matrix[row]);
    let advection =
        arena.sum(entries.map(|(&other, &entry)| stencil.face.of(entry) * stencil.jump(other)));
    let courant = step * strengths.advection * stencil.inverse_spacing;
    let jump = stencil.dissipated_jump(
        &balances[field],
        group,
        field,
        [&stencil.behind, &stencil.ahead],
    );
    Prediction {
        advected: -0.5 * step * (upwinding * advection),
        viscous: (1.0 - courant).max(0.0) * (upwinding * strengths.advection) * jump,
        direction: arena.zero(),
    }
}

/// `−(g − minmod(g, g upwind)) / 2`, (55) of the paper. With no side to prefer, it has Davis's
/// limiter, `minmod(g, 2 g behind, 2 g ahead)`.
fn monotonising_flux<'a>(viscous: Expr<'a>, direction: Expr<'a>) -> Expr<'a> {
    let from_behind = viscous.minmod(viscous.shifted(0, -1));
    let from_ahead = viscous.minmod(viscous.shifted(0, 1));
    let upwind = direction.is_positive().select(from_behind, from_ahead);
    let symmetric = viscous.minmod(2.0 * from_behind.minmod(from_ahead));
    -0.5 * (viscous - direction.select(upwind, symmetric))
}

/// Whether a field does nothing but move, so that the predictor adds nothing to it.
fn is_pure_advection(arena: &Arena, balance: &Balance) -> bool {
    let varies = |&id: &Id| {
        arena
            .get(id)
            .uses(Uses::GRADIENT.or(Uses::SPACE).or(Uses::TIME))
    };
    balance.rest == Id::ZERO && !balance.formulas().iter().any(varies)
}

/// The parts of the scheme while they are gathered.
struct Assembly<'a, 'b> {
    builder: &'b LineSchemeBuilder<'a>,
    /// On the state, which the predictor overwrites, and on the start of the step.
    now: FaceStencil<'a>,
    old: FaceStencil<'a>,
    predictor: FaceFluxes<'a>,
    linearised: FaceFluxes<'a>,
    corrector: FaceFluxes<'a>,
    /// The fields on the faces at the half step.
    half: Vec<Expr<'a>>,
    kept_on_faces: Stash<'a>,
    increments: Stash<'a>,
    viscous: Vec<Array>,
    explicit_shares: Vec<Expr<'a>>,
    stability_rate: Expr<'a>,
}

impl<'a> Assembly<'a, '_> {
    fn add_group(&mut self, group: &WaveGroup<'a>) {
        let LineSchemeBuilder { grid, balances, .. } = self.builder;
        let is_pure = grid.is_prismatic(0)
            && group
                .fields
                .iter()
                .all(|&field| is_pure_advection(grid.arena(), &balances[field]));
        for (row, &field) in group.fields.iter().enumerate() {
            let prediction = if group.single().is_some() {
                predict_single(&self.now, balances, group, field)
            } else {
                predict_in_system(&self.now, balances, group, row)
            };
            self.add_prediction(field, prediction, is_pure);
        }
        let strengths = self.now.strengths(balances, group);
        let upwinding = self.now.upwinding(strengths);
        let margin = if group.single().is_some() {
            1.0
        } else {
            SYSTEM_MARGIN
        };
        let cells_per_time =
            self.now.speed(balances, group, strengths.advection) * self.now.inverse_spacing;
        self.stability_rate = self
            .stability_rate
            .max(((1.0 / FULLY_EXPLICIT) * upwinding).min(1.0) * (margin * cells_per_time));
        let explicit_share = self.kept_on_faces.keep(upwinding);
        for &field in &group.fields {
            self.explicit_shares[field] = explicit_share;
        }
    }

    fn add_prediction(&mut self, field: usize, prediction: Prediction<'a>, is_pure: bool) {
        let LineSchemeBuilder { grid, layout, .. } = self.builder;
        let arena = grid.arena();
        let advected = self.kept_on_faces.keep(prediction.advected);
        let direction = self.kept_on_faces.keep(prediction.direction);
        let viscous = arena.new_array();
        self.kept_on_faces
            .assignments
            .push((viscous, prediction.viscous));
        self.viscous.push(viscous);

        // The predictor's change at a point, less its advection, which the faces have their own of.
        let change = arena.load(layout.state[field]) - arena.load(layout.start[field]);
        let by_advection = grid
            .average(GridFunction::new(advected, Place::face(0)), 0)
            .expr()
            / grid.spacing(0, Place::CENTRE);
        let increment = self.increments.keep(if is_pure {
            arena.zero()
        } else {
            change - by_advection
        });
        let advance = grid
            .interpolate(GridFunction::at_centres(increment), 0)
            .expr()
            + advected * self.old.inverse_spacing;
        self.half[field] = self.old.face.fields[field] + advance;
        self.corrector.offsets[field] = self.half[field] - self.now.face.fields[field];
        self.corrector.add(
            field,
            Id::ONE,
            monotonising_flux(arena.load(viscous), direction),
        );
        // The predictor shares that flux's array, and must clear it.
        self.predictor.add(field, Id::ONE, arena.zero());
    }

    fn add_advective_flux(&mut self, field: usize, term: &FluxTerm, is_alone: bool) {
        let flux = term.advective(self.now.arena(), field);
        let central = mean_of_sides(&self.now, flux, field);
        self.predictor.add(field, term.factor, central);
        self.linearised.add(
            field,
            term.factor,
            central.partly_frozen(self.explicit_shares[field]),
        );
        let unknown = Symbol::Field(field);
        let is_scalar_law = is_alone && flux.symbols(Uses::FIELD) == [unknown];
        let at_half_step = if is_scalar_law && flux.derivative_by(unknown).holds(unknown) {
            mean_of_sides(&self.old, flux, field)
                + secant(&self.old, flux, field) * (self.half[field] - self.old.face.fields[field])
        } else {
            self.now.face.with_fields(flux, &self.half)
        };
        self.corrector.add(field, term.factor, at_half_step);
    }
}

/// Writes `C g = shift · V · capacity · g`.
fn inertia(builder: &LineSchemeBuilder, damped: &[Array]) -> Routine {
    let arena = builder.grid.arena();
    let point = builder.grid.at_points(&builder.layout.start, vec![]);
    let weight = arena.symbol(SHIFT) * builder.grid.volume(Place::CENTRE);
    let mut assignments = vec![];
    for (balance, &row_scale) in builder.balances.iter().zip(&builder.row_scales) {
        let stored = arena.sum(
            damped
                .iter()
                .enumerate()
                .map(|(field, &change)| balance.capacity(arena, field) * arena.load(change)),
        );
        assignments.push((arena.new_array(), weight * point.of(row_scale * stored)));
    }
    Routine::new(&assignments)
}

impl CorrectorScheme {
    /// The corrector, and what the predictor writes on the faces.
    pub fn compile<'a>(builder: &mut LineSchemeBuilder<'a>) -> (CorrectorScheme, FaceTerms<'a>) {
        let arena = builder.grid.arena();
        let balances = &builder.balances;
        let size = balances.len();
        let now = builder.stencil(&builder.layout.state);
        let mut assembly = Assembly {
            builder,
            old: builder.stencil(&builder.layout.start),
            predictor: now.diffusion(balances),
            linearised: now.diffusion(balances),
            corrector: now.diffusion(balances),
            half: now.face.fields.clone(),
            now,
            kept_on_faces: Stash::default(),
            increments: Stash::default(),
            viscous: vec![],
            explicit_shares: vec![arena.zero(); size],
            stability_rate: arena.zero(),
        };
        let groups = wave_groups(arena, balances, 0);
        for group in groups.iter().filter(|group| !group.is_still()) {
            assembly.add_group(group);
        }
        for (field, balance) in balances.iter().enumerate() {
            let is_alone = groups.iter().any(|group| group.single() == Some(field));
            for term in &balance.fluxes {
                assembly.add_advective_flux(field, term, is_alone);
            }
        }
        let nonlinear = (0..size)
            .filter(|&field| {
                balances[field]
                    .conductivity(arena, field, 0)
                    .uses(Uses::FIELD.or(Uses::GRADIENT))
            })
            .collect();

        let Assembly {
            predictor,
            mut linearised,
            corrector,
            kept_on_faces,
            increments,
            viscous,
            explicit_shares,
            stability_rate,
            ..
        } = assembly;
        // The residual reads the monotonising flux too, though the Jacobian leaves it out.
        for (field, terms) in predictor.terms.iter().enumerate() {
            for term in terms {
                linearised.add(field, term.factor, arena.zero());
            }
        }
        let damped = arena.new_arrays(size);
        let scheme = CorrectorScheme {
            stability: Routine::single(arena.new_array(), stability_rate),
            increments: increments.routine(),
            faces: Routine::new(&builder.assignments(&corrector)),
            inertia: inertia(builder, &damped),
            damped,
            new_rates: arena.new_arrays(size),
            viscous,
            nonlinear,
        };
        let faces = FaceTerms {
            assignments: [builder.assignments(&predictor), kept_on_faces.assignments].concat(),
            linearised: builder.flux_arrays(&linearised),
            explicit_shares,
        };
        (scheme, faces)
    }
}
