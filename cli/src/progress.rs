//! Progress on standard error. It is drawn only on a terminal, and wiped when the work ends.

use std::io::{self, IsTerminal};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use zkv_driver::Observer;
use zkv_kernels::Module;

const STEPS: u64 = 1000;
const REDRAW: Duration = Duration::from_millis(120);

/// A bar or a spinner, until it is dropped.
pub struct Progress(Option<ProgressBar>);

impl Progress {
    /// A bar that follows a prover.
    pub fn proving() -> Self {
        Self::start("Proving [{bar:32}] {percent:>3}% {elapsed} {msg}", "")
    }

    fn start(template: &str, message: &'static str) -> Self {
        Self(io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::with_template(template).expect("the templates are constants");
            let bar = ProgressBar::new(STEPS).with_style(style.progress_chars("=> ")).with_message(message);
            bar.enable_steady_tick(REDRAW);
            bar
        }))
    }
}

/// Shows a spinner during work whose length is not known.
pub fn during<T>(activity: &'static str, work: impl FnOnce() -> T) -> T {
    let _spinner = Progress::start("{msg} {spinner} {elapsed}", activity);
    work()
}

impl Observer for Progress {
    fn enter(&mut self, module: Module, done: f64) {
        if let Some(bar) = &self.0 {
            bar.set_message(module.name());
            bar.set_position((done * STEPS as f64) as u64);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.0 {
            bar.finish_and_clear();
        }
    }
}
