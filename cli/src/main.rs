//! The `zkv` program.

/// The prover frees and takes large buffers in every round, and fresh pages from the system are dear.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    zkv::main()
}
