//! Running a step with the GIL released, while the calling thread shows progress and listens for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use pyo3::prelude::*;
use zkv_driver::Observer;
use zkv_kernels::Module;
use zkv_system::stop::Switch;

use crate::error::Error;

const GLANCE: Duration = Duration::from_millis(100);

/// The share of a proof that is done, once one has begun.
#[derive(Clone, Default)]
pub struct Progress(Arc<Mutex<Option<f64>>>);

impl Observer for Progress {
    fn enter(&mut self, _: Module, done: f64) {
        *self.0.lock().expect("nothing panics under this lock") = Some(done);
    }
}

/// The number of threads, or 0 for one a core, and the function that is told of progress.
#[derive(FromPyObject)]
pub struct Work<'py>(usize, Bound<'py, PyAny>);

impl Work<'_> {
    /// An exception from a signal's handler stops the step, and is raised once the step has ended.
    ///
    /// Each call has threads of its own. So calls can be stopped one by one, and a forked child can make them.
    pub fn run<T: Send + 'static>(
        self,
        step: impl FnOnce(&mut Progress) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let Self(threads, tell) = self;
        let (py, switch, progress) = (tell.py(), Switch::default(), Progress::default());
        let (obeyed, mut observer, (sender, receiver)) = (switch.clone(), progress.clone(), mpsc::channel());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(move |_| obeyed.obey());
        let pool = pool.build().map_err(|error| Error::failed(format!("cannot start threads: {error}")))?;
        pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| step(&mut observer))))));

        let (mut receiver, mut interruption) = (receiver, None);
        let end = loop {
            let waiting = &mut receiver;
            if let Ok(end) = py.detach(move || waiting.recv_timeout(GLANCE)) {
                break end;
            }
            let done = *progress.0.lock().expect("nothing panics under this lock");
            if interruption.is_some() {
                // A second Ctrl-C does not wait for a step that is blocked, on a pipe say.
                py.check_signals()?;
            } else if let Err(error) = py.check_signals().and_then(|()| tell.call1((done,))) {
                switch.throw();
                interruption = Some(error);
            }
        };
        match (interruption, end) {
            (Some(error), _) => Err(error),
            (None, Ok(result)) => Ok(result?),
            (None, Err(_)) => Err(Error::failed("zkv has a fault: standard error gives its place").into()),
        }
    }
}
