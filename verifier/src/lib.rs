//! The auditor's program: arguments, one file, and words around [`zkv_core::verify`].
//!
//! This is a library only so that the prover's tests can run it. Programs call [`zkv_core::verify`].

mod summary;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use clap::Parser;
use serde_json::json;
use zkv_core::keys::Fingerprint;
use zkv_core::{MAX_PROOF_BYTES, Verified};

const VALID: u8 = 0;
const REJECTED: u8 = 1;
const WRONG_CALL: u8 = 2;

/// Checks a zkv proof, and says what it proves.
#[derive(Parser)]
#[command(name = "zkv-verify", version)]
#[command(after_help = "Exit status: 0 valid, 1 rejected or damaged, 2 a wrong call or an unreadable file.

Examples:
  zkv-verify market/public/proof.zkv
  zkv-verify proof.zkv --fingerprint \"$FINGERPRINT\" --json")]
struct Args {
    /// The proof, which holds its statement
    proof: PathBuf,
    /// Accept only the market with this fingerprint, as its buyer published it
    #[arg(long, value_name = "HEX")]
    fingerprint: Option<Fingerprint>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Also say what a valid proof does and does not show, and list each term of the soundness error
    #[arg(long)]
    explain: bool,
}

/// Runs the program, and returns its exit status.
#[doc(hidden)]
pub fn run(args: impl IntoIterator<Item = OsString>, out: &mut dyn Write, err: &mut dyn Write) -> u8 {
    let (status, result, complaint) = match Args::try_parse_from(args) {
        Ok(args) => answer(&args),
        Err(usage) if usage.use_stderr() => (WRONG_CALL, String::new(), usage.to_string()),
        Err(help) => (VALID, help.to_string(), String::new()),
    };
    // There is nowhere to report a failure of standard error.
    let _ = err.write_all(complaint.as_bytes());
    match out.write_all(result.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            let _ = writeln!(err, "error: cannot write to standard output: {error}");
            WRONG_CALL
        }
        _ => status,
    }
}

/// The exit status, and the text of standard output and of standard error.
fn answer(args: &Args) -> (u8, String, String) {
    let complaint =
        |cause: &str| summary::harmless(&format!("error: {}: {cause}", args.proof.display())) + "\n";
    let proof = match read(&args.proof) {
        Ok(proof) => proof,
        Err(error) => return (WRONG_CALL, String::new(), complaint(&format!("cannot read it: {error}"))),
    };
    match (judge(&proof, args.fingerprint), args.json) {
        (Ok(verified), true) => {
            (VALID, format!("{:#}\n", summary::json(&verified, args.explain)), String::new())
        }
        (Ok(verified), false) => (VALID, summary::text(&verified, args.explain), String::new()),
        (Err(cause), true) => {
            (REJECTED, format!("{:#}\n", json!({ "valid": false, "error": cause })), complaint(&cause))
        }
        (Err(cause), false) => {
            let advice = format!("{cause}. Do not rely on it: ask the operator for the market's proof.");
            (REJECTED, "REJECTED\n".into(), complaint(&advice))
        }
    }
}

/// Reads just enough of an oversized file for the verifier to refuse it.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut proof = Vec::new();
    File::open(path)?.take(MAX_PROOF_BYTES as u64 + 1).read_to_end(&mut proof)?;
    Ok(proof)
}

fn judge(proof: &[u8], expected: Option<Fingerprint>) -> Result<Verified, String> {
    let verified = zkv_core::verify(proof).map_err(|rejection| rejection.to_string())?;
    match (verified.statement.fingerprint(), expected) {
        (actual, Some(expected)) if actual != expected => {
            Err(format!("this is another market's proof: its fingerprint is {actual}, not {expected}"))
        }
        _ => Ok(verified),
    }
}
