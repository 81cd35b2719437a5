//! The fields of a problem, and the keys that name them.

use super::domain::provide_symbol;
use crate::check::scope::{NameState, Quantity, Thermal, Value};
use crate::check::typing::Typer;
use crate::diagnostics::{Code, Span};
use crate::expr::{Id, Symbol};
use crate::model::Field;
use crate::syntax::{Entry, Expression, FieldDeclaration, Word};
use crate::units::{Dimension, Unit};

const MOST_FIELDS: usize = 64;

#[derive(Default)]
pub struct Unknowns {
    pub fields: Vec<Field>,
    /// `None` where the unit was wrong.
    pub dimensions: Vec<Option<Dimension>>,
    /// How many the scenario declares itself. They come first, and a flow's follow.
    pub written: usize,
    /// The components of a polymer's stress, which `S` sets together.
    pub stresses: Vec<usize>,
    /// Those that `velocity` sets together.
    pub velocities: Vec<usize>,
    /// Of the phases.
    pub fractions: Vec<usize>,
    pub has_flow: bool,
    /// Each field of second order in time, with the one that is its rate.
    pub rates: Vec<(usize, usize)>,
    /// Each field of third or fourth order in space, with one that holds its second derivatives.
    pub auxiliaries: Vec<(usize, usize)>,
}

impl Unknowns {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| field.name == name)
    }

    fn add(&mut self, field: Field, dimension: Option<Dimension>) -> usize {
        self.fields.push(field);
        self.dimensions.push(dimension);
        self.fields.len() - 1
    }

    pub fn known_rate(&self, field: usize) -> Option<usize> {
        self.rates
            .iter()
            .find_map(|&(of, rate)| (of == field).then_some(rate))
    }

    /// Adds a field that lowers the order of `field`, and is named `function(field)`.
    pub fn add_implied(
        &mut self,
        typer: &mut Typer,
        function: &str,
        field: usize,
        dimension: Option<Dimension>,
        span: Span,
    ) -> Option<usize> {
        if self.has_flow {
            let high = Code::Unsupported.at(span, "beside a `flow`, derivatives go up to the first order in time and the second in space");
            return typer
                .fail(high.help("make the inner derivative a field with an equation of its own"));
        }
        if self.fields.len() == MOST_FIELDS {
            let many = Code::TooLarge.at(span, format!("with the fields that its derivatives need, this problem has more than {MOST_FIELDS}"));
            return typer.fail(many.help("lump some of them together"));
        }
        let mut name = format!("{function}({})", self.fields[field].name);
        while self.find(&name).is_some() {
            name.push('_');
        }
        let span = self.fields[field].span;
        self.written += 1;
        Some(self.add(
            Field {
                name,
                initial: None,
                span,
            },
            dimension,
        ))
    }

    /// The field that is `dt(field)`.
    pub fn rate_of(&mut self, typer: &mut Typer, field: usize, span: Span) -> Option<usize> {
        if let Some(rate) = self.known_rate(field) {
            return Some(rate);
        }
        let dimension = self.dimensions[field].map(|dimension| dimension / typer.space.time);
        let rate = self.add_implied(typer, "dt", field, dimension, span)?;
        self.rates.push((field, rate));
        Some(rate)
    }

    /// Adds a field that a flow brings, in a unit of the schema.
    pub fn provide(
        &mut self,
        typer: &mut Typer,
        name: &str,
        unit: &str,
        initial: Option<Id>,
        span: Span,
    ) -> usize {
        let dimension = typer.space.dimension_of(unit);
        let field = self.add(
            Field {
                name: name.into(),
                initial,
                span,
            },
            typer.space.is_known().then_some(dimension),
        );
        provide_symbol(
            typer,
            name,
            Symbol::Field(field),
            dimension,
            "a field of the flow",
        );
        field
    }

    /// The fields that a key names, each with its value. `other_keys` are offered if it names none.
    pub fn given<'a>(
        &self,
        typer: &mut Typer<'a>,
        name: &Word,
        entry: &Entry,
        other_keys: &[&str],
    ) -> Option<Vec<(usize, Quantity<'a>)>> {
        let value = &entry.value;
        let is_field = self.find(&name.text).is_some();
        let fields = match name.text.as_str() {
            "velocity" if !is_field && !self.velocities.is_empty() => {
                let components = vector_or_zero(typer, value, self.velocities.len())?;
                return Some(self.velocities.iter().copied().zip(components).collect());
            }
            "S" if !is_field && !self.stresses.is_empty() => self.stresses.clone(),
            _ => self.named(typer, name, other_keys).into_iter().collect(),
        };
        let value = given_value(typer, entry)?;
        Some(fields.into_iter().map(|field| (field, value)).collect())
    }

    fn named(&self, typer: &mut Typer, name: &Word, other_keys: &[&str]) -> Option<usize> {
        typer.scope.names.mention(&name.text, name.span);
        if let Some(field) = self.find(&name.text) {
            return Some(field);
        }
        let variables = typer
            .scope
            .names
            .variables
            .iter()
            .map(|(_, variable)| variable.name.text.as_str());
        let choices = self
            .fields
            .iter()
            .map(|field| field.name.as_str())
            .chain(variables.filter(|&variable| variable != name.text))
            .chain(other_keys.iter().copied());
        let unknown = Code::UnknownName.at(name.span, format!("`{}` is not a field", name.text));
        typer
            .log
            .fail_unless_muted(unknown.choose(&name.text, choices))
    }
}

/// The value of an entry for an unknown.
pub fn given_value<'a>(typer: &mut Typer<'a>, entry: &Entry) -> Option<Quantity<'a>> {
    let value = typer.number(&entry.value)?;
    if let Some(place) = typer.scope.names.find(&entry.name().text)
        && let NameState::Known(Value::Number(unknown)) = typer.scope.names.declared[place].state
        && entry.subject.is_none()
    {
        typer.check_bare_zero(value.at(entry.value.span), unknown.thermal);
    }
    Some(value)
}

fn vector_or_zero<'a>(
    typer: &mut Typer<'a>,
    expression: &Expression,
    count: usize,
) -> Option<Vec<Quantity<'a>>> {
    match typer.value(expression)? {
        Value::List(components) if components.len() == count => Some(components.to_vec()),
        Value::Number(zero) if zero.formula.is_zero() => Some(vec![zero; count]),
        other => typer.wrong_type(
            expression.span,
            &format!("a vector of {count} components"),
            &other,
        ),
    }
}

/// Makes a declared name stand for `symbol`, and gives its dimension.
pub fn declare_unknown(
    typer: &mut Typer,
    place: usize,
    declaration: &FieldDeclaration,
    symbol: Symbol,
) -> Option<Dimension> {
    let unit = match &declaration.unit {
        Some(unit) => typer.unit(unit),
        None => Some(Unit::ONE),
    };
    let dimension = unit.map(|unit| unit.dimension);
    let thermal = match unit.map(Thermal::of) {
        Some(Thermal::Given { zero }) => Thermal::Field { zero },
        _ => Thermal::Plain,
    };
    let value = Value::Number(Quantity {
        formula: typer.arena().symbol(symbol),
        dimension,
        thermal,
    });
    let declared = &mut typer.scope.names.declared[place];
    declared.state = if dimension.is_some() && !declared.has_failed() {
        NameState::Known(value)
    } else {
        NameState::Failed
    };
    dimension
}

/// Gives each `field` its value as a name. `domain` is where that is stated, if there is one.
pub fn declare_fields(typer: &mut Typer, domain: Option<Span>, has_flow: bool) -> Option<Unknowns> {
    let mut unknowns = Unknowns {
        has_flow,
        ..Unknowns::default()
    };
    let Some(domain) = domain else {
        return Some(unknowns);
    };
    for (place, declaration) in typer.scope.names.fields.clone() {
        let dimension = declare_unknown(
            typer,
            place,
            declaration,
            Symbol::Field(unknowns.fields.len()),
        );
        let Word { text, span } = declaration.name.clone();
        unknowns.add(
            Field {
                name: text,
                initial: None,
                span,
            },
            dimension,
        );
    }
    unknowns.written = unknowns.fields.len();

    let mistake = match unknowns.fields.get(MOST_FIELDS) {
        Some(field) => Code::TooLarge
            .at(
                field.span,
                format!("a problem may have at most {MOST_FIELDS} fields"),
            )
            .help("lump some of them together"),
        None if has_flow || unknowns.written > 0 => return Some(unknowns),
        None if typer.log.is_muted => return typer.log.poison(),
        None => Code::Missing
            .at(domain, "this domain has no field")
            .help("declare the unknowns, as in `field T`"),
    };
    typer.space.equations_are_done = true;
    typer.log.fail_and_mute(mistake)
}
