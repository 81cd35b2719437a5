//! Assembles a problem in space and time from its statements.

use super::Checker;
use super::keys::Keys;
use super::names::NameState;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::{Id, Symbol, Uses};
use crate::model::{Balance, Continuum, Domain, Field, Flow, Method, Until};
use crate::syntax::{Expression, Word};
use crate::units::Dimension;

pub const MAX_FIELDS: usize = 64;

/// The fields of a problem, with their dimensions; `None` where the unit was wrong.
pub struct Unknowns {
    pub fields: Vec<Field>,
    pub dimensions: Vec<Option<Dimension>>,
    /// How many the scenario declares itself; they come first.
    pub written: usize,
    /// The components of a polymer's stress, which `S` sets together.
    pub stresses: Vec<usize>,
}

impl<'a> Checker<'a> {
    pub fn continuum(&mut self, domain: &Keys<'a>, blocks: &[Keys<'a>]) -> Option<Continuum> {
        let solver_keys = self.single(blocks, "solver");
        let shape = self.domain(domain, solver_keys);
        self.members_first = self.is_network();
        let flow_keys = self
            .single(blocks, "flow")
            .filter(|keys| self.require_region(keys).is_some());
        let mut unknowns = self.unknowns(domain, flow_keys.is_some())?;
        flow_keys.inspect(|keys| self.flow_fields(keys, &mut unknowns));
        let has_parts = match &shape {
            Some(Domain::Region(region)) => self
                .whole(|checker| checker.region_parts(region, blocks))
                .is_some(),
            _ => true,
        };
        let initial: Vec<&Keys> = blocks
            .iter()
            .filter(|keys| keys.spec.name == "initial")
            .collect();
        let has_initial = self
            .whole(|checker| checker.initial(&initial, &mut unknowns))
            .is_some();
        let flow = flow_keys.map_or(Some((None, vec![])), |keys| {
            self.whole(|checker| checker.flow(keys, &unknowns))
                .map(|(flow, stress)| (Some(flow), stress))
        });
        let balances = self
            .whole(|checker| checker.balances(&unknowns))
            .zip(flow.as_ref())
            .map(|(written, flow)| [&written[..], &flow.1].concat());
        self.space.equations_are_done = true;
        let flow = flow.and_then(|flow| flow.0);
        let rules = self
            .whole(|checker| {
                checker.boundaries(blocks, &unknowns, balances.as_deref(), flow.as_ref())
            })
            .filter(|_| has_parts);
        self.members_first = false;
        let has_time = balances.as_ref().map(|balances| {
            flow_keys.is_some() || balances.iter().any(|balance| !balance.storage.is_empty())
        });
        let solver = self
            .whole(|checker| checker.solver(solver_keys, domain, has_time, unknowns.fields.len()));
        let (fields, mut balances) = (unknowns.fields, balances?);
        let has_initial = has_initial && self.require_initial(&fields, &balances, flow.as_ref());
        let parts = self.space.parts.clone();
        let is_forward = self.check_diffusion(&fields, &balances);
        let (domain, rules) = (shape?, rules.filter(|_| is_forward)?);
        self.whole(|checker| {
            flow.iter()
                .for_each(|flow| checker.check_flow_conditions(flow, &fields, &rules));
            Some(())
        })?;
        self.whole(|checker| {
            checker.check_conditions(&fields, &mut balances, &rules);
            Some(())
        })?;
        let (solver, units) = (
            solver.filter(|_| has_initial)?,
            [self.space.length.unit(), self.space.time.unit()],
        );
        let mut continuum = Continuum {
            domain,
            fields,
            balances,
            flow,
            boundaries: parts,
            conditions: rules,
            solver,
            length_unit: units[0].clone(),
            time_unit: units[1].clone(),
        };
        continuum
            .flow
            .iter()
            .for_each(|flow| self.check_flow_balance(&continuum, flow));
        self.check_steady_state(&continuum);
        match continuum.solver.until {
            Until::Time(end) => {
                let end = self.nominal(end);
                self.check_lookups(end, &continuum.formulas());
            }
            Until::Steady => {
                continuum.solver.is_direct = continuum.solver.method == Method::Automatic
                    && !continuum.solver.moving_mesh
                    && self.is_linear_and_damped(&continuum)
            }
            Until::Timeless => {}
        }
        if self.is_network() {
            self.check_junctions(&continuum);
        }
        self.check_method(&continuum, solver_keys?);
        Some(continuum)
    }

    fn unknowns(&mut self, domain: &Keys, has_flow: bool) -> Option<Unknowns> {
        let mut unknowns = Unknowns {
            fields: vec![],
            dimensions: vec![],
            written: self.space.fields.len(),
            stresses: vec![],
        };
        for (declared, field) in self.space.fields.clone() {
            let dimension = field.unit.as_ref().map_or(Some(Dimension::NONE), |unit| {
                self.unit(unit).map(|unit| unit.dimension)
            });
            let id = self.graph.symbol(Symbol::Field(unknowns.fields.len()));
            let state = &mut self.names.declared[declared].state;
            *state = match dimension {
                Some(dimension) if matches!(state, NameState::Waiting) => {
                    NameState::Known(Value::Number(Quantity::new(id, dimension)))
                }
                _ => NameState::Failed,
            };
            unknowns.fields.push(Field {
                name: field.name.text,
                initial: None,
                span: field.name.span,
            });
            unknowns.dimensions.push(dimension);
        }
        let mistake = match unknowns.fields.get(MAX_FIELDS) {
            Some(field) => Diagnostic::new(
                Code::TooLarge,
                field.span,
                format!("a problem may have at most {MAX_FIELDS} fields"),
            )
            .help("lump some of them together"),
            None if has_flow || !unknowns.fields.is_empty() => return Some(unknowns),
            None if self.muted => return self.poison(),
            None => Diagnostic::new(
                Code::Missing,
                domain.block.head(),
                "this domain has no field",
            )
            .help("declare the unknowns, as in `field T`"),
        };
        (self.muted, self.space.equations_are_done) = (true, true);
        self.fail(mistake)
    }

    /// The fields that a key names, each with its value: one, all the components of the stress, or those of the velocity.
    pub fn fields_given(
        &mut self,
        name: &Word,
        value: &Expression,
        unknowns: &Unknowns,
        other_keys: &[&'static str],
    ) -> Vec<(usize, Quantity)> {
        let is_free = unknowns.fields.iter().all(|field| field.name != name.text);
        if name.text == "velocity" && is_free && unknowns.fields.len() > unknowns.written {
            let (first, count) = (
                unknowns.written + unknowns.stresses.len(),
                self.space.dimensions,
            );
            let components = match self.value(value) {
                Some(Value::List(components)) if components.len() == count => {
                    Some(components.to_vec())
                }
                Some(Value::Number(zero)) if zero.id == Id::ZERO => Some(vec![zero; count]),
                other => other.and_then(|other| {
                    self.wrong_type(
                        value.span,
                        &format!("a vector of {count} components"),
                        &other,
                    )
                }),
            };
            return (first..).zip(components.into_iter().flatten()).collect();
        }
        let fields = if name.text == "S" && is_free && !unknowns.stresses.is_empty() {
            unknowns.stresses.clone()
        } else {
            self.field_named(name, unknowns, other_keys)
                .into_iter()
                .collect()
        };
        self.number(value).map_or(vec![], |value| {
            fields.into_iter().map(|field| (field, value)).collect()
        })
    }

    fn field_named(
        &mut self,
        name: &Word,
        unknowns: &Unknowns,
        other_keys: &[&'static str],
    ) -> Option<usize> {
        let declared = self.names.index.get(name.text.as_str()).copied();
        declared.inspect(|&declared| self.names.declared[declared].uses.push(name.span));
        if let Some(field) = unknowns
            .fields
            .iter()
            .position(|field| field.name == name.text)
        {
            return Some(field);
        }
        if self.muted {
            return self.poison();
        }
        let choices = unknowns
            .fields
            .iter()
            .map(|field| field.name.as_str())
            .chain(other_keys.iter().copied());
        self.fail(
            Diagnostic::new(
                Code::UnknownName,
                name.span,
                format!("`{}` is not a field", name.text),
            )
            .choose(&name.text, choices),
        )
    }

    fn initial(&mut self, blocks: &[&Keys<'a>], unknowns: &mut Unknowns) -> Option<()> {
        let mut given = vec![None; unknowns.fields.len()];
        let mut named = vec![];
        for entry in blocks.iter().flat_map(|keys| &keys.entries) {
            named.extend(
                self.fields_given(&entry.key, &entry.value, unknowns, &[])
                    .into_iter()
                    .map(|(field, value)| (entry, field, value)),
            );
        }
        let pressure = unknowns.written + unknowns.stresses.len() + self.space.dimensions;
        for (entry, field, value) in named {
            if (pressure + 1..pressure + 3).contains(&field) {
                let fraction = Diagnostic::new(
                    Code::BadPhases,
                    entry.span,
                    "a phase's start is not set in `initial`",
                );
                self.report(fraction.help("give it in the `phase` block, as `fills = condition`"));
            }
            if let Some(first) = given[field].replace(entry.span) {
                let twice = Diagnostic::new(
                    Code::Duplicate,
                    entry.span,
                    format!("`{}` has two initial values", entry.key.text),
                );
                self.report(twice.also(first, "the first").help("keep one of them"));
            }
            let context = Context {
                what: &format!("the initial `{}`", entry.key.text),
                allowed: Context::STATE,
            };
            unknowns.fields[field].initial =
                self.fit(value, entry.value.span, unknowns.dimensions[field], context);
        }
        // An initial value may use those of other fields.
        let fields = &mut unknowns.fields;
        for _ in 0..fields.len() {
            for field in 0..fields.len() {
                let known: Vec<Option<Id>> = fields
                    .iter()
                    .map(|field| {
                        field
                            .initial
                            .filter(|&id| !self.graph.uses(id).any(Uses::FIELD))
                    })
                    .collect();
                let replace = |_: &mut _, symbol| {
                    if let Symbol::Field(other) = symbol {
                        known[other]
                    } else {
                        None
                    }
                };
                fields[field].initial = fields[field]
                    .initial
                    .map(|id| self.graph.substitute(id, Uses::FIELD, replace));
            }
        }
        for (field, span) in fields.iter_mut().zip(given) {
            if field
                .initial
                .take_if(|id| self.graph.uses(*id).any(Uses::FIELD))
                .is_some()
            {
                let circular = Diagnostic::new(
                    Code::Cycle,
                    span?,
                    format!(
                        "the initial `{}` uses a field whose own initial value is not known",
                        field.name
                    ),
                );
                self.report(circular.help("write it in terms of the coordinates"));
            }
        }
        blocks.iter().all(|keys| !keys.damaged).then_some(())
    }

    fn require_initial(
        &mut self,
        fields: &[Field],
        balances: &[Balance],
        flow: Option<&Flow>,
    ) -> bool {
        let stored: Vec<Id> = balances
            .iter()
            .flat_map(|balance| &balance.storage)
            .map(|term| term.quantity)
            .collect();
        let is_missing = |&(i, field): &(usize, &Field)| {
            field.initial.is_none()
                && (flow.is_some_and(|flow| i > flow.pressure)
                    || stored
                        .iter()
                        .any(|&quantity| self.graph.holds(quantity, Symbol::Field(i))))
        };
        let missing: Vec<&Field> = fields
            .iter()
            .enumerate()
            .filter(is_missing)
            .map(|(_, field)| field)
            .collect();
        for field in missing
            .iter()
            .filter(|_| !self.may_have_lost("initial"))
            .collect::<Vec<_>>()
        {
            let absent = Diagnostic::new(
                Code::MissingCondition,
                field.span,
                format!("`{}` has no initial value", field.name),
            );
            self.report(absent.help(format!(
                "it stands under a `dt`, so add `initial {{ {} = … }}`",
                field.name
            )));
        }
        missing.is_empty()
    }
}
