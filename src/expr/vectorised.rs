//! The choice of vector instructions at run time.

/// Runs `work` with the widest vector instructions that this processor has. It must inline what it
/// wants vectorised, and be written in place: a closure of another kind than `FnOnce` is called
/// through a shim, which is compiled for the oldest processors.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
