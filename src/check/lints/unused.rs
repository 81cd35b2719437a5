//! Names, keys, columns and settings that have no effect, which is often because one is misspelt.

use crate::check::load::Document;
use crate::check::reporter::Reporter;
use crate::check::schema::{BLOCKS, Keys, find_block};
use crate::check::scope::{Declared, EntityTable, Names, Scope};
use crate::diagnostics::{Code, nearest};
use crate::syntax::{Definer, Word};

/// Past this many keys and columns, the rest are not looked at.
const MOST_SPARE_KEYS: usize = 100;

/// After an error, what could not be checked may be what uses a name.
pub fn warn_of_unused(names: &Names, log: &mut Reporter) {
    if log.errors() > 0 {
        return;
    }
    for declared in &names.declared {
        let Word { text, span } = declared.name;
        let is_input = matches!(declared.definer(), Some(Definer::Param | Definer::Let));
        let is_excused = span.file != 0 || text.starts_with('_') || declared.has_failed();
        if is_input && !is_excused && declared.uses.is_empty() {
            let unused = Code::Unused
                .at(*span, format!("`{text}` is never used"))
                .help(format!("use it, remove it, or call it `_{text}`"));
            log.report(unused.fix(format!("Rename to `_{text}`"), *span, format!("_{text}")));
        }
    }
}

/// The keys and columns of the members and the nodes that no expression uses.
pub fn check_spare_keys(scope: &Scope, log: &mut Reporter) {
    for entities in [&scope.entities, &scope.nodes] {
        check_spare_keys_of(entities, scope, log);
    }
}

fn check_spare_keys_of(entities: &EntityTable, scope: &Scope, log: &mut Reporter) {
    let Some(spec) = BLOCKS.iter().find(|spec| spec.name == entities.kind) else {
        return;
    };
    if log.errors() > 0 {
        return;
    }
    let meant_by =
        |typed: &str| nearest(&typed.to_lowercase(), spec.keys.iter().map(|key| key.name));

    let written = entities
        .all_blocks()
        .flat_map(Keys::free)
        .map(|entry| &entry.key);
    for Word { text, span } in written
        .filter(|key| !scope.locals.contains_key(&key.text))
        .take(MOST_SPARE_KEYS)
    {
        log.report(match meant_by(text) {
            Some(meant) => Code::UnknownKey
                .at(*span, format!("`{}` has no key `{text}`", entities.kind))
                .suggest(meant),
            None => Code::Unused
                .at(*span, format!("`{text}` is never used"))
                .help("use it, or remove it"),
        });
    }

    let Some(table) = &entities.table else {
        return;
    };
    let used: Vec<usize> = scope
        .locals
        .keys()
        .filter_map(|key| table.find(key))
        .collect();
    for (index, column) in table.columns.iter().enumerate().take(MOST_SPARE_KEYS) {
        let name = column.name.to_lowercase();
        let is_used = used.contains(&index) || name == "name" || spec.key(&name).is_some();
        let starts_name = |key: &&str| {
            name.strip_prefix(key)
                .is_some_and(|rest| rest.starts_with(['_', '(', ',']))
        };
        if !is_used
            && let Some(meant) =
                meant_by(&name).or(spec.keys.iter().map(|key| key.name).find(starts_name))
            && !entities.has(meant)
        {
            let unused = Code::Unused.at(
                column.span,
                format!("the column `{}` is never used", column.name),
            );
            log.report(unused.help(format!(
                "did you mean `{meant}`? Rename it, or write `table(\"…\", {meant} = \"{}\")`, with any unit in square brackets",
                column.header
            )));
        }
    }
}

/// Each name that the command line sets must be a parameter.
pub fn check_overrides(document: &Document, names: &Names, log: &mut Reporter) {
    let is_param = |declared: &&Declared| declared.definer() == Some(Definer::Param);
    let params: Vec<&str> = names
        .declared
        .iter()
        .filter(is_param)
        .map(|declared| declared.name.text.as_str())
        .collect();
    for (Word { text, span }, _) in &document.overrides {
        if log.is_muted || params.contains(&text.as_str()) {
            continue;
        }
        let unknown =
            Code::UnknownName.at(*span, format!("the scenario has no parameter `{text}`"));
        log.report(
            if find_block("", "solver", "").is_some_and(|solver| solver.key(text).is_some()) {
                unknown.suggest(&format!("solver.{text}"))
            } else if names.find(text).is_some() {
                unknown.help("only a `param` can be set; declare it as one")
            } else {
                unknown.choose(text, params.iter().copied())
            },
        );
    }
}
