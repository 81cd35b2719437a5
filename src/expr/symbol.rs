//! The leaves of an expression.

/// The name of an array of numbers, one for each point of a grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Array(pub usize);

/// An array, read at an offset along each axis from the point being computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub array: Array,
    pub offset: [i8; 3],
}

/// A family of numbers to which the caller gives a meaning. Each is the same at every point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SymbolFamily(pub u8);

/// The two sides of an interface: that of the lower coordinate, and the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Behind,
    Ahead,
}

/// What may differ between those sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sided {
    Coord(usize),
    Field(usize),
    Gradient(usize, usize),
}

impl Sided {
    pub fn of(symbol: Symbol) -> Option<Sided> {
        match symbol {
            Symbol::Coord(axis) => Some(Sided::Coord(axis)),
            Symbol::Field(field) => Some(Sided::Field(field)),
            Symbol::Gradient(field, axis) => Some(Sided::Gradient(field, axis)),
            _ => None,
        }
    }

    pub fn symbol(self) -> Symbol {
        match self {
            Sided::Coord(axis) => Symbol::Coord(axis),
            Sided::Field(field) => Symbol::Field(field),
            Sided::Gradient(field, axis) => Symbol::Gradient(field, axis),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Param(usize),
    Time,
    /// The coordinate along an axis.
    Coord(usize),
    Field(usize),
    /// ∂u/∂x, by field and axis.
    Gradient(usize, usize),
    /// ∂²u/∂x∂y, by field and two axes, the lower first.
    Hessian(usize, usize, usize),
    /// ∂u/∂t, by field.
    Rate(usize),
    /// A number that changes in the course of a run, and its derivative in time.
    Variable(usize),
    VariableRate(usize),
    /// On one side of an interface.
    Beside(Side, Sided),
    /// The normal flux of a field through the boundary.
    NormalFlux(usize),
    /// A component of the outward normal.
    Normal(usize),
    /// The whole area of the boundary that the point lies on.
    BoundaryArea,
    /// A coefficient that is constant on each piece of the domain.
    Local(usize),
    /// A number that is set before each run of a program, such as the time step.
    Setting(usize),
    External(SymbolFamily, usize),
    Slot(Slot),
}

/// A set of kinds of symbol. Each node knows those that it holds, so a search can skip whole
/// subexpressions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Uses(u16);

impl Uses {
    pub const NOTHING: Uses = Uses(0);
    pub const PARAM: Uses = Uses(1);
    pub const TIME: Uses = Uses(1 << 1);
    pub const SPACE: Uses = Uses(1 << 2);
    pub const FIELD: Uses = Uses(1 << 3);
    pub const GRADIENT: Uses = Uses(1 << 4);
    pub const RATE: Uses = Uses(1 << 5);
    pub const BOUNDARY: Uses = Uses(1 << 6);
    pub const LOCAL: Uses = Uses(1 << 7);
    pub const SETTING: Uses = Uses(1 << 8);
    pub const SLOT: Uses = Uses(1 << 9);
    /// What holds a variable counts as depending on the time too.
    pub const VARIABLE: Uses = Uses(1 << 10);
    const FIRST_FAMILY: u16 = 1 << 11;

    /// Fields and their derivatives.
    pub const UNKNOWNS: Uses = Uses::FIELD.or(Uses::GRADIENT).or(Uses::RATE);

    /// Whatever differs from point to point.
    pub const VARYING: Uses = Uses::UNKNOWNS
        .or(Uses::SPACE)
        .or(Uses::BOUNDARY)
        .or(Uses::LOCAL)
        .or(Uses::SLOT);

    pub const fn or(self, other: Uses) -> Uses {
        Uses(self.0 | other.0)
    }

    pub fn any(self, of: Uses) -> bool {
        self.0 & of.0 != 0
    }

    pub fn without(self, these: Uses) -> Uses {
        Uses(self.0 & !these.0)
    }
}

impl SymbolFamily {
    pub const fn uses(self) -> Uses {
        Uses(Uses::FIRST_FAMILY << self.0)
    }
}

impl Symbol {
    pub fn uses(self) -> Uses {
        match self {
            Symbol::Param(_) => Uses::PARAM,
            Symbol::Time => Uses::TIME,
            Symbol::Coord(_) => Uses::SPACE,
            Symbol::Field(_) => Uses::FIELD,
            Symbol::Gradient(..) | Symbol::Hessian(..) => Uses::FIELD.or(Uses::GRADIENT),
            Symbol::Rate(_) => Uses::FIELD.or(Uses::RATE),
            Symbol::Variable(_) | Symbol::VariableRate(_) => Uses::VARIABLE.or(Uses::TIME),
            Symbol::NormalFlux(_) | Symbol::Beside(..) => Uses::FIELD.or(Uses::BOUNDARY),
            Symbol::Normal(_) | Symbol::BoundaryArea => Uses::BOUNDARY,
            Symbol::Local(_) => Uses::LOCAL,
            Symbol::Setting(_) => Uses::SETTING,
            Symbol::External(family, _) => family.uses(),
            Symbol::Slot(_) => Uses::SLOT,
        }
    }
}
