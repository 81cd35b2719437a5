//! From the tree to the model, or to diagnostics: names, keys, units and well-posedness.
//!
//! A method that returns `None` has either reported a mistake or met the result of one, so nothing is reported twice.

mod allocation;
mod blame;
mod boundaries;
mod continuum;
mod definitions;
mod sites;
mod structure;
mod waves;

mod distributions;
mod domain;
mod equations;
mod expression;
mod flow;
mod flow_conditions;
mod functions;
pub mod highlight;
mod index;
mod keys;
mod load;
mod names;
mod network;
pub mod outline;
mod output;
mod pairing;
mod phases;
mod planning;
mod posedness;
mod readings;
mod region;
mod results;
mod roster;
mod sampling;
mod schedule;
pub mod schema;
mod series;
mod solver;
mod study;
mod tables;

mod value;

pub use blame::what_it_needs;
pub use highlight::{Highlight, highlights};
pub use index::{Named, Role};
pub use load::beside;
pub use outline::Surroundings;
pub use schema::{
    BLOCKS, BUILT_IN_NAMES, BlockSpec, Bound, FUNCTIONS, Family, Function, Key, Kind, STATEMENTS,
};

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostics::{Code, Diagnostic, Sources, Span, nearest};
use crate::expr::Graph;
use crate::model::{Constants, Members, Model, Param, Problem, Reading};
use crate::syntax::{Files, Statement, Word};
use index::Index;
use keys::Keys;
use load::{Document, Loader};
use names::{NameState, Names};
use structure::structural_params;
use value::Value;

/// All that the checker finds out about a scenario.
#[derive(Debug)]
pub struct Checked {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    /// Present if there is no error.
    pub model: Option<Model>,
    pub index: Index,
    pub has_expectations: bool,
    /// Boundary of it could not be read or parsed.
    pub has_syntax_errors: bool,
    pub settings: Vec<(String, String)>,
}

impl Checked {
    /// The same texts, checked with these values of the parameters.
    pub fn again(&self, params: &[f64]) -> Checked {
        check_with(
            &self.sources,
            &self.sources.files[0].path,
            &self.settings,
            params,
        )
    }
}

/// Texts that have been read once.
impl Files for Sources {
    fn read(&self, path: &Path) -> std::io::Result<Vec<u8>> {
        self.files
            .iter()
            .find(|file| file.path == path)
            .map(|file| file.text.clone().into_bytes())
            .ok_or(std::io::ErrorKind::NotFound.into())
    }
}

pub fn check(files: &dyn Files, path: &Path, settings: &[(String, String)]) -> Checked {
    check_with(files, path, settings, &[])
}

fn check_with(
    files: &dyn Files,
    path: &Path,
    settings: &[(String, String)],
    chosen: &[f64],
) -> Checked {
    let (mut sources, mut diagnostics) = (Sources::default(), vec![]);
    let document = Loader {
        files,
        sources: &mut sources,
        diagnostics: &mut diagnostics,
    }
    .load(path, settings);
    let errors = diagnostics
        .iter()
        .filter(|diagnostic| diagnostic.is_error())
        .count();
    let has_syntax_errors = errors > 0;
    let mut checker = Checker {
        document: &document,
        files,
        roster: Default::default(),
        members: Members::default(),
        locals: FxHashMap::default(),
        open_locals: vec![],
        members_first: false,
        lookups: vec![],
        sources,
        diagnostics,
        reported: FxHashSet::default(),
        errors,
        poisoned: 0,
        muted: false,
        graph: Graph::default(),
        origins: vec![],
        params: vec![],
        constants: Constants::default(),
        readings: vec![],
        readings_by_value: FxHashMap::default(),
        names: Names::default(),
        arguments: vec![],
        depth: 0,
        expansion: 0,
        space: domain::Space::default(),
        planning: Default::default(),
        studies: Default::default(),
        study_kinds: vec![],
        chosen,
    };
    let blocks = checker.declarations();
    checker.study_kinds = blocks
        .iter()
        .map(|keys| keys.spec.name)
        .filter(|name| name.starts_with("study"))
        .collect();
    let title = checker.title();
    let problem = checker.problem(&blocks);
    (0..checker.names.declared.len()).for_each(|declared| checker.resolve(declared));
    let (reports, expectations) = (checker.reports(), checker.expectations());
    checker.studies(&blocks, problem.as_ref());
    let output = checker.output(&blocks, problem.as_ref());
    checker.check_overrides();
    checker.check_spare_keys();
    checker.warn_of_unused();
    let index = checker.index();
    let Checker {
        sources,
        mut diagnostics,
        errors,
        graph,
        origins,
        params,
        members,
        readings,
        planning,
        studies,
        ..
    } = checker;
    debug_assert!(
        errors > 0 || problem.is_some(),
        "a problem was dropped without an error"
    );
    diagnostics.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
    let model = problem.filter(|_| errors == 0).map(|problem| Model {
        structural_params: structural_params(&graph, &params, &problem),
        title,
        graph,
        origins,
        params,
        members,
        problem,
        readings,
        queries: planning.queries,
        output,
        studies,
        reports,
        expectations,
    });
    let has_expectations = document
        .statements
        .iter()
        .any(|statement| matches!(statement, Statement::Expect(_)));
    Checked {
        sources,
        diagnostics,
        model,
        index,
        has_expectations,
        has_syntax_errors,
        settings: settings.to_vec(),
    }
}

struct Checker<'a> {
    document: &'a Document,
    files: &'a dyn Files,
    roster: std::rc::Rc<roster::EntityTable<'a>>,
    members: Members,
    /// The keys of the members that have been used as names, and those being worked out.
    locals: FxHashMap<String, Option<value::Quantity>>,
    open_locals: Vec<String>,
    /// Whether such a key hides a declared name, as it does in an equation.
    members_first: bool,
    /// The argument of each `interpolate`, with its table's range.
    lookups: Vec<(value::Quantity, [f64; 2], Span)>,
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
    reported: FxHashSet<(Code, Span, String)>,
    errors: usize,
    /// How often the result of an earlier mistake has been met.
    poisoned: usize,
    /// Boundary of the scenario could not be read, so nothing can be called unknown or missing.
    muted: bool,
    graph: Graph,
    origins: Vec<Span>,
    params: Vec<Param>,
    constants: Constants,
    readings: Vec<Reading>,
    readings_by_value: FxHashMap<Vec<crate::expr::Id>, Vec<usize>>,
    names: Names<'a>,
    /// Those of the function that is being expanded.
    arguments: Vec<(&'a Word, Option<Value>)>,
    depth: usize,
    expansion: usize,
    space: domain::Space,
    planning: planning::Planning,
    studies: crate::model::Studies,
    /// The names of the `study` blocks.
    study_kinds: Vec<&'static str>,
    /// The parameters' values, if a study has chosen them.
    chosen: &'a [f64],
}

impl<'a> Checker<'a> {
    fn report(&mut self, diagnostic: Diagnostic) {
        self.errors += usize::from(diagnostic.is_error());
        if self
            .reported
            .insert((diagnostic.code, diagnostic.span, diagnostic.message.clone()))
        {
            self.diagnostics.push(diagnostic);
        }
    }

    fn fail<T>(&mut self, diagnostic: Diagnostic) -> Option<T> {
        self.report(diagnostic);
        None
    }

    fn poison<T>(&mut self) -> Option<T> {
        self.poisoned += 1;
        None
    }

    /// What `part` gives, unless it reports a mistake or meets the result of one.
    fn whole<T>(&mut self, part: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = self.errors + self.poisoned;
        part(self).filter(|_| self.errors + self.poisoned == before)
    }

    /// Whether a statement with this keyword may have been lost to a syntax error.
    fn may_have_lost(&self, keyword: &str) -> bool {
        self.muted || self.document.has_broken(keyword)
    }

    /// Declares every name, and checks every block against the schema.
    fn declarations(&mut self) -> Vec<Keys<'a>> {
        let mut blocks = vec![];
        for statement in &self.document.statements {
            match statement {
                Statement::Definition(definition) => {
                    _ = self.declare(&definition.name, Some(definition), NameState::Waiting)
                }
                Statement::Field(field) => {
                    let declared = self.declare(&field.name, None, NameState::Waiting);
                    self.space
                        .fields
                        .extend(declared.map(|declared| (declared, field.clone())));
                }
                _ => {}
            }
        }
        for statement in &self.document.statements {
            match statement {
                Statement::Broken(words) => self.salvage(words),
                Statement::Block(block) => {
                    self.muted |= block.unclosed;
                    blocks.extend(self.keys(block, ""));
                }
                _ => {}
            }
        }
        blocks
    }

    /// Declares, with no value, the name that a broken statement meant to declare.
    fn salvage(&mut self, words: &'a [Word]) {
        let keyword = words.first().map(|word| word.text.as_str());
        let name = match (keyword, words) {
            (Some("param" | "let" | "report"), [_, name, ..]) => name,
            (Some("title" | "expect" | "equation" | "param" | "let" | "report"), _) => return,
            (Some(keyword), _)
                if keyword != "domain"
                    && keyword != "flow"
                    && schema::BLOCKS.iter().any(|spec| spec.keyword() == keyword) =>
            {
                return;
            }
            (Some(keyword), [name])
                if !matches!(keyword, "domain" | "flow" | "field" | "include") =>
            {
                name
            }
            (Some(keyword), [_, name])
                if nearest(keyword, ["param", "let", "report"]).is_some() =>
            {
                name
            }
            _ => return self.muted = true,
        };
        if !self.names.index.contains_key(name.text.as_str()) {
            self.declare(name, None, NameState::Failed);
        }
    }

    fn title(&mut self) -> Option<String> {
        let mut titles = self
            .document
            .statements
            .iter()
            .filter_map(|statement| match statement {
                Statement::Title(title) => Some(title),
                _ => None,
            });
        // An included file's title serves only if the scenario has none.
        let own: Vec<&Word> = titles
            .clone()
            .filter(|title| title.span.file == 0)
            .collect();
        if let [first, again, ..] = own[..] {
            self.report(
                Diagnostic::new(Code::Duplicate, again.span, "the scenario has two titles")
                    .also(first.span, "the first")
                    .help("keep one of them"),
            );
        }
        own.first()
            .copied()
            .or(titles.next())
            .map(|title| title.text.clone())
    }

    fn problem(&mut self, blocks: &[Keys<'a>]) -> Option<Problem> {
        let mut problems = ["domain", "allocation", "schedule"]
            .map(|keyword| self.single(blocks, keyword))
            .into_iter()
            .flatten();
        let first = problems.next();
        if let Some((first, second)) = first.zip(problems.next()) {
            self.muted = true;
            let two = Diagnostic::new(
                Code::Duplicate,
                second.block.head(),
                "a scenario states one problem, and this is a second",
            );
            return self.fail(
                two.also(first.block.head(), "the other")
                    .help("give each its own file"),
            );
        }
        match first {
            Some(keys) if keys.spec.keyword() != "domain" => self.plan(keys, blocks),
            Some(domain) => self
                .continuum(domain, blocks)
                .map(|continuum| Problem::Continuum(Box::new(continuum))),
            None => {
                self.muted |= ["allocation", "schedule"]
                    .iter()
                    .any(|keyword| self.document.has_broken(keyword));
                self.without_domain(blocks).map(|()| Problem::Formulas)
            }
        }
    }
}
