//! The syntax tree.

use crate::diagnostics::Span;

/// A name, a string's content or a unit's content, with its place.
#[derive(Clone, Debug)]
pub struct Word {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Title(Word),
    Include(Word),
    /// A dimension of its own, or a multiple of other units.
    Unit(Word, Option<Expression>),
    Definition(Definition),
    Field(FieldDeclaration),
    Variable(FieldDeclaration),
    Equation(Equation),
    Expect(Expect),
    Block(Block),
    /// A statement that did not parse. Its first words tell what it meant to declare.
    Broken(Vec<Word>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definer {
    Param,
    Let,
    Report,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub definer: Definer,
    pub name: Word,
    pub arguments: Vec<Word>,
    pub unit: Option<Word>,
    /// Given with `~`.
    pub uncertain: bool,
    pub value: Expression,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct FieldDeclaration {
    pub name: Word,
    pub unit: Option<Word>,
}

#[derive(Clone, Debug)]
pub struct Equation {
    pub left: Expression,
    pub right: Expression,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expect {
    pub value: Expression,
    pub near: Option<Near>,
    /// Without the keyword.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Near {
    pub target: Expression,
    pub tolerance: Expression,
    pub percent: bool,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub keyword: Word,
    pub labels: Vec<Word>,
    /// That of a `when`.
    pub condition: Option<Expression>,
    pub entries: Vec<Entry>,
    pub blocks: Vec<Block>,
    /// Part of it did not parse, so what seems missing may be there.
    pub damaged: bool,
    /// Its `}` is missing, so it may have taken the blocks after it for its own.
    pub unclosed: bool,
    pub span: Span,
}

impl Block {
    pub fn empty(span: Span, keyword: Word) -> Block {
        Block {
            keyword,
            labels: vec![],
            condition: None,
            entries: vec![],
            blocks: vec![],
            damaged: false,
            unclosed: false,
            span,
        }
    }

    /// The keyword and labels.
    pub fn head(&self) -> Span {
        let last = match &self.condition {
            Some(condition) => condition.span,
            None => self.labels.last().unwrap_or(&self.keyword).span,
        };
        self.keyword.span.to(last)
    }
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: Word,
    /// The `T` of `flux(T) = …`.
    pub subject: Option<Word>,
    pub uncertain: bool,
    pub value: Expression,
    pub span: Span,
}

impl Entry {
    /// The `T` of both `T = …` and `flux(T) = …`.
    pub fn name(&self) -> &Word {
        self.subject.as_ref().unwrap_or(&self.key)
    }
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Number(f64),
    Text(String),
    Name(String),
    List(Vec<Expression>),
    WithUnit(Box<Expression>, Word),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    /// Operators of one precedence, from left to right. It is flat so that a long sum is not a deep
    /// tree.
    Chain(Box<Expression>, Vec<(Infix, Expression)>),
    If(Box<[Expression; 3]>),
    Call(Word, Vec<Argument>),
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub name: Option<Word>,
    pub value: Expression,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    Range,
    Or,
    And,
    Less,
    LessEq,
    Greater,
    GreaterEq,
    Equal,
    NotEqual,
    Add,
    Sub,
    Mul,
    Div,
    Pow,
}

impl Expression {
    /// Calls `visit` on this expression and on all inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expression)) {
        visit(self);
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Name(_) => {}
            ExprKind::WithUnit(inner, _) | ExprKind::Negate(inner) | ExprKind::Not(inner) => {
                inner.walk(visit)
            }
            ExprKind::List(items) => {
                for item in items {
                    item.walk(visit);
                }
            }
            ExprKind::Chain(first, rest) => {
                first.walk(visit);
                for (_, operand) in rest {
                    operand.walk(visit);
                }
            }
            ExprKind::If(parts) => {
                for part in parts.iter() {
                    part.walk(visit);
                }
            }
            ExprKind::Call(_, arguments) => {
                for argument in arguments {
                    argument.value.walk(visit);
                }
            }
        }
    }

    /// The items of a list, or the expression alone.
    pub fn items(&self) -> &[Expression] {
        match &self.kind {
            ExprKind::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// The expression as the name of something: a bare name, a string or a whole number.
    pub fn as_word(&self) -> Option<Word> {
        let text = match &self.kind {
            ExprKind::Name(text) | ExprKind::Text(text) => text.clone(),
            ExprKind::Number(number) if number.fract() == 0.0 => number.to_string(),
            _ => return None,
        };
        Some(Word {
            text,
            span: self.span,
        })
    }
}
