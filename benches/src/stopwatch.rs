//! A process's wall time and peak memory.
//!
//! Linux starts a child's peak at its parent's, and the benchmark holds whole markets. So the program
//! is started by a fresh, small copy of the benchmark, which reports back.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

/// The first argument of the small copy. The program and its arguments follow.
pub const FLAG: &str = "--stopwatch";

/// What one run took.
pub struct Usage {
    pub seconds: f64,
    pub peak_bytes: f64,
}

/// Runs `program` with the arguments and environment that `prepare` adds.
pub fn time(program: &Path, prepare: impl FnOnce(&mut Command) -> &mut Command) -> Result<Usage> {
    let output = prepare(Command::new(std::env::current_exe()?).arg(FLAG).arg(program)).output()?;
    ensure!(
        output.status.success(),
        "{} failed:\n{}",
        program.display(),
        String::from_utf8_lossy(&output.stderr)
    );
    let text = String::from_utf8(output.stdout)?;
    let (seconds, bytes) = text.trim().split_once(' ').context("the stopwatch gave no reading")?;
    Ok(Usage { seconds: seconds.parse()?, peak_bytes: bytes.parse()? })
}

/// The small copy's whole job.
pub fn serve(command: &mut Command) -> Result<()> {
    let start = Instant::now();
    let ended = command.stdout(Stdio::null()).spawn()?.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(ended.status.success(), "it ended with {}", ended.status);
    println!("{seconds} {}", ended.rusage.maxrss);
    Ok(())
}
