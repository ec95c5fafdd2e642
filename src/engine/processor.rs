//! Hot loops, compiled for each kind of processor and chosen at run time.

#[derive(Clone, Copy)]
pub struct Processor(pulp::Arch);

impl Processor {
    pub fn detect() -> Self {
        Self(pulp::Arch::new())
    }

    /// Runs `job` with the vector and bit instructions that there are. Only what is inlined into it
    /// gains them, so it and its callees are marked `#[inline(always)]`.
    ///
    /// The bound matters: a closure that is not known to be `FnOnce` is called through a shim,
    /// which is not inlined.
    #[inline(always)]
    pub fn run<T>(self, job: impl FnOnce() -> T) -> T {
        self.0.dispatch(job)
    }
}
