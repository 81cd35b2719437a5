//! Known speeds should take from each junction of a network what they bring to it.

use super::linter::Linter;
use crate::check::reporter::MOST_LISTED;
use crate::check::scope::Site;
use crate::diagnostics::Code;
use crate::expr::Uses;
use crate::model::Continuum;
use crate::units::rounded;

/// Speeds that are given to a few digits balance within this share.
const IMBALANCE: f64 = 1e-3;

impl Linter<'_, '_> {
    pub fn check_junctions(&mut self, problem: &Continuum) {
        let space = self.space;
        let is_junction =
            |&node: &usize| !space.is_outer(node) && space.boundaries[node].conditions.is_none();
        let junctions: Vec<usize> = (0..space.boundaries.len()).filter(is_junction).collect();
        let sites: Vec<Site> = junctions
            .iter()
            .flat_map(|&node| &space.surface[node])
            .copied()
            .collect();

        let mut warned = vec![];
        for (field, balance) in problem.balances.iter().enumerate() {
            let speed = balance.advection(self.arena(), field, field, 0);
            if speed.is_zero() || speed.uses(Uses::FIELD) {
                continue;
            }
            let mut speeds = self.formulas.sample(speed, &sites, 0.0).into_iter();
            for &node in &junctions {
                let mut arriving = 0.0;
                let mut leaving = 0.0;
                for (site, speed) in space.surface[node].iter().zip(&mut speeds) {
                    let discharge = speed * site.normal[0] * site.weight;
                    arriving += discharge.max(0.0);
                    leaving -= discharge.min(0.0);
                }
                let is_unbalanced =
                    (arriving - leaving).abs() > IMBALANCE * f64::max(arriving, leaving);
                if is_unbalanced && warned.len() < MOST_LISTED && !warned.contains(&node) {
                    let name = &space.boundaries[node].name;
                    let message = format!(
                        "the speeds do not balance at `{name}`: speed times area is {} arriving \
                         and {} leaving",
                        rounded(arriving, 4),
                        rounded(leaving, 4)
                    );
                    let help = format!(
                        "`{}` will pile up or thin out there; check each `area`, and that a \
                         positive speed runs from `from` to `to`",
                        problem.fields[field].name
                    );
                    self.log.report(
                        Code::Unbalanced
                            .at(space.nodes[name].span, message)
                            .help(help),
                    );
                    warned.push(node);
                }
            }
        }
    }
}
