//! The command line, and what goes to each stream.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Parser;
use serde_json::{Value, json};
use zkv_core::internal::text::{harmless, harmless_json};
use zkv_core::keys::Fingerprint;

use crate::audit::Audit;
use crate::files::{Failure, Proof, Request};
use crate::{facts, summary};

const VALID: u8 = 0;
const REJECTED: u8 = 1;
/// A full disk gives this too, so that no script takes it for a false proof.
const NO_VERDICT: u8 = 2;

/// Checks a zkv proof, and says what it proves.
#[derive(Parser)]
#[command(name = "zkv-verify", version)]
#[command(after_help = "\
Exit status: 0 valid, 1 rejected or damaged, 2 a wrong call or a file that cannot be read or written.

Examples:
  zkv-verify market/public/proof.zkv
  zkv-verify proof.zkv --roster statement.json --json
  zkv-verify proof.zkv --fingerprint \"$FINGERPRINT\" --voucher vouchers/ --complete --csv payments.csv")]
struct Args {
    /// The proof, which holds its statement
    proof: PathBuf,
    /// Accept only the market with this fingerprint, as its buyer published it
    #[arg(long, value_name = "HEX")]
    fingerprint: Option<Fingerprint>,
    /// Accept only a proof of this roster, less any providers, who are named. Give the roster.json,
    /// pledge.json or statement.json that the buyer published, or the NAME.sighting that `zkv send` kept
    #[arg(long, value_name = "FILE")]
    roster: Option<PathBuf>,
    /// Check this voucher, or each in this folder, and print its payout. It may be given many times
    #[arg(long = "voucher", value_name = "FILE")]
    vouchers: Vec<PathBuf>,
    /// Fail, with no payment list, unless the vouchers account for the whole pool
    #[arg(long, requires = "vouchers")]
    complete: bool,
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

impl Args {
    fn prints_list(&self) -> bool {
        self.csv == Some(None)
    }
}

/// The exit status, and the text of standard output and of standard error.
struct Answer {
    status: u8,
    out: String,
    err: String,
}

impl Answer {
    fn wrong_call(err: String) -> Self {
        Self { status: NO_VERDICT, out: String::new(), err }
    }
}

/// Runs the program, and returns its exit status.
pub fn run(args: impl IntoIterator<Item = OsString>, out: &mut dyn Write, err: &mut dyn Write) -> u8 {
    let answer = match Args::try_parse_from(args) {
        Ok(args) if args.json && args.prints_list() => {
            Answer::wrong_call("error: --csv: give it a file, since --json takes standard output\n".into())
        }
        Ok(args) => succeed(&args).unwrap_or_else(|failure| fail(&args, &failure)),
        Err(usage) if usage.use_stderr() => Answer::wrong_call(usage.to_string()),
        Err(help) => Answer { status: VALID, out: help.to_string(), err: String::new() },
    };
    // There is nowhere to report a failure of standard error.
    let _ = err.write_all(harmless(&answer.err).as_bytes());
    match out.write_all(answer.out.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            let _ = writeln!(err, "error: cannot write to standard output: {error}");
            NO_VERDICT
        }
        _ => answer.status,
    }
}

fn succeed(args: &Args) -> Result<Answer, Failure> {
    let request = Request {
        proof: Proof::File(&args.proof),
        fingerprint: args.fingerprint,
        roster: args.roster.as_deref(),
        vouchers: &args.vouchers,
        complete: args.complete,
    };
    let audit = request.check()?;
    let out = match (&args.csv, audit.payouts()) {
        (Some(None), Some(payouts)) => payouts.csv(),
        (Some(Some(path)), Some(payouts)) => {
            zkv_files::save(path, &payouts.csv())?;
            report(args, &audit)
        }
        _ => report(args, &audit),
    };
    let err = warnings(args, &audit).iter().map(|text| format!("warning: {text}\n")).collect();
    Ok(Answer { status: VALID, out, err })
}

fn report(args: &Args, audit: &Audit) -> String {
    let soundness = &audit.verified().soundness;
    if args.json {
        let mut object = audit.json();
        if args.explain {
            object["soundness"] = facts::soundness(soundness);
        }
        json_text(&object)
    } else if args.explain {
        summary::text(audit) + &summary::explanation(soundness)
    } else {
        summary::text(audit)
    }
}

fn warnings(args: &Args, audit: &Audit) -> Vec<String> {
    let mut warnings = audit.warnings();
    let (Some(_), Some(payouts)) = (&args.csv, audit.payouts()) else { return warnings };
    if !payouts.is_whole() {
        warnings.push(format!("{} --complete refuses such a list.", summary::account(audit, payouts)));
    }
    if args.fingerprint.is_none() {
        let found = audit.verified().statement.fingerprint();
        warnings.push(format!(
            "pay only if your market's fingerprint is {found}. --fingerprint checks that for you"
        ));
    }
    // The summary names them, but a printed list stands in its place.
    if let Some(removal) = audit.removal().filter(|removal| args.prints_list() && !removal.names.is_empty()) {
        warnings.push(format!("removed since the roster that you gave: {}", summary::names(&removal.names)));
    }
    warnings
}

fn fail(args: &Args, failure: &Failure) -> Answer {
    let err = format!("error: {failure}\n");
    let Failure::Rejected { refusal, .. } = failure else { return Answer::wrong_call(err) };
    let out = if args.json {
        json_text(&json!({ "valid": false, "error": refusal.to_string(), "code": refusal.code() }))
    } else if args.prints_list() {
        String::new()
    } else {
        "REJECTED\n".into()
    };
    Answer { status: REJECTED, out, err }
}

fn json_text(value: &Value) -> String {
    harmless_json(&format!("{value:#}\n"))
}
