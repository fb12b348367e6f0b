//! The verifier as WebAssembly. `page/worker.js` is its one caller.
//!
//! The caller copies a file into the room that [`reserve`] makes, calls a function that takes it, and reads
//! the JSON at the address returned, up to a zero byte. A panic or an overflow is a trap, and never an answer.

// For `no_mangle` alone.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::path::PathBuf;

use serde_json::{Value, json};
use zkv_core::Verified;
use zkv_core::market::{Commitment, JsonFile};

const NO_PROOF: &str = "there is no valid proof";

#[derive(Default)]
struct Desk {
    input: Vec<u8>,
    output: String,
    verified: Option<Verified>,
    /// Those that have passed.
    vouchers: Vec<(PathBuf, Vec<u8>)>,
}

thread_local! {
    static DESK: RefCell<Desk> = RefCell::default();
}

/// Makes room for a file of this length, and returns its address.
#[unsafe(no_mangle)]
pub extern "C" fn reserve(length: usize) -> *mut u8 {
    DESK.with_borrow_mut(|desk| {
        desk.input = vec![0; length];
        desk.input.as_mut_ptr()
    })
}

/// Takes a proof, and forgets all that came before. It answers with `valid`, and else with an `error`.
#[unsafe(no_mangle)]
pub extern "C" fn take_proof() -> *const u8 {
    answer(|desk, proof| {
        let verdict = zkv_core::verify(&proof);
        (desk.verified, desk.vouchers) = (verdict.clone().ok(), Vec::new());
        verdict.map(|_| json!({ "valid": true })).map_err(|rejection| rejection.to_string())
    })
}

/// Takes a voucher. It answers with its provider's `name`, or with an `error`.
#[unsafe(no_mangle)]
pub extern "C" fn take_voucher() -> *const u8 {
    answer(|desk, bytes| {
        let verified = desk.verified.as_ref().ok_or(NO_PROOF)?;
        if Commitment::from_json(&bytes).is_ok() {
            return Err("it is a commitment. If you made it yourself, give it as your commitment".into());
        }
        let voucher = zkv_verify::parse_voucher(&bytes).map_err(|error| error.to_string())?;
        verified.payout(&voucher).map_err(|error| format!("{error}. Pay nothing on it"))?;
        desk.vouchers.push((PathBuf::new(), bytes));
        Ok(json!({ "name": voucher.name }))
    })
}

/// Takes the user's own commitment. It answers with its party's `name` if the roster has it, with the reason
/// that it is `absent`, or with an `error`.
#[unsafe(no_mangle)]
pub extern "C" fn take_commitment() -> *const u8 {
    answer(|desk, bytes| {
        let own = Commitment::from_json(&bytes).map_err(|error| error.to_string())?;
        Ok(match joined(desk.verified.as_ref().ok_or(NO_PROOF)?, &own) {
            Ok(()) => json!({ "name": own.party.name }),
            Err(reason) => json!({ "absent": reason }),
        })
    })
}

/// Answers with what `zkv-verify --json` prints of the proof and the vouchers that passed.
#[unsafe(no_mangle)]
pub extern "C" fn describe() -> *const u8 {
    answer(|desk, _| zkv_verify::describe(desk.verified.as_ref().ok_or(NO_PROOF)?, &desk.vouchers))
}

fn joined(verified: &Verified, own: &Commitment) -> Result<(), String> {
    let (roster, name) = (verified.statement.roster(), &own.party.name);
    match roster.parties().find(|listed| listed.party.name == *name) {
        Some(listed) if listed == own => Ok(()),
        _ if own.party.terms != roster.terms.hash() => Err(format!("{name} committed under other terms")),
        Some(_) => Err(format!("the roster has another commitment under the name {name}")),
        None => Err(format!("{name} is not on the roster")),
    }
}

fn answer(work: impl FnOnce(&mut Desk, Vec<u8>) -> Result<Value, String>) -> *const u8 {
    DESK.with_borrow_mut(|desk| {
        let input = std::mem::take(&mut desk.input);
        desk.output = format!("{}\0", work(desk, input).unwrap_or_else(|error| json!({ "error": error })));
        desk.output.as_ptr()
    })
}
