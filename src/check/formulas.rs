//! The formulas made so far, and their values with the parameters as they stand.

use std::cell::{Ref, RefCell};

use crate::diagnostics::Span;
use crate::expr::{Arena, Expr, Id, Node, Symbol, Uses};
use crate::model::{Attribute, AttributeSource, Constants, Members, Param, Variable};

pub struct Formulas<'a> {
    pub arena: &'a Arena,
    /// Where the operation with each tag was written.
    pub origins: Vec<Span>,
    pub params: Vec<Param>,
    pub members: Members,
    /// Those that the scenario declares come first.
    pub variables: Vec<Variable>,
    /// The parameters' values, if a study has chosen them.
    chosen: &'a [f64],
    constants: RefCell<Constants>,
    /// Those whose values the model's structure is built on.
    structural: Vec<Id>,
}

pub fn is_constant(formula: Expr) -> bool {
    formula.kinds().without(Uses::PARAM) == Uses::NOTHING
}

impl<'a> Formulas<'a> {
    pub fn new(arena: &'a Arena, chosen: &'a [f64]) -> Formulas<'a> {
        Formulas {
            arena,
            origins: vec![],
            params: vec![],
            members: Members::default(),
            variables: vec![],
            chosen,
            constants: RefCell::default(),
            structural: vec![],
        }
    }

    /// Of every formula so far. No other value can be asked for while this is held.
    pub fn constants(&self) -> Ref<'_, Constants> {
        let graph = self.arena.graph();
        let mut constants = self.constants.borrow_mut();
        constants.extend(&graph, &self.params, |param, _| {
            self.chosen.get(param).copied()
        });
        constants.extend_locals(&graph, &self.members);
        drop(constants);
        self.constants.borrow()
    }

    /// The value of a constant. Any other formula has NaN, which passes every comparison by.
    pub fn nominal(&self, formula: Expr) -> f64 {
        self.nominal_of(formula.id())
    }

    pub fn nominal_of(&self, id: Id) -> f64 {
        self.constants().of(id)
    }

    /// Notes that the text must be checked again if a parameter in `formula` changes.
    pub fn build_on(&mut self, formula: Expr) {
        self.structural.push(formula.id());
    }

    /// The value of a constant that the model is built on.
    pub fn fix(&mut self, formula: Expr) -> f64 {
        self.build_on(formula);
        self.nominal(formula)
    }

    pub fn structural_params(&self) -> Vec<usize> {
        let mut params = vec![];
        for symbol in self.arena.graph().symbols(&self.structural, Uses::PARAM) {
            if let Symbol::Param(param) = symbol {
                params.push(param);
            }
        }
        params
    }

    pub fn add_param(&mut self, param: Param) -> Expr<'a> {
        self.params.push(param);
        self.arena.symbol(Symbol::Param(self.params.len() - 1))
    }

    pub fn add_local(&mut self, attribute: Attribute) -> Expr<'a> {
        self.members.locals.push(attribute);
        self.arena
            .symbol(Symbol::Local(self.members.locals.len() - 1))
    }

    /// Notes where an operation that can fail was written.
    pub fn trace(&mut self, formula: Expr, span: Span) {
        let is_leaf = matches!(formula.node(), Node::Constant(_) | Node::Symbol(_));
        if !is_leaf && self.origin(formula.id()).is_none() {
            formula.tag(self.origins.len() as u32);
            self.origins.push(span);
        }
    }

    pub fn origin(&self, id: Id) -> Option<Span> {
        let tag = self.arena.graph().tag_of(id)?;
        Some(self.origins[tag as usize])
    }

    /// `formula` for one member, in terms of the parameters.
    pub fn for_member(&self, mut formula: Expr<'a>, member: usize) -> Expr<'a> {
        while formula.uses(Uses::LOCAL) {
            formula = formula.substitute(Uses::LOCAL, |symbol| {
                let Symbol::Local(local) = symbol else {
                    return None;
                };
                Some(match self.members.locals[local].of(member) {
                    AttributeSource::Written(&id) => self.arena.get(id),
                    AttributeSource::Listed(value) => self.arena.constant(value),
                    AttributeSource::Nothing => {
                        unreachable!("a local has a value for every member")
                    }
                })
            });
        }
        formula
    }
}
