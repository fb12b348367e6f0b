//! The `zkv-verify` program.

use std::{env, io, process::ExitCode};

fn main() -> ExitCode {
    zkv_verify::run(env::args_os(), &mut io::stdout(), &mut io::stderr()).into()
}
