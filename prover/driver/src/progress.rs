//! Where the time goes.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use zkv_kernels::Module;

/// Hears how a proof is getting on.
pub trait Observer: Send {
    /// The prover is now in `module`, and about the fraction `done` of its work is behind it.
    fn enter(&mut self, module: Module, done: f64);
}

impl Observer for () {
    fn enter(&mut self, _: Module, _: f64) {}
}

/// Charges each moment to one module, and keeps an observer informed.
pub(crate) struct Clock<'a> {
    observer: &'a mut dyn Observer,
    current: Option<(Module, Instant)>,
    done: f64,
    times: BTreeMap<Module, Duration>,
}

impl<'a> Clock<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self { observer, current: None, done: 0.0, times: BTreeMap::new() }
    }

    pub fn enter(&mut self, module: Module) {
        if self.current.is_none_or(|(current, _)| current != module) {
            self.stop();
            self.current = Some((module, Instant::now()));
            self.observer.enter(module, self.done);
        }
    }

    /// Moves the estimate of the work done, which never goes back.
    pub fn reach(&mut self, done: f64) {
        if let Some((module, _)) = self.current.filter(|_| done > self.done) {
            self.done = done;
            self.observer.enter(module, done);
        }
    }

    fn stop(&mut self) {
        if let Some((module, since)) = self.current.take() {
            *self.times.entry(module).or_default() += since.elapsed();
        }
    }

    pub fn finish(mut self) -> Vec<(Module, Duration)> {
        self.reach(1.0);
        self.stop();
        self.times.into_iter().collect()
    }
}
