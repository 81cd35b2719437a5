//! What arrives at each junction of a network should leave it again.

use rustc_hash::FxHashMap;

use super::linter::Linter;
use crate::check::reporter::MOST_LISTED;
use crate::check::scope::{UNREMARKABLE, at_start};
use crate::diagnostics::Code;
use crate::expr::{Expr, Id, Symbol, Uses};
use crate::model::{
    BoundaryConditions, Condition, Continuum, Offtake, Until, carried_fields, offtakes,
};
use crate::units::rounded;

/// Discharges that are rounded to three digits balance within this share.
const OF_THREE_DIGITS: f64 = 0.01;

/// Below this share, they balance to the last digits.
const EXACT: f64 = 1e-13;

/// Speed times area, summed over the edges at a node.
#[derive(Clone, Copy, Default)]
struct Discharges {
    arriving: f64,
    leaving: f64,
}

impl Discharges {
    fn imbalance(self) -> f64 {
        let larger = self.arriving.max(self.leaving);
        if larger > 0.0 {
            (self.arriving - self.leaving).abs() / larger
        } else {
            0.0
        }
    }
}

fn condition_at(problem: &Continuum, node: usize, field: usize) -> Condition {
    problem
        .conditions_on(node)
        .map_or(Condition::Free, |block| block.by_field[field])
}

impl<'a> Linter<'_, 'a> {
    fn junctions(&self) -> impl Iterator<Item = usize> + use<'a, '_> {
        (0..self.space.boundaries.len()).filter(|&node| !self.space.is_outer(node))
    }

    /// For each node, at the start or some way into the run: whichever balances worse.
    fn discharges(&self, problem: &Continuum, speed: Expr) -> Vec<Discharges> {
        let end = match problem.solver.until {
            Until::Time(end) => self.formulas.nominal_of(end),
            _ => 1.0,
        };
        let sites = self.space.surface.concat();
        let mut worst = vec![Discharges::default(); self.space.surface.len()];
        for time in [0.0, UNREMARKABLE * end] {
            let mut speeds = self.formulas.sample(speed, &sites, time).into_iter();
            for (worst, sites) in worst.iter_mut().zip(&self.space.surface) {
                let mut sums = Discharges::default();
                for (site, speed) in sites.iter().zip(&mut speeds) {
                    let discharge = speed * site.normal[0] * site.weight;
                    sums.arriving += discharge.max(0.0);
                    sums.leaving -= discharge.min(0.0);
                }
                if sums.imbalance() > worst.imbalance() {
                    *worst = sums;
                }
            }
        }
        worst
    }

    pub fn check_known_speeds(&mut self, problem: &Continuum) {
        let mut warned = vec![];
        for (field, balance) in problem.balances.iter().enumerate() {
            let speed = balance.advection(self.arena(), field, field, 0);
            if speed.is_zero() || speed.uses(Uses::FIELD) {
                continue;
            }
            let discharges = self.discharges(problem, speed);
            for node in self.junctions().collect::<Vec<_>>() {
                let is_unbalanced = discharges[node].imbalance() > OF_THREE_DIGITS
                    && condition_at(problem, node, field) == Condition::Free;
                if is_unbalanced && warned.len() < MOST_LISTED && !warned.contains(&node) {
                    self.warn_of_imbalance(&problem.fields[field].name, node, discharges[node]);
                    warned.push(node);
                }
            }
        }
    }

    fn warn_of_imbalance(&mut self, field: &str, node: usize, discharges: Discharges) {
        let name = &self.space.boundaries[node].name;
        let message = format!(
            "the speeds do not balance at `{name}`: speed times area is {} arriving and {} leaving",
            rounded(discharges.arriving, 4),
            rounded(discharges.leaving, 4)
        );
        let mut help = format!(
            "`{field}` will pile up or thin out there; check each `area`, and that a positive \
             speed runs from `from` to `to`"
        );
        if discharges.arriving > discharges.leaving {
            help += &format!("; if the rest is drawn off, add `boundary {name} {{ kind = open }}`");
        }
        let span = self.space.nodes[name].span;
        self.log
            .report(Code::Unbalanced.at(span, message).help(help));
    }

    /// Where known speeds miss their balance only by rounding, the junction gives or takes the
    /// difference at its own value, so that a uniform field stays uniform.
    pub fn make_up_for_rounding(&self, problem: &mut Continuum) {
        let arena = self.arena();
        for field in carried_fields(arena, &problem.balances) {
            let carried = problem.balances[field].advective_flux(arena, field, 0);
            let unknown = Symbol::Field(field);
            if carried.symbols(Uses::FIELD) != [unknown] {
                continue;
            }
            let speed = at_start(carried.derivative_by(unknown), &problem.fields, 1.0);
            let discharges = self.discharges(problem, speed);
            let mut amended = FxHashMap::default();
            for node in self.junctions() {
                let given = match condition_at(problem, node, field) {
                    _ if !(EXACT..=OF_THREE_DIGITS).contains(&discharges[node].imbalance()) => {
                        continue;
                    }
                    Condition::Value(_) | Condition::Slope(_) => continue,
                    other => self.get(other.formula().unwrap_or(Id::ZERO)),
                };
                let entry = *amended
                    .entry(problem.boundaries[node].conditions)
                    .or_insert_with(|| {
                        let free = || {
                            BoundaryConditions::free(
                                problem.fields.len(),
                                problem.balances[field].span,
                            )
                        };
                        let mut block = problem.conditions_on(node).cloned().unwrap_or_else(free);
                        let outflow = given + arena.symbol(Symbol::Normal(0)) * carried;
                        block.by_field[field] = Condition::Flux(outflow.id());
                        problem.conditions.push(block);
                        problem.conditions.len() - 1
                    });
                problem.boundaries[node].conditions = Some(entry);
            }
        }
    }

    /// The conditions of each block that holds at a junction, with those junctions.
    fn blocks_at_junctions<'p>(
        &self,
        problem: &'p Continuum,
    ) -> Vec<(&'p BoundaryConditions, Vec<usize>)> {
        let mut blocks: Vec<_> = problem
            .conditions
            .iter()
            .map(|block| (block, vec![]))
            .collect();
        for node in self.junctions() {
            if let Some(entry) = problem.boundaries[node].conditions {
                blocks[entry].1.push(node);
            }
        }
        blocks.retain(|(_, nodes)| !nodes.is_empty());
        blocks
    }

    /// `flux` is per unit area, so at a junction it counts for every edge.
    pub fn check_fluxes_at_junctions(&mut self, problem: &Continuum) {
        for (block, nodes) in self
            .blocks_at_junctions(problem)
            .into_iter()
            .take(MOST_LISTED)
        {
            for (field, (&condition, &span)) in
                block.by_field.iter().zip(&block.written).enumerate()
            {
                if let Condition::Flux(flux) = condition
                    && let Some(span) = span
                    && flux != Id::ZERO
                    && !self.get(flux).holds(Symbol::BoundaryArea)
                {
                    let message = format!(
                        "{} edges meet at `{}`, and this `flux` counts once for each of them",
                        self.space.surface[nodes[0]].len(),
                        self.space.boundaries[nodes[0]].name
                    );
                    let help = format!(
                        "for what leaves the node in all, write `outflow({}) = …`",
                        problem.fields[field].name
                    );
                    self.log
                        .report(Code::JunctionFlux.at(span, message).help(help));
                }
            }
        }
    }

    /// What is fed in at a junction brings none of a field that has no condition there.
    pub fn check_feeds(&mut self, problem: &Continuum) {
        for (block, nodes) in self.blocks_at_junctions(problem) {
            for Offtake { field, carrier } in
                offtakes(self.arena(), &problem.balances, &block.by_field)
            {
                let may_feed = |&node: &usize| match block.by_field[carrier] {
                    Condition::Flux(flux) => {
                        let flux = self.get(flux);
                        !flux.uses(Uses::FIELD)
                            && self.on_boundary(flux, node, 0.0).iter().sum::<f64>() < 0.0
                    }
                    condition => condition.is_value(),
                };
                let Some(node) = nodes.iter().copied().find(may_feed) else {
                    continue;
                };
                let name = &problem.fields[field].name;
                let message = format!(
                    "whatever flows in at the junction `{}` brings no `{name}` with it",
                    self.space.boundaries[node].name
                );
                let help = format!(
                    "say what it brings with `outflow({name}) = …`, which is negative or 0, or give \
                     `{name} = …`; if nothing flows in, write `kind = open`"
                );
                let span = block.written[carrier].unwrap_or(block.span);
                self.log
                    .report(Code::Unbalanced.at(span, message).help(help));
            }
        }
    }
}
