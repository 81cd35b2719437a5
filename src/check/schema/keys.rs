//! Checks a block and its keys against the schema.

use rustc_hash::FxHashMap;

use super::spec::BlockSpec;
use super::table::{BLOCKS, find_block};
use crate::check::reporter::Reporter;
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::syntax::{Block, Entry, Expression, Word};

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

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// The keyword and labels.
    pub fn head(&self) -> Span {
        self.block.head()
    }

    /// Where a key's value is written, or else the block.
    pub fn span_of(&self, key: &str) -> Span {
        self.get(key).map_or(self.head(), |entry| entry.value.span)
    }

    pub fn values(&self) -> impl Iterator<Item = &'a Expression> {
        self.entries.iter().map(|entry| &entry.value)
    }

    /// The entries whose keys are the user's own.
    pub fn free(&self) -> impl Iterator<Item = &'a Entry> {
        self.entries
            .iter()
            .copied()
            .filter(|entry| self.spec.key(&entry.key.text).is_none())
    }

    /// Each name that is given to a child with this keyword, with that child.
    pub fn named_children(&self, keyword: &str) -> Vec<(&Keys<'a>, &'a Word)> {
        let mut named = vec![];
        for child in with_keyword(&self.children, keyword) {
            named.extend(child.block.labels.iter().map(|label| (child, label)));
        }
        named
    }
}

pub fn with_keyword<'k, 'a>(blocks: &'k [Keys<'a>], keyword: &str) -> Vec<&'k Keys<'a>> {
    blocks
        .iter()
        .filter(|keys| keys.spec.keyword() == keyword)
        .collect()
}

/// The values of the entries that are refused go to `unchecked`.
pub fn check_keys<'a>(
    block: &'a Block,
    parent: &str,
    log: &mut Reporter,
    unchecked: &mut Vec<&'a Expression>,
) -> Option<Keys<'a>> {
    let label = block.labels.first().map_or("", |label| &label.text);
    let Some(spec) = find_block(parent, &block.keyword.text, label) else {
        // What it would have declared is unknown.
        return log.fail_and_mute(unknown_block(block, parent));
    };
    if spec.takes_names() && block.labels.is_empty() {
        return log.fail(
            Code::Missing
                .at(
                    block.keyword.span,
                    format!("this `{}` needs a name", spec.name),
                )
                .help("write it before the `{`"),
        );
    }
    let kind_labels = usize::from(spec.name.contains(' '));
    if !spec.takes_names()
        && let Some(label) = block.labels.get(kind_labels)
    {
        log.report(
            Code::Syntax
                .at(label.span, format!("expected `{{` after `{}`", spec.name))
                .help("this block takes no name"),
        );
    }

    let mut keys = Keys {
        block,
        spec,
        entries: vec![],
        children: vec![],
        damaged: block.damaged,
    };
    let mut seen = FxHashMap::default();
    for entry in &block.entries {
        let subject = entry.subject.as_ref().map(|subject| &subject.text);
        let earlier = seen.insert((&entry.key.text, subject), entry.span);
        match entry_mistake(entry, spec, earlier) {
            Some(mistake) => {
                unchecked.push(&entry.value);
                log.report(mistake);
                keys.damaged = true;
            }
            None => keys.entries.push(entry),
        }
    }
    if !block.unclosed {
        for child in &block.blocks {
            match check_keys(child, spec.name, log, unchecked) {
                Some(child) => keys.children.push(child),
                None => keys.damaged = true,
            }
        }
    }
    Some(keys)
}

fn entry_mistake(entry: &Entry, spec: &BlockSpec, earlier: Option<Span>) -> Option<Diagnostic> {
    let key = entry.key.text.as_str();
    if let Some(earlier) = earlier {
        let twice = Code::Duplicate.at(entry.span, format!("`{key}` is given twice in this block"));
        return Some(
            twice
                .also(earlier, "first given here")
                .help("keep one of them"),
        );
    }
    if spec.key(key).is_none() && spec.free_keys.is_none() {
        let unknown = Code::UnknownKey.at(
            entry.key.span,
            format!("`{}` has no key `{key}`", spec.name),
        );
        return Some(unknown.choose(key, spec.keys.iter().map(|key| key.name)));
    }
    if entry.subject.is_some() && !spec.subject_keys().contains(&key) {
        let help = match spec.free_keys {
            Some(forms) if !spec.subject_keys().is_empty() => forms,
            _ => {
                "this block takes `key = …`; conditions such as `flux(T) = …` belong in a `boundary` block"
            }
        };
        return Some(
            Code::UnknownKey
                .at(entry.key.span, format!("`{key}(…)` cannot be set here"))
                .help(help),
        );
    }
    if entry.uncertain && !spec.takes_distributions() {
        let help = format!("declare `param name ~ …`, and write `{key} = name` here");
        return Some(
            Code::Misplaced
                .at(
                    entry.span,
                    format!("`{key}` cannot be given a distribution here"),
                )
                .help(help),
        );
    }
    None
}

fn unknown_block(block: &Block, parent: &str) -> Diagnostic {
    let keyword = block.keyword.text.as_str();
    let unknown = |message: String| Code::UnknownBlock.at(block.keyword.span, message);
    let allowed_here = || BLOCKS.iter().filter(|spec| spec.parent == parent);
    let kinds: Vec<&str> = allowed_here()
        .filter_map(|spec| spec.name.strip_prefix(keyword)?.strip_prefix(' '))
        .collect();
    if !kinds.is_empty() {
        return match block.labels.first() {
            Some(Word { text, span }) => Code::UnknownBlock
                .at(*span, format!("there is no `{keyword} {text}`"))
                .choose(text, kinds),
            None => unknown(format!("`{keyword}` needs its kind")).choose("", kinds),
        };
    }
    if let Some(spec) = BLOCKS.iter().find(|spec| spec.keyword() == keyword) {
        let home = match spec.parent {
            "" => "at the top level".into(),
            parent => format!("inside `{parent}`"),
        };
        return unknown(format!("a `{keyword}` block cannot stand here"))
            .help(format!("it belongs {home}"));
    }
    let mut keywords: Vec<&str> = allowed_here().map(BlockSpec::keyword).collect();
    keywords.dedup();
    unknown(format!("unknown block `{keyword}`")).choose(keyword, keywords)
}
