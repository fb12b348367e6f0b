//! A cluster's time, as the sum over rounds of the driver, the traffic and the slowest worker.
//!
//! Nothing overlaps, but for the receipts' roots. Work is timed by a [`Rehearsal`]. What traffic and the
//! client cost is fitted to two real runs of one worker on loopback, one small and one large.

use anyhow::Result;

use super::processes;
use super::rehearsal::{Rehearsal, Turn};
use super::site::Site;
use crate::Bench;
use crate::market::{Market, Size};

/// CPU seconds.
pub struct Costs {
    /// At each end, for an order with its answer.
    pub message: f64,
    /// At each end, for a byte: its encryption, copies, hash and decoding.
    pub byte: f64,
    /// The client's, for each row.
    pub row: f64,
}

/// The machines.
pub struct Machines {
    pub worker_threads: f64,
    /// The threads that share the coordinator's traffic.
    pub io_threads: f64,
    /// The threads that share the client's work.
    pub client_threads: f64,
    /// Of the coordinator's link, each way.
    pub bytes_per_second: f64,
    pub round_trip: f64,
}

/// Seconds, by who is waited for.
#[derive(Default)]
pub struct Time {
    pub workers: f64,
    pub traffic: f64,
    pub driver: f64,
    pub client: f64,
}

impl Time {
    pub fn total(&self) -> f64 {
        self.workers + self.traffic + self.driver + self.client
    }
}

impl Costs {
    pub fn fit(bench: &Bench, large: &Market) -> Result<Self> {
        let small = bench.market(Size::new(1 << 10, 16, 10))?;
        let sample = |market: &Market| -> Result<[f64; 4]> {
            let run = processes::together(&Site::Loopback(bench.zkv()?), market, 1)?;
            let rehearsal = Rehearsal::new(&market.witness()?, &[1])?;
            let traffic = run.coordinator - rehearsal.driver() - rehearsal.beside;
            let bytes = run.bytes + rehearsal.client_bytes;
            Ok([rehearsal.turns().count() as f64, bytes, traffic, run.client / market.rows()])
        };
        let ([messages, bytes, traffic, row], [few_messages, few_bytes, little, _]) =
            (sample(large)?, sample(&small)?);
        let determinant = few_messages * bytes - messages * few_bytes;
        let message =
            ((little * bytes - traffic * few_bytes) / determinant).clamp(0.0, traffic.max(0.0) / messages);
        Ok(Self { message, byte: (traffic - message * messages).max(0.0) / bytes, row })
    }

    /// The seconds of one thread alone, which reads and writes what the client would.
    pub fn alone(&self, rehearsal: &Rehearsal, rows: f64) -> f64 {
        rehearsal.turns().map(|turn| turn.seconds).sum::<f64>() + rehearsal.driver() + self.row * rows
    }

    pub fn predict(&self, rehearsal: &Rehearsal, rows: f64, machines: &Machines) -> Time {
        let cpu = |turn: &Turn| self.message + self.byte * (turn.bytes_to + turn.bytes_from);
        // The client has one connection, which one thread serves while the client works.
        let mut time = Time { driver: rehearsal.driver(), ..Time::default() };
        let link = rehearsal.client_bytes * self.byte.max(1.0 / machines.bytes_per_second);
        time.client = link + self.row * rows / machines.client_threads;
        for round in &rehearsal.rounds {
            let asked = || round.turns.iter().filter(|turn| turn.bytes_to > 0.0);
            let slowest = |of: &dyn Fn(&Turn) -> f64| asked().map(of).fold(0.0, f64::max);
            let on_link =
                asked().map(|turn| turn.bytes_to + turn.bytes_from).sum::<f64>() / machines.bytes_per_second;
            let on_cores = asked().map(cpu).sum::<f64>() / machines.io_threads;
            // Both ends and the link work on a stream at once, and each worker's stream has one thread.
            time.traffic +=
                on_link.max(on_cores).max(slowest(&cpu)) + slowest(&|_| machines.round_trip + self.message);
            time.workers += slowest(&|turn| turn.seconds / machines.worker_threads);
        }
        time
    }
}
