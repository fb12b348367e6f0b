//! What comes with a status from 400 up.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Why a call was refused.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Refusal {
    /// The cause and what to do, for people. It may change in any release.
    pub error: String,
    /// What went wrong, for programs: one of the hub's own codes, or of the steps'.
    pub code: String,
    /// What is at fault, as far as that is known, such as the `party`.
    #[serde(default)]
    pub fields: BTreeMap<String, String>,
    /// With `entry_changed`, the providers whose entries are not the roster's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub names: Vec<String>,
}

/// The codes that a client may act on, each with its status. A value that a step refuses gives 422, and that
/// step's code.
pub mod code {
    /// 400, 405, 408 or 415: the call cannot be read.
    pub const WRONG_CALL: &str = "wrong_call";
    /// 401: the token is missing, unknown or revoked.
    pub const BAD_TOKEN: &str = "bad_token";
    /// 403: the route is the buyer's and the token a link's, or the other way round.
    pub const FORBIDDEN: &str = "forbidden";
    /// 404: there is no such thing yet, or the market is not this token's.
    pub const NOT_FOUND: &str = "not_found";
    /// 409: the buyer has another market of this ID.
    pub const MARKET_EXISTS: &str = "market_exists";
    /// 409: the upload that an entry names, or the buyer's opening, must come first.
    pub const NO_UPLOAD: &str = "no_upload";
    /// 409: the link has an entry that this one cannot replace, or it has been withdrawn.
    pub const ENTRY_EXISTS: &str = "entry_exists";
    /// 409: a commitment on the roster is not that of its provider's entry.
    pub const ENTRY_CHANGED: &str = "entry_changed";
    /// 409: the market is past the state that allows this.
    pub const SEALED_ALREADY: &str = "sealed_already";
    /// 409: the market does not wait for a drand round.
    pub const NOT_WAITING: &str = "not_waiting";
    /// 413.
    pub const TOO_LARGE: &str = "too_large";
    /// 429, with `Retry-After`: too many calls, or too many at once.
    pub const TOO_MANY_CALLS: &str = "too_many_calls";
    /// 429, with no `Retry-After`: the buyer has all the unproved markets that it may.
    pub const TOO_MANY_MARKETS: &str = "too_many_markets";
    /// 500: the hub's log says why.
    pub const FAILED: &str = "failed";
    /// 507: the hub's disk is full, and nothing was changed.
    pub const DISK_FULL: &str = "disk_full";
}
