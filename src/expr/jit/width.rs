//! The two sets of vector instructions that code is made for.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Width {
    Avx2,
    Avx512,
}

impl Width {
    /// Those that this processor has, the widest first.
    #[cfg(target_arch = "x86_64")]
    pub fn available() -> impl Iterator<Item = Width> {
        let has_avx512 =
            is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq");
        let wide = has_avx512.then_some(Width::Avx512);
        let narrow = (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"))
            .then_some(Width::Avx2);
        wide.into_iter().chain(narrow)
    }

    #[cfg(not(target_arch = "x86_64"))]
    pub fn available() -> impl Iterator<Item = Width> {
        std::iter::empty()
    }

    /// The numbers in a vector.
    pub fn lanes(self) -> usize {
        match self {
            Width::Avx2 => 4,
            Width::Avx512 => 8,
        }
    }

    pub fn bytes(self) -> usize {
        size_of::<f64>() * self.lanes()
    }

    pub fn registers(self) -> usize {
        match self {
            Width::Avx2 => 16,
            Width::Avx512 => 32,
        }
    }
}
