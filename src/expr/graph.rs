//! The expression graph. Equal subexpressions are one node. A node's operands have smaller ids than
//! it has, so every pass is a loop and no input can exhaust the stack.

use super::curve::Curve;
use super::node::{Id, Node, Operator};
use super::ops::select;
use super::symbol::{Symbol, SymbolFamily, Uses};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    uses: Vec<Uses>,
    ids: FxHashMap<Node, Id>,
    /// The caller's label for operations that can fail; rewriting keeps it.
    tags: FxHashMap<Id, u32>,
    curves: Vec<Arc<Curve>>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Graph {
            nodes: vec![],
            uses: vec![],
            ids: FxHashMap::default(),
            tags: FxHashMap::default(),
            curves: vec![],
        };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }
}

impl Graph {
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    pub fn uses(&self, id: Id) -> Uses {
        self.uses[id.index()]
    }

    pub fn curve(&self, index: u32) -> &Arc<Curve> {
        &self.curves[index as usize]
    }

    /// Labels a node, unless it has a label.
    pub fn tag(&mut self, id: Id, tag: u32) {
        self.tags.entry(id).or_insert(tag);
    }

    pub fn tag_of(&self, id: Id) -> Option<u32> {
        self.tags.get(&id).copied()
    }

    /// The value of a constant.
    pub fn value(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The id of `node` exactly as it stands.
    pub(super) fn intern(&mut self, node: Node) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let mut uses = match node {
            Node::Symbol(symbol) => symbol.uses(),
            Node::Apply(Operator::Time, _) => Uses::RATE,
            Node::Apply(..) => Uses::GRADIENT,
            _ => Uses::NOTHING,
        };
        for operand in node.operands() {
            uses = uses.or(self.uses(operand));
        }
        let id = Id(self.nodes.len() as u32);
        self.nodes.push(node);
        self.uses.push(uses);
        self.ids.insert(node, id);
        id
    }

    pub fn constant(&mut self, value: f64) -> Id {
        // Adding zero turns -0 into 0.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    pub fn lookup(&mut self, curve: Curve, at: Id) -> Id {
        let index = self.curves.len() as u32;
        self.curves.push(Arc::new(curve));
        self.intern(Node::Lookup {
            curve: index,
            slope: false,
            at,
        })
    }

    /// The nodes that `roots` rest on, operands first, without looking inside those that `enter`
    /// turns down.
    pub fn reach(&self, roots: &[Id], enter: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut seen = FxHashSet::default();
        let mut pending = roots.to_vec();
        let mut found = vec![];
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                found.push(id);
                if enter(id) {
                    pending.extend(self.node(id).operands());
                }
            }
        }
        found.sort_unstable();
        found
    }

    /// The symbols of the given kinds in `roots`.
    pub fn symbols(&self, roots: &[Id], kinds: Uses) -> Vec<Symbol> {
        let mut symbols = vec![];
        for id in self.reach(roots, |id| self.uses(id).any(kinds)) {
            if let Node::Symbol(symbol) = self.node(id)
                && symbol.uses().any(kinds)
            {
                symbols.push(symbol);
            }
        }
        symbols
    }

    /// The indices of the symbols of one family in `roots`.
    pub fn members(&self, roots: &[Id], family: SymbolFamily) -> Vec<usize> {
        let index = |symbol| match symbol {
            Symbol::External(_, index) => Some(index),
            _ => None,
        };
        self.symbols(roots, family.uses())
            .into_iter()
            .filter_map(index)
            .collect()
    }

    pub fn holds(&self, root: Id, symbol: Symbol) -> bool {
        self.symbols(&[root], symbol.uses()).contains(&symbol)
    }

    /// The value of one node from those of its operands. A derivative that is not yet taken is not
    /// a number.
    pub fn compute(
        &self,
        node: Node,
        operand: impl Fn(Id) -> f64,
        symbol: impl FnOnce(Symbol) -> f64,
    ) -> f64 {
        match node {
            Node::Constant(bits) => f64::from_bits(bits),
            Node::Symbol(name) => symbol(name),
            Node::Unary(op, a) => op.apply(operand(a)),
            Node::Binary(op, a, b) => op.apply(operand(a), operand(b)),
            Node::Select(condition, a, b) => select(operand(condition), operand(a), operand(b)),
            Node::Lookup { curve, slope, at } => self.curve(curve).at(operand(at), slope),
            Node::Apply(..) => f64::NAN,
        }
    }

    /// Extends `values`, which holds one value for each node, to the nodes made since it was last
    /// extended.
    pub fn evaluate_new(
        &self,
        values: &mut Vec<f64>,
        mut symbol: impl FnMut(Symbol, &[f64]) -> f64,
    ) {
        for &node in &self.nodes[values.len()..] {
            let value = self.compute(node, |id| values[id.index()], |name| symbol(name, values));
            values.push(value);
        }
    }
}
