//! An equation as a balance, and the coefficients and wave speeds that follow from that form.

use crate::diagnostics::Span;
use crate::expr::{Binary, Graph, Id, Symbol, Unary, Uses};

/// `Σ factor · dt(quantity) + Σ factor · div(flux) + rest = 0`, signed so that storage and diffusion are positive.
/// The formulas hold fields and their gradients, but no operators.
#[derive(Clone, Debug)]
pub struct Balance {
    pub storage: Vec<Storage>,
    pub fluxes: Vec<FluxTerm>,
    pub rest: Id,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Storage {
    pub factor: Id,
    pub quantity: Id,
}

/// One component of a flux. Those with a factor of one are conserved.
#[derive(Clone, Copy, Debug)]
pub struct FluxTerm {
    pub factor: Id,
    pub axis: usize,
    pub flux: Id,
}

impl FluxTerm {
    /// The part that does not vanish with the gradient of `field`.
    pub fn carried(&self, graph: &mut Graph, field: usize) -> Id {
        graph.substitute(self.flux, Uses::GRADIENT, |_, symbol| {
            matches!(symbol, Symbol::Gradient(own, _) if own == field).then_some(Id::ZERO)
        })
    }

    /// The flux less its carried part.
    pub fn diffusive(&self, graph: &mut Graph, field: usize) -> Id {
        let gradients = [0, 1, 2].map(|axis| graph.symbol(Symbol::Gradient(field, axis)));
        if !graph.is_affine(self.flux, |id| gradients.contains(&id)) {
            let carried = self.carried(graph, field);
            return graph.sub(self.flux, carried);
        }
        gradients.into_iter().fold(Id::ZERO, |sum, gradient| {
            let coefficient = graph.derivative(self.flux, gradient);
            graph.add_product(sum, coefficient, gradient)
        })
    }
}

impl Balance {
    pub fn formulas(&self) -> Vec<Id> {
        let storage = self
            .storage
            .iter()
            .flat_map(|term| [term.factor, term.quantity]);
        storage
            .chain(self.fluxes.iter().flat_map(|term| [term.factor, term.flux]))
            .chain([self.rest])
            .collect()
    }

    /// The factor of `dt(field)`.
    pub fn capacity(&self, graph: &mut Graph, field: usize) -> Id {
        self.storage.iter().fold(Id::ZERO, |sum, term| {
            let slope = graph.derivative_by(term.quantity, Symbol::Field(field));
            graph.add_product(sum, term.factor, slope)
        })
    }

    /// Minus the factor of the second derivative of `field` along `axis`.
    pub fn conductivity(&self, graph: &mut Graph, field: usize, axis: usize) -> Id {
        let total =
            self.fluxes
                .iter()
                .filter(|term| term.axis == axis)
                .fold(Id::ZERO, |sum, term| {
                    let slope = graph.derivative_by(term.flux, Symbol::Gradient(field, axis));
                    graph.add_product(sum, term.factor, slope)
                });
        graph.neg(total)
    }

    /// The factor of the first derivative of `field` along `axis`, in the equation of the field `own`.
    pub fn advection(&self, graph: &mut Graph, own: usize, field: usize, axis: usize) -> Id {
        let direct = graph.derivative_by(self.rest, Symbol::Gradient(field, axis));
        self.fluxes
            .iter()
            .filter(|term| term.axis == axis)
            .fold(direct, |sum, term| {
                let carried = term.carried(graph, own);
                let slope = graph.derivative_by(carried, Symbol::Field(field));
                graph.add_product(sum, term.factor, slope)
            })
    }

    /// All that crosses a surface normal to `axis`.
    pub fn total_flux(&self, graph: &mut Graph, axis: usize) -> Id {
        self.fluxes
            .iter()
            .filter(|term| term.axis == axis)
            .fold(Id::ZERO, |sum, term| {
                graph.add_product(sum, term.factor, term.flux)
            })
    }

    pub fn negate(&mut self, graph: &mut Graph) {
        for term in &mut self.storage {
            let part = if term.factor == Id::ONE {
                &mut term.quantity
            } else {
                &mut term.factor
            };
            *part = graph.neg(*part);
        }
        self.fluxes
            .iter_mut()
            .for_each(|term| term.flux = graph.neg(term.flux));
        self.rest = graph.neg(self.rest);
    }
}

/// Fields whose waves travel together along one axis.
#[derive(Clone, Debug)]
pub struct WaveGroup {
    pub fields: Vec<usize>,
    /// `A` of `u_t + A u_x = …`, row by row. A field without a `dt` stands alone, as if it had one with a factor of one.
    pub matrix: Vec<Vec<Id>>,
    /// Every wave speed lies within `spread` of `mean`.
    pub mean: Id,
    pub spread: Id,
}

impl WaveGroup {
    pub fn is_still(&self) -> bool {
        self.mean == Id::ZERO && self.spread == Id::ZERO
    }

    /// A bound on the speed of its waves, seen from a point that moves at `observer`.
    pub fn fastest(&self, graph: &mut Graph, observer: Id) -> Id {
        let relative = graph.sub(self.mean, observer);
        let magnitude = graph.abs(relative);
        graph.add(magnitude, self.spread)
    }

    /// Conductivity over capacity, for the member that diffuses least.
    pub fn least_diffusivity(&self, graph: &mut Graph, balances: &[Balance], axis: usize) -> Id {
        let diffusivity = |&field: &usize| {
            let balance = &balances[field];
            let capacity = if balance.storage.is_empty() {
                Id::ONE
            } else {
                balance.capacity(graph, field)
            };
            let conductivity = balance.conductivity(graph, field, axis);
            graph.binary(Binary::Ratio, conductivity, capacity)
        };
        let all: Vec<Id> = self.fields.iter().map(diffusivity).collect();
        if all.contains(&Id::ZERO) {
            Id::ZERO
        } else {
            all.into_iter()
                .reduce(|a, b| graph.min(a, b))
                .unwrap_or(Id::ZERO)
        }
    }
}

pub fn wave_groups(graph: &mut Graph, balances: &[Balance], axis: usize) -> Vec<WaveGroup> {
    let count = balances.len();
    let mut label: Vec<usize> = (0..count).collect();
    let stores = |field: usize| !balances[field].storage.is_empty();
    for (i, balance) in balances.iter().enumerate().filter(|&(i, _)| stores(i)) {
        for symbol in graph.symbols(&balance.formulas(), Uses::FIELD) {
            let (Symbol::Field(k) | Symbol::Gradient(k, _)) = symbol else {
                continue;
            };
            if k < count
                && stores(k)
                && label[k] != label[i]
                && (balance.capacity(graph, k) != Id::ZERO
                    || balance.advection(graph, i, k, axis) != Id::ZERO)
            {
                let (from, to) = (label[k].max(label[i]), label[k].min(label[i]));
                label
                    .iter_mut()
                    .filter(|label| **label == from)
                    .for_each(|label| *label = to);
            }
        }
    }
    let members = |first: usize| (0..count).filter(|&field| label[field] == first).collect();
    (0..count)
        .filter(|&field| label[field] == field)
        .map(|first| wave_group(graph, balances, members(first), axis))
        .collect()
}

fn wave_group(
    graph: &mut Graph,
    balances: &[Balance],
    fields: Vec<usize>,
    axis: usize,
) -> WaveGroup {
    let size = fields.len();
    let mut rows: Vec<Vec<Id>> = vec![];
    for &i in &fields {
        let balance = &balances[i];
        let mut row: Vec<Id> = fields
            .iter()
            .map(|&k| {
                if balance.storage.is_empty() {
                    Id::ONE
                } else {
                    balance.capacity(graph, k)
                }
            })
            .collect();
        row.extend(fields.iter().map(|&k| balance.advection(graph, i, k, axis)));
        rows.push(row);
    }
    // Gauss-Jordan on [capacity | advection]. Equations were paired with fields so that the diagonal holds the pivots.
    for pivot in 0..size {
        let divisor = rows[pivot][pivot];
        let inverse = graph.binary(Binary::Ratio, Id::ONE, divisor);
        let scaled: Vec<Id> = rows[pivot]
            .iter()
            .map(|&entry| {
                if entry == divisor && entry != Id::ZERO {
                    Id::ONE
                } else {
                    graph.mul(entry, inverse)
                }
            })
            .collect();
        for row in &mut rows {
            let factor = graph.neg(row[pivot]);
            row.iter_mut()
                .zip(&scaled)
                .for_each(|(entry, &above)| *entry = graph.add_product(*entry, factor, above));
        }
        rows[pivot] = scaled;
    }
    let matrix: Vec<Vec<Id>> = rows.into_iter().map(|row| row[size..].to_vec()).collect();
    let trace = graph.sum((0..size).map(|i| matrix[i][i]));
    let mean = graph.scale(1.0 / size as f64, trace);
    // The Laguerre-Samuelson bound: n real eigenvalues lie within √(n − 1) standard deviations of their mean.
    let mut squares = Id::ZERO;
    for (i, k) in (0..size)
        .flat_map(|i| (0..size).map(move |k| (i, k)))
        .filter(|_| size > 1)
    {
        let (a, b) = if i == k {
            (graph.sub(matrix[i][i], mean), graph.sub(matrix[i][i], mean))
        } else {
            (matrix[i][k], matrix[k][i])
        };
        squares = graph.add_product(squares, a, b);
    }
    let bound = graph.scale((size - 1) as f64 / size as f64, squares);
    let bound = graph.abs(bound);
    WaveGroup {
        fields,
        matrix,
        mean,
        spread: graph.unary(Unary::Sqrt, bound),
    }
}

/// The fields in an order in which each follows from its equation's stored quantity and those before it, with that
/// quantity as `offset + slope · field`. `None` unless each equation has one `dt` and there is such an order.
pub fn inverse_of_storage(graph: &mut Graph, balances: &[Balance]) -> Option<Vec<(usize, Id, Id)>> {
    let mut order: Vec<(usize, Id, Id)> = vec![];
    while order.len() < balances.len() {
        let is_known = |field: usize| order.iter().any(|known| known.0 == field);
        let is_ready = |&i: &usize| match balances[i].storage[..] {
            [term] if !is_known(i) => graph
                .symbols(&[term.quantity], Uses::FIELD)
                .iter()
                .all(|symbol| matches!(*symbol, Symbol::Field(k) if k == i || is_known(k))),
            _ => false,
        };
        let field = (0..balances.len()).find(is_ready)?;
        let (quantity, own) = (
            balances[field].storage[0].quantity,
            graph.symbol(Symbol::Field(field)),
        );
        if !graph.is_affine(quantity, |id| id == own) {
            return None;
        }
        let offset = graph.substitute(quantity, Uses::FIELD, |_, symbol| {
            (symbol == Symbol::Field(field)).then_some(Id::ZERO)
        });
        order.push((field, offset, graph.derivative(quantity, own)));
    }
    Some(order)
}
