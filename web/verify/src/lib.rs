//! The verifier as WebAssembly. `page/worker.js` is its one caller.
//!
//! The caller copies a file into the room that [`reserve`] makes, calls a function that takes it, and reads
//! the JSON at the address returned, up to a zero byte. A panic or an overflow is a trap, and never an answer.

// For `no_mangle` alone.
#![allow(unsafe_code)]

use std::cell::RefCell;

use serde_json::{Value, json};
use zkv_core::market::{Commitment, FormatError, JsonFile, Sighting};
use zkv_verify::internal::{Audit, Payment, Payouts, payoff_in_words};

const NO_PROOF: &str = "there is no valid proof";

/// What is kept between calls.
#[derive(Default)]
struct State {
    input: Vec<u8>,
    output: String,
    audit: Option<Audit>,
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

/// Makes room for a file of this length, and returns its address.
#[unsafe(no_mangle)]
pub extern "C" fn reserve(length: usize) -> *mut u8 {
    STATE.with_borrow_mut(|state| {
        state.input = vec![0; length];
        state.input.as_mut_ptr()
    })
}

/// Takes a proof, and forgets all that came before. It answers with `valid`, and else with an `error`.
#[unsafe(no_mangle)]
pub extern "C" fn take_proof() -> *const u8 {
    answer(|audit, proof| {
        *audit = None;
        *audit = Some(Audit::of(proof).map_err(|refusal| refusal.to_string())?);
        Ok(json!({ "valid": true }))
    })
}

/// Takes a voucher. It answers with the provider whom it `pays`, or with an `error`.
#[unsafe(no_mangle)]
pub extern "C" fn take_voucher() -> *const u8 {
    answer(|audit, bytes| match audit.as_mut().ok_or(NO_PROOF)?.add_voucher(bytes) {
        Ok(payment) => Ok(json!({ "pays": payment.name })),
        Err(_) if Commitment::from_json(bytes).is_ok() => {
            Err("it is a commitment. If you made it yourself, give it as your own".into())
        }
        Err(_) if Sighting::from_any_json(bytes).is_ok() => {
            Err("it is a roster. If you had it before the proof was made, give it as your own".into())
        }
        Err(refusal) => Err(format!("{refusal}. Pay nothing on it")),
    })
}

/// Takes the user's own commitment or roster.
///
/// Of a commitment, it answers with the party that `joined`, or with the reason that it is `absent`. Of a roster,
/// it answers with who has been `removed` and whether the proof has the `same_planes`, or with how it `departs`.
/// Else it has an `error`.
#[unsafe(no_mangle)]
pub extern "C" fn take_own() -> *const u8 {
    answer(|audit, bytes| {
        let audit = audit.as_mut().ok_or(NO_PROOF)?;
        let finding = match Commitment::from_json(bytes) {
            Err(FormatError::WrongKind { .. }) => {
                Sighting::from_any_json(bytes).map(|own| hold_to(audit, &own))
            }
            commitment => commitment.map(|own| look_for(audit, &own)),
        };
        finding.map_err(|error| match error {
            FormatError::WrongKind { .. } => "it is neither a commitment nor a roster".into(),
            error => error.to_string(),
        })
    })
}

/// Answers with what `zkv-verify --json` prints of the proof and the vouchers that passed, as `market`, and
/// with its amounts and its payoff as people read them, as `words`.
#[unsafe(no_mangle)]
pub extern "C" fn describe() -> *const u8 {
    answer(|audit, _| {
        let audit = audit.as_ref().ok_or(NO_PROOF)?;
        Ok(json!({ "market": audit.json(), "words": words(audit) }))
    })
}

fn look_for(audit: &Audit, own: &Commitment) -> Value {
    match audit.verified().statement.lineup().find(own) {
        Ok(_) => json!({ "joined": own.party.name }),
        Err(absence) => json!({ "party": own.party.name, "absent": absence.to_string() }),
    }
}

fn hold_to(audit: &mut Audit, own: &Sighting) -> Value {
    match audit.require_roster(own) {
        Ok(removal) => json!({ "removed": removal.names, "same_planes": removal.keeps_planes }),
        Err(refusal) => json!({ "departs": format!("{refusal}. {}", refusal.remedy()) }),
    }
}

fn words(audit: &Audit) -> Value {
    let contract = audit.verified().statement.contract();
    let payout = |payment: &Payment| json!([payment.name, contract.show(payment.payout)]);
    json!({
        "payoff": payoff_in_words(contract),
        "budget": contract.show(contract.terms.budget),
        "paid": contract.show(audit.payouts().map_or(0, Payouts::paid)),
        "payouts": audit.payouts().into_iter().flat_map(Payouts::payments).map(payout).collect::<Value>(),
    })
}

fn answer(work: impl FnOnce(&mut Option<Audit>, &[u8]) -> Result<Value, String>) -> *const u8 {
    STATE.with_borrow_mut(|state| {
        let input = std::mem::take(&mut state.input);
        let reply = work(&mut state.audit, &input).unwrap_or_else(|error| json!({ "error": error }));
        state.output = format!("{reply}\0");
        state.output.as_ptr()
    })
}
