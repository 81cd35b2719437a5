//! The one table of the language's statements, blocks, keys and functions. The checker, the editor,
//! `scn explain` and the reference page all read it.

use super::spec::Bound::*;
use super::spec::FunctionFamily::*;
use super::spec::KeyKind::*;
use super::spec::{BlockSpec, BuiltInName, Function, FunctionFamily, Key, KeyKind, StatementSpec};

const fn key(name: &'static str, kind: KeyKind, default: &'static str, doc: &'static str) -> Key {
    Key {
        name,
        kind,
        default,
        doc,
    }
}

const fn block(
    name: &'static str,
    parent: &'static str,
    doc: &'static str,
    keys: &'static [Key],
) -> BlockSpec {
    BlockSpec {
        name,
        parent,
        doc,
        keys,
        free_keys: None,
    }
}

const fn open_block(
    name: &'static str,
    parent: &'static str,
    doc: &'static str,
    keys: &'static [Key],
    free: &'static str,
) -> BlockSpec {
    BlockSpec {
        name,
        parent,
        doc,
        keys,
        free_keys: Some(free),
    }
}

const fn function(
    name: &'static str,
    family: FunctionFamily,
    parameters: &'static str,
    doc: &'static str,
) -> Function {
    Function {
        name,
        family,
        parameters,
        doc,
    }
}

#[rustfmt::skip]
pub const STATEMENTS: &[StatementSpec] = &[
    StatementSpec { keyword: "title", form: "title \"…\"", doc: "The heading of the results." },
    StatementSpec { keyword: "include", form: "include \"file.scn\"", doc: "That file's statements, once. The path is relative to the file that names it." },
    StatementSpec { keyword: "unit", form: "unit USD", doc: "Declares a unit with a dimension of its own. `unit furlong = 201.168 [m]` declares a multiple." },
    StatementSpec { keyword: "param", form: "param k = 2 [m]", doc: "An input, which `--set k=\"3 [m]\"` overrides. `param k ~ normal(2, 0.1)` is an uncertain one." },
    StatementSpec { keyword: "let", form: "let f(a, b) = …", doc: "A named expression or function. It may use fields, coordinates, `t` and reports." },
    StatementSpec { keyword: "field", form: "field T [K], Y", doc: "Declares unknowns. Each needs one equation." },
    StatementSpec { keyword: "variable", form: "variable bath [K], heating", doc: "Declares unknowns that are single numbers. Each has an equation, or is only set by `when`. They need no domain." },
    StatementSpec { keyword: "equation", form: "equation dt(T) = laplace(T)", doc: "An equation for the fields or the variables. Terms may stand on either side, and may hold readings of the present state." },
    StatementSpec { keyword: "report", form: "report name [unit] = …", doc: "A result. With no unit it is shown in SI." },
    StatementSpec { keyword: "expect", form: "expect a ~= b within 1 %", doc: "A check on the results: a condition, or a value with its tolerance. A failed one exits with 1." },
];

#[rustfmt::skip]
pub const BUILT_IN_NAMES: &[BuiltInName] = &[
    BuiltInName { names: "pi", doc: "3.14159…" },
    BuiltInName { names: "true", doc: "The truth value." },
    BuiltInName { names: "false", doc: "The other truth value." },
    BuiltInName { names: "t", doc: "Time, from 0. In a report, the time at which the run ended." },
    BuiltInName { names: "x", doc: "The first coordinate: the radius in a cylinder or sphere." },
    BuiltInName { names: "y z", doc: "The other coordinates of a region." },
    BuiltInName { names: "u v w", doc: "The components of a flow's velocity." },
    BuiltInName { names: "velocity", doc: "A flow's velocity, as a vector." },
    BuiltInName { names: "period", doc: "In an allocation, the number of the period, from 1." },
    BuiltInName { names: "shortfall", doc: "A plan's sum of `weight * gap` over recipients and periods, where gap = (target - level) / target." },
    BuiltInName { names: "worst_gap", doc: "A plan's largest gap in the last period." },
    BuiltInName { names: "reliability", doc: "The lowest frequency with which any one constraint holds when a plan is played against fresh draws." },
    BuiltInName { names: "makespan", doc: "The time at which a schedule ends." },
    BuiltInName { names: "p", doc: "A flow's pressure. Where no boundary gives it, its mean is 0." },
];

const RANGES: [Key; 3] = [
    key("x", Other("range"), "", "The ends along x."),
    key("y", Other("range"), "", "The ends along y."),
    key(
        "z",
        Other("range"),
        "",
        "The ends along z, in three dimensions.",
    ),
];

const BY_PERIOD: KeyKind = Other("formula of `period`, list or distribution");
const ALLOW_DECLINE: Key = key(
    "allow_decline",
    Other("truth value"),
    "false",
    "Lets a level fall.",
);
const REACH_TARGET: Key = key(
    "reach_target",
    Other("truth value"),
    "false",
    "Demands the target in the last period.",
);
const CARRY_OVER: Key = key(
    "carry_over",
    Other("truth value"),
    "true",
    "Keeps unspent money for the next period.",
);

const RHEOLOGY: &[Key] = &[
    key(
        "relaxation",
        Number("t", Positive),
        "",
        "The time in which the stress relaxes.",
    ),
    key(
        "retardation",
        Number("t", NotNegative),
        "",
        "At most `relaxation`. Their ratio is the solvent's share of the viscosity.",
    ),
    key(
        "stress_diffusion",
        Number("m^2", NotNegative),
        "0",
        "The factor of the stress's Laplacian.",
    ),
];

#[rustfmt::skip]
pub const BLOCKS: &[BlockSpec] = &[
    block("domain interval", "", "A one-dimensional domain. Its boundaries are `left` and `right`; a radius of 0 needs no condition.", &[
        key("x", Other("range"), "", "The ends, `a .. b`. Their unit becomes that of `x`."),
        key("geometry", Words(&["plane", "cylinder", "sphere"]), "plane", "In a cylinder or sphere, `x` is the radius."),
        key("periodic", Words(&["x"]), "", "Joins the two ends."),
    ]),
    block("domain region", "", "A box in two or three dimensions, or a union of `box` blocks, less its `hole` blocks. The parts of its boundary on the bounding box are `left right` (x), `bottom top` (y) and `back front` (z).", &[
        RANGES[0], RANGES[1], RANGES[2],
        key("periodic", Other("axis, or list of axes"), "", "Joins the two ends of each."),
    ]),
    block("box", "domain region", "One box of the union.", &RANGES),
    block("hole", "domain region", "A box that is taken out. With no `z` it goes through the whole depth.", &RANGES),
    block("domain network", "", "Edges that meet at nodes. Each node is a boundary, by its name; one with no condition is a junction.", &[
        key("edges", Other("table"), "", "More edges: the columns `name`, `from`, `to`, and one for each key."),
        key("nodes", Other("table"), "", "Keys of the nodes: the column `name`, and one for each key."),
    ]),
    open_block("node", "domain network", "The keys of a node that the edges name. `node *` gives defaults.", &[
        key("x", Other("number"), "", "With `y`, where it is drawn."),
        key("y", Other("number"), "", "With `x`, where it is drawn."),
    ], "Any further key or column is a name in the conditions of that node, and in readings there."),
    open_block("edge", "domain network", "An edge, along which `x` runs from 0 to `length`. `edge *` gives defaults.", &[
        key("from", Other("node"), "", "The node at x = 0."),
        key("to", Other("node"), "", "The node at x = `length`; a positive speed points to it."),
        key("length", Other("length > 0"), "", "Its length."),
        key("area", Other("number > 0"), "1", "Its cross-section, which weighs fluxes and integrals."),
    ], "Any further key or column is a name in expressions, as are `length` and `area`."),
    block("flow", "", "Incompressible flow on a region. It declares `u`, `v`, `w`, `velocity` and `p`, which start at rest.", &[
        key("density", Number("kg/m^3", Positive), "", "A constant. Write buoyancy as a `force`."),
        key("viscosity", Number("Pa*s", NotNegative), "", "The dynamic viscosity. It may depend on fields and their gradients."),
        key("force", Number("N/m^3", Any), "0", "A vector, per unit volume. It may depend on fields."),
        key("drag", Number("Pa*s/m^2", NotNegative), "0", "Porous resistance: a force of `-drag * velocity` per unit volume."),
        key("gravity", Number("m/s^2", Any), "0", "A constant vector."),
        key("ambient_pressure", Number("Pa", Positive), "1 atm", "What `p` is measured from, for a gas."),
    ]),
    block("rheology jeffreys", "flow", "A viscoelastic fluid. It declares the extra stress `Sxx Sxy Syy` (and `Sxz Syz Szz`); `S = 0` sets them all.", RHEOLOGY),
    block("rheology oldroyd_b", "flow", "The same, with the upper-convected terms.", RHEOLOGY),
    block("phase", "flow", "One of two fluids with a free surface. Its name is a field: its volume fraction.", &[
        key("density", Number("kg/m^3", Positive), "", "For a liquid."),
        key("gas_constant", Number("J/kg/K", Positive), "", "For an ideal gas, in place of `density`."),
        key("viscosity", Number("Pa*s", NotNegative), "", "The dynamic viscosity."),
        key("fills", Other("condition"), "the rest", "Where it starts. An open boundary lets in the phase that has none."),
        key("heat_capacity", Number("J/kg/K", Positive), "", "At constant pressure. With `conductivity`, in both phases, it adds the energy equation and declares `T`."),
        key("conductivity", Number("W/m/K", NotNegative), "", "The thermal conductivity."),
        key("temperature", Number("K", Positive), "293.15 K", "That at which a gas stays, without the energy equation."),
    ]),
    open_block("initial", "", "The state at t = 0. In a steady problem it is an optional first guess.", &[], "`T = …` for each field or variable under a `dt`, and `dt(u) = …` too for one under two."),
    open_block("when", "", "`when CONDITION { … }` acts at the moment that the condition turns true.", &[], "`a = …` sets a variable or a field, and `dt(a) = …` the rate of one of second order. All are set from the values just before."),
    open_block("interface", "", "A point of an interval, or a plane of a region, at which fields may jump. `over = NAME` reads it.", &[
        key("x", Number("x", Any), "", "Where it lies, if it is normal to x."),
        key("y", Number("x", Any), "", "Where it lies, if it is normal to y."),
        key("z", Number("x", Any), "", "Where it lies, if it is normal to z."),
    ], "`flux(T) = …` is what flows from behind to ahead, and `ahead(c) = …` the value ahead. A field with neither is continuous."),
    open_block("boundary", "", "Conditions on the named boundaries. `other` takes all that no other block names; on a network it takes only ends, and `*` takes junctions too.", &[
        key("kind", Words(&["wall", "symmetry", "open"]), "", "For each field with no condition of its own. Nothing crosses a `wall` or a `symmetry` plane; `open` is a zero normal derivative. A flow sticks to a wall, slips along a plane of symmetry, and has `p = 0` where it is open."),
        key("where", Other("condition"), "", "On a region, the part of the surface that this name stands for. It is taken from the standard names."),
    ], "`T = …` is the value, `dn(T) = …` the outward derivative, `flux(T) = …` what leaves per unit area, and `outflow(T) = …` what leaves each named boundary in all. A field of fourth order takes two, and one may be `laplace(w) = …`. A field of second order in time may be given `dt(u) = …`."),
    block("allocation", "", "Shares out funds among recipients, over periods.", &[
        key("periods", Number("1", Count(1)), "", "The number of periods."),
        key("policy", Words(&["utilitarian", "egalitarian", "combined", "minimum_only", "proportional", "uniform", "patch_holes"]), "utilitarian", "What the plan aims for, or the rule by which it pays."),
        key("equality", Number("1", Share), "", "Under `combined`, the weight of the egalitarian sum."),
        key("confidence", Number("1", Any), "0.95", "The probability with which each constraint must hold, between 0.5 and 1."),
        key("chance", Words(&["quantile", "exact"]), "quantile", "Takes each uncertain key at its own quantile, or a normal `efficiency * spend + drift` at its."),
        ALLOW_DECLINE, REACH_TARGET, CARRY_OVER,
        key("recipients", Other("table"), "", "More recipients: the column `name`, and one for each key."),
    ]),
    block("fund", "allocation", "A source of money.", &[
        key("budget", BY_PERIOD, "", "What it gets in each period."),
        key("reserve", Other("number"), "0", "Its opening balance."),
        CARRY_OVER,
    ]),
    open_block("recipient", "allocation", "One whose level is raised by spending. `recipient *` gives defaults.", &[
        key("initial", Other("number"), "", "The level before the first period."),
        key("target", BY_PERIOD, "", "The level that is wanted, and never passed."),
        key("minimum", BY_PERIOD, "0", "The lowest level allowed."),
        key("efficiency", BY_PERIOD, "", "The rise for each unit spent."),
        key("drift", BY_PERIOD, "0", "The rise with nothing spent."),
        key("weight", BY_PERIOD, "1", "How much its gap counts in the shortfall."),
        ALLOW_DECLINE, REACH_TARGET,
    ], "Any further key or column is a name in the formulas of these."),
    open_block("share", "recipient", "The part of each payment that each fund bears. Without it, any fund may pay.", &[], "`main = 0.7` for each fund; the parts sum to 1."),
    block("schedule", "", "Tasks that wait for one another.", &[
        key("tasks", Other("table"), "", "More tasks: the columns `name`, `duration` and `after`."),
    ]),
    open_block("task", "schedule", "One task. `task *` gives defaults.", &[
        key("duration", Other("time >= 0"), "", "How long it takes."),
        key("after", Other("task, or list of tasks"), "", "Those that must be finished before it starts. In quotes or in a table, each may have a link and a lag: `\"digSS+1d\"`."),
    ], "Any further key or column is a name in the formula of `duration`."),
    block("study uncertainty", "", "Draws the uncertain parameters and durations, and gives statistics of each report.", &[
        key("samples", Number("1", Count(2)), "1024", "How many draws. A power of 2 suits `sobol` best."),
        key("seed", Number("1", Count(0)), "0", "One seed always gives the same numbers."),
        key("method", Words(&["sobol", "latin", "random", "exact"]), "sobol", "How to draw. `exact` enumerates discrete inputs."),
        key("sensitivity", Other("truth value"), "false", "Finds each input's Sobol indices, at the cost of inputs + 2 runs for each sample."),
    ]),
    block("correlation", "study uncertainty", "Ties the named inputs together: `correlation a, b { rank = 0.5 }`.", &[
        key("rank", Number("1", Any), "", "Spearman's correlation of each pair of them, within -1 .. 1."),
    ]),
    open_block("study sweep", "", "Solves every combination of the listed values.", &[], "`k = (1, 2, 5)` or `k = linspace(0, 1, 11)`, for any parameters."),
    block("study convergence", "", "Halves the cells and steps again and again, and gives each report's error and order.", &[
        key("levels", Number("1", Count(3)), "3", "The number of grids, the first as written. With `accuracy`, the most."),
        key("accuracy", Number("1", Positive), "", "Refines until each report's relative error is below this."),
    ]),
    block("output", "", "Files for `scn run` to write, in `NAME.out/` or the folder of `--out`.", &[
        key("times", Other("time, or list of times"), "the end", "When to take snapshots of the fields."),
        key("every", Number("t", Positive), "", "The time between snapshots, from 0, in place of `times`."),
        key("formats", Other("list of `csv`, `vtk` and `html`"), "all", "What to write."),
    ]),
    block("solver", "", "How to solve the problem.", &[
        key("until", Number("t", Positive), "", "The end time, or `steady`. Left out where no equation has a `dt`."),
        key("stop", Other("condition"), "", "Ends the run at the moment that this holds."),
        key("cells", Number("1", Count(1)), "", "The number of cells along every axis, or a list by axis; on a network, on each edge."),
        key("spacing", Number("x", Positive), "", "The size of a cell, in place of `cells`. It is shrunk to fit."),
        key("method", Words(&["predictor_corrector", "implicit", "projection", "pressure_correction", "alternating_directions", "simplex", "interior_point", "topological", "ternary"]), "the fastest that suits", "The scheme."),
        key("mesh", Words(&["uniform", "moving"]), "uniform", "A `moving` mesh follows fronts on an interval."),
        key("step", Number("t", Positive), "automatic", "A fixed time step."),
        key("tolerance", Number("1", Positive), "below the error in space", "The error allowed in one step, relative to each field's range."),
    ]),
];

const PLACE: &str = "e | x y z t over edge node";

#[rustfmt::skip]
pub const FUNCTIONS: &[Function] = &[
    function("sin", Arithmetic, "x", "Sine."),
    function("cos", Arithmetic, "x", "Cosine."),
    function("tan", Arithmetic, "x", "Tangent."),
    function("asin", Arithmetic, "x", "Inverse sine."),
    function("acos", Arithmetic, "x", "Inverse cosine."),
    function("atan", Arithmetic, "x", "Inverse tangent."),
    function("atan2", Arithmetic, "y x", "The angle of the point (x, y)."),
    function("sinh", Arithmetic, "x", "Hyperbolic sine."),
    function("cosh", Arithmetic, "x", "Hyperbolic cosine."),
    function("tanh", Arithmetic, "x", "Hyperbolic tangent."),
    function("asinh", Arithmetic, "x", "Inverse hyperbolic sine."),
    function("acosh", Arithmetic, "x", "Inverse hyperbolic cosine."),
    function("atanh", Arithmetic, "x", "Inverse hyperbolic tangent."),
    function("exp", Arithmetic, "x", "The exponential."),
    function("ln", Arithmetic, "x", "The natural logarithm."),
    function("log", Arithmetic, "x", "The natural logarithm, like `ln`."),
    function("log10", Arithmetic, "x", "The logarithm to base 10."),
    function("sqrt", Arithmetic, "x", "The square root."),
    function("abs", Arithmetic, "x", "The magnitude."),
    function("sign", Arithmetic, "x", "-1, 0 or 1."),
    function("floor", Arithmetic, "x", "Rounds a plain number down."),
    function("round", Arithmetic, "x", "Rounds a plain number to the nearest whole one; a half goes away from zero."),
    function("mod", Arithmetic, "x y", "`x - y * floor(x / y)`, which has the sign of `y`."),
    function("pow", Arithmetic, "x y", "`x^y`."),
    function("hypot", Arithmetic, "x y", "`sqrt(x^2 + y^2)`."),
    function("ceil", Arithmetic, "x", "Rounds a plain number up."),
    function("min", Arithmetic, "a b …", "The least of its arguments. For the least value of a field, see `minimum`."),
    function("max", Arithmetic, "a b …", "The greatest of its arguments. For the greatest value of a field, see `maximum`."),
    function("clamp", Arithmetic, "x min max", "`x`, held within `min .. max`."),
    function("erf", Arithmetic, "x", "The error function."),
    function("erfc", Arithmetic, "x", "1 - erf(x)."),
    function("dot", Arithmetic, "a b", "The scalar product of two vectors."),
    function("table", Data, "file | sheet start dates missing", "A CSV, .xlsx or .ods file, relative to the file that names it. A header may carry a unit: `length [km]`. Any other named argument renames a column: `length = \"len [km]\"`."),
    function("interpolate", Data, "table from to at", "The column named `to` where the column named `from` is `at`, piecewise linearly. Outside the data it is an error."),
    function("linspace", Data, "from to count", "A list of evenly spaced values, with both ends."),
    function("logspace", Data, "from to count", "A list of values in a constant ratio, with both ends. `from` and `to` are the values themselves, not their logarithms."),
    function("dt", Derivative, "e", "The derivative in time, of a field or of a conserved expression such as `rho * u`."),
    function("dx", Derivative, "e", "The derivative along x. In a plane, what stands under it is conserved."),
    function("dy", Derivative, "e", "The derivative along y."),
    function("dz", Derivative, "e", "The derivative along z."),
    function("grad", Derivative, "e", "The gradient. In one dimension it is a number."),
    function("div", Derivative, "vector", "The divergence. What stands under it is conserved to rounding."),
    function("curl", Derivative, "vector", "The curl: a number in two dimensions, and a vector in three."),
    function("laplace", Derivative, "e", "`div(grad(e))`."),
    function("dn", Derivative, "e", "On a boundary, the derivative along the outward normal."),
    function("flux", Derivative, "field", "On a boundary, what leaves per unit area: `F·n` in `… dt(T) + div(F) = …`. For `u`, `v` or `w` of a flow it is the momentum, with the pressure and the whole stress; on a wall, the force on the wall."),
    function("delta", Derivative, "e", "Dirac's function of a coordinate or the time: `delta(x - a)` is a point source, and `delta(t - a)` an impulse. Its unit is one over its argument's."),
    function("behind", Derivative, "e", "On an interface, `e` on the side of the lower coordinate."),
    function("ahead", Derivative, "e", "On an interface, `e` on the side of the higher coordinate."),
    function("outflow", Reading, "field | t over node", "What leaves through a boundary or a node in all: the integral of `flux` over it. Inside another reading, it needs no place of its own."),
    function("at", Reading, PLACE, "The value of `e` at a point, at time `t` or at the end."),
    function("integral", Reading, PLACE, "The integral of `e` over what is not fixed; over time too if `t` is a range."),
    function("mean", Reading, PLACE, "The mean of `e` over what is not fixed."),
    function("maximum", Reading, PLACE, "The greatest value of `e` over what is not fixed."),
    function("minimum", Reading, PLACE, "The least value of `e` over what is not fixed."),
    function("crossing", Reading, "e level | x y z t over edge node", "The lowest coordinate at which `e` passes `level`; at a point with a range of `t`, the first time."),
    function("frequency", Reading, PLACE, "The dominant frequency of `e` over a range of `t`, in cycles per unit time. `e` is read at a point, or is made of other readings."),
    function("spend", Plan, "recipient | period", "What a recipient is paid in a period, or in all."),
    function("level", Plan, "recipient | period", "A recipient's level in a period, or in the last."),
    function("shadow_price", Plan, "fund | period", "The fall of the objective for one more unit of a fund's budget in a period, or in the first."),
    function("early_start", Plan, "task", "The earliest time at which a task can start."),
    function("early_finish", Plan, "task", "The earliest time at which it can finish."),
    function("late_start", Plan, "task", "The latest time at which it can start without delaying the end."),
    function("late_finish", Plan, "task", "The latest time at which it can finish without delaying the end."),
    function("slack", Plan, "task", "Its late start less its early start."),
    function("critical", Plan, "task", "Whether it has no slack."),
    function("expected", Statistic, "r", "The mean of `r` over the samples."),
    function("sd", Statistic, "r", "Its standard deviation."),
    function("quantile", Statistic, "r p", "The value at or below which `r` lies with probability `p`."),
    function("probability", Statistic, "condition", "The chance that the condition holds."),
    function("sobol", Statistic, "r input", "The share of the variance of `r` that an input causes alone."),
    function("sobol_total", Statistic, "r input", "The share in which it has any part."),
    function("error", Statistic, "r", "The estimated error of `r` on the finest grid."),
    function("order", Statistic, "r", "The order at which `r` is seen to converge."),
    function("normal", Distribution, "mean sd | min max", "The normal distribution, cut off at `min` and `max` if they are given."),
    function("lognormal", Distribution, "| mean sd mu sigma", "Its logarithm is normal. Give the `mean` and `sd` of the value itself, or the `mu` and `sigma` of its logarithm."),
    function("loguniform", Distribution, "min max", "Its logarithm is equally likely anywhere between those of `min` and `max`."),
    function("gumbel", Distribution, "location scale", "The largest of many values; its mean is location + 0.5772 × scale."),
    function("uniform", Distribution, "min max", "Equally likely anywhere between `min` and `max`."),
    function("triangular", Distribution, "min mode max", "A triangular density."),
    function("pert", Distribution, "min mode max", "A beta density with the mean (min + 4 mode + max) / 6."),
    function("exponential", Distribution, "mean", "The waiting time of a steady random process."),
    function("gamma", Distribution, "shape scale", "The gamma distribution; its mean is shape × scale."),
    function("weibull", Distribution, "shape scale", "The Weibull distribution."),
    function("beta", Distribution, "a b", "The beta distribution on 0 .. 1."),
    function("poisson", Distribution, "mean", "A count of independent events."),
    function("bernoulli", Distribution, "p", "True with probability `p`."),
    function("discrete", Distribution, "values | weights", "One of `values`, in proportion to `weights`."),
    function("empirical", Distribution, "table column", "One of the values in the named column, each row as likely as the next."),
];

/// The block with this keyword and first label, inside the block whose keyword is `parent`.
pub fn find_block(parent: &str, keyword: &str, label: &str) -> Option<&'static BlockSpec> {
    BLOCKS.iter().find(|spec| {
        spec.parent == parent
            && (spec.name == keyword || spec.name.split_once(' ') == Some((keyword, label)))
    })
}

pub fn find_function(name: &str) -> Option<&'static Function> {
    FUNCTIONS.iter().find(|function| function.name == name)
}

impl FunctionFamily {
    pub const HEADINGS: &[(FunctionFamily, &str)] = &[
        (Arithmetic, "Functions"),
        (Data, "Tables and lists"),
        (Derivative, "Derivatives"),
        (Reading, "Reading results"),
        (Plan, "Reading plans and schedules"),
        (Statistic, "Statistics of a study"),
        (Distribution, "Distributions"),
    ];
}
