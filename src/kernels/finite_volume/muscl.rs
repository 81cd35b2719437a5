//! The flux through a face: Rusanov's (1961), between MUSCL reconstructions (van Leer, 1979) with
//! Koren's limiter (1993).
//!
//! ```text
//! F = (F(u_L) + F(u_R)) / 2 − a (u_R − u_L) / 2
//! ```
//!
//! `u_L` and `u_R` go only the share `max(1 − 2 / Pe, 0)` of the way from the central value to the
//! reconstructions, so the flux is central wherever diffusion keeps that monotone.

use super::face::{FaceFluxes, FaceStencil};
use super::reconstruction::{is_trusted, limited_slopes, smooth_slopes};
use crate::expr::{Expr, Id, Symbol};
use crate::model::{Balance, WaveGroup, wave_groups};

/// The Courant numbers up to which an explicit step adds no extremum: for one field, and for a
/// system, whose bound on the speeds is generous.
const SCALAR_COURANT: f64 = 0.5;
const SYSTEM_COURANT: f64 = 0.75;

/// The SSP method of fourth order keeps the bounds for so many Euler steps. With unlimited slopes,
/// it is stable up to the Courant number 3.6.
const SSP_COEFFICIENT: f64 = 6.0;
const STABLE_COURANT: f64 = 3.5;

/// A step of Hancock's, in Euler steps. It is stable up to the Courant number 1.
pub const HANCOCK_REACH: f64 = 0.85 / SYSTEM_COURANT;

fn courant_of(group: &WaveGroup) -> f64 {
    if group.single().is_some() {
        SCALAR_COURANT
    } else {
        SYSTEM_COURANT
    }
}

/// The longest step of that method, in Euler steps.
pub fn euler_reach(balances: &[Balance], stencil: &FaceStencil) -> f64 {
    let reach = |group: &WaveGroup| STABLE_COURANT / courant_of(group);
    moving_groups(balances, stencil)
        .iter()
        .map(reach)
        .fold(SSP_COEFFICIENT, f64::min)
}

pub fn moving_groups<'a>(balances: &[Balance], stencil: &FaceStencil<'a>) -> Vec<WaveGroup<'a>> {
    let mut groups = wave_groups(stencil.arena(), balances, stencil.axis);
    groups.retain(|group| !group.is_still());
    groups
}

pub fn muscl_fluxes<'a>(balances: &[Balance], stencil: &FaceStencil<'a>) -> FaceFluxes<'a> {
    let arena = stencil.arena();
    let face = &stencil.face;
    let groups = moving_groups(balances, stencil);
    let mut fluxes = stencil.diffusion(balances);

    let mut left = face.fields.clone();
    let mut right = face.fields.clone();
    let mut mean = face.fields.clone();
    for group in &groups {
        let share = stencil
            .upwinding(stencil.strengths(balances, group))
            .frozen();
        let is_smooth = group
            .single()
            .is_some_and(|field| balances[field].least_sweeping != Id::ZERO);
        let slopes = if is_smooth {
            smooth_slopes(stencil, group)
        } else {
            limited_slopes(stencil, group)
        };
        let trust = is_trusted(stencil, group, &slopes);
        for (row, &field) in group.fields.iter().enumerate() {
            // Twice the way from the face to each side. A slope goes no further than halfway, which
            // keeps the bounds.
            let [behind, ahead] = [2.0 * stencil.weight, 2.0 * (1.0 - stencil.weight)];
            let from_behind = stencil.behind[field] + trust * behind.min(1.0) * slopes.left[row];
            let from_ahead = stencil.ahead[field] - trust * ahead.min(1.0) * slopes.right[row];
            let central = face.fields[field];
            left[field] = central.towards(from_behind, share);
            right[field] = central.towards(from_ahead, share);
            fluxes.offsets[field] = share * (from_behind.midpoint(from_ahead) - central);
            mean[field] += fluxes.offsets[field];
        }
    }

    let speeds: Vec<Expr> = groups.iter().map(WaveGroup::fastest).collect();
    let is_unknown = |symbol| matches!(symbol, Symbol::Field(field) if field < balances.len());
    for (field, balance) in balances.iter().enumerate() {
        for term in balance.fluxes_along(stencil.axis) {
            let advective = term.advective(arena, field);
            let central = if advective.is_affine_in(is_unknown) {
                face.with_fields(advective, &mean)
            } else {
                let advective = advective.with_quotients_of(&speeds);
                face.with_fields(advective, &left)
                    .midpoint(face.with_fields(advective, &right))
            };
            fluxes.add(field, term.factor, central);
        }
    }

    for group in &groups {
        let a = stencil.strengths(balances, group).advection.frozen();
        for &field in &group.fields {
            fluxes.add(
                field,
                Id::ONE,
                -0.5 * a * stencil.dissipated_jump(&balances[field], group, field, [&left, &right]),
            );
        }
    }
    fluxes
}

/// The inverse of the longest explicit step that the waves through a face allow.
pub fn wave_rate<'a>(balances: &[Balance], stencil: &FaceStencil<'a>) -> Expr<'a> {
    let mut fastest = stencil.arena().zero();
    for group in moving_groups(balances, stencil) {
        let speed = stencil.speed(
            balances,
            &group,
            stencil.strengths(balances, &group).advection,
        );
        fastest = fastest.max((1.0 / courant_of(&group)) * (speed * stencil.inverse_spacing));
    }
    fastest
}
