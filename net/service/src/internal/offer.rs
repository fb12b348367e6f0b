//! What a worker may offer its coordinator.

use zkv_net::message::Offer;

const MAX_NAME_BYTES: usize = 128;

/// Refuses an offer that could not be scheduled or printed.
pub fn check_offer(Offer { name, threads, .. }: &Offer) -> Result<(), &'static str> {
    if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
        return Err("a worker's --name must have 1 to 128 bytes, and no control characters");
    }
    if *threads == 0 { Err("a worker needs at least one thread") } else { Ok(()) }
}
