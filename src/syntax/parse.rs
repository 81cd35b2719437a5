//! Builds statements from the grammar's pairs. Any text gives a tree.

use pest::Parser;
use pest::iterators::Pair;

use super::builder::{Parsed, TreeBuilder};
use super::grammar::{Grammar, Rule};
use super::mistakes::syntax_error;
use super::nesting::check_nesting;
use super::tokens::{Token, TokenKind, tokens};
use super::tree::{
    Block, Definer, Definition, Entry, Equation, Expect, Expression, FieldDeclaration, Near,
    Statement, Word,
};
use crate::diagnostics::{Code, Diagnostic, Span};

pub fn parse(text: &str, file: u32, diagnostics: &mut Vec<Diagnostic>) -> Vec<Statement> {
    if let Err(too_deep) = check_nesting(text, file) {
        diagnostics.push(*too_deep);
        return vec![Statement::Broken(vec![])];
    }
    let pairs = Grammar::parse(Rule::file, text).expect("the grammar accepts any text");

    let builder = TreeBuilder { file };
    let mut statements = vec![];
    for pair in pairs {
        let span = builder.span(&pair);
        match pair.as_rule() {
            Rule::EOI => {}
            Rule::stray_brace => {
                // A broken statement may have taken the opening brace with it.
                if !matches!(statements.last(), Some(Statement::Broken(_))) {
                    let stray = Code::Syntax.at(span, "this `}` closes no block");
                    diagnostics.push(
                        stray
                            .help("remove it, or add the line that opens the block")
                            .fix("Remove it", span, ""),
                    );
                }
            }
            _ => {
                if let Err(diagnostic) = builder.statement(pair, text, &mut statements, diagnostics)
                {
                    diagnostics.push(*diagnostic);
                    statements.push(Statement::Broken(first_words(text, span)));
                }
            }
        }
    }
    statements
}

/// Parses the whole of `text` as one expression, such as the value of a setting.
pub fn parse_value(text: &str, start: usize, file: u32) -> Parsed<Expression> {
    check_nesting(text, file)?;
    // Blanks in place of the head keep the offsets.
    let padded = " ".repeat(start) + &text[start..];
    match Grammar::parse(Rule::lone_value, &padded) {
        Ok(mut pairs) => {
            TreeBuilder { file }.expression(pairs.next().expect("a value was parsed"), 0)
        }
        Err(_) => Err(Box::new(syntax_error(
            &padded,
            Span::new(file, 0, text.len()),
            Rule::lone_value,
        ))),
    }
}

/// The names that a broken statement starts with, up to its value or body.
fn first_words(text: &str, span: Span) -> Vec<Word> {
    let text = &text[span.range()];
    let start = span.start as usize;
    let mut words = vec![];
    for Token { kind, range } in tokens(text) {
        if matches!(&text[range.clone()], "=" | "~" | "{" | "(") {
            break;
        }
        if kind == TokenKind::Word {
            words.push(Word {
                span: Span::new(span.file, start + range.start, start + range.end),
                text: text[range].into(),
            });
        }
    }
    words
}

impl TreeBuilder {
    fn statement(
        &self,
        pair: Pair<Rule>,
        text: &str,
        out: &mut Vec<Statement>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Parsed<()> {
        let span = self.span(&pair);
        let statement = match pair.as_rule() {
            Rule::title => Statement::Title(self.words(pair, Rule::string).remove(0)),
            Rule::include => Statement::Include(self.words(pair, Rule::string).remove(0)),
            Rule::new_unit => Statement::Unit(
                self.words(pair.clone(), Rule::name).remove(0),
                self.expressions(pair)?.pop(),
            ),
            Rule::definition => Statement::Definition(self.definition(pair)?),
            rule @ (Rule::fields | Rule::variables) => {
                let statement = if rule == Rule::fields {
                    Statement::Field
                } else {
                    Statement::Variable
                };
                for field in pair
                    .into_inner()
                    .filter(|part| part.as_rule() == Rule::field)
                {
                    let mut words = field.into_inner().map(|part| self.word(&part));
                    let name = words.next().expect("a field starts with its name");
                    out.push(statement(FieldDeclaration {
                        name,
                        unit: words.next(),
                    }));
                }
                return Ok(());
            }
            Rule::equation => {
                let mut sides = self.expressions(pair)?;
                Statement::Equation(Equation {
                    left: sides.remove(0),
                    right: sides.remove(0),
                    span,
                })
            }
            Rule::expect => {
                let percent = pair.as_str().ends_with('%');
                let mut parts = self.expressions(pair)?;
                let value = parts.remove(0);
                let near = match <[Expression; 2]>::try_from(parts) {
                    Ok([target, tolerance]) => Some(Near {
                        target,
                        tolerance,
                        percent,
                    }),
                    Err(_) => None,
                };
                Statement::Expect(Expect {
                    span: value.span.to(span),
                    value,
                    near,
                })
            }
            Rule::block | Rule::event => Statement::Block(self.block(pair, text, diagnostics)),
            _ => {
                return Err(Box::new(syntax_error(text, span, Rule::lone_statement)));
            }
        };
        out.push(statement);
        Ok(())
    }

    fn expressions(&self, pair: Pair<Rule>) -> Parsed<Vec<Expression>> {
        pair.into_inner()
            .filter(|part| part.as_rule() == Rule::expr)
            .map(|part| self.expression(part, 0))
            .collect()
    }

    fn definition(&self, pair: Pair<Rule>) -> Parsed<Definition> {
        let span = self.span(&pair);
        let mut definer = Definer::Let;
        let mut name = None;
        let mut arguments = vec![];
        let mut unit = None;
        let mut uncertain = false;
        for part in pair.into_inner() {
            match (part.as_rule(), part.as_str()) {
                (Rule::definer, "param") => definer = Definer::Param,
                (Rule::definer, "report") => definer = Definer::Report,
                (Rule::name, _) => name = Some(self.word(&part)),
                (Rule::arguments, _) => arguments = self.words(part, Rule::name),
                (Rule::unit, _) => unit = Some(self.word(&part)),
                (Rule::tilde, _) => uncertain = true,
                (Rule::expr, _) => {
                    let name = name.expect("the name comes first");
                    return Ok(Definition {
                        definer,
                        name,
                        arguments,
                        unit,
                        uncertain,
                        value: self.expression(part, 0)?,
                        span,
                    });
                }
                _ => {}
            }
        }
        unreachable!("a definition ends with its value")
    }

    fn entry(&self, pair: Pair<Rule>) -> Parsed<Entry> {
        let span = self.span(&pair);
        let uncertain = pair
            .clone()
            .into_inner()
            .any(|part| part.as_rule() == Rule::tilde);
        let mut names = self.words(pair.clone(), Rule::name);
        Ok(Entry {
            key: names.remove(0),
            subject: names.pop(),
            uncertain,
            value: self.expressions(pair)?.remove(0),
            span,
        })
    }

    fn block(&self, pair: Pair<Rule>, text: &str, diagnostics: &mut Vec<Diagnostic>) -> Block {
        let span = self.span(&pair);
        let mut parts = pair.into_inner();
        let keyword = self.word(&parts.next().expect("a block starts with its keyword"));
        let mut block = Block::empty(span, keyword);
        let known = diagnostics.len();
        let mut open = None;
        for part in parts {
            match part.as_rule() {
                Rule::name | Rule::string | Rule::star | Rule::number => {
                    block.labels.push(self.word(&part))
                }
                Rule::expr => match self.expression(part, 0) {
                    Ok(condition) => block.condition = Some(condition),
                    Err(diagnostic) => diagnostics.push(*diagnostic),
                },
                Rule::open_brace => open = Some(self.span(&part)),
                Rule::close_brace => open = None,
                Rule::block => block.blocks.push(self.block(part, text, diagnostics)),
                Rule::entry => match self.entry(part) {
                    Ok(entry) => block.entries.push(entry),
                    Err(diagnostic) => diagnostics.push(*diagnostic),
                },
                Rule::broken => {
                    diagnostics.push(syntax_error(text, self.span(&part), Rule::lone_item))
                }
                _ => {}
            }
        }
        if let Some(open) = open {
            let unclosed = Code::Syntax.at(
                open,
                format!("expected `}}` to close this `{}` block", block.keyword.text),
            );
            diagnostics.push(
                unclosed
                    .label("opened here")
                    .help("add `}` after the block's last entry"),
            );
            block.unclosed = true;
        }
        block.damaged = diagnostics.len() > known;
        block
    }
}
