//! What the hub does by itself. Each worker is a thread that asks the store what is due, and keeps nothing.

mod beacon;
mod cleaner;
mod cluster;
mod outbound;
mod prover;
mod screening;
mod webhooks;

use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use zkv_steps::Error;
use zkv_system::stop::Switch;

use crate::Config;
use crate::fault::{Fault, Result};
use crate::hub::Hub;
use crate::store::now;

/// How often an idle worker asks the store. That is a look-up in an index.
const GLANCE: Duration = Duration::from_millis(100);
/// How long a worker rests after the store itself has failed it.
const REST: Duration = Duration::from_secs(2);

/// What a worker found.
enum Found {
    Work,
    Nothing,
}

trait Worker: Send + 'static {
    /// Does one piece of work that is due, if there is any.
    fn step(&mut self, hub: &Hub) -> Result<Found>;
}

pub struct Workers {
    /// A worker ends when its sender is dropped.
    leashes: Vec<Sender<Infallible>>,
    /// Ends screening and proving at their next checkpoint.
    switch: Switch,
    /// Is cut off when the last worker has ended.
    ended: Receiver<Infallible>,
}

impl Workers {
    pub fn start(hub: &Arc<Hub>, config: Config) -> Result<Self, Error> {
        let switch = Switch::default();
        let mut workers: Vec<Box<dyn Worker>> = vec![
            Box::new(prover::Prover::new(hub, config.cluster, config.memory, &switch)?),
            Box::new(cleaner::Cleaner::default()),
        ];
        if let Some(relay) = &config.drand {
            workers.push(Box::new(beacon::Fetcher::new(relay)?));
        }
        if let Some(url) = &config.webhook {
            workers.push(Box::new(webhooks::Notifier::new(hub, url)?));
        }
        let (alive, ended) = mpsc::channel();
        let spawn = |worker| {
            let (leash, held) = mpsc::channel();
            let hub = hub.clone();
            let alive = alive.clone();
            let thread = thread::Builder::new().spawn(move || {
                work(worker, hub, &held);
                drop(alive);
            });
            thread.map(|_| leash).map_err(|error| Error::failed(format!("cannot start a thread: {error}")))
        };
        Ok(Self { leashes: workers.into_iter().map(spawn).collect::<Result<_, _>>()?, switch, ended })
    }

    /// One that waits for the network for longer than this is left to end by itself.
    pub fn stop(&mut self, patience: Duration) {
        self.leashes.clear();
        self.switch.throw();
        let _ = self.ended.recv_timeout(patience);
    }
}

fn work(mut worker: Box<dyn Worker>, hub: Arc<Hub>, leash: &Receiver<Infallible>) {
    loop {
        let pause = match catch_unwind(AssertUnwindSafe(|| worker.step(&hub))) {
            Ok(Ok(Found::Work)) => Duration::ZERO,
            Ok(Ok(Found::Nothing)) => GLANCE,
            Ok(Err(error)) => rest(&error),
            // A stop, or a panic that the hook has logged.
            Err(_) => REST,
        };
        if leash.recv_timeout(pause) == Err(RecvTimeoutError::Disconnected) {
            return;
        }
    }
}

fn rest(error: &Fault) -> Duration {
    tracing::error!(%error, "the hub's own work has failed, and will be tried again");
    REST
}

/// When to try again: after a second at first, and then twice as long each time, up to `most`.
fn retry_time(attempts: u32, most: Duration) -> u64 {
    now() + 2u64.saturating_pow(attempts).min(most.as_secs())
}
