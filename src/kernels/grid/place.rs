//! Where on a staggered grid a quantity lies.

/// Along each axis a quantity lies at the cells' centres, or on the faces between them. Face `p`
/// lies between cell `p` and the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    on_faces: [bool; 3],
}

impl Place {
    pub const CENTRE: Place = Place {
        on_faces: [false; 3],
    };

    /// The faces across `axis`.
    pub fn face(axis: usize) -> Place {
        Place::CENTRE.across(axis)
    }

    /// The place half a cell away along `axis`.
    pub fn across(mut self, axis: usize) -> Place {
        self.on_faces[axis] = !self.on_faces[axis];
        self
    }

    pub fn is_on_faces(self, axis: usize) -> bool {
        self.on_faces[axis]
    }
}
