//! The habits, as patterns with their replacements. Earlier ones are tried first.
//!
//! A pattern is a regular expression in which a space stands for any blanks, and:
//!
//! | | |
//! |---|---|
//! | `NAME` | a name; as the group `f`, a declared one |
//! | `GROUP` | anything in parentheses |
//! | `VALUE` | a name, a call, a number or a group |
//! | `EXPR` | an expression |
//! | `AXIS` | `t`, `x`, `y` or `z` |
//! | `TWO` | the mark of a second derivative |

pub struct Habit {
    /// The keywords of the blocks that it may stand in, with "" for the top level; none for anywhere.
    pub blocks: &'static [&'static str],
    pub pattern: &'static str,
    pub replacement: &'static str,
    /// Empty for one that the parser explains well enough where it stands alone.
    pub message: &'static str,
    /// A word that shows a match to be something else.
    pub unless: &'static str,
    /// Where the meaning is a guess, the case in which the replacement is right.
    pub proviso: &'static str,
}

const fn habit(pattern: &'static str, replacement: &'static str, message: &'static str) -> Habit {
    Habit {
        blocks: &[],
        pattern,
        replacement,
        message,
        unless: "",
        proviso: "",
    }
}

impl Habit {
    const fn within(self, blocks: &'static [&'static str]) -> Habit {
        Habit { blocks, ..self }
    }

    const fn unless(self, unless: &'static str) -> Habit {
        Habit { unless, ..self }
    }

    const fn provided(self, proviso: &'static str) -> Habit {
        Habit { proviso, ..self }
    }
}

const TOP: &[&str] = &[""];
const DOMAIN: &[&str] = &["domain", "box", "hole"];
const BOUNDARY: &[&str] = &["boundary"];

const DERIVATIVE: &str = "a derivative is written as a call, such as `dt(T)` or `dx(T)`";
const SECOND: &str = "a second derivative is written `dx(dx(T))`, or `laplace(T)`";
const NABLA: &str = "the operators with nabla are called `grad`, `div`, `curl` and `laplace`";
const CHOICE: &str = "a choice is written `if condition then a else b`";
const RANGE: &str = "a range is written `low .. high`";
const POWER_OF_TEN: &str = "a unit belongs to the number before it, which here is the exponent";
const INITIAL: &str = "an initial value is written `initial { T = … }`";
const CONDITION: &str = "a condition has only `T`, `dn(T)` or `flux(T)` on its left side; `flux(T)` is `-k * dn(T)`, with the equation's own `k`";
const COMPARISON: &str = "the comparisons are `<`, `<=`, `>`, `>=`, `==` and `!=`";

#[rustfmt::skip]
pub const HABITS: &[Habit] = &[
    // Programs
    habit(r"(?:np|numpy|math|Math|sp|sympy|scipy\.special|std)(?:\.|::)(NAME)", "$1", "functions and constants need no module before them"),
    habit(r"\.\*\*|\.\^", "^", "operators act on every point as they are, and take no dot"),
    habit(r"(\s|\)|NAME)\.([*/])", "$1$2", "operators act on every point as they are, and take no dot"),
    habit(r"\*\*", "^", ""),
    habit(r"&&", " and ", ""),
    habit(r"\|\|", " or ", ""),
    habit(r"\|(EXPR)\|", "abs($1)", "an absolute value is written `abs(…)`"),
    habit(r"<>", "!=", COMPARISON),
    habit(r"=([<>])", "$1=", COMPARISON),
    habit(r"^((?:let|param|report)\s.*)~=", "$1!=", COMPARISON).within(TOP).provided("you mean \"not equal\""),
    habit(r"power(GROUP)", "pow$1", "a power is `a^b`, or `pow(a, b)`"),
    habit(r"e \^ \(?(EXPR)\)", "exp($1)", "the exponential is written `exp(…)`"),
    habit(r"e \^ (-?VALUE)", "exp($1)", "the exponential is written `exp(…)`"),
    habit(r"√ (VALUE)", "sqrt($1)", "a root is written `sqrt(…)`"),
    habit(r"^(?:const\s+)?(?:double|float|int|const|var)\s+(NAME) =", "let $1 =", "a name is declared with `let` or `param`, and has no type").within(TOP),
    habit(r"^def\s+(NAME GROUP) : return\s", "let $1 = ", "a function is declared with `let`").within(TOP),

    // Numbers
    habit(r"([0-9.]+) [*×·x] 10 \^ \(?([-−+]?[0-9]+)\)? \[", "${1}e$2 [", POWER_OF_TEN),
    habit(r"10 \^ \(?([-−+]?[0-9]+)\)? \[", "1e$1 [", POWER_OF_TEN),
    habit(r"([0-9][0-9.]*)[dD]([-+]?[0-9]+)", "${1}e$2", "an exponent is written with `e`").provided("this is one number"),
    habit(r"([0-9]\.[0-9]*)f", "$1", "a number has no suffix").provided("the `f` marks a float"),
    habit(r"([0-9.]+) ° ([CF])", "$1 [deg$2]", "a unit goes in square brackets"),

    // Ranges and lists
    habit(r"^(AXIS) (?:=|in|∈) [\[(] (EXPR) , (EXPR) [\])]", "$1 = $2 .. $3", RANGE).within(DOMAIN),
    habit(r"^(AXIS) = (EXPR) (?::|\sto\s|\.\.\.|…) (EXPR)$", "$1 = $2 .. $3", RANGE).within(DOMAIN),
    habit(r"^([^<≤]+?) (?:<=?|≤) (AXIS) (?:<=?|≤) (.+)$", "$2 = $1 .. $3", RANGE).within(DOMAIN),
    habit(r"([=(,] )\[([^\[\]]*,[^\[\]]*)\]", "$1($2)", "a list is written in parentheses; square brackets hold a unit"),

    // Choices
    habit(r"(?:elif|elseif|elsif)", "else if", "one choice follows another as `else if`"),
    habit(r"(?:where|ifelse|iif|if) \( (EXPR) , (EXPR) , (EXPR) \)", "(if $1 then $2 else $3)", CHOICE),
    habit(r"if\s(EXPR) : (EXPR)\selse :? ", "if $1 then $2 else ", CHOICE),
    habit(r"([=(,:] |else\s)(EXPR) \? (EXPR) : ", "${1}if $2 then $3 else ", CHOICE),
    habit(r"([=(,] |else\s)(EXPR)\s+if\s+(EXPR)\s+else\s", "${1}if $3 then $2 else ", CHOICE).unless("then"),

    // Initial values and conditions
    habit(r"^(?P<f>NAME) \((?: [xyzr] ,)* (?:t = )?0 \) = (.+)$", "initial { $f = $2 }", INITIAL).within(TOP),
    habit(r"^initial\s+(NAME =.+)$", "initial { $1 }", INITIAL).within(TOP),
    habit(r"^(?P<f>NAME) \((?: (?:[xyzr]|t = 0|0) ,?)+\) =", "$f =", INITIAL).within(&["initial"]),
    habit(r"^(?P<f>NAME) \([^()]*\) =", "$f =", "a condition names no place or time: its block says where it holds").within(BOUNDARY),
    habit(r"(?P<f>NAME) \( (?:AXIS , )+AXIS \)", "$f", "a field takes no arguments: it stands for its value at each place and time"),

    // Derivatives
    habit(r"[d∂]TWO (?P<f>NAME?) [/_]? [d∂](AXIS)TWO", "d$2(d$2($f))", SECOND),
    habit(r"[d∂]TWO (GROUP) / [d∂](AXIS)TWO", "d$2(d$2$1)", SECOND),
    habit(r"[d∂]TWO (?P<f>NAME) / [d∂](AXIS) [d∂](AXIS)", "d$2(d$3($f))", SECOND),
    habit(r"[d∂] / [d∂](AXIS) (VALUE)", "d$1($2)", DERIVATIVE),
    habit(r"[d∂](?P<f>NAME?) [/_]? [d∂](AXIS|n)", "d$2($f)", DERIVATIVE),
    habit(r"[d∂] (GROUP) / [d∂](AXIS)", "d$2$1", DERIVATIVE),
    habit(r"∂_?(AXIS)TWO (VALUE)", "d$1(d$1($2))", SECOND),
    habit(r"∂_?(AXIS)(?:\s+(VALUE)|(GROUP))", "d$1($2$3)", DERIVATIVE),
    habit(r"(?P<f>NAME)_(AXIS)(AXIS)", "d$2(d$3($f))", SECOND).provided("the subscript marks a derivative"),
    habit(r"(?P<f>NAME)_(AXIS)", "d$2($f)", DERIVATIVE).provided("the subscript marks a derivative"),
    habit(r"(?P<f>NAME)\.diff\(", "diff($f, ", DERIVATIVE),
    habit(r"(?:diff|D|Derivative) \( (EXPR) , (AXIS) , 2 \)", "d$2(d$2($1))", SECOND),
    habit(r"(?:diff|D|Derivative) \( (EXPR) , (AXIS) , (AXIS) \)", "d$3(d$2($1))", SECOND),
    habit(r"(?:diff|D|Derivative) \( (EXPR) , (AXIS) \)", "d$2($1)", DERIVATIVE),
    habit(r"d(AXIS) \( (EXPR) , 2 \)", "d$1(d$1($2))", SECOND),
    habit(r"d(AXIS)(AXIS) (GROUP)", "d$1(d$2$3)", SECOND),
    habit(r"(?:d2d|d2|d)(AXIS)2 (GROUP)", "d$1(d$1$2)", SECOND),
    habit(r"(?:(?:∇|nabla)TWO|del2) (VALUE)", "laplace($1)", NABLA),
    habit(r"[Δ∆] (GROUP)", "laplace$1", NABLA),
    habit(r"[Δ∆] (?P<f>NAME)", "laplace($f)", NABLA).provided("this is the Laplacian, and no difference"),
    habit(r"∇ [·⋅.*] ∇ (VALUE)", "laplace($1)", NABLA),
    habit(r"∇ [·⋅.*] (VALUE)", "div($1)", NABLA),
    habit(r"∇ × (VALUE)", "curl($1)", NABLA),
    habit(r"∇ (VALUE)", "grad($1)", NABLA),
    habit(r"(?P<f>NAME)(?:''|″)", "dx(dx($f))", SECOND).provided("the primes mark derivatives along x"),
    habit(r"^(equation\s+)(?P<f>NAME)['′] =", "${1}dt($f) =", DERIVATIVE).provided("the prime marks a derivative in time"),
    habit(r"(?P<f>NAME)['′]", "dx($f)", DERIVATIVE).provided("the prime marks a derivative along x"),
    habit(r"²", "^2", ""),
    habit(r"³", "^3", ""),

    // Equations, and conditions on derivatives
    habit(r"^(equation\s(?:[^=()]|GROUP)*)==((?:[^=()]|GROUP)*)$", "$1=$2", "an equation has a single `=`; `==` compares").within(TOP),
    habit(r"^(equation\s[^=]*[^=\s])$", "$1 = 0", "an equation has two sides, with `=` between them").within(TOP).provided("this is to vanish"),
    habit(r"^(?:d[xyz]|grad)\((?P<f>NAME)\) = 0$", "dn($f) = 0", CONDITION).within(BOUNDARY),
    habit(r"^(.*[*\s-]|)(?:d[xyz]|grad)\((?P<f>NAME)\)([^=]*=)", "${1}dn($f)$3", CONDITION).within(BOUNDARY).provided("the axis points outward here, as on `right` (on `left`, turn the sign)"),
    habit(r"^[-−] dn\((?P<f>NAME)\) = (.+)$", "dn($f) = -($2)", CONDITION).within(BOUNDARY),
    habit(r"^([-−]?) (VALUE) [*·]? dn\((?P<f>NAME)\) = (.+)$", "dn($f) = $1($4) / $2", CONDITION).within(BOUNDARY),
    habit(r"^dn\((?P<f>NAME)\) \+ (EXPR) = (.+)$", "dn($f) = $3 - ($2)", CONDITION).within(BOUNDARY),
    habit(r"^(VALUE) \* dn\((?P<f>NAME)\) \+ (EXPR) = (.+)$", "dn($f) = ($4 - ($3)) / $1", CONDITION).within(BOUNDARY),
];
