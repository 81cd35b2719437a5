//! Checks blocks and their keys against the schema, and reads the keys.

use rustc_hash::FxHashMap;

use super::schema::{BLOCKS, BlockSpec, Kind};
use super::value::{Context, Quantity};
use super::{Checker, schema};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Id, Uses};
use crate::syntax::{Block, Entry, Word};
use crate::units::Dimension;

/// A block whose keys have been checked.
#[derive(Clone)]
pub struct Keys<'a> {
    pub block: &'a Block,
    pub spec: &'static BlockSpec,
    pub entries: Vec<&'a Entry>,
    pub children: Vec<Keys<'a>>,
    /// Something in it was wrong, so what seems missing may only be misspelt.
    pub damaged: bool,
}

impl<'a> Keys<'a> {
    pub fn get(&self, key: &str) -> Option<&'a Entry> {
        self.entries
            .iter()
            .copied()
            .find(|entry| entry.key.text == key && entry.subject.is_none())
    }

    /// The entries whose keys are the user's own.
    pub fn free(&self) -> impl Iterator<Item = &'a Entry> + use<'a, '_> {
        self.entries
            .iter()
            .copied()
            .filter(|entry| self.spec.key(&entry.key.text).is_none())
    }
}

impl<'a> Checker<'a> {
    pub fn keys(&mut self, block: &'a Block, parent: &str) -> Option<Keys<'a>> {
        let label = block.labels.first().map_or("", |label| &label.text);
        let Some(spec) = schema::find_block(parent, &block.keyword.text, label) else {
            return self.unknown_block(block, parent);
        };
        let mut keys = Keys {
            block,
            spec,
            entries: vec![],
            children: vec![],
            damaged: block.damaged,
        };
        let allowed_labels = if spec.takes_names() {
            usize::MAX
        } else {
            usize::from(spec.name.contains(' '))
        };
        if let Some(label) = block.labels.get(allowed_labels) {
            self.report(
                Diagnostic::new(
                    Code::Syntax,
                    label.span,
                    format!("expected `{{` after `{}`", spec.name),
                )
                .help("this block takes no name"),
            );
        } else if spec.takes_names() && block.labels.is_empty() {
            return self.fail(
                Diagnostic::new(
                    Code::Missing,
                    block.keyword.span,
                    format!("this `{}` needs a name", spec.name),
                )
                .help("write it before the `{`"),
            );
        }
        let mut seen: FxHashMap<(&str, &str), Span> = FxHashMap::default();
        for entry in &block.entries {
            let subject = entry.subject.as_ref().map_or("", |subject| &subject.text);
            match self.entry_mistake(
                entry,
                spec,
                seen.insert((&entry.key.text, subject), entry.span),
            ) {
                Some(mistake) => {
                    self.skim([&entry.value]);
                    self.report(mistake);
                    keys.damaged = true;
                }
                None => keys.entries.push(entry),
            }
        }
        for child in block.blocks.iter().filter(|_| !block.unclosed) {
            let child = self.keys(child, spec.name);
            keys.damaged |= child.is_none();
            keys.children.extend(child);
        }
        Some(keys)
    }

    fn entry_mistake(
        &self,
        entry: &Entry,
        spec: &BlockSpec,
        earlier: Option<Span>,
    ) -> Option<Diagnostic> {
        let Word { text, span } = &entry.key;
        if let Some(earlier) = earlier {
            let twice = Diagnostic::new(
                Code::Duplicate,
                entry.span,
                format!("`{text}` is given twice in this block"),
            );
            Some(
                twice
                    .also(earlier, "first given here")
                    .help("keep one of them"),
            )
        } else if spec.key(text).is_none() && spec.free_keys.is_none() {
            Some(
                Diagnostic::new(
                    Code::UnknownKey,
                    *span,
                    format!("`{}` has no key `{text}`", spec.name),
                )
                .choose(text, spec.keys.iter().map(|key| key.name)),
            )
        } else if entry.subject.is_some()
            && (spec.name != "boundary" || !matches!(text.as_str(), "dn" | "flux"))
        {
            let help = "a `boundary` block takes `T = …`, `dn(T) = …` and `flux(T) = …`; other blocks take `key = …`";
            Some(
                Diagnostic::new(
                    Code::UnknownKey,
                    *span,
                    format!("`{text}(…)` cannot be set here"),
                )
                .help(help),
            )
        } else if entry.uncertain && !spec.takes_distributions() {
            let help = format!("declare `param name ~ …`, and write `{text} = name` here");
            Some(
                Diagnostic::new(
                    Code::Misplaced,
                    entry.span,
                    format!("`{text}` cannot be given a distribution here"),
                )
                .help(help),
            )
        } else {
            None
        }
    }

    fn unknown_block<T>(&mut self, block: &Block, parent: &str) -> Option<T> {
        let (keyword, label) = (&block.keyword, block.labels.first());
        let full = format!("{} {}", keyword.text, label.map_or("", |label| &label.text));
        // What it would have declared is unknown.
        self.muted = true;
        let here = BLOCKS.iter().filter(|spec| spec.parent == parent);
        let kinds = here
            .clone()
            .filter_map(|spec| spec.name.split_once(' '))
            .filter(|name| name.0 == keyword.text)
            .map(|name| name.1);
        let mut keywords: Vec<&str> = here.map(BlockSpec::keyword).collect();
        keywords.dedup();
        let unknown =
            |span: Span, message: String| Diagnostic::new(Code::UnknownBlock, span, message);
        self.fail(
            match (
                label,
                BLOCKS.iter().find(|spec| spec.keyword() == keyword.text),
            ) {
                (Some(label), _) if kinds.clone().count() > 0 => {
                    unknown(label.span, format!("there is no `{full}`")).choose(&label.text, kinds)
                }
                (None, _) if kinds.clone().count() > 0 => {
                    unknown(keyword.span, format!("`{}` needs its kind", keyword.text))
                        .choose("", kinds)
                }
                (_, Some(spec)) => {
                    let home = if spec.parent.is_empty() {
                        "at the top level".into()
                    } else {
                        format!("inside `{}`", spec.parent)
                    };
                    unknown(
                        keyword.span,
                        format!("a `{}` block cannot stand here", keyword.text),
                    )
                    .help(format!("it belongs {home}"))
                }
                _ => unknown(keyword.span, format!("unknown block `{}`", keyword.text))
                    .choose(&keyword.text, keywords),
            },
        )
    }

    /// The one block among `blocks` with this keyword.
    pub fn single<'k>(&mut self, blocks: &'k [Keys<'a>], keyword: &str) -> Option<&'k Keys<'a>> {
        let mut found = blocks.iter().filter(|keys| keys.spec.keyword() == keyword);
        let first = found.next()?;
        for again in found {
            self.skim(again.entries.iter().map(|entry| &entry.value));
            let twice = Diagnostic::new(
                Code::Duplicate,
                again.block.head(),
                format!("there is more than one `{keyword}` block"),
            );
            self.report(
                twice
                    .also(first.block.head(), "the first is here")
                    .help("keep one of them, with all the keys"),
            );
        }
        Some(first)
    }

    pub fn required(&mut self, keys: &Keys<'a>, key: &str) -> Option<&'a Entry> {
        keys.get(key)
            .or_else(|| self.missing_key(keys, &format!("`{key}`"), key))
    }

    pub fn missing_key<T>(&mut self, keys: &Keys, what: &str, key: &str) -> Option<T> {
        if keys.damaged {
            return self.poison();
        }
        let doc = keys.spec.key(key).map_or("", |key| key.doc);
        self.fail(
            Diagnostic::new(
                Code::Missing,
                keys.block.head(),
                format!("`{}` needs {what}", keys.spec.name),
            )
            .help(format!("add `{key} = …`. {doc}")),
        )
    }

    /// The dimension that a unit of the schema has in this scenario.
    pub fn schema_dimension(&self, unit: &str) -> Dimension {
        match unit {
            "x" => self.space.length,
            "t" => self.space.time,
            _ if self.space.length == Dimension::NONE => Dimension::NONE,
            _ => Dimension::of(unit),
        }
    }

    /// Checks `quantity`, all or part of an entry's value, against the key's dimension and bound.
    pub fn fit_key(
        &mut self,
        keys: &Keys,
        entry: &Entry,
        quantity: Quantity,
        allowed: Uses,
    ) -> Option<Id> {
        let Kind::Number(unit, bound) = keys.spec.key(&entry.key.text)?.kind else {
            return None;
        };
        let what = format!("`{}`", entry.key.text);
        let dimension = (unit == "1" || self.space.is_known).then(|| self.schema_dimension(unit));
        let id = self.fit(
            quantity,
            entry.value.span,
            dimension,
            Context {
                what: &what,
                allowed,
            },
        )?;
        self.bounded(id, bound, entry.value.span, &what, Code::OutOfRange)
    }

    /// `None` if the key is absent or wrong.
    pub fn key_number(&mut self, keys: &Keys, key: &str, allowed: Uses) -> Option<Id> {
        let entry = keys.get(key)?;
        let quantity = self.number(&entry.value)?;
        self.fit_key(keys, entry, quantity, allowed)
    }

    /// `None` if the key is absent or wrong.
    pub fn key_word(&mut self, keys: &Keys, key: &str) -> Option<&'static str> {
        let (entry, Kind::Words(words)) = (keys.get(key)?, keys.spec.key(key)?.kind) else {
            return None;
        };
        let typed = entry
            .value
            .as_word()
            .map_or_else(|| self.sources.excerpt(entry.value.span), |word| word.text);
        words
            .iter()
            .copied()
            .find(|&word| word == typed)
            .or_else(|| {
                self.fail(
                    Diagnostic::new(
                        Code::OutOfRange,
                        entry.value.span,
                        format!("`{key}` cannot be `{typed}`"),
                    )
                    .choose(&typed, words.iter().copied()),
                )
            })
    }
}
