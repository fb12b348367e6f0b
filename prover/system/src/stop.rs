//! Stopping long work on request, for a host such as Python that outlives it.
//!
//! The threads that do the work [obey](Switch::obey) a switch. Once it is thrown, each unwinds at its next
//! [`checkpoint`], and the host catches that. A thread that obeys no switch is never stopped.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static OBEYED: OnceCell<Switch> = const { OnceCell::new() };
}

/// Stops the threads that obey it or a clone of it.
#[derive(Clone, Debug, Default)]
pub struct Switch(Arc<AtomicBool>);

impl Switch {
    /// Binds the current thread for the rest of its life.
    pub fn obey(&self) {
        OBEYED.with(|obeyed| drop(obeyed.set(self.clone())));
    }

    /// Asks them to stop.
    pub fn throw(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Marks a place where work may end: no lock is held, and no file is half written.
pub fn checkpoint() {
    if OBEYED.with(|obeyed| obeyed.get().is_some_and(|switch| switch.0.load(Ordering::Relaxed))) {
        // Unlike a panic, this prints nothing.
        std::panic::resume_unwind(Box::new(()));
    }
}
