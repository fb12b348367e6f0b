//! A scratch folder in which to run the program.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

/// A temporary working folder with its own home, so that no test sees another's state or the user's.
pub struct Sandbox(tempfile::TempDir);

/// What a finished command printed.
#[derive(Debug)]
pub struct Printed {
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// `zkv` with these space-separated arguments, not yet started. A buyer's token is in the file `token`.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_zkv"));
        command.args(line.split_whitespace()).current_dir(self.0.path()).env("HOME", self.path("home"));
        command.env_remove("XDG_STATE_HOME").env_remove("ZKV_STATE_DIR");
        command.env_remove("ZKV_CLUSTER").env_remove("ZKV_CREDENTIALS");
        command.env("ZKV_HUB_TOKEN", fs::read_to_string(self.path("token")).unwrap_or_default());
        command
    }

    /// Runs `zkv`, and expects this exit status.
    #[track_caller]
    pub fn exits(&self, status: i32, line: &str) -> Printed {
        finish(status, &mut self.command(line))
    }

    /// Runs `zkv`, and expects success.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Printed {
        self.exits(0, line)
    }

    /// Runs `zkv`, and expects this exit status with each of `words` on standard error.
    #[track_caller]
    pub fn fails(&self, status: i32, line: &str, words: &[&str]) {
        assert_says(&self.exits(status, line).err, words);
    }
}

/// Runs a command to its end, and expects this exit status.
#[track_caller]
pub fn finish(status: i32, command: &mut Command) -> Printed {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{command:?}\n{out}\n{err}");
    Printed { out, err }
}

#[track_caller]
pub fn assert_says(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "no {word:?} in:\n{text}");
    }
}
