//! Keeping a proof within the memory that it may take.

use zkv_core::market::{Format, Roster};
use zkv_kernels::{Plan, peak_memory_in};

use crate::{Error, ErrorCode, Result};

/// What a row's ID takes besides its text.
const ID_BYTES: usize = size_of::<String>() + 16;

/// The least [thrift](Plan::thrift) that keeps the peak under `limit`, or else under the machine's memory.
pub fn thrift<'a>(
    format: Format,
    roster: &Roster,
    ids: impl Iterator<Item = &'a String>,
    limit: Option<u64>,
) -> Result<u8> {
    // An ID is held once, and copied into the list of scores.
    let ids = ids.map(|id| ID_BYTES + 3 * id.len()).sum::<usize>() as u64;
    let peak = |thrift, threads| peak_memory_in(format, roster, thrift, threads) + ids;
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
        Error::new(
            ErrorCode::NotEnoughMemory,
            format!("proving this market needs {needed} MB of memory, and {has} {}", megabytes(most)),
        )
        .remedy(format!(
            "{more}{fewer}, prove it with --cluster, or make terms with fewer --tables or a lower --depth."
        ))
    })
}

fn megabytes(bytes: u64) -> String {
    if bytes < 1_000_000 { zkv_system::size::text(bytes) } else { format!("{} MB", bytes / 1_000_000) }
}
