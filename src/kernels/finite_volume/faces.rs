//! Fluxes through a face. They are central where diffusion keeps that monotone, and turn into Rusanov's flux between
//! limited reconstructions as the cell Péclet number rises past 2.

use super::Point;
use crate::expr::{Binary, Graph, Id, Symbol, Uses};
use crate::model::{Balance, WaveGroup, wave_groups};

/// The Courant numbers up to which an explicit step adds no extremum: for one field, and for a system, whose bound on
/// the speeds is generous.
const COURANT: [f64; 2] = [0.5, 0.75];

pub struct Stencil {
    pub axis: usize,
    /// The fields at the two points behind the face and the two ahead of it.
    pub values: [Vec<Id>; 4],
    /// The face itself, with central values and gradients.
    pub centre: Point,
    pub inverse_spacing: Id,
}

pub struct FaceFluxes {
    /// For each equation, its fluxes per unit area by the factor that stands before their divergence.
    pub terms: Vec<Vec<(Id, Id)>>,
    /// For each field, its value on the face less the central one.
    pub offsets: Vec<Id>,
    /// The inverse of the longest explicit step that the waves allow.
    pub wave_rate: Id,
}

impl FaceFluxes {
    pub fn new(equations: usize) -> FaceFluxes {
        FaceFluxes {
            terms: vec![vec![]; equations],
            offsets: vec![Id::ZERO; equations],
            wave_rate: Id::ZERO,
        }
    }

    pub fn add(&mut self, graph: &mut Graph, equation: usize, factor: Id, flux: Id) {
        match self.terms[equation]
            .iter_mut()
            .find(|term| term.0 == factor)
        {
            Some(term) => term.1 = graph.add(term.1, flux),
            None => self.terms[equation].push((factor, flux)),
        }
    }
}

impl Stencil {
    pub fn behind(&self) -> &[Id] {
        &self.values[1]
    }

    pub fn ahead(&self) -> &[Id] {
        &self.values[2]
    }

    /// The largest of `formula` at the states on the two sides and, with `midway`, between them.
    pub fn largest(&self, graph: &mut Graph, formula: Id, midway: bool) -> Id {
        let [behind, ahead, middle] =
            [self.behind(), self.ahead(), &self.centre.fields].map(|own| {
                // Fields that are not unknowns here, such as a flow's velocity, are known on the face itself.
                let fields: Vec<Id> = own
                    .iter()
                    .chain(&self.centre.fields[own.len()..])
                    .copied()
                    .collect();
                self.centre.with_fields(graph, formula, &fields)
            });
        let sides = graph.max(behind, ahead);
        if midway && behind != ahead {
            graph.max(sides, middle)
        } else {
            sides
        }
    }

    /// How strongly a group is carried, and how strongly it diffuses, in like terms: as factors of the equation for one
    /// field, and as speed and diffusivity for several.
    pub fn strengths(
        &self,
        graph: &mut Graph,
        balances: &[Balance],
        group: &WaveGroup,
    ) -> (Id, Id) {
        let (carried, diffused) = match group.fields[..] {
            [field] => {
                let advection = balances[field].advection(graph, field, field, self.axis);
                (
                    graph.abs(advection),
                    balances[field].conductivity(graph, field, self.axis),
                )
            }
            _ => (
                group.fastest(graph, Id::ZERO),
                group.least_diffusivity(graph, balances, self.axis),
            ),
        };
        (
            self.largest(graph, carried, group.fields.len() == 1),
            self.centre.of(graph, diffused),
        )
    }

    /// `1 − 2 / Pe`, at least 0: the share of upwinding that keeps the flux monotone.
    pub fn upwinding(&self, graph: &mut Graph, (carried, diffused): (Id, Id)) -> Id {
        let conductance = graph.mul(diffused, self.inverse_spacing);
        let twice = graph.scale(2.0, conductance);
        let ratio = graph.ratio(twice, carried);
        let share = graph.sub(Id::ONE, ratio);
        graph.max(share, Id::ZERO)
    }

    /// The speed that `strength` stands for.
    pub fn speed(
        &self,
        graph: &mut Graph,
        balances: &[Balance],
        group: &WaveGroup,
        strength: Id,
    ) -> Id {
        let [field] = group.fields[..] else {
            return strength;
        };
        let capacity = balances[field].capacity(graph, field);
        let capacity = self.centre.of(graph, capacity);
        graph.ratio(strength, capacity)
    }

    /// The jump from `left` to `right` that a group's dissipation acts on, in the equation of `field`.
    pub fn jump(
        &self,
        graph: &mut Graph,
        balance: &Balance,
        group: &WaveGroup,
        field: usize,
        [left, right]: [&[Id]; 2],
    ) -> Id {
        if group.fields.len() == 1 {
            return graph.sub(right[field], left[field]);
        }
        balance.storage.iter().fold(Id::ZERO, |sum, term| {
            let [left, right] =
                [left, right].map(|fields| self.centre.with_fields(graph, term.quantity, fields));
            let (factor, jump) = (self.centre.of(graph, term.factor), graph.sub(right, left));
            graph.add_product(sum, factor, jump)
        })
    }

    pub fn add_diffusion(&self, graph: &mut Graph, balances: &[Balance], fluxes: &mut FaceFluxes) {
        for (field, balance) in balances.iter().enumerate() {
            for term in balance.fluxes.iter().filter(|term| term.axis == self.axis) {
                let diffusive = term.diffusive(graph, field);
                let flux =
                    self.centre
                        .mean_between(graph, diffusive, [self.behind(), self.ahead()]);
                fluxes.add(graph, field, term.factor, flux);
            }
        }
    }
}

pub fn upwind_fluxes(graph: &mut Graph, balances: &[Balance], stencil: &Stencil) -> FaceFluxes {
    let mut fluxes = FaceFluxes::new(balances.len());
    stencil.add_diffusion(graph, balances, &mut fluxes);
    let (mut left, mut right) = (stencil.centre.fields.clone(), stencil.centre.fields.clone());
    let mut dissipating = vec![];
    for group in wave_groups(graph, balances, stencil.axis)
        .into_iter()
        .filter(|group| !group.is_still())
    {
        let strengths = stencil.strengths(graph, balances, &group);
        let share = stencil.upwinding(graph, strengths);
        let (half_share, strength) = (graph.scale(0.5, share), graph.frozen(strengths.0));
        let half_share = graph.frozen(half_share);
        for &field in &group.fields {
            let [behind, across, ahead] = [0, 1, 2]
                .map(|i| graph.sub(stencil.values[i + 1][field], stencil.values[i][field]));
            let [left_slope, right_slope] =
                [behind, ahead].map(|outer| graph.binary(Binary::Koren, outer, across));
            let (left_gap, right_gap, slopes) = (
                graph.sub(left_slope, across),
                graph.sub(across, right_slope),
                graph.sub(left_slope, right_slope),
            );
            left[field] = graph.add_product(left[field], half_share, left_gap);
            right[field] = graph.add_product(right[field], half_share, right_gap);
            let offset = graph.mul(half_share, slopes);
            fluxes.offsets[field] = graph.scale(0.5, offset);
        }
        let speed = stencil.speed(graph, balances, &group, strengths.0);
        let rate = graph.mul(speed, stencil.inverse_spacing);
        let rate = graph.scale(1.0 / COURANT[usize::from(group.fields.len() > 1)], rate);
        fluxes.wave_rate = graph.max(fluxes.wave_rate, rate);
        dissipating.push((group, strength));
    }
    for (field, balance) in balances.iter().enumerate() {
        for term in balance
            .fluxes
            .iter()
            .filter(|term| term.axis == stencil.axis)
        {
            let carried = term.carried(graph, field);
            let unknowns = graph
                .symbols(&[carried], Uses::FIELD)
                .into_iter()
                .filter(|symbol| matches!(*symbol, Symbol::Field(own) if own < balances.len()));
            let unknowns: Vec<Id> = unknowns.map(|symbol| graph.symbol(symbol)).collect();
            let flux = if graph.is_affine(carried, |id| unknowns.contains(&id)) {
                let mut means = stencil.centre.fields.clone();
                means
                    .iter_mut()
                    .zip(&fluxes.offsets)
                    .for_each(|(mean, &offset)| *mean = graph.add(*mean, offset));
                stencil.centre.with_fields(graph, carried, &means)
            } else {
                let [left, right] = [&left, &right]
                    .map(|fields| stencil.centre.with_fields(graph, carried, fields));
                graph.midpoint(left, right)
            };
            fluxes.add(graph, field, term.factor, flux);
        }
    }
    for (group, strength) in &dissipating {
        let weight = graph.scale(-0.5, *strength);
        for &field in &group.fields {
            let jump = stencil.jump(graph, &balances[field], group, field, [&left, &right]);
            let dissipation = graph.mul(weight, jump);
            fluxes.add(graph, field, Id::ONE, dissipation);
        }
    }
    fluxes
}
