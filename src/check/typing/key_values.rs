//! Reads the keys of a block as the schema describes them. A key that is absent gives `None`, as
//! one that is wrong does.

use super::typer::Typer;
use super::usage::Usage;
use crate::check::schema::{KeyKind, Keys, with_keyword};
use crate::check::scope::Quantity;
use crate::diagnostics::Code;
use crate::expr::{Expr, Uses};
use crate::syntax::Entry;

impl<'a> Typer<'a> {
    /// The one block among `blocks` with this keyword.
    pub fn single<'k>(&mut self, blocks: &'k [Keys<'a>], keyword: &str) -> Option<&'k Keys<'a>> {
        self.first_of(&with_keyword(blocks, keyword))
    }

    /// The first of some blocks, of which there should be no more.
    pub fn first_of<'k>(&mut self, blocks: &[&'k Keys<'a>]) -> Option<&'k Keys<'a>> {
        let (&first, others) = blocks.split_first()?;
        for again in others {
            self.scope.names.skim(again.values());
            let twice = Code::Duplicate.at(
                again.head(),
                format!("there is more than one `{}` block", first.spec.keyword()),
            );
            self.log.report(
                twice
                    .also(first.head(), "the first is here")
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
            return self.log.poison();
        }
        let doc = keys.spec.key(key).map_or("", |key| key.doc);
        let absent = Code::Missing.at(keys.head(), format!("`{}` needs {what}", keys.spec.name));
        self.fail(absent.help(format!("add `{key} = …`. {doc}")))
    }

    /// Checks `quantity`, all or part of an entry's value, against the key's dimension and bound.
    pub fn fit_key(
        &mut self,
        keys: &Keys,
        entry: &Entry,
        quantity: Quantity<'a>,
        allowed: Uses,
    ) -> Option<Expr<'a>> {
        let KeyKind::Number(unit, bound) = keys.spec.key(&entry.key.text)?.kind else {
            unreachable!("`{}` is no number in the schema", entry.key.text);
        };
        let what = format!("`{}`", entry.key.text);
        let dimension =
            (unit == "1" || self.space.is_known()).then(|| self.space.dimension_of(unit));
        let formula = self.fit(
            quantity,
            entry.value.span,
            dimension,
            Usage::new(&what, allowed),
        )?;
        self.bounded(formula, bound, entry.value.span, &what, Code::OutOfRange)
    }

    pub fn key_formula(&mut self, keys: &Keys, key: &str, allowed: Uses) -> Option<Expr<'a>> {
        let entry = keys.get(key)?;
        let quantity = self.number(&entry.value)?;
        self.fit_key(keys, entry, quantity, allowed)
    }

    pub fn key_constant(&mut self, keys: &Keys, key: &str) -> Option<Expr<'a>> {
        self.key_formula(keys, key, Uses::NOTHING)
    }

    pub fn required_constant(&mut self, keys: &Keys<'a>, key: &str) -> Option<Expr<'a>> {
        self.required(keys, key)?;
        self.key_constant(keys, key)
    }

    /// With the parameters as they stand.
    pub fn key_number(&mut self, keys: &Keys, key: &str) -> Option<f64> {
        self.key_constant(keys, key)
            .map(|constant| self.nominal(constant))
    }

    /// A truth value that the model is built on.
    pub fn key_switch(&mut self, keys: &Keys, key: &str) -> Option<bool> {
        let truth = self.condition(&keys.get(key)?.value, Usage::constant(&format!("`{key}`")))?;
        Some(self.formulas.fix(truth) != 0.0)
    }

    pub fn key_word(&mut self, keys: &Keys, key: &str) -> Option<&'static str> {
        let value = &keys.get(key)?.value;
        let KeyKind::Words(words) = keys.spec.key(key)?.kind else {
            unreachable!("`{key}` takes no words in the schema");
        };
        let typed = match value.as_word() {
            Some(word) => word.text,
            None => self.log.sources.excerpt(value.span),
        };
        if let Some(word) = words.iter().find(|&&word| word == typed) {
            return Some(word);
        }
        let unknown = Code::OutOfRange.at(value.span, format!("`{key}` cannot be `{typed}`"));
        self.fail(unknown.choose(&typed, words.iter().copied()))
    }
}
