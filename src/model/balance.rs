//! An equation as a balance law, and the coefficients that follow from that form:
//!
//! ```text
//! Σ m ∂q/∂t + Σ c ∂F/∂x + r = 0
//! ```

use crate::diagnostics::Span;
use crate::expr::{Arena, Binary, Expr, Id, Node, Symbol, Uses};

/// It is signed so that storage and diffusion are positive. The formulas hold fields and their
/// gradients, but no operators.
#[derive(Clone, Debug)]
pub struct Balance {
    pub storage: Vec<StorageTerm>,
    pub fluxes: Vec<FluxTerm>,
    /// `r`
    pub rest: Id,
    pub jumps: JumpTerms,
    /// Ripples are damped as if the field were carried at least this many cells in unit time, along
    /// every axis. It has the capacity for a factor.
    pub least_sweeping: Id,
    pub span: Span,
}

/// What the chain rule loses, where a derivative is taken of something that jumps in space.
#[derive(Clone, Debug, Default)]
pub struct JumpTerms {
    /// All the fluxes with their derivatives untaken, if one of those is of a jump.
    pub fluxes: Vec<FluxTerm>,
    /// The derivatives of known functions that jump, within `r`.
    pub steps: Vec<StepTerm>,
    /// More terms of `r`.
    pub points: Vec<PointSource>,
    /// Truths that change at those which stand still.
    pub marks: Vec<Id>,
    pub laws: Vec<InterfaceLaw>,
}

/// `c Π δ(xᵢ − aᵢ)`
#[derive(Clone, Debug)]
pub struct PointSource {
    pub factor: Id,
    /// Each axis with its `a`, which may move.
    pub positions: Vec<(usize, Id)>,
}

/// What holds where a field may jump. Its flux is the same on both sides.
#[derive(Clone, Copy, Debug)]
pub struct InterfaceLaw {
    pub axis: usize,
    /// `x < a`
    pub is_behind: Id,
    pub law: Law,
}

/// A formula of the fields on the two sides.
#[derive(Clone, Copy, Debug)]
pub enum Law {
    /// What flows from behind to ahead.
    Flux(Id),
    /// The value ahead.
    Value(Id),
}

impl Law {
    pub fn formula(self) -> Id {
        match self {
            Law::Flux(id) | Law::Value(id) => id,
        }
    }
}

impl JumpTerms {
    /// Those of its point sources and interfaces.
    pub fn local_formulas(&self) -> Vec<Id> {
        let mut formulas = vec![];
        for source in &self.points {
            formulas.push(source.factor);
            formulas.extend(source.positions.iter().map(|&(_, position)| position));
        }
        for interface in &self.laws {
            formulas.extend([interface.is_behind, interface.law.formula()]);
        }
        formulas
    }
}

/// `c ∂g/∂x` along one axis, where `g` is known.
#[derive(Clone, Copy, Debug)]
pub struct StepTerm {
    pub factor: Id,
    pub axis: usize,
    pub function: Id,
}

/// `m ∂q/∂t`
#[derive(Clone, Copy, Debug)]
pub struct StorageTerm {
    pub factor: Id,
    pub quantity: Id,
}

/// `c ∂F/∂x` along one axis. Those with a factor of one are conserved.
#[derive(Clone, Copy, Debug)]
pub struct FluxTerm {
    pub factor: Id,
    pub axis: usize,
    pub flux: Id,
}

impl FluxTerm {
    /// The part of `F` that does not vanish with the gradient of `field`.
    pub fn advective<'a>(&self, arena: &'a Arena, field: usize) -> Expr<'a> {
        let is_gradient = |symbol| matches!(symbol, Symbol::Gradient(of, _) if of == field);
        // `g / √|g|` vanishes with `g`.
        let flux = arena
            .get(self.flux)
            .rewrite(Uses::GRADIENT, |part| match part.node() {
                Node::Binary(Binary::Div, a, b)
                    if arena
                        .get(b)
                        .symbols(Uses::GRADIENT)
                        .into_iter()
                        .any(is_gradient) =>
                {
                    Some(arena.get(a).div_or_zero(arena.get(b)))
                }
                _ => None,
            });
        flux.substitute(Uses::GRADIENT, |symbol| {
            is_gradient(symbol).then(|| arena.zero())
        })
    }

    /// The rest of `F`.
    pub fn diffusive<'a>(&self, arena: &'a Arena, field: usize) -> Expr<'a> {
        let flux = arena.get(self.flux);
        if !flux.is_affine_in(|symbol| matches!(symbol, Symbol::Gradient(of, _) if of == field)) {
            return flux - self.advective(arena, field);
        }
        // As a sum of multiples of the gradient, it does not cancel against the advective part.
        let gradients = (0..3).map(|axis| arena.symbol(Symbol::Gradient(field, axis)));
        arena.sum(gradients.map(|gradient| flux.derivative(gradient) * gradient))
    }
}

impl Balance {
    pub fn formulas(&self) -> Vec<Id> {
        let storage = self
            .storage
            .iter()
            .flat_map(|term| [term.factor, term.quantity]);
        let fluxes = self.fluxes.iter().flat_map(|term| [term.factor, term.flux]);
        let others = self.jumps.local_formulas();
        storage
            .chain(fluxes)
            .chain([self.rest])
            .chain(others)
            .collect()
    }

    /// Those, and the ones of its jumps.
    pub fn formulas_mut(&mut self) -> impl Iterator<Item = &mut Id> {
        let storage = self
            .storage
            .iter_mut()
            .flat_map(|term| [&mut term.factor, &mut term.quantity]);
        let fluxes = self
            .fluxes
            .iter_mut()
            .chain(&mut self.jumps.fluxes)
            .flat_map(|term| [&mut term.factor, &mut term.flux]);
        let steps = self.jumps.steps.iter_mut().map(|term| &mut term.factor);
        storage.chain(fluxes).chain(steps).chain([&mut self.rest])
    }

    /// Functions of the place that change sign at the jumps that the fluxes differentiate.
    pub fn differenced_switches<'a>(&self, arena: &'a Arena) -> Vec<Expr<'a>> {
        let derivatives = self
            .jumps
            .fluxes
            .iter()
            .flat_map(|term| arena.get(term.flux).operators());
        derivatives
            .flat_map(|derivative| derivative.jumps(Uses::SPACE))
            .collect()
    }

    /// Those, and the ones of its interfaces: wherever the field itself may jump.
    pub fn two_valued_switches<'a>(&self, arena: &'a Arena) -> Vec<Expr<'a>> {
        let mut switches = self.differenced_switches(arena);
        for interface in &self.jumps.laws {
            switches.extend(arena.get(interface.is_behind).jumps(Uses::SPACE));
        }
        switches
    }

    /// Whether it says how a total changes: all its derivatives stand alone, with no factor.
    pub fn is_conservative(&self, arena: &Arena) -> bool {
        self.storage.iter().all(|term| term.factor == Id::ONE)
            && self.fluxes.iter().all(|term| term.factor == Id::ONE)
            && !arena.get(self.rest).uses(Uses::GRADIENT)
    }

    pub fn has_storage(&self) -> bool {
        !self.storage.is_empty()
    }

    /// Whether `field` stands under one of its `dt`.
    pub fn stores(&self, arena: &Arena, field: usize) -> bool {
        let holds = |term: &StorageTerm| arena.get(term.quantity).holds(Symbol::Field(field));
        self.storage.iter().any(holds)
    }

    pub fn fluxes_along(&self, axis: usize) -> impl Iterator<Item = &FluxTerm> {
        self.fluxes.iter().filter(move |term| term.axis == axis)
    }

    /// `Σ c · part(term)` along `axis`.
    fn sum_along<'a>(
        &self,
        arena: &'a Arena,
        axis: usize,
        part: impl Fn(&FluxTerm) -> Expr<'a>,
    ) -> Expr<'a> {
        arena.sum(
            self.fluxes_along(axis)
                .map(|term| arena.get(term.factor) * part(term)),
        )
    }

    /// `Σ m ∂q/∂u`: the factor of `∂u/∂t`, where `u` is `field`.
    pub fn capacity<'a>(&self, arena: &'a Arena, field: usize) -> Expr<'a> {
        let slope =
            |term: &StorageTerm| arena.get(term.quantity).derivative_by(Symbol::Field(field));
        arena.sum(
            self.storage
                .iter()
                .map(|term| arena.get(term.factor) * slope(term)),
        )
    }

    /// `−Σ c ∂F/∂uₓ`: minus the factor of `∂²u/∂x²`.
    pub fn conductivity<'a>(&self, arena: &'a Arena, field: usize, axis: usize) -> Expr<'a> {
        -self.sum_along(arena, axis, |term| {
            arena
                .get(term.flux)
                .derivative_by(Symbol::Gradient(field, axis))
        })
    }

    /// `∂r/∂uₓ + Σ c ∂F/∂u`: the factor of `∂u/∂x`, in this equation of the field `equation`.
    pub fn advection<'a>(
        &self,
        arena: &'a Arena,
        equation: usize,
        field: usize,
        axis: usize,
    ) -> Expr<'a> {
        let outside_divergence = arena
            .get(self.rest)
            .derivative_by(Symbol::Gradient(field, axis));
        outside_divergence
            + self.sum_along(arena, axis, |term| {
                term.advective(arena, equation)
                    .derivative_by(Symbol::Field(field))
            })
    }

    /// `Σ c F`: all that crosses a surface normal to `axis`.
    pub fn total_flux<'a>(&self, arena: &'a Arena, axis: usize) -> Expr<'a> {
        self.sum_along(arena, axis, |term| arena.get(term.flux))
    }

    /// The part of that which does not vanish with the gradient of `field`.
    pub fn advective_flux<'a>(&self, arena: &'a Arena, field: usize, axis: usize) -> Expr<'a> {
        self.sum_along(arena, axis, |term| term.advective(arena, field))
    }

    pub fn negate(&mut self, arena: &Arena) {
        let negated = |id: Id| (-arena.get(id)).id();
        for term in &mut self.storage {
            if term.factor == Id::ONE {
                term.quantity = negated(term.quantity);
            } else {
                term.factor = negated(term.factor);
            }
        }
        for term in self.fluxes.iter_mut().chain(&mut self.jumps.fluxes) {
            term.flux = negated(term.flux);
        }
        for term in &mut self.jumps.steps {
            term.factor = negated(term.factor);
        }
        for source in &mut self.jumps.points {
            source.factor = negated(source.factor);
        }
        self.rest = negated(self.rest);
    }
}

/// The factor of `∂⁴u/∂x⁴` in the equation of `field`, where that comes in through fields
/// that have no `dt` and stand for its second derivative.
pub fn hyperconductivity<'a>(
    arena: &'a Arena,
    balances: &[Balance],
    field: usize,
    axis: usize,
) -> Expr<'a> {
    let mut sum = arena.zero();
    for (other, auxiliary) in balances.iter().enumerate() {
        if other != field
            && !auxiliary.has_storage()
            && auxiliary.conductivity(arena, other, axis).is_zero()
        {
            let weight = arena
                .get(auxiliary.rest)
                .derivative_by(Symbol::Field(other));
            sum += (balances[field].conductivity(arena, other, axis)
                * auxiliary.conductivity(arena, field, axis))
            .div_or_zero(weight);
        }
    }
    -sum
}

/// A field's stored quantity, as `offset + slope · field`.
#[derive(Clone, Copy)]
pub struct AffineStorage<'a> {
    pub field: usize,
    pub offset: Expr<'a>,
    pub slope: Expr<'a>,
}

/// The fields in an order in which each follows from its stored quantity and those before it.
/// `None` unless each equation has one `dt` and there is such an order.
pub fn inverse_of_storage<'a>(
    arena: &'a Arena,
    balances: &[Balance],
) -> Option<Vec<AffineStorage<'a>>> {
    let mut order = vec![];
    let mut is_known = vec![false; balances.len()];
    while order.len() < balances.len() {
        let is_ready = |&field: &usize| {
            let [term] = balances[field].storage[..] else {
                return false;
            };
            let is_available = |symbol: &Symbol| match *symbol {
                Symbol::Field(other) => other == field || is_known.get(other) == Some(&true),
                _ => false,
            };
            !is_known[field]
                && arena
                    .get(term.quantity)
                    .symbols(Uses::FIELD)
                    .iter()
                    .all(is_available)
        };
        let field = (0..balances.len()).find(is_ready)?;
        let quantity = arena.get(balances[field].storage[0].quantity);
        let unknown = Symbol::Field(field);
        if !quantity.is_affine_in(|symbol| symbol == unknown) {
            return None;
        }
        order.push(AffineStorage {
            field,
            offset: quantity.with(unknown, arena.zero()),
            slope: quantity.derivative_by(unknown),
        });
        is_known[field] = true;
    }
    Some(order)
}
