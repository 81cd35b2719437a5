//! All that a name may stand for at one place.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::entities::EntityTable;
use super::names::Names;
use super::value::{Quantity, Value};
use crate::expr::Expr;
use crate::model::Attribute;
use crate::syntax::Word;
use crate::units::{DeclaredUnits, Dimension};

pub struct NodeKey<'a> {
    pub name: String,
    /// By the entries of `Scope::nodes`.
    pub values: Attribute,
    /// Its value at the end of an edge, once that has been needed.
    pub at_end: Option<Expr<'a>>,
}

pub struct ReadBoundaries {
    pub boundaries: Vec<usize>,
    pub has_outflow: bool,
}

#[derive(Default)]
pub struct Scope<'a> {
    pub names: Names<'a>,
    pub units: DeclaredUnits,
    /// Of each variable that has a name; `None` where its unit was wrong.
    pub variable_dimensions: FxHashMap<usize, Option<Dimension>>,
    /// The expression at hand is multiplied, divided or raised to a power.
    pub is_factor: bool,
    /// Those of the function that is being expanded. They have no values while its body is first
    /// tried.
    pub arguments: Vec<(&'a Word, Option<Value<'a>>)>,
    pub entities: Rc<EntityTable<'a>>,
    /// The nodes of a network that a block or a row names.
    pub nodes: Rc<EntityTable<'a>>,
    /// What each `NODE_KEY` stands for.
    pub node_keys: Vec<NodeKey<'a>>,
    /// The boundaries of the reading at hand, which a bare `outflow` is read on.
    pub read_boundaries: Option<ReadBoundaries>,
    /// The keys of the members and of the nodes that have been used as names.
    pub locals: FxHashMap<String, Option<Quantity<'a>>>,
    /// Those that are being worked out.
    pub open_locals: Vec<String>,
    /// Whether such a key hides a declared name, as it does in an equation.
    pub members_first: bool,
    /// Of the expression at hand, with the functions that it calls written out.
    pub depth: usize,
    /// The operations in all the expansions of functions so far.
    pub expansion: usize,
}

impl Scope<'_> {
    /// `x` and `y` only place a node in pictures.
    pub fn is_node_key(&self, name: &str) -> bool {
        !matches!(name, "x" | "y") && self.nodes.has(name)
    }

    /// Every key of the members and of the nodes.
    pub fn keys(&self) -> Vec<String> {
        [self.entities.keys(), self.nodes.keys()].concat()
    }

    /// Whether `name` is a key of the members or of the nodes that may be used here.
    pub fn is_local(&self, name: &str) -> bool {
        let is_label = matches!(name, "name" | "from" | "to" | "after");
        let is_open = self.open_locals.iter().any(|open| open == name);
        let is_key =
            self.locals.contains_key(name) || self.entities.has(name) || self.is_node_key(name);
        !is_label && !is_open && is_key
    }

    /// Whether `name` stands for such a key, and not for something else of that name.
    pub fn means_local(&self, name: &str) -> bool {
        let Some(place) = self.names.find(name) else {
            let is_built_in =
                self.names.built_in.contains_key(name) || matches!(name, "x" | "t" | "pi");
            return !is_built_in && self.is_local(name);
        };
        let can_be_hidden = self.members_first && self.names.declared[place].definition.is_some();
        // A column in other letters than the declared name does not hide it.
        can_be_hidden && self.is_local(name) && self.keys().iter().any(|key| key == name)
    }
}
