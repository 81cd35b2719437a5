//! The statements and entries of a file, as stretches of text, whether they parse or not.

use std::ops::Range;

use pest::Parser;
use pest::iterators::Pairs;

use super::grammar::{Grammar, Rule};
use super::nesting::check_nesting;

pub struct Part<'t> {
    pub range: Range<usize>,
    /// The keyword of the block that it is in; empty at the top level.
    pub block: &'t str,
}

fn collect<'t>(pairs: Pairs<'t, Rule>, block: &'t str, found: &mut Vec<Part<'t>>) {
    for pair in pairs {
        match pair.as_rule() {
            Rule::block => {
                let inner = pair.into_inner();
                let keyword = inner.peek().map_or("", |keyword| keyword.as_str());
                collect(inner, keyword, found);
            }
            Rule::definition | Rule::equation | Rule::expect | Rule::entry | Rule::broken => {
                let start = pair.as_span().start();
                found.push(Part {
                    range: start..start + pair.as_str().trim_end().len(),
                    block,
                });
            }
            _ => {}
        }
    }
}

/// In their order.
pub fn parts(text: &str) -> Vec<Part<'_>> {
    let mut found = vec![];
    if check_nesting(text, 0).is_ok()
        && let Ok(pairs) = Grammar::parse(Rule::file, text)
    {
        collect(pairs, "", &mut found);
    }
    found
}

/// Whether `text` is one sound statement, or one entry of a block.
pub fn parses(text: &str, is_in_block: bool) -> bool {
    let rule = if is_in_block {
        Rule::lone_item
    } else {
        Rule::lone_statement
    };
    check_nesting(text, 0).is_ok() && Grammar::parse(rule, text).is_ok()
}
