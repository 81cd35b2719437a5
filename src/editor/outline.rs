//! A file's statements and blocks, for the editor's outline.

use lsp_types::{DocumentSymbol, Location, SymbolInformation, SymbolKind, Url};

use super::view::View;
use crate::diagnostics::Span;
use crate::syntax::{Block, Definition, Statement, parse};

pub fn outline(view: View) -> Vec<DocumentSymbol> {
    let statements = parse(&view.source().text, view.file, &mut vec![]);
    statements
        .iter()
        .filter_map(|statement| statement_symbol(view, statement))
        .collect()
}

/// For a client that takes no tree.
#[expect(
    deprecated,
    reason = "the protocol's struct has a deprecated field that must be filled in"
)]
pub fn flattened(
    symbols: Vec<DocumentSymbol>,
    url: &Url,
    container: Option<&str>,
) -> Vec<SymbolInformation> {
    let mut flat = vec![];
    for symbol in symbols {
        flat.push(SymbolInformation {
            name: symbol.name.clone(),
            kind: symbol.kind,
            tags: None,
            deprecated: None,
            location: Location::new(url.clone(), symbol.range),
            container_name: container.map(String::from),
        });
        flat.extend(flattened(
            symbol.children.unwrap_or_default(),
            url,
            Some(&symbol.name),
        ));
    }
    flat
}

fn statement_symbol(view: View, statement: &Statement) -> Option<DocumentSymbol> {
    let excerpt = |span: Span| view.checked.sources.excerpt(span);
    Some(match statement {
        Statement::Definition(Definition {
            name,
            arguments,
            span,
            ..
        }) => {
            let kind = if arguments.is_empty() {
                SymbolKind::VARIABLE
            } else {
                SymbolKind::FUNCTION
            };
            DocumentSymbol {
                range: view.range(*span),
                ..symbol(view, name.text.clone(), kind, name.span)
            }
        }
        Statement::Field(field) => symbol(
            view,
            field.name.text.clone(),
            SymbolKind::FIELD,
            field.name.span,
        ),
        Statement::Variable(variable) => symbol(
            view,
            variable.name.text.clone(),
            SymbolKind::VARIABLE,
            variable.name.span,
        ),
        Statement::Equation(equation) => symbol(
            view,
            excerpt(equation.span),
            SymbolKind::OPERATOR,
            equation.span,
        ),
        Statement::Expect(expect) => symbol(
            view,
            format!("expect {}", excerpt(expect.span)),
            SymbolKind::BOOLEAN,
            expect.span,
        ),
        Statement::Block(block) => block_symbol(view, block),
        _ => return None,
    })
}

fn block_symbol(view: View, block: &Block) -> DocumentSymbol {
    let name = view.checked.sources.excerpt(block.head());
    DocumentSymbol {
        range: view.range(block.span),
        children: Some(
            block
                .blocks
                .iter()
                .map(|child| block_symbol(view, child))
                .collect(),
        ),
        ..symbol(view, name, SymbolKind::STRUCT, block.head())
    }
}

#[expect(
    deprecated,
    reason = "the protocol's struct has a deprecated field that must be filled in"
)]
fn symbol(view: View, name: String, kind: SymbolKind, span: Span) -> DocumentSymbol {
    DocumentSymbol {
        name,
        detail: None,
        kind,
        tags: None,
        deprecated: None,
        range: view.range(span),
        selection_range: view.range(span),
        children: None,
    }
}
