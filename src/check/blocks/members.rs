//! Gathers a problem's edges, nodes, recipients or tasks from their blocks and their table.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::check::reporter::{MOST_LISTED, Reporter};
use crate::check::schema::Keys;
use crate::check::scope::EntityTable;
use crate::check::typing::{Typer, missing_column};
use crate::diagnostics::Code;
use crate::syntax::Word;
use crate::tables::{Table, is_total};

/// From the column `name`, or else from `ID`, an edge's nodes, or the column that is called as the
/// `kind` of member. A name that repeats is told apart by its `ID`.
fn row_names(table: &Table, kind: &str) -> Option<Vec<Word>> {
    let ids = table.find("id");
    let numbered = |names: Vec<Word>, number: &dyn Fn(usize) -> String| {
        let mut counts = FxHashMap::<String, usize>::default();
        for name in &names {
            *counts.entry(name.text.clone()).or_default() += 1;
        }
        let distinct = |(row, mut name): (usize, Word)| {
            if counts[&name.text] > 1 && !name.text.is_empty() {
                name.text = format!("{} ({})", name.text, number(row));
            }
            name
        };
        names.into_iter().enumerate().map(distinct).collect()
    };
    let cells = |column: usize| table.column(column).cloned().collect();
    match (table.find("name"), ids) {
        (Some(names), Some(ids)) => Some(numbered(cells(names), &|row| {
            table.cell(row, ids).text.clone()
        })),
        (Some(names), None) | (None, Some(names)) => Some(cells(names)),
        (None, None) if table.find("from").is_none() => table.find(kind).map(cells),
        (None, None) => {
            let ends = table
                .column(table.find("from")?)
                .zip(table.column(table.find("to")?));
            let names = ends.map(|(from, to)| Word {
                text: format!("{}-{}", from.text, to.text),
                span: from.span,
            });
            Some(numbered(names.collect(), &|row| (row + 1).to_string()))
        }
    }
}

/// Brings the members in `parent` into scope. A table must have the `required` ones of the
/// `columns`.
pub fn gather_members<'a>(
    typer: &mut Typer<'a>,
    parent: &Keys<'a>,
    kind: &'static str,
    columns: &[&str],
    required: &[&str],
) -> Option<Rc<EntityTable<'a>>> {
    let (entities, is_sound) = gather_entities(typer, parent, kind, columns, required)?;
    if entities.count() == 0 {
        if parent.damaged {
            return typer.log.poison();
        }
        let none = Code::Missing.at(
            parent.head(),
            format!("`{}` has no {kind}", parent.spec.name),
        );
        return typer.fail(none.help(format!(
            "add `{kind} NAME {{ … }}` blocks, or `{kind}s = table(\"…\")`"
        )));
    }
    typer.formulas.members.names.clone_from(&entities.names);
    typer.scope.entities = Rc::new(entities);
    if is_sound {
        Some(typer.scope.entities.clone())
    } else {
        typer.log.poison()
    }
}

/// All of one `kind` in `parent`, and whether they are free of mistakes.
pub fn gather_entities<'a>(
    typer: &mut Typer<'a>,
    parent: &Keys<'a>,
    kind: &'static str,
    columns: &[&str],
    required: &[&str],
) -> Option<(EntityTable<'a>, bool)> {
    let mut entities = EntityTable {
        kind,
        ..EntityTable::default()
    };
    let mut names = vec![];
    for (keys, label) in parent.named_children(kind) {
        if label.text != "*" {
            names.push(label.clone());
            entities.blocks.push(keys.clone());
        } else if let Some(first) = entities.defaults.replace(keys.clone()) {
            let twice = Code::Duplicate.at(label.span, format!("there are two `{kind} *` blocks"));
            typer
                .log
                .report(twice.also(first.head(), "the first").help("join them"));
        }
    }
    if let Some(entry) = parent.get(&format!("{kind}s")) {
        let Some(table) = typer.table(&entry.value, columns, required) else {
            // Without its columns, no name can be called unknown.
            typer.log.is_muted = true;
            return None;
        };
        let Some(in_rows) = row_names(&table, kind) else {
            return typer
                .log
                .fail_and_mute(missing_column(&table, "name", entry.value.span));
        };
        names.extend(in_rows);
        let first_filled = table.first_filled(table.rows() - 1);
        if let Some(last) = names
            .last()
            .into_iter()
            .chain(first_filled)
            .find(|cell| is_total(&cell.text))
        {
            let total = Code::BadTable.at(
                last.span,
                format!(
                    "the last row looks like a row of totals, and would be read as one more {kind}"
                ),
            );
            return typer.log.fail_and_mute(total.help(format!(
                "remove it; if it is a {kind}, rename it or move it up"
            )));
        }
        entities.table = Some(table);
    }
    let are_names_sound = index_names(&mut entities, &names, &mut typer.log);
    index_ids(&mut entities);
    let is_sound =
        are_names_sound && !parent.damaged && entities.all_blocks().all(|keys| !keys.damaged);
    entities.names = names.into_iter().map(|name| name.text).collect();
    Some((entities, is_sound))
}

/// Lets each row be called by its `ID` too. An ID that repeats stands for none.
fn index_ids(entities: &mut EntityTable) {
    let Some((table, column)) = entities.column("id") else {
        return;
    };
    let mut seen = FxHashMap::default();
    for (row, id) in table
        .column(column)
        .enumerate()
        .filter(|(_, id)| !id.text.is_empty())
    {
        // A table of numbers may write 2 as 2.0, among the IDs or among the predecessors.
        let whole = id.text.strip_suffix(".0").unwrap_or(&id.text);
        for spelling in [whole.to_owned(), format!("{whole}.0")] {
            seen.entry(spelling)
                .and_modify(|member| *member = None)
                .or_insert(Some(entities.blocks.len() + row));
        }
    }
    for (id, member) in seen {
        if let Some(member) = member {
            entities.places.entry(id).or_insert(member);
        }
    }
}

/// Whether each member has a name of its own.
fn index_names(entities: &mut EntityTable, names: &[Word], log: &mut Reporter) -> bool {
    let kind = entities.kind;
    let mut mistakes = 0;
    entities.spans = names.iter().map(|name| name.span).collect();
    entities.places.reserve(names.len());
    for (member, name) in names.iter().enumerate() {
        let mistake = match entities.places.insert(name.text.clone(), member) {
            _ if name.text.is_empty() => Code::BadTable
                .at(name.span, format!("this {kind} has no name"))
                .help("fill in the column `name`"),
            Some(first) => Code::Duplicate
                .at(name.span, format!("there are two {kind}s `{}`", name.text))
                .also(names[first].span, "the first")
                .help("rename or remove one of them"),
            None => continue,
        };
        if mistakes < MOST_LISTED {
            log.report(mistake);
        }
        mistakes += 1;
    }
    mistakes == 0
}
