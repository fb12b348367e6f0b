//! The steps of a market. They read and write files, and print nothing.

mod accept;
mod beacon;
mod check;
mod commit;
mod memory;
mod openings;
mod prove;
mod run;
mod screen;
mod seal;
mod send;
mod terms;
mod value;

pub use accept::{Accepted, accept, accept_input};
pub use check::{
    CHECKS, CheckOptions, Checked, UNPINNED, VOUCHER_CHECKS, Vouched, check, check_input, check_voucher,
    ensure_paper_suits,
};
pub use commit::{Committed, commit, commit_distinct, commit_input};
pub use prove::{Case, ProveOptions, Proved, prove, prove_observed};
pub use run::prepare;
pub use screen::{Screened, Screening, screen, screen_inputs, screen_tables};
pub use seal::{Sealed, seal, seal_as, seal_without};
pub use send::{Sent, roster_to_send, send};
pub use terms::{Offered, TermsOptions, terms, terms_of_input};
pub use value::{Method, Values, value, value_inputs};

use crate::{Error, Result};

/// Fresh bytes from the operating system.
fn random_bytes() -> Result<[u8; 32]> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes)
        .map_err(|error| Error::failed(format!("the system gave no randomness: {error}")))?;
    Ok(bytes)
}
