//! What it takes to give an expression its value.

use super::requests::Requests;
use crate::check::formulas::Formulas;
use crate::check::load::Document;
use crate::check::reporter::Reporter;
use crate::check::scope::{DomainState, Scope, Space, Value};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Arena, Expr};
use crate::syntax::{Files, Word};

pub struct Typer<'a> {
    pub log: Reporter,
    pub formulas: Formulas<'a>,
    pub scope: Scope<'a>,
    pub space: Space,
    pub requests: Requests<'a>,
    pub document: &'a Document,
    /// Where tables are read from.
    pub files: &'a dyn Files,
}

/// Every item, if none is missing. Unlike `collect`, it goes on past the first that is, so that
/// each gets to report its mistake.
pub fn all_or_none<T>(items: impl Iterator<Item = Option<T>>) -> Option<Vec<T>> {
    let items: Vec<Option<T>> = items.collect();
    items.into_iter().collect()
}

impl<'a> Typer<'a> {
    pub fn arena(&self) -> &'a Arena {
        self.formulas.arena
    }

    pub fn nominal(&self, formula: Expr) -> f64 {
        self.formulas.nominal(formula)
    }

    pub fn fail<T>(&mut self, diagnostic: Diagnostic) -> Option<T> {
        self.log.fail(diagnostic)
    }

    /// What `part` gives, unless it reports a mistake or meets the result of one.
    pub fn whole<T>(&mut self, part: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = self.log.setbacks();
        let found = part(self)?;
        (self.log.setbacks() == before).then_some(found)
    }

    /// Whether a statement with this keyword may have been lost to a syntax error.
    pub fn may_have_lost(&self, keyword: &str) -> bool {
        self.log.is_muted || self.document.has_broken(keyword)
    }

    pub fn provide(&mut self, name: &str, value: Option<Value<'a>>, meaning: &str) {
        self.scope
            .names
            .provide(name, value, meaning, &mut self.log);
    }

    pub fn with_members_first<T>(
        &mut self,
        members_first: bool,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.scope.members_first, members_first);
        let result = work(self);
        self.scope.members_first = outer;
        result
    }

    pub fn with_arguments<T>(
        &mut self,
        arguments: Vec<(&'a Word, Option<Value<'a>>)>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.scope.arguments, arguments);
        let result = work(self);
        self.scope.arguments = outer;
        result
    }

    /// For a function, such as `dx`, that means nothing outside a domain.
    pub fn require_domain(&mut self, name: &str, span: Span) -> Option<()> {
        let help = match self.space.state {
            DomainState::Known => return Some(()),
            DomainState::Failed => return self.log.poison(),
            DomainState::Forming => "build the domain from parameters",
            DomainState::Absent => "add one, such as `domain interval { x = 0 .. 1 }`",
        };
        self.log.fail_unless_muted(
            Code::Misplaced
                .at(span, format!("`{name}` needs a domain"))
                .help(help),
        )
    }
}
