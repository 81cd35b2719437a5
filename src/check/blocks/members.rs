//! Gathers a problem's edges, recipients or tasks from their blocks and their table.

use std::rc::Rc;

use crate::check::reporter::{MOST_LISTED, Reporter};
use crate::check::schema::Keys;
use crate::check::scope::EntityTable;
use crate::check::typing::Typer;
use crate::diagnostics::Code;
use crate::syntax::Word;

/// What spreadsheets call a last row that sums the others.
const TOTALS: [&str; 8] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "summe",
    "gesamt",
    "итого",
    "всего",
];

/// Brings the members in `parent` into scope. A table must have the first `required` of the
/// `columns`.
pub fn gather_members<'a>(
    typer: &mut Typer<'a>,
    parent: &Keys<'a>,
    kind: &'static str,
    columns: &[&str],
    required: usize,
) -> Option<Rc<EntityTable<'a>>> {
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
        names.extend(table.column(table.find("name")?).cloned());
        if let Some(last) = names.last()
            && TOTALS.contains(&last.text.to_lowercase().trim_end_matches(':'))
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
    if names.is_empty() {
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

    let are_names_sound = index_names(&mut entities, &names, &mut typer.log);
    let is_sound =
        are_names_sound && !parent.damaged && entities.all_blocks().all(|keys| !keys.damaged);
    typer.formulas.members.names = names.into_iter().map(|name| name.text).collect();
    typer.scope.entities = Rc::new(entities);
    if is_sound {
        Some(typer.scope.entities.clone())
    } else {
        typer.log.poison()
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
