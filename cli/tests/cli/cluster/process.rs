//! A child process whose output can be read while it runs.

use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(300);

/// Polls until there is a value. `describe` says how things stood if none comes.
#[track_caller]
pub fn until<T>(mut poll: impl FnMut() -> Option<T>, describe: impl Fn() -> String) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = poll() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting:\n{}", describe());
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A running program. Dropping it kills it.
pub struct Process {
    pub child: Child,
    output: [NamedTempFile; 2],
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let output = [(); 2].map(|()| NamedTempFile::new().unwrap());
        let [out, err] = output.each_ref().map(|file| file.reopen().unwrap());
        Self { child: command.stdin(Stdio::piped()).stdout(out).stderr(err).spawn().unwrap(), output }
    }

    pub fn out(&self) -> String {
        fs::read_to_string(&self.output[0]).unwrap()
    }

    pub fn err(&self) -> String {
        fs::read_to_string(&self.output[1]).unwrap()
    }

    /// Waits for a whole line of output with `lead` in it, and returns the word that follows.
    #[track_caller]
    pub fn word_after(&self, lead: &str) -> String {
        let word =
            |text: String| Some(text.split_once(lead)?.1.split_once('\n')?.0.split(' ').next()?.into());
        until(|| word(self.out()).or_else(|| word(self.err())), || self.err())
    }

    /// Sends the signal of this name.
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Waits for the end, and expects this exit status.
    #[track_caller]
    pub fn exits(&mut self, status: i32) {
        let log = self.output[1].path();
        let end = until(|| self.child.try_wait().unwrap(), || fs::read_to_string(log).unwrap());
        assert_eq!(end.code(), Some(status), "{}", self.err());
    }

    /// Sends SIGKILL, and waits for the end.
    pub fn kill(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
