//! `table(…)`, and the numbers in its columns.

use std::sync::Arc;

use super::Checker;
use super::functions::Matched;
use super::load::beside;
use super::value::{Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Curve, Id, Node, Uses};
use crate::syntax::{Expression, decode};
use crate::tables::Table;
use crate::units::{Unit, parse_unit, rounded};

/// Mistakes past this many in one column are not listed.
const MAX_LISTED: usize = 10;

/// A column's numbers in SI, NaN where a cell is empty.
pub struct Numbers {
    pub values: Vec<f64>,
    /// Its dimension, with a node that means nothing.
    pub like: Quantity,
}

/// A header in capitals has its unit in capitals too.
fn header_unit(text: &str) -> Option<Unit> {
    let lowered = || {
        parse_unit(&text.to_lowercase().replace("degc", "degC"))
            .ok()
            .filter(|_| !text.chars().any(char::is_lowercase))
    };
    parse_unit(text).ok().or_else(lowered)
}

impl Checker<'_> {
    pub fn text(&mut self, expr: &Expression) -> Option<Arc<str>> {
        match self.value(expr)? {
            Value::Text(text) => Some(text),
            other => self.wrong_type(expr.span, "text in double quotes", &other),
        }
    }

    /// Reads the file; what its header is depends on what is wanted of it.
    pub fn open_table(&mut self, name: &Expression) -> Option<Value> {
        let written = self.text(name)?;
        let path = beside(&self.sources.file(name.span).path, &written);
        if let Some(file) = self.sources.files.iter().position(|file| file.path == path) {
            return Some(Value::Table(file as u32));
        }
        match self
            .files
            .read(&path)
            .map_err(|error| error.to_string())
            .and_then(|bytes| decode(&bytes).map_err(String::from))
        {
            Ok(decoded) => Some(Value::Table(self.sources.add(path, decoded.text))),
            Err(reason) => {
                let unreadable = Diagnostic::new(
                    Code::Unreadable,
                    name.span,
                    format!("cannot read `{}`: {reason}", path.display()),
                );
                self.fail(
                    unreadable.help("give a CSV file, by its path from the file that names it"),
                )
            }
        }
    }

    /// The table that `expr` stands for. It must have the first `required` of the `wanted` columns.
    pub fn table(&mut self, expr: &Expression, wanted: &[&str], required: usize) -> Option<Table> {
        let file = match self.value(expr)? {
            Value::Table(file) => file,
            other => {
                return self.wrong_type(
                    expr.span,
                    "a table, such as `table(\"data.csv\")`",
                    &other,
                );
            }
        };
        let table = Table::read(
            &self.sources.files[file as usize].text,
            file,
            wanted,
            &|text| header_unit(text).is_some(),
        );
        let table = table.map_err(|mistake| self.report(*mistake)).ok()?;
        let missing: Vec<&&str> = wanted[..required]
            .iter()
            .filter(|name| table.find(name).is_none())
            .collect();
        missing
            .iter()
            .for_each(|name| self.missing_column(&table, name, expr.span));
        missing.is_empty().then_some(table)
    }

    pub fn missing_column(&mut self, table: &Table, name: &str, used_at: Span) {
        let names = table
            .columns
            .iter()
            .map(|column| column.name.as_str())
            .filter(|name| !name.is_empty());
        let help = match crate::diagnostics::nearest(name, names.clone()) {
            Some(near) => format!("it has `{near}`; is that misspelt?"),
            None => format!(
                "add it; the table has {}",
                crate::diagnostics::listed(names, "and")
            ),
        };
        self.report(
            Diagnostic::new(
                Code::BadTable,
                table.header,
                format!("this table has no column `{name}`"),
            )
            .also(used_at, "needed here")
            .help(help),
        );
    }

    /// "row 3, column `length`", counting rows as a spreadsheet does.
    pub fn cell_name(&self, table: &Table, row: usize, column: usize) -> String {
        let span = table.cell(row, column).span;
        format!(
            "row {}, column `{}`",
            self.sources.file(span).position(span.start).0,
            table.columns[column].name
        )
    }

    pub fn numbers(&mut self, table: &Table, column: usize, may_be_empty: bool) -> Option<Numbers> {
        let unit = table.columns[column].unit.as_ref().map_or(
            Some(Unit {
                factor: 1.0,
                offset: 0.0,
                dimension: Default::default(),
            }),
            |unit| header_unit(&unit.text).or_else(|| self.unit(unit)),
        )?;
        let (notation, mut values, mut mistakes) = (table.notation(column), vec![], 0);
        for (row, cell) in table.column(column).enumerate() {
            let found = if may_be_empty && cell.text.is_empty() {
                Ok(f64::NAN)
            } else {
                notation.read(&cell.text)
            };
            values.push(found.map_or(f64::NAN, |value| value * unit.factor + unit.offset));
            let Some(readings) = found.err().filter(|_| mistakes < MAX_LISTED) else {
                continue;
            };
            let (place, text) = (
                self.cell_name(table, row, column),
                self.sources.excerpt(cell.span),
            );
            let (message, help) = match readings {
                Some([point, comma]) => (
                    format!("`{text}` in {place} is ambiguous: it may be {point} or {comma}"),
                    "write it without a thousands separator, or with other than three decimals",
                ),
                None if cell.text.is_empty() => (format!("{place} is empty"), "give it a number"),
                None => (
                    format!("`{text}` in {place} is not a number"),
                    "a cell holds a plain number; its unit goes in the header, as in `length [km]`",
                ),
            };
            self.report(Diagnostic::new(Code::BadTable, cell.span, message).help(help));
            mistakes += 1;
        }
        let is_zero = table.columns[column].unit.is_none()
            && values.iter().all(|&value| value == 0.0 || value.is_nan());
        (mistakes == 0).then_some(Numbers {
            values,
            like: Quantity {
                id: Id::ZERO,
                dimension: (!is_zero).then_some(unit.dimension),
                celsius: unit.offset != 0.0,
            },
        })
    }

    /// The named columns of a table, the table, and their places in it. Only `to` may have empty cells.
    pub fn named_columns(
        &mut self,
        matched: &Matched,
        keys: &[&str],
    ) -> Option<(Vec<Numbers>, Table, Vec<usize>)> {
        let names: Vec<Arc<str>> = keys
            .iter()
            .map(|key| self.text(matched.of(key)))
            .collect::<Option<_>>()?;
        let names: Vec<&str> = names
            .iter()
            .map(|name| name.split('[').next().unwrap_or(name))
            .collect();
        let table = self.table(matched.of("table"), &names, names.len())?;
        let places: Vec<usize> = names
            .iter()
            .map(|name| table.find(name))
            .collect::<Option<_>>()?;
        let columns: Vec<_> = places
            .iter()
            .zip(keys)
            .map(|(&place, &key)| self.numbers(&table, place, key == "to"))
            .collect();
        Some((columns.into_iter().collect::<Option<_>>()?, table, places))
    }

    pub fn interpolation(&mut self, matched: &Matched, span: Span) -> Option<Value> {
        let (argument, columns) = (
            self.number(matched.of("at")),
            self.named_columns(matched, &["from", "to"]),
        );
        let (argument, (columns, table, places)) = (argument?, columns?);
        let column = places[0];
        self.conform(
            argument,
            matched.of("at").span,
            columns[0].like.dimension,
            &format!("to match the column `{}`, this", table.columns[column].name),
        )?;
        let mut rows: Vec<usize> = (0..columns[0].values.len()).collect();
        rows.sort_by(|&a, &b| columns[0].values[a].total_cmp(&columns[0].values[b]));
        // A series may start late or end early, but a gap in it is not bridged.
        let is_empty = |row: &usize| columns[1].values[*row].is_nan();
        let filled = rows
            .iter()
            .position(|row| !is_empty(row))
            .zip(rows.iter().rposition(|row| !is_empty(row)));
        let rows = filled.map_or(&rows[..], |(first, last)| &rows[first..=last]);
        if let Some(&row) = rows.iter().find(|row| is_empty(row)) {
            let message = format!("{} is empty", self.cell_name(&table, row, places[1]));
            let gap = Diagnostic::new(Code::BadTable, table.cell(row, places[1]).span, message);
            return self.fail(gap.help("give it a number, or remove the row"));
        }
        if let Some(row) = rows
            .windows(2)
            .find(|pair| columns[0].values[pair[0]] == columns[0].values[pair[1]])
            .map(|pair| pair[1])
            .or((rows.len() < 2).then_some(0))
        {
            let message = if rows.len() < 2 {
                "interpolation needs at least two rows".into()
            } else {
                format!(
                    "{} repeats an earlier value",
                    self.cell_name(&table, row, column)
                )
            };
            return self.fail(
                Diagnostic::new(Code::BadTable, table.cell(row, column).span, message)
                    .help("give each row a value of its own; for a jump, use two that are close"),
            );
        }
        let [abscissas, ordinates] = [0, 1].map(|i| {
            rows.iter()
                .map(|&row| columns[i].values[row])
                .collect::<Vec<f64>>()
        });
        self.lookups
            .push((argument, [abscissas[0], abscissas[rows.len() - 1]], span));
        let id = self.graph.lookup(
            Curve {
                abscissas,
                ordinates,
            },
            argument.id,
        );
        Some(Value::Number(Quantity {
            id: self.traced(id, span),
            ..columns[1].like
        }))
    }

    /// Reports an interpolation in time, in an equation or a condition, whose table ends before the run does.
    pub fn check_lookups(&mut self, end: f64, formulas: &[Id]) {
        // Under a condition, the table may not be read at every time.
        let read = self.graph.reach(formulas, |id| {
            !matches!(self.graph.node(id), Node::Select(..))
        });
        let tags: Vec<Span> = read
            .into_iter()
            .filter_map(|id| self.graph.tag_of(id))
            .map(|tag| self.origins[tag as usize])
            .collect();
        for (argument, [first, last], span) in self
            .lookups
            .clone()
            .into_iter()
            .filter(|lookup| {
                tags.contains(&lookup.2)
                    && self.graph.uses(lookup.0.id).without(Uses::PARAM) == Uses::TIME
            })
            .collect::<Vec<_>>()
        {
            let site = self.space.interior[..1].to_vec();
            let reached = [0.0, end].map(|time| self.sample(argument.id, &site, time)[0]);
            if let Some(outside) = reached.into_iter().find(|&at| {
                at < first - 1e-12 * (last - first) || at > last + 1e-12 * (last - first)
            }) {
                let shown = |value: f64| {
                    format!("{} {}", rounded(value, 6), argument.si_unit().name)
                        .trim_end()
                        .to_owned()
                };
                let beyond = Diagnostic::new(
                    Code::ProbeOutside,
                    span,
                    format!(
                        "the run needs this at {}, outside the table's {} .. {}",
                        shown(outside),
                        shown(first),
                        shown(last)
                    ),
                );
                self.report(
                    beyond.help(
                        "extend the table, shorten the run, or hold the argument with `clamp`",
                    ),
                );
            }
        }
    }
}
