//! The parties' steps in a market. Programs reach them through the crate `zkv`.
//!
//! Each step is a module that takes and returns values, and opens no file and prints nothing. [`folder`] is the
//! thin layer that reads a step's input from a market's folder, and writes its results there.

#![cfg_attr(not(feature = "folder"), allow(dead_code, reason = "only the folder's layer uses some"))]

mod accept;
mod beacon;
mod check;
mod clauses;
mod commit;
mod envelope;
mod error;
#[cfg(feature = "folder")]
pub mod folder;
mod hub;
mod input;
mod inspect;
mod memory;
mod names;
mod notice;
mod openings;
mod prove;
mod random;
mod reading;
mod report;
mod screen;
mod seal;
mod send;
mod share;
mod spreads;
mod tables;
mod terms;
mod value;
mod wording;

pub use accept::Accepted;
pub use check::{Checked, RosterCheck, Vouched};
pub use clauses::currency;
pub use commit::{CommitOptions, Committed, Contradicted};
pub use envelope::OperatorPublicKey;
pub use error::{Error, ErrorCode, ErrorKind, Result};
pub use inspect::{InspectOptions, Inspected};
pub use notice::Notice;
pub use prove::Proved;
pub use screen::{Screened, Screening};
pub use seal::{SealOptions, Sealed};
pub use share::Share;
pub use terms::{Offered, TermsOptions};
pub use value::{Method, Values};

/// The steps over values, and what else zkv's own programs share. None of it is offered to users.
#[doc(hidden)]
pub mod internal {
    /// Links, entries and releases.
    pub mod hub {
        pub use crate::hub::{
            Entry, Link, Listing, OwnKey, Release, Seat, UploadKeys, Withdrawal, token_hash,
        };
    }

    pub use crate::accept::{DeliveryKey, accept};
    pub use crate::beacon::round_url;
    pub use crate::check::{
        CHECKS, Known, UNPINNED, VOUCHER_CHECKS, check_receipt, check_receipt_alone,
        check_receipt_by_opening, check_voucher,
    };
    pub use crate::clauses::{budget, invitations, named_operator};
    pub use crate::commit::{Party, Rehearsal, commit, commit_to, rehearse};
    pub use crate::envelope::OperatorKeys;
    pub use crate::input::{Document, Input};
    pub use crate::inspect::inspect;
    pub use crate::names::list as name_list;
    pub use crate::openings::{
        Block, Blocks, Depth, Expected, Fault, Ids, OpeningReader, Source, Tail, Written, open,
    };
    pub use crate::prove::{Opened, Results};
    pub use crate::reading::Reading;
    pub use crate::report::grouped;
    pub use crate::screen::{screen, screen_inputs};
    pub use crate::seal::{SealedRoster, Stage, gather, named, seal};
    pub use crate::send::{Dispatch, send};
    pub use crate::terms::{Offer, offer};
    pub use crate::value::value_inputs;
    pub use crate::wording::{items, shell_word, with_keywords};
}
