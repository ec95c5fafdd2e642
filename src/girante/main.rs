//! The `girante` program.

/// The system allocator hands each logged year's buffers back to the kernel and faults them in
/// again, which costs a fifth of the time of writing trajectories.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    girante::cli::main(std::env::args_os().collect()).into()
}
