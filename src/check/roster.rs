//! A problem's edges, recipients or tasks: from named blocks, the rows of a table, and a `*` block of defaults.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Checker;
use super::keys::Keys;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span, nearest};
use crate::expr::{Id, Symbol, Uses};
use crate::model::{Attribute, AttributeSource};
use crate::syntax::{Entry, Word};
use crate::tables::Table;

/// Members past this many with one kind of mistake are not listed.
pub const MAX_LISTED: usize = 10;

#[derive(Default)]
pub struct EntityTable<'a> {
    /// "edge", "recipient" or "task".
    pub kind: &'static str,
    pub spans: Vec<Span>,
    pub index: FxHashMap<String, usize>,
    /// The first members have blocks, and the rest are the table's rows.
    pub blocks: Vec<Keys<'a>>,
    pub defaults: Option<Keys<'a>>,
    pub table: Option<Table>,
}

impl<'a> EntityTable<'a> {
    pub fn cell(&self, member: usize, key: &str) -> Option<&Word> {
        let table = self.table.as_ref()?;
        Some(table.cell(member.checked_sub(self.blocks.len())?, table.find(key)?))
            .filter(|cell| !cell.text.is_empty())
    }

    /// The entry that gives a member's value, unless its cell does.
    pub fn entry(&self, member: usize, key: &str) -> Option<&'a Entry> {
        self.blocks
            .get(member)
            .and_then(|keys| keys.get(key))
            .or(self.defaults.as_ref().and_then(|keys| keys.get(key)))
            .filter(|_| self.cell(member, key).is_none())
    }

    /// Where a member's value is given, or would be.
    pub fn span(&self, member: usize, key: &str) -> Span {
        let empty = || {
            Some(
                self.table
                    .as_ref()?
                    .cell(
                        member.checked_sub(self.blocks.len())?,
                        self.table.as_ref()?.find(key)?,
                    )
                    .span,
            )
        };
        self.entry(member, key)
            .map(|entry| entry.value.span)
            .or_else(empty)
            .unwrap_or(self.spans[member])
    }

    /// Every key that some member has.
    pub fn keys(&self) -> Vec<String> {
        let written = self
            .blocks
            .iter()
            .chain(&self.defaults)
            .flat_map(|keys| &keys.entries)
            .map(|entry| entry.key.text.clone());
        let mut keys: Vec<String> = written
            .chain(
                self.table
                    .iter()
                    .flat_map(|table| &table.columns)
                    .map(|column| column.name.clone()),
            )
            .collect();
        keys.sort();
        keys.dedup();
        keys
    }

    pub fn has(&self, key: &str) -> bool {
        self.table
            .as_ref()
            .is_some_and(|table| table.find(key).is_some())
            || self
                .blocks
                .iter()
                .chain(&self.defaults)
                .any(|keys| keys.get(key).is_some())
    }
}

impl<'a> Checker<'a> {
    /// Gathers the members in `parent`. A table must have the first `required` of the `columns`.
    pub fn enrol(
        &mut self,
        parent: &Keys<'a>,
        kind: &'static str,
        columns: &[&str],
        required: usize,
    ) -> Option<Rc<EntityTable<'a>>> {
        let (mut roster, mut names) = (
            EntityTable {
                kind,
                ..EntityTable::default()
            },
            vec![],
        );
        for (keys, label) in parent
            .children
            .iter()
            .filter(|keys| keys.spec.name == kind)
            .flat_map(|keys| keys.block.labels.iter().map(move |label| (keys, label)))
        {
            if label.text != "*" {
                names.push(label.clone());
                roster.blocks.push(keys.clone());
            } else if let Some(first) = roster.defaults.replace(keys.clone()) {
                self.report(
                    Diagnostic::new(
                        Code::Duplicate,
                        label.span,
                        format!("there are two `{kind} *` blocks"),
                    )
                    .also(first.block.head(), "the first")
                    .help("join them"),
                );
            }
        }
        if let Some(entry) = parent.get(&format!("{kind}s")) {
            // Without its columns, no name can be called unknown.
            let table = self.table(&entry.value, columns, required);
            self.muted |= table.is_none();
            let table = table?;
            names.extend(table.column(table.find("name")?).cloned());
            let is_total = |name: &&Word| {
                [
                    "total",
                    "totals",
                    "grand total",
                    "sum",
                    "summe",
                    "gesamt",
                    "итого",
                    "всего",
                ]
                .contains(&name.text.to_lowercase().trim_end_matches(':'))
            };
            if let Some(last) = names.last().filter(is_total) {
                let total = Diagnostic::new(
                    Code::BadTable,
                    last.span,
                    format!(
                        "the last row looks like a row of totals, and would be read as one more {kind}"
                    ),
                );
                self.muted = true;
                return self.fail(total.help(format!(
                    "remove it; if it is a {kind}, rename it or move it up"
                )));
            }
            roster.table = Some(table);
        }
        let errors = self.errors;
        roster.index.reserve(names.len());
        for (member, name) in names.into_iter().enumerate() {
            let mistake = match roster.index.insert(name.text.clone(), member) {
                _ if name.text.is_empty() => Some(
                    Diagnostic::new(
                        Code::BadTable,
                        name.span,
                        format!("this {kind} has no name"),
                    )
                    .help("fill in the column `name`"),
                ),
                first => first.map(|first| {
                    Diagnostic::new(
                        Code::Duplicate,
                        name.span,
                        format!("there are two {kind}s `{}`", name.text),
                    )
                    .also(roster.spans[first], "the first")
                    .help("rename or remove one of them")
                }),
            };
            mistake
                .filter(|_| self.errors < errors + MAX_LISTED)
                .into_iter()
                .for_each(|mistake| self.report(mistake));
            roster.spans.push(name.span);
            self.members.names.push(name.text);
        }
        if roster.spans.is_empty() {
            let none = Diagnostic::new(
                Code::Missing,
                parent.block.head(),
                format!("`{}` has no {kind}", parent.spec.name),
            );
            return if parent.damaged {
                self.poison()
            } else {
                self.fail(none.help(format!(
                    "add `{kind} NAME {{ … }}` blocks, or `{kind}s = table(\"…\")`"
                )))
            };
        }
        let is_sound = self.errors == errors
            && !parent.damaged
            && roster
                .blocks
                .iter()
                .chain(&roster.defaults)
                .all(|keys| !keys.damaged);
        self.roster = Rc::new(roster);
        if is_sound {
            Some(self.roster.clone())
        } else {
            self.poison()
        }
    }

    /// The member that `name` stands for.
    pub fn member_named(&mut self, name: &Word) -> Option<usize> {
        self.roster.index.get(&name.text).copied().or_else(|| {
            let unknown = Diagnostic::new(
                Code::UnknownName,
                name.span,
                format!("there is no {} `{}`", self.roster.kind, name.text),
            );
            let unknown = unknown.choose(&name.text, self.members.names.iter().map(String::as_str));
            if self.muted {
                self.poison()
            } else {
                self.fail(unknown)
            }
        })
    }

    /// A key's values for all the members, which must share a dimension. `read` checks an entry and gives its dimension.
    pub fn attribute<T>(
        &mut self,
        key: &str,
        fallback: Option<T>,
        mut read: impl FnMut(&mut Self, &'a Entry) -> Option<(T, Quantity)>,
    ) -> Option<(Attribute<T>, Quantity)> {
        let roster = self.roster.clone();
        let (mut attribute, mut first) = (
            Attribute {
                written: vec![],
                listed: vec![],
                default: fallback,
            },
            None::<(Quantity, Span)>,
        );
        let mut agree = |checker: &mut Self, like: Quantity, span: Span| match first {
            Some((known, _)) if known.dimension.is_some() => checker
                .conform(
                    like,
                    span,
                    known.dimension,
                    &format!("like the other values of `{key}`, this"),
                )
                .map(drop),
            _ => {
                first = Some((like, span));
                Some(())
            }
        };
        let mut is_sound = true;
        if let Some((table, column)) = roster
            .table
            .as_ref()
            .and_then(|table| Some((table, table.find(key)?)))
        {
            let numbers = self.numbers(
                table,
                column,
                roster
                    .defaults
                    .as_ref()
                    .is_some_and(|keys| keys.get(key).is_some()),
            )?;
            agree(self, numbers.like, table.columns[column].span);
            attribute.listed = [vec![f64::NAN; roster.blocks.len()], numbers.values].concat();
        }
        for (member, entry) in roster
            .blocks
            .iter()
            .enumerate()
            .map(|(member, keys)| (Some(member), keys))
            .chain(roster.defaults.iter().map(|keys| (None, keys)))
            .filter_map(|(member, keys)| Some((member, keys.get(key)?)))
        {
            match (
                member,
                read(self, entry).filter(|found| agree(self, found.1, entry.value.span).is_some()),
            ) {
                (_, None) => is_sound = false,
                (Some(member), Some((value, _))) => attribute.written.push((member, value)),
                (None, Some((value, _))) => attribute.default = Some(value),
            }
        }
        for member in (0..roster.spans.len())
            .filter(|&member| is_sound && matches!(attribute.of(member), AttributeSource::Nothing))
            .take(MAX_LISTED)
            .collect::<Vec<_>>()
        {
            match &roster.table {
                Some(table) if member >= roster.blocks.len() => {
                    self.missing_column(table, key, table.header)
                }
                _ => {
                    let written = roster.blocks[member]
                        .free()
                        .map(|entry| entry.key.text.as_str());
                    let help = nearest(key, written).map_or(
                        format!(
                            "give it one, or a default in `{} * {{ {key} = … }}`",
                            roster.kind
                        ),
                        |near| format!("it has `{near}`; is that misspelt?"),
                    );
                    self.report(
                        Diagnostic::new(
                            Code::Missing,
                            roster.spans[member],
                            format!(
                                "the {} `{}` has no `{key}`",
                                roster.kind, self.members.names[member]
                            ),
                        )
                        .help(help),
                    );
                }
            }
            is_sound = false;
        }
        is_sound.then(|| {
            (
                attribute,
                first.map_or(Quantity::plain(Id::ZERO), |first| first.0),
            )
        })
    }

    /// The name that a key of the members is in expressions.
    pub fn local(&mut self, key: &str, fallback: Option<Id>) -> Option<Value> {
        if let Some(known) = self.locals.get(key) {
            return known.map(Value::Number).or_else(|| self.poison());
        }
        self.open_locals.push(key.into());
        let outer = (
            std::mem::take(&mut self.arguments),
            std::mem::replace(&mut self.members_first, false),
        );
        let found = self.attribute(key, fallback, |checker, entry| {
            let quantity = checker.number(&entry.value)?;
            checker.admit(
                quantity.id,
                entry.value.span,
                Context {
                    what: &format!("`{key}`"),
                    allowed: Uses::LOCAL,
                },
            )?;
            Some((quantity.id, quantity))
        });
        (self.arguments, self.members_first) = outer;
        self.open_locals.pop();
        let quantity = found.map(|(attribute, like)| {
            self.members.locals.push(attribute);
            Quantity {
                id: self
                    .graph
                    .symbol(Symbol::Local(self.members.locals.len() - 1)),
                ..like
            }
        });
        self.locals.insert(key.into(), quantity);
        quantity.map(Value::Number)
    }

    /// Whether `name` is a key of the members that may be used here.
    pub fn is_local(&self, name: &str) -> bool {
        let is_label = matches!(name, "name" | "from" | "to" | "after");
        !is_label
            && !self.open_locals.iter().any(|open| open == name)
            && (self.locals.contains_key(name) || self.roster.has(name))
    }

    /// `id` for one member, in terms of the parameters.
    pub fn for_member(&mut self, mut id: Id, member: usize) -> Id {
        while self.graph.uses(id).any(Uses::LOCAL) {
            id = self.graph.substitute(id, Uses::LOCAL, |graph, symbol| {
                let Symbol::Local(local) = symbol else {
                    return None;
                };
                Some(match self.members.locals[local].of(member) {
                    AttributeSource::Written(&id) => id,
                    AttributeSource::Listed(value) => graph.constant(value),
                    AttributeSource::Nothing => graph.constant(f64::NAN),
                })
            });
        }
        id
    }

    /// A key of the members that nothing uses is often one of the language's own, misspelt.
    pub fn check_spare_keys(&mut self) {
        let roster = self.roster.clone();
        let Some(spec) = super::schema::BLOCKS
            .iter()
            .find(|spec| spec.name == roster.kind)
            .filter(|_| self.errors == 0)
        else {
            return;
        };
        let written = roster
            .blocks
            .iter()
            .chain(&roster.defaults)
            .flat_map(Keys::free)
            .map(|entry| (&entry.key.text, entry.key.span, true));
        let columns = roster.table.iter().flat_map(|table| {
            table.columns.iter().enumerate().filter(|column| {
                self.locals
                    .keys()
                    .all(|key| table.find(key) != Some(column.0))
            })
        });
        let columns = columns
            .map(|(_, column)| (&column.name, column.span, false))
            .filter(|column| spec.key(&column.0.to_lowercase()).is_none());
        let spare: Vec<_> = written
            .filter(|key| !self.locals.contains_key(key.0))
            .chain(columns)
            .filter(|key| key.2 || !key.0.eq_ignore_ascii_case("name"))
            .take(100)
            .collect();
        for (key, span, is_written) in spare {
            match nearest(&key.to_lowercase(), spec.keys.iter().map(|key| key.name)) {
                Some(near) if is_written => self.report(
                    Diagnostic::new(
                        Code::UnknownKey,
                        span,
                        format!("`{}` has no key `{key}`", roster.kind),
                    )
                    .suggest(near)
                    .help(format!("did you mean `{near}`?")),
                ),
                Some(near) if !roster.has(near) => self.report(
                    Diagnostic::new(
                        Code::Unused,
                        span,
                        format!("the column `{key}` is never used"),
                    )
                    .help(format!("did you mean `{near}`?")),
                ),
                None if is_written => self.report(
                    Diagnostic::new(Code::Unused, span, format!("`{key}` is never used"))
                        .help("use it, or remove it"),
                ),
                _ => {}
            }
        }
    }

    /// Reports the members whose value of `key` is not as `wanted` says.
    pub fn require_of_members(
        &mut self,
        key: &str,
        values: &[f64],
        holds: impl Fn(usize, f64) -> bool,
        wanted: &str,
    ) -> Option<()> {
        let wrong: Vec<usize> = (0..values.len())
            .filter(|&member| !holds(member, values[member]))
            .take(MAX_LISTED)
            .collect();
        for &member in &wrong {
            let message = format!(
                "the `{key}` of the {} `{}` must be {wanted}, but it is {}",
                self.roster.kind,
                self.members.names[member],
                crate::units::rounded(values[member], 6)
            );
            self.report(
                Diagnostic::new(Code::OutOfRange, self.roster.span(member, key), message)
                    .help(format!("make it {wanted}")),
            );
        }
        wrong.is_empty().then_some(())
    }
}
