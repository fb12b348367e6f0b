//! A job that is still on its way. It is listed, can be cancelled and may begin, but keeps nothing from other jobs.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use zkv_service::Size;

use super::Proposal;
use crate::actor::schedule::Ticket;
use crate::actor::store::Inputs;

/// An upload is promised the disk that it would fill in this time, at its pace so far.
const HORIZON: Duration = Duration::from_secs(600);
pub const CANCELLED: &str = "the job was cancelled during its upload";

/// The queue's end of an upload. Dropping it stops the upload.
pub struct Arriving {
    pub proposal: Proposal,
    /// Once their head is written.
    pub inputs: Option<Arc<Inputs>>,
    since: Instant,
    bytes: Arc<AtomicU64>,
    _wanted: oneshot::Receiver<()>,
}

/// The end that receives it.
pub struct Arrival {
    pub job: Ticket,
    bytes: Arc<AtomicU64>,
    wanted: oneshot::Sender<()>,
}

impl Arriving {
    pub fn new(job: Ticket, proposal: Proposal) -> (Self, Arrival) {
        let (wanted, _wanted) = oneshot::channel();
        let bytes = Arc::<AtomicU64>::default();
        let arrival = Arrival { job, bytes: bytes.clone(), wanted };
        (Self { proposal, inputs: None, since: Instant::now(), bytes, _wanted }, arrival)
    }

    /// The disk that no other upload may count on. Its pace is judged only after `grace`.
    pub fn promised(&self, grace: Duration) -> u64 {
        promise(self.proposal.footprint.disk, self.bytes.load(Ordering::Relaxed), self.since.elapsed(), grace)
    }

    /// How far it has come, for a list of jobs.
    pub fn describe(&self, owner: Option<&str>) -> String {
        format!(
            "{} is uploading it: {} of about {} in {} s",
            owner.unwrap_or("a client"),
            Size(self.bytes.load(Ordering::Relaxed)),
            Size(self.proposal.footprint.upload),
            self.since.elapsed().as_secs()
        )
    }
}

fn promise(needed: u64, written: u64, elapsed: Duration, grace: Duration) -> u64 {
    let left = needed.saturating_sub(written);
    if elapsed <= grace {
        left
    } else {
        left.min((written as f64 * HORIZON.div_duration_f64(elapsed)) as u64)
    }
}

impl Arrival {
    /// Takes note of more bytes, and returns how many have come in all.
    pub fn count(&self, bytes: u64) -> u64 {
        self.bytes.fetch_add(bytes, Ordering::Relaxed) + bytes
    }

    /// Waits until the queue no longer wants the upload, and says so.
    pub async fn cancelled(&mut self) -> String {
        self.wanted.closed().await;
        CANCELLED.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_upload_holds_only_the_disk_that_it_will_soon_fill() {
        let after = |seconds, written| {
            promise(1 << 30, written, Duration::from_secs(seconds), Duration::from_secs(10))
        };
        assert_eq!(
            [after(5, 0), after(60, 0), after(60, 1000), after(60, 1 << 29)],
            [1 << 30, 0, 10_000, 1 << 29]
        );
    }
}
