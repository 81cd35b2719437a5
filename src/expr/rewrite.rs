//! Substitution. Each function takes the kinds of symbol that it is after, and skips what holds
//! none of them.

use super::handle::Expr;
use super::node::{Id, Node};
use super::symbol::{Symbol, Uses};
use rustc_hash::FxHashMap;

impl<'a> Expr<'a> {
    /// The same operation and label, with the operands that are in `replaced` exchanged.
    fn rebuilt(self, replaced: &FxHashMap<Id, Expr<'a>>) -> Expr<'a> {
        let arena = self.arena();
        let new = |id: Id| replaced.get(&id).copied().unwrap_or(arena.get(id));
        let rebuilt = match self.node() {
            Node::Constant(_) | Node::Symbol(_) => self,
            Node::Unary(op, a) => new(a).unary(op),
            Node::Binary(op, a, b) => new(a).binary(op, new(b)),
            Node::Select(condition, a, b) => new(condition).select(new(a), new(b)),
            Node::Lookup { curve, slope, at } => arena.make(|graph| {
                graph.intern(Node::Lookup {
                    curve,
                    slope,
                    at: new(at).id(),
                })
            }),
            Node::Apply(operator, a) => new(a).apply(operator),
        };
        let tag = arena.graph().tag_of(self.id());
        if let Some(tag) = tag {
            rebuilt.tag(tag);
        }
        rebuilt
    }

    /// Replaces nodes from the leaves up: `rule` sees each after its operands are rewritten.
    pub fn rewrite(
        self,
        kinds: Uses,
        mut rule: impl FnMut(Expr<'a>) -> Option<Expr<'a>>,
    ) -> Expr<'a> {
        let mut replaced = FxHashMap::default();
        for node in self.nodes_holding(kinds, true) {
            let rebuilt = node.rebuilt(&replaced);
            replaced.insert(node.id(), rule(rebuilt).unwrap_or(rebuilt));
        }
        replaced.get(&self.id()).copied().unwrap_or(self)
    }

    /// Replaces nodes from the root down: `rule` sees each as it stands, and what it replaces is
    /// not looked into.
    pub fn rewrite_outermost(
        self,
        kinds: Uses,
        mut rule: impl FnMut(Expr<'a>) -> Option<Expr<'a>>,
    ) -> Expr<'a> {
        enum Task<'a> {
            Enter(Expr<'a>),
            Rebuild(Expr<'a>),
        }
        let mut replaced = FxHashMap::default();
        let mut tasks = vec![Task::Enter(self)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Rebuild(node) => {
                    replaced.insert(node.id(), node.rebuilt(&replaced));
                }
                Task::Enter(node) if !node.uses(kinds) || replaced.contains_key(&node.id()) => {}
                Task::Enter(node) => {
                    if let Some(replacement) = rule(node) {
                        replaced.insert(node.id(), replacement);
                        continue;
                    }
                    tasks.push(Task::Rebuild(node));
                    for operand in node.node().operands() {
                        tasks.push(Task::Enter(self.arena().get(operand)));
                    }
                }
            }
        }
        replaced.get(&self.id()).copied().unwrap_or(self)
    }

    /// Replaces symbols, all at once.
    pub fn substitute(
        self,
        kinds: Uses,
        mut by: impl FnMut(Symbol) -> Option<Expr<'a>>,
    ) -> Expr<'a> {
        self.rewrite_outermost(kinds, |node| match node.node() {
            Node::Symbol(symbol) => by(symbol),
            _ => None,
        })
    }

    /// Replaces one symbol.
    pub fn with(self, symbol: Symbol, value: Expr<'a>) -> Expr<'a> {
        self.substitute(symbol.uses(), |found| (found == symbol).then_some(value))
    }

    /// The same expression at the point `steps` further along `axis`.
    pub fn shifted(self, axis: usize, steps: i8) -> Expr<'a> {
        self.substitute(Uses::SLOT, |symbol| {
            let Symbol::Slot(mut slot) = symbol else {
                return None;
            };
            slot.offset[axis] += steps;
            Some(self.arena().symbol(Symbol::Slot(slot)))
        })
    }
}
