//! The auditor's program: arguments, files, and words around [`zkv_core::verify`].
//!
//! This is a library only so that the prover's tests can run it. Programs call [`zkv_core::verify`].

mod payouts;
mod summary;

use std::ffi::OsString;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use clap::Parser;
use serde_json::{Value, json};
use zkv_core::keys::Fingerprint;
use zkv_core::{MAX_PROOF_BYTES, Verified};

use crate::payouts::Payouts;
#[doc(hidden)]
pub use crate::payouts::parse as parse_voucher;

const VALID: u8 = 0;
const REJECTED: u8 = 1;
const WRONG_CALL: u8 = 2;

/// Checks a zkv proof, and says what it proves.
#[derive(Parser)]
#[command(name = "zkv-verify", version)]
#[command(after_help = "Exit status: 0 valid, 1 rejected or damaged, 2 a wrong call or an unreadable file.

Examples:
  zkv-verify market/public/proof.zkv
  zkv-verify proof.zkv --fingerprint \"$FINGERPRINT\" --json
  zkv-verify proof.zkv --fingerprint \"$FINGERPRINT\" --voucher vouchers/ --csv payments.csv")]
struct Args {
    /// The proof, which holds its statement
    proof: PathBuf,
    /// Accept only the market with this fingerprint, as its buyer published it
    #[arg(long, value_name = "HEX")]
    fingerprint: Option<Fingerprint>,
    /// Check this voucher, or each in this folder, and print its payout. It may be given many times
    #[arg(long = "voucher", value_name = "FILE")]
    vouchers: Vec<PathBuf>,
    /// Write the vouchers' payouts to this file as a payment list. With no file, print that list alone
    #[arg(long, value_name = "FILE", requires = "vouchers")]
    csv: Option<Option<PathBuf>>,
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

/// What `--json` prints of a proof and these vouchers, each with its file's name.
#[doc(hidden)]
pub fn describe(verified: &Verified, vouchers: &[(PathBuf, Vec<u8>)]) -> Result<Value, String> {
    let payouts = (!vouchers.is_empty()).then(|| Payouts::check(verified, vouchers)).transpose();
    Ok(summary::json(verified, payouts.map_err(Failure::text)?.as_ref(), false))
}

/// These vouchers' files, and those in these folders.
#[doc(hidden)]
pub fn read_vouchers(paths: &[PathBuf]) -> Result<Vec<(PathBuf, Vec<u8>)>, String> {
    payouts::read_all(paths).map_err(Failure::text)
}

/// A proof's file.
#[doc(hidden)]
pub fn read_proof(path: &Path) -> Result<Vec<u8>, String> {
    read(path, MAX_PROOF_BYTES).map_err(Failure::text)
}

/// Why there is no valid result.
struct Failure {
    status: u8,
    path: PathBuf,
    cause: String,
    advice: Option<&'static str>,
}

impl Failure {
    fn wrong_call(path: &Path, cause: impl Display) -> Self {
        Self { status: WRONG_CALL, path: path.into(), cause: cause.to_string(), advice: None }
    }

    fn rejected(path: &Path, cause: impl Display, advice: &'static str) -> Self {
        Self { status: REJECTED, advice: Some(advice), ..Self::wrong_call(path, cause) }
    }

    fn text(self) -> String {
        summary::harmless(&format!("{}: {}", self.path.display(), self.cause))
    }
}

/// The exit status, and the text of standard output and of standard error.
fn answer(args: &Args) -> (u8, String, String) {
    let Failure { status, path, cause, advice } = match succeed(args) {
        Ok((result, warning)) => return (VALID, result, warning),
        Err(failure) => failure,
    };
    let result = match status {
        REJECTED if args.json => format!("{:#}\n", json!({ "valid": false, "error": cause })),
        REJECTED if args.csv != Some(None) => "REJECTED\n".into(),
        _ => String::new(),
    };
    let advice = advice.filter(|_| !args.json).map(|advice| format!(". {advice}.")).unwrap_or_default();
    (status, result, summary::harmless(&format!("error: {}: {cause}{advice}", path.display())) + "\n")
}

/// The text of standard output and of standard error, if the proof and every voucher are good.
fn succeed(args: &Args) -> Result<(String, String), Failure> {
    if args.json && args.csv == Some(None) {
        return Err(Failure::wrong_call(
            "--csv".as_ref(),
            "give it a file, since --json takes standard output",
        ));
    }
    let (proof, vouchers) = (read(&args.proof, MAX_PROOF_BYTES)?, payouts::read_all(&args.vouchers)?);
    let verified = judge(&proof, args.fingerprint).map_err(|cause| {
        Failure::rejected(&args.proof, cause, "Do not rely on it: ask the operator for the market's proof")
    })?;
    let payouts = (!vouchers.is_empty()).then(|| Payouts::check(&verified, &vouchers)).transpose()?;

    let mut warning = String::new();
    let mut warn = |text: String| warning += &format!("warning: {text}\n");
    if let Some(round) = verified.statement.broken_round() {
        warn(format!(
            "the seal does not have the signature of {round}, so the buyer may have chosen the planes"
        ));
    }
    if let (Some(payouts), Some(csv)) = (&payouts, &args.csv) {
        if !payouts.is_whole() {
            warn(payouts.verdict());
        }
        if args.fingerprint.is_none() {
            let found = verified.statement.fingerprint();
            warn(format!(
                "pay only if your market's fingerprint is {found}. --fingerprint checks that for you"
            ));
        }
        match csv {
            Some(path) => payouts.save(path)?,
            None => return Ok((payouts.csv(), warning)),
        }
    }
    let result = if args.json {
        format!("{:#}\n", summary::json(&verified, payouts.as_ref(), args.explain))
    } else {
        summary::text(&verified, payouts.as_ref(), args.explain)
    };
    Ok((result, warning))
}

/// Reads just enough of a file of more than `most` bytes for it to be refused.
fn read(path: &Path, most: usize) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(most as u64 + 1).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|error| Failure::wrong_call(path, format!("cannot read it: {error}")))
}

/// Verifies a proof, and holds it to a fingerprint if there is one.
#[doc(hidden)]
pub fn judge(proof: &[u8], expected: Option<Fingerprint>) -> Result<Verified, String> {
    let verified = zkv_core::verify(proof).map_err(|rejection| rejection.to_string())?;
    match (verified.statement.fingerprint(), expected) {
        (actual, Some(expected)) if actual != expected => {
            Err(format!("this is another market's proof: its fingerprint is {actual}, not {expected}"))
        }
        _ => Ok(verified),
    }
}
