//! An Oldroyd-B fluid in terms of `b`, the symmetric square root of its conformation `C = I + S /
//! G` (Balci, Thomases, Renardy and Doering, 2011). `C = b²` cannot lose its definiteness, whatever
//! the scheme does to `b`:
//!
//! ```text
//! ∂b/∂t + ∇·(u b) = b Lᵀ + a b + (b⁻¹ − b) / 2λ,    Lᵢⱼ = ∂uᵢ/∂xⱼ
//! ```
//!
//! The antisymmetric `a` keeps `b` symmetric: `a b + b a = L b − b Lᵀ`. The fields hold
//! `s = 2 G (b − I)`, which is the stress itself where the polymer is hardly stretched.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use crate::expr::{Arena, Expr, Graph, Id, Operator, Program, Symbol, Tensor, Uses};
use crate::kernels::driver::Samples;
use crate::kernels::region::RegionSetup;
use crate::model::{Balance, Condition, Constants, Continuum, Fluid, Polymer, stress_components};

/// The entry that only a checkpoint of this form has.
pub const ROOT_MARK: &str = "flow.holds_root";

/// Each gains a digit in the invariants of a root.
const INVARIANT_ITERATIONS: usize = 16;

/// `S` or one of its derivatives in terms of `s`; `None` for any other symbol.
fn stress_symbol<'a>(
    arena: &'a Arena,
    polymer: Polymer,
    dimensions: usize,
    symbol: Symbol,
) -> Option<Expr<'a>> {
    let (field, operators) = match symbol {
        Symbol::Field(field) => (field, vec![]),
        Symbol::Rate(field) => (field, vec![Operator::Time]),
        Symbol::Gradient(field, axis) => (field, vec![Operator::Partial(axis)]),
        Symbol::Hessian(field, first, second) => (
            field,
            vec![Operator::Partial(first), Operator::Partial(second)],
        ),
        _ => return None,
    };
    let &(a, b) = stress_components(dimensions).get(field.checked_sub(polymer.stress)?)?;
    let stress = polymer.stress_from([a, b], dimensions, |field| {
        arena.symbol(Symbol::Field(field))
    });
    operators.into_iter().fold(stress, Expr::apply).expand()
}

struct Rewriter<'a> {
    arena: &'a Arena,
    polymer: Polymer,
    dimensions: usize,
}

impl<'a> Rewriter<'a> {
    /// The tensor with these components, which are zero across a plane.
    fn tensor(&self, entry: impl Fn(usize, usize) -> Expr<'a>) -> Tensor<'a> {
        Tensor::from_fn(|i, j| {
            if i.max(j) < self.dimensions {
                entry(i, j)
            } else {
                self.arena.zero()
            }
        })
    }

    fn rewrite(&self, formula: &mut Id) {
        let in_root = |symbol| stress_symbol(self.arena, self.polymer, self.dimensions, symbol);
        *formula = self
            .arena
            .get(*formula)
            .substitute(Uses::FIELD, in_root)
            .id();
    }

    /// The `r` of each component's balance, `λ (∂s/∂t + ∇·(u s)) + r = 0`.
    fn losses(&self, velocity: usize) -> Tensor<'a> {
        let Rewriter {
            arena,
            polymer,
            dimensions,
        } = *self;
        let field = |field: usize| arena.symbol(Symbol::Field(field));
        let identity = Tensor::identity(arena);
        let b = identity
            + self.tensor(|i, j| field(polymer.component(i, j))) * (0.5 / polymer.modulus(arena));
        let stress = self.tensor(|i, j| polymer.stress_from([i, j], dimensions, field));
        let l = self.tensor(|i, j| arena.symbol(Symbol::Gradient(velocity + i, j)));

        // As axial vectors, (tr b − b) a = w.
        let w = l * b - b * l.transposed();
        let a = if dimensions == 2 {
            w * (1.0 / (b[(0, 0)] + b[(1, 1)]))
        } else {
            Tensor::from_axial((identity * b.trace() - b).inverse().times(w.axial()))
        };
        // G (b − b⁻¹) = b⁻¹ S
        b.inverse() * stress - (b * l.transposed() + a * b) * (2.0 * arena.get(polymer.viscosity))
    }

    /// Shear draws a ripple out until it is finer than the grid, where it would come back as a mode
    /// that never dies. So ripples are damped at a rate like that of the shear, with an error of
    /// fourth order.
    fn least_sweeping(&self, velocity: usize) -> Expr<'a> {
        let arena = self.arena;
        let l = self.tensor(|i, j| arena.symbol(Symbol::Gradient(velocity + i, j)));
        arena.get(self.polymer.relaxation) * (l * l.transposed()).trace().sqrt().frozen()
    }

    /// `s` for a given stress, as `b = (C + I₂)⁻¹ (I₁ C + I₃)` with the invariants of `b`. It is
    /// not a number unless `C` is positive definite.
    fn root_of(&self, given: &[Id]) -> Vec<Id> {
        if given.iter().all(|&value| value == Id::ZERO) {
            return given.to_vec();
        }
        let Rewriter {
            arena,
            polymer,
            dimensions,
        } = *self;
        let modulus = polymer.modulus(arena);
        let identity = Tensor::identity(arena);
        let c = identity
            + self.tensor(|i, j| arena.get(given[polymer.component(i, j) - polymer.stress]))
                * (1.0 / modulus);
        let minors = c.adjugate().trace();
        let third = c.determinant().sqrt();
        let mut first = c.trace().sqrt();
        let mut second = minors.sqrt();
        for _ in 0..INVARIANT_ITERATIONS {
            first = (c.trace() + 2.0 * second).sqrt();
            second = (minors + 2.0 * first * third).sqrt();
        }
        let b = (c + identity * second).inverse() * (c * first + identity * third);
        let s = (b - identity) * (2.0 * modulus);
        stress_components(dimensions)
            .iter()
            .map(|&place| s[place].id())
            .collect()
    }

    /// `None` unless all the components are given, or none.
    fn rewrite_conditions(&self, conditions: &mut [Condition]) -> Option<()> {
        for condition in conditions.iter_mut() {
            if let Condition::Value(formula)
            | Condition::Slope(formula)
            | Condition::Flux(formula) = condition
            {
                self.rewrite(formula);
            }
        }
        let of_stress = &mut conditions[self.polymer.fields(self.dimensions)];
        if of_stress.iter().all(|condition| condition.is_value()) {
            let given: Vec<Id> = of_stress
                .iter()
                .filter_map(|condition| condition.formula())
                .collect();
            for (condition, root) in of_stress.iter_mut().zip(self.root_of(&given)) {
                *condition = Condition::Value(root);
            }
            return Some(());
        }
        let says_nothing =
            |condition: &Condition| matches!(condition, Condition::Free) || condition.is_closed();
        of_stress.iter().all(says_nothing).then_some(())
    }
}

/// The same problem with the root for its stress. `None` if it has no conformation, or if the
/// stress diffuses, the modulus varies, or a boundary gives only a part of the stress.
pub fn square_root_form(
    graph: &Graph,
    problem: &Continuum,
    constants: &Constants,
) -> Option<(Graph, Continuum)> {
    let written = problem.polymer()?;
    if !written.is_upper_convected
        || written.diffuses
        || constants.try_of(written.viscosity)? <= 0.0
    {
        return None;
    }
    let arena = &Arena::new(graph.clone());
    let dimensions = problem.domain.dimensions();
    let rooted = Polymer {
        holds_root: true,
        ..written
    };
    let rewriter = Rewriter {
        arena,
        polymer: rooted,
        dimensions,
    };
    let mut problem = problem.clone();

    let flow = problem.flow.as_mut()?;
    if let Fluid::Single { polymer, .. } = &mut flow.fluid {
        *polymer = Some(rooted);
    }
    let of_balances = problem.balances[..rooted.stress]
        .iter_mut()
        .flat_map(Balance::formulas_mut);
    for formula in of_balances.chain(&mut flow.force).chain([&mut flow.drag]) {
        rewriter.rewrite(formula);
    }
    let losses = rewriter.losses(flow.velocity);
    for (balance, &place) in problem.balances[rooted.stress..]
        .iter_mut()
        .zip(stress_components(dimensions))
    {
        balance.rest = losses[place].id();
        balance.least_sweeping = rewriter.least_sweeping(flow.velocity).id();
    }
    for block in &mut problem.conditions {
        rewriter.rewrite_conditions(&mut block.by_field)?;
    }
    let stresses = &mut problem.fields[rooted.fields(dimensions)];
    let initial: Vec<Id> = stresses
        .iter()
        .map(|field| field.initial.unwrap_or(Id::ZERO))
        .collect();
    for (field, root) in stresses.iter_mut().zip(rewriter.root_of(&initial)) {
        field.initial = Some(root);
    }
    Some((arena.take_graph(), problem))
}

/// Reads the stress from fields that hold its root.
pub struct StressReader<'a> {
    arena: &'a Arena,
    constants: &'a Constants,
    polymer: Polymer,
    dimensions: usize,
    programs: RefCell<FxHashMap<Vec<Symbol>, Program>>,
}

impl<'a> StressReader<'a> {
    pub fn new(setup: &'a RegionSetup) -> Option<StressReader<'a>> {
        Some(StressReader {
            arena: &setup.arena,
            constants: setup.constants,
            polymer: setup
                .problem
                .polymer()
                .filter(|polymer| polymer.holds_root)?,
            dimensions: setup.mesh.dimensions(),
            programs: RefCell::default(),
        })
    }

    pub fn sample(&self, symbols: &[Symbol], of_root: impl Fn(&[Symbol]) -> Samples) -> Samples {
        let compile = || {
            let meaning = |&symbol: &Symbol| {
                stress_symbol(self.arena, self.polymer, self.dimensions, symbol)
                    .unwrap_or(self.arena.symbol(symbol))
            };
            Program::of(&symbols.iter().map(meaning).collect::<Vec<_>>())
        };
        if symbols.is_empty() {
            return of_root(symbols);
        }
        let mut programs = self.programs.borrow_mut();
        let program = programs.entry(symbols.to_vec()).or_insert_with(compile);
        let Samples { columns, weights } = of_root(program.inputs());
        Samples {
            columns: program.columns(self.constants.at(0.0), &columns, weights.len()),
            weights,
        }
    }
}
