//! Where the names of edges, tasks, recipients, funds and boundaries stand in a scenario.

use std::collections::BTreeMap;

use super::entities::EntityTable;
use super::index::{Named, Role};
use super::space::Space;
use crate::check::schema::{FunctionFamily, find_function};
use crate::diagnostics::Span;
use crate::syntax::{Block, ExprKind, Expression, Statement, Word};

/// Names of different kinds may be alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LabelKind {
    Member,
    Fund,
    Boundary,
}

/// What a block's keyword, or an argument's name, says that a label is.
fn kind_of(key: &str) -> Option<LabelKind> {
    match key {
        "edge" | "task" | "recipient" => Some(LabelKind::Member),
        "fund" => Some(LabelKind::Fund),
        "node" | "boundary" | "interface" | "over" => Some(LabelKind::Boundary),
        _ => None,
    }
}

#[derive(Default)]
struct Mentions {
    /// The label of a block that declares it, and that block's head.
    declaration: Option<(Span, Span)>,
    others: Vec<Span>,
}

struct Labels<'e> {
    entities: &'e EntityTable<'e>,
    found: BTreeMap<(LabelKind, String), Mentions>,
}

impl Labels<'_> {
    fn mentions(&mut self, kind: LabelKind, name: &str) -> &mut Mentions {
        self.found.entry((kind, name.into())).or_default()
    }

    fn take_words(&mut self, kind: LabelKind, list: &Expression) {
        for Word { text, span } in list.items().iter().filter_map(Expression::as_word) {
            let is_name = |name: &str| self.entities.places.contains_key(name);
            // A link, such as "dig FS+2", starts with its task.
            let is_quoted = span.range().len() == text.len() + 2;
            let may_be_link = kind == LabelKind::Member && is_quoted && !is_name(&text);
            let mut ends = text.char_indices().rev().map(|(end, _)| end);
            let end_of_task = if may_be_link {
                ends.find(|&end| is_name(&text[..end]))
            } else {
                None
            };
            match end_of_task {
                Some(end) => {
                    let start = span.start as usize + 1;
                    self.mentions(kind, &text[..end]).others.push(Span::new(
                        span.file,
                        start,
                        start + end,
                    ));
                }
                None => self.mentions(kind, &text).others.push(span),
            }
        }
    }

    fn take_calls(&mut self, expression: &Expression) {
        expression.walk(&mut |part| {
            let ExprKind::Call(name, arguments) = &part.kind else {
                return;
            };
            let Some(function) = find_function(&name.text) else {
                return;
            };
            for (position, argument) in arguments.iter().enumerate() {
                let key = match &argument.name {
                    Some(key) => Some(key.text.as_str()),
                    None if function.family == FunctionFamily::Plan => {
                        function.names().nth(position)
                    }
                    None => None,
                };
                if let Some(kind) = key.and_then(kind_of) {
                    self.take_words(kind, &argument.value);
                }
            }
        });
    }

    fn take_block(&mut self, block: &Block) {
        let keyword = block.keyword.text.as_str();
        let declares =
            keyword != "boundary" || block.entries.iter().any(|entry| entry.key.text == "where");
        if let Some(kind) = kind_of(keyword) {
            for label in block.labels.iter().filter(|label| label.text != "*") {
                let mentions = self.mentions(kind, &label.text);
                if declares && mentions.declaration.is_none() {
                    mentions.declaration = Some((label.span, block.head()));
                } else {
                    mentions.others.push(label.span);
                }
            }
        }
        if let Some(condition) = &block.condition {
            self.take_calls(condition);
        }
        for entry in &block.entries {
            match (keyword, entry.key.text.as_str()) {
                ("edge", "from" | "to") => self.take_words(LabelKind::Boundary, &entry.value),
                ("task", "after") => self.take_words(LabelKind::Member, &entry.value),
                _ => self.take_calls(&entry.value),
            }
        }
        for child in &block.blocks {
            self.take_block(child);
        }
    }
}

/// A label that no block declares is declared in its table, or where it first stands.
pub fn labels_in<'e>(
    statements: &[Statement],
    entities: &'e EntityTable<'e>,
    space: &Space,
) -> Vec<Named> {
    let mut labels = Labels {
        entities,
        found: BTreeMap::new(),
    };
    for statement in statements {
        match statement {
            Statement::Block(block) => labels.take_block(block),
            Statement::Definition(definition) => labels.take_calls(&definition.value),
            Statement::Equation(equation) => {
                labels.take_calls(&equation.left);
                labels.take_calls(&equation.right);
            }
            Statement::Expect(expect) => {
                labels.take_calls(&expect.value);
                for side in expect
                    .near
                    .iter()
                    .flat_map(|near| [&near.target, &near.tolerance])
                {
                    labels.take_calls(side);
                }
            }
            _ => {}
        }
    }
    let named = |(
        (kind, name),
        Mentions {
            declaration,
            mut others,
        },
    ): ((LabelKind, String), Mentions)| {
        let implied = match kind {
            LabelKind::Member => entities
                .places
                .get(&name)
                .map(|&member| entities.spans[member]),
            LabelKind::Boundary => space.nodes.get(&name).map(|node| node.span),
            LabelKind::Fund => None,
        };
        let is_built_in = declaration.is_none() && implied.is_none();
        let (span, statement) =
            declaration.or(implied.or(others.first().copied()).map(|span| (span, span)))?;
        others.retain(|&other| other != span);
        let noun = match kind {
            LabelKind::Member => entities.kind,
            LabelKind::Fund => "fund",
            LabelKind::Boundary if space.is_network => "node",
            LabelKind::Boundary if space.find_interface(&name).is_some() => "interface",
            LabelKind::Boundary => "boundary",
        };
        Some(Named {
            name,
            role: Role::Label { noun, is_built_in },
            span,
            statement,
            uses: others,
            description: noun.into(),
        })
    };
    labels.found.into_iter().filter_map(named).collect()
}
