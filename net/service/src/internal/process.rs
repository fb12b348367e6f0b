//! What the coordinator, the worker and the client share as processes.

use std::io::IsTerminal;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::Error;

/// Runs a process's I/O on about this many threads. On one, a message wakes as few threads as it can.
/// Proving and file access happen elsewhere, and never delay a keep-alive.
pub fn runtime(threads: usize) -> Result<Runtime, Error> {
    let runtime = match threads {
        0 | 1 => Builder::new_current_thread().enable_all().build(),
        _ => Builder::new_multi_thread().worker_threads(threads).enable_all().build(),
    };
    runtime.map_err(|error| Error::Failed(format!("cannot start the network runtime: {error}")))
}

/// Runs file access or a long computation off the I/O thread.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(value) => value,
        Err(Ok(panic)) => resume_unwind(panic),
        // The runtime is shutting down, and is about to drop this task.
        Err(Err(_)) => std::future::pending().await,
    }
}

/// Runs a short computation on rayon's global pool, whose few threads use their memory again.
pub async fn computing<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (sender, result) = tokio::sync::oneshot::channel();
    rayon::spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(work)))));
    result.await.expect("the pool runs every task").unwrap_or_else(|panic| resume_unwind(panic))
}

/// Locks a mutex. One job's panic must not take the others with it, so poison is ignored.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// SIGTERM and SIGINT.
pub struct StopSignals([Signal; 2]);

impl StopSignals {
    /// Takes both over from their default, which is to end the process.
    ///
    /// From now on SIGHUP, with which tools ask a service to reload, ends only a process that logs to a terminal.
    pub fn listen() -> Result<Self, Error> {
        let listen =
            |kind| signal(kind).map_err(|error| Error::Failed(format!("cannot catch signals: {error}")));
        if !std::io::stderr().is_terminal() {
            let mut hangups: Signal = listen(SignalKind::hangup())?;
            tokio::spawn(async move {
                while hangups.recv().await.is_some() {
                    tracing::info!(
                        "SIGHUP changes nothing: restart the service for new options or certificates"
                    );
                }
            });
        }
        Ok(Self([listen(SignalKind::terminate())?, listen(SignalKind::interrupt())?]))
    }

    /// Waits for either.
    pub async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}
