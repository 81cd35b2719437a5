//! The shapes of the entries in the schema.

pub struct StatementSpec {
    pub keyword: &'static str,
    /// An example.
    pub form: &'static str,
    pub doc: &'static str,
}

pub struct BuiltInName {
    /// One, or several with spaces between them.
    pub names: &'static str,
    pub doc: &'static str,
}

impl BuiltInName {
    pub fn covers(&self, word: &str) -> bool {
        self.names.split(' ').any(|name| name == word)
    }
}

#[derive(Debug)]
pub struct BlockSpec {
    /// The keyword, and the kind if it has kinds: `domain interval`.
    pub name: &'static str,
    /// The block that it stands in; empty at the top level.
    pub parent: &'static str,
    pub doc: &'static str,
    pub keys: &'static [Key],
    /// What other keys mean, if the user names them.
    pub free_keys: Option<&'static str>,
}

#[derive(Clone, Copy, Debug)]
pub struct Key {
    pub name: &'static str,
    pub kind: KeyKind,
    pub default: &'static str,
    pub doc: &'static str,
}

#[derive(Clone, Copy, Debug)]
pub enum KeyKind {
    /// A number in this unit, where the scenario has units. `x` and `t` stand for the units of
    /// those.
    Number(&'static str, Bound),
    Words(&'static [&'static str]),
    /// Anything else, described.
    Other(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    Any,
    Positive,
    NotNegative,
    /// Within 0 .. 1.
    Share,
    /// A whole number, at least this.
    Count(u32),
}

#[derive(Debug)]
pub struct Function {
    pub name: &'static str,
    pub family: FunctionFamily,
    /// Those after a `|` are optional.
    pub parameters: &'static str,
    pub doc: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FunctionFamily {
    Arithmetic,
    Data,
    Derivative,
    Reading,
    Plan,
    Statistic,
    Distribution,
}

impl BlockSpec {
    pub fn keyword(&self) -> &'static str {
        self.name.split(' ').next().unwrap_or(self.name)
    }

    /// Whether the user names each block of this kind.
    pub fn takes_names(&self) -> bool {
        matches!(
            self.name,
            "boundary"
                | "interface"
                | "phase"
                | "edge"
                | "node"
                | "fund"
                | "recipient"
                | "task"
                | "correlation"
        )
    }

    /// The keys that name a field or a variable, as in `flux(T) = …`.
    pub fn subject_keys(&self) -> &'static [&'static str] {
        match self.name {
            "boundary" => &["dn", "flux", "outflow", "dt", "laplace"],
            "interface" => &["flux", "ahead"],
            "initial" | "when" => &["dt"],
            _ => &[],
        }
    }

    pub fn takes_distributions(&self) -> bool {
        matches!(self.name, "fund" | "recipient" | "task")
    }

    pub fn key(&self, name: &str) -> Option<&'static Key> {
        self.keys.iter().find(|key| key.name == name)
    }
}

impl Function {
    pub fn required(&self) -> impl Iterator<Item = &'static str> + Clone {
        self.parameters
            .split(' ')
            .take_while(|&word| word != "|" && word != "…")
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> + Clone {
        self.parameters
            .split(' ')
            .filter(|&word| word != "|" && word != "…")
    }

    pub fn signature(&self) -> String {
        let more =
            if self.names().count() > self.required().count() || self.parameters.ends_with('…') {
                ", …"
            } else {
                ""
            };
        format!(
            "{}({}{more})",
            self.name,
            self.required().collect::<Vec<_>>().join(", ")
        )
    }
}
