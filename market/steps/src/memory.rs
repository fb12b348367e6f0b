//! Keeping a proof within the memory that it may take.

use zkv_core::market::{Commitment, Format, Roster, Statement};
use zkv_kernels::{Plan, peak_memory_in};

use crate::{Error, ErrorCode, Result};

/// What a row's ID takes besides its text: the string, and the allocator's least block.
const ID_BYTES: u64 = size_of::<String>() as u64 + 16;
/// An ID's text is held once. Besides that it is in a file, encrypted and plain, and later in the list of scores,
/// where quoting may double it.
const ID_COPIES: u64 = 3;
/// The most bytes that an opening has for each of its matrices besides the values: a crown, with its length.
const CROWN_BYTES: u64 = 4 + 4096 * 32;
/// Encryption adds less than one part in this many to a file's length, besides its header.
const ENCRYPTION_SHARE: u64 = 1000;

/// What these IDs take.
pub fn of_ids<'a>(ids: impl Iterator<Item = &'a String>) -> u64 {
    ids.map(|id| ID_BYTES + ID_COPIES * id.len() as u64).sum()
}

/// At least what the IDs will take, from the length of each party's file. So a file that is far too long is
/// refused before it is read.
pub fn of_files(statement: &Statement, length: impl Fn(&Commitment) -> u64) -> u64 {
    let terms = statement.terms();
    // An encrypted opening also has what its party saw of the statement.
    let sighting = 2 * statement.to_bytes().len() as u64;
    let beyond_rows = |commitment: &Commitment| {
        let shorts = (commitment.party.rows + terms.axes.unwrap_or(0)) * (terms.features() + 1);
        let known =
            (size_of::<i16>() * shorts) as u64 + CROWN_BYTES * commitment.roots.len() as u64 + sighting;
        let length = length(commitment);
        (length - length / ENCRYPTION_SHARE).saturating_sub(known)
    };
    statement.roster().parties().map(beyond_rows).fold(0, u64::saturating_add).saturating_mul(ID_COPIES)
}

/// The least [thrift](Plan::thrift) that keeps the peak under `limit`, or else under the machine's memory.
/// `ids` is what the rows' IDs take.
pub fn thrift(format: Format, roster: &Roster, ids: u64, limit: Option<u64>) -> Result<u8> {
    let peak = |thrift, threads| peak_memory_in(format, roster, thrift, threads).saturating_add(ids);
    let (threads, most) = (rayon::current_num_threads(), limit.unwrap_or_else(zkv_system::memory));
    let within = |bytes| (0..=Plan::MOST_THRIFT).find(|&thrift| peak(thrift, threads) <= bytes);
    // A machine has other programs too, so a fifth of it is left to them if the market allows.
    within(limit.unwrap_or(most / 5 * 4)).or_else(|| within(most)).ok_or_else(|| {
        let needed = peak(Plan::MOST_THRIFT, threads).div_ceil(1_000_000);
        let (has, more) = match limit {
            Some(_) => ("--memory allows", format!("Give --memory {needed}MB")),
            None => ("this machine or its control group has", "Use a larger machine".into()),
        };
        let fewer = if peak(Plan::MOST_THRIFT, 1) <= most { ", use fewer --threads" } else { "" };
        let of_ids = if ids > most / 2 {
            format!(", of which the openings' IDs or other contents take {}", megabytes(ids))
        } else {
            String::new()
        };
        Error::new(
            ErrorCode::NotEnoughMemory,
            format!("proving this market needs {needed} MB of memory{of_ids}, and {has} {}", megabytes(most)),
        )
        .remedy(format!(
            "{more}{fewer}, prove it on a cluster, or make terms with fewer --tables or a lower --depth."
        ))
    })
}

fn megabytes(bytes: u64) -> String {
    if bytes < 1_000_000 { zkv_system::size::text(bytes) } else { format!("{} MB", bytes / 1_000_000) }
}
