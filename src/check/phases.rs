//! The two phases of a flow with a free surface.

use super::Checker;
use super::continuum::Unknowns;
use super::keys::Keys;
use super::sites::sites_inside;
use super::value::Context;
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::{Id, Uses};
use crate::model::{Matter, Phase, Phases};
use crate::syntax::Word;
use crate::units::Dimension;

impl<'a> Checker<'a> {
    /// The phases with their names, the liquid or the denser first.
    fn ordered_phases<'k>(&mut self, flow: &'k Keys<'a>) -> Vec<(&'k Keys<'a>, &'a Word)> {
        let blocks = flow
            .children
            .iter()
            .filter(|child| child.spec.name == "phase");
        let mut phases: Vec<_> = blocks
            .flat_map(|keys| keys.block.labels.iter().map(move |name| (keys, name)))
            .collect();
        let densities: Vec<f64> = phases
            .iter()
            .take(2)
            .map(|phase| {
                self.key_number(phase.0, "density", Uses::NOTHING)
                    .map_or(0.0, |id| self.nominal(id))
            })
            .collect();
        if matches!(densities[..], [first, second] if first < second) {
            phases.swap(0, 1);
        }
        phases
    }

    pub fn phase_fields(&mut self, flow: &Keys<'a>, unknowns: &mut Unknowns) {
        let phases = self.ordered_phases(flow);
        for (_, name) in &phases {
            if unknowns.fields.iter().any(|field| field.name == name.text) {
                self.report(
                    Diagnostic::new(
                        Code::Duplicate,
                        name.span,
                        format!("there is already a field `{}`", name.text),
                    )
                    .help("give the phase another name"),
                );
            }
            self.provide_field(unknowns, &name.text, "1", Some(Id::ZERO), name.span);
        }
        if phases.iter().any(|phase| {
            phase.0.get("heat_capacity").is_some() || phase.0.get("conductivity").is_some()
        }) {
            self.provide_field(unknowns, "T", "K", None, flow.block.head());
        }
    }

    pub fn phases(&mut self, flow: &Keys<'a>) -> Option<Phases> {
        let phases = self.ordered_phases(flow);
        let [(liquid, _), (other, _)] = phases[..] else {
            let (name, message) = if let Some(third) = phases.get(2) {
                (
                    third.1,
                    "a flow has at most two phases, and this is a third",
                )
            } else {
                (phases.first()?.1, "a free surface needs two phases")
            };
            return self.fail(
                Diagnostic::new(Code::BadPhases, name.span, message)
                    .help("give exactly two, such as water and air"),
            );
        };
        let single = ["density", "viscosity"]
            .into_iter()
            .find_map(|key| flow.get(key))
            .map(|entry| entry.span);
        if let Some(span) = single.or(flow
            .children
            .iter()
            .find(|child| child.spec.keyword() == "rheology")
            .map(|child| child.block.head()))
        {
            self.report(
                Diagnostic::new(
                    Code::BadPhases,
                    span,
                    "this describes a single fluid, but the flow has two phases",
                )
                .help("remove it; each `phase` has its own density and viscosity"),
            );
        }
        let has_heat = [liquid, other]
            .iter()
            .any(|keys| keys.get("heat_capacity").is_some() || keys.get("conductivity").is_some());
        let found = [liquid, other].map(|keys| self.phase(keys, has_heat));
        if let Some(gas) = liquid
            .get("gas_constant")
            .filter(|_| other.get("gas_constant").is_some())
        {
            return self.fail(
                Diagnostic::new(Code::BadPhases, gas.span, "only one phase may be a gas")
                    .help("give the other a `density`"),
            );
        }
        let (filled, entry) = match [liquid, other].map(|keys| keys.get("fills")) {
            [Some(entry), None] => (0, entry),
            [None, Some(entry)] => (1, entry),
            [None, None] => {
                return self.missing_key(liquid, "`fills`, to say where it starts", "fills");
            }
            [_, Some(entry)] => {
                return self.fail(
                    Diagnostic::new(Code::BadPhases, entry.span, "both phases have `fills`")
                        .help("leave it out of one, which then takes the rest"),
                );
            }
        };
        let fills = self.truth(&entry.value)?;
        self.admit(
            fills,
            entry.value.span,
            Context {
                what: "`fills`",
                allowed: Uses::SPACE,
            },
        )?;
        let atmosphere = self
            .graph
            .constant(if self.space.length == Dimension::NONE {
                1.0
            } else {
                101_325.0
            });
        let ambient_pressure = self
            .key_number(flow, "ambient_pressure", Uses::NOTHING)
            .unwrap_or(atmosphere);
        Some(Phases {
            liquid: found[0]?,
            other: found[1]?,
            is_liquid_filled: filled == 0,
            fills,
            ambient_pressure,
            has_heat,
            fills_span: entry.span,
        })
    }

    fn phase(&mut self, keys: &Keys<'a>, has_heat: bool) -> Option<Phase> {
        let mut needed = |key: &str, is_needed: bool| {
            if is_needed {
                self.required(keys, key)
                    .and_then(|_| self.key_number(keys, key, Uses::NOTHING))
            } else {
                Some(Id::ZERO)
            }
        };
        let (viscosity, heat_capacity, conductivity) = (
            needed("viscosity", true),
            needed("heat_capacity", has_heat),
            needed("conductivity", has_heat),
        );
        let matter = match (keys.get("density"), keys.get("gas_constant")) {
            (Some(density), Some(gas)) => {
                return self.fail(
                    Diagnostic::new(
                        Code::Duplicate,
                        gas.span,
                        "`density` and `gas_constant` both set the density",
                    )
                    .also(density.span, "the other")
                    .help("keep one of them"),
                );
            }
            (_, None) => Matter::Density(needed("density", true)?),
            (None, Some(gas)) => {
                let (constant, room) = (needed("gas_constant", true)?, self.graph.constant(293.15));
                if has_heat && self.nominal(heat_capacity?) <= self.nominal(constant) {
                    return self.fail(
                        Diagnostic::new(
                            Code::OutOfRange,
                            gas.span,
                            "`gas_constant` must be below `heat_capacity`",
                        )
                        .help(
                            "the heat capacity is that at constant pressure: 1004.5 J/kg/K for air",
                        ),
                    );
                }
                Matter::Gas {
                    constant,
                    temperature: self
                        .key_number(keys, "temperature", Uses::NOTHING)
                        .unwrap_or(room),
                }
            }
        };
        Some(Phase {
            matter,
            viscosity: viscosity?,
            heat_capacity: heat_capacity?,
            conductivity: conductivity?,
        })
        .filter(|_| !keys.damaged)
    }

    /// Whether `fills` takes some of the region and leaves some. `has_inflow` excuses a tank that starts empty.
    pub fn check_fills(&mut self, phases: &Phases, has_inflow: bool) {
        let Some(crate::model::Domain::Region(region)) = self.space.shape.clone() else {
            return;
        };
        let along = if self.space.dimensions == 2 {
            256.0
        } else {
            48.0
        };
        let is_mixed = |truths: &[f64]| truths.contains(&0.0) && truths.contains(&1.0);
        let mut truths = self.sample_inside(phases.fills, 0.0);
        if !is_mixed(&truths) {
            let sites = sites_inside(&self.slabs(&region, &[phases.fills]), along);
            truths = self.sample(phases.fills, &sites, 0.0);
        }
        if !(is_mixed(&truths) || (has_inflow && self.is_constant(phases.fills))) {
            let message = if truths.contains(&1.0) {
                "this `fills` fills everything, so there is no surface"
            } else {
                "this `fills` fills nothing, so there is no surface"
            };
            self.report(
                Diagnostic::new(Code::BadPhases, phases.fills_span, message).help(
                    "check its units against the domain's; for a tank that an inflow fills, write `fills = false`",
                ),
            );
        }
    }
}
