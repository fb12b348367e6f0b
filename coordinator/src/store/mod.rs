//! The durable queue in the coordinator's state folder.
//!
//! ```text
//! lock                        held by the one coordinator that uses the folder
//! incoming/                   unfinished writes, deleted at each start
//! jobs/FINGERPRINT/job.json   the job's record
//! jobs/FINGERPRINT/inputs     until the job ends
//! jobs/FINGERPRINT/result     once it is done
//! ```
//!
//! Everything is written in `incoming`, synced, and renamed into place, so a crash at any moment
//! leaves each job in its old state or its new one.

mod bundle;
mod contents;
#[cfg(test)]
mod tests;

use std::fs::{self, DirBuilder, File, OpenOptions, Permissions, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

pub use bundle::Bundle;
use bundle::BundleWriter;
pub use contents::{Delivery, Inputs, read_result};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;
use zkv_coordinator::Outcome;
use zkv_core::keys::Fingerprint;
use zkv_net::message::{JobState, Traffic};

/// The version of the records.
const VERSION: u32 = 1;
const RECORD: &str = "job.json";
const INPUTS: &str = "inputs";
const RESULT: &str = "result";

/// What is kept of a job beside its inputs and its result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record {
    pub fingerprint: Fingerprint,
    /// Its place in the queue.
    pub sequence: u64,
    /// Seconds since 1970.
    pub submitted: u64,
    /// `Queued`, until the job ends.
    pub state: JobState,
    pub reason: Option<String>,
    pub faulty_workers: Vec<String>,
    pub traffic: Traffic,
    /// The client's `traceparent`.
    pub trace: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    body: T,
}

/// A job's inputs as they arrive. Dropping it deletes them.
pub struct Upload {
    folder: TempDir,
    inputs: BundleWriter,
}

impl Upload {
    pub fn append(&mut self, part: &[u8]) -> io::Result<()> {
        self.inputs.append(part)
    }

    /// Waits until the inputs are on the disk.
    pub fn finish(self) -> io::Result<Uploaded> {
        self.inputs.finish().map(|()| Uploaded(self.folder))
    }
}

/// A job's whole inputs, not yet in the queue. Dropping it deletes them.
pub struct Uploaded(TempDir);

/// An open state folder.
pub struct Store {
    jobs: PathBuf,
    incoming: PathBuf,
    _lock: File,
}

impl Store {
    /// Opens or makes a state folder, and returns its jobs in the order of the queue.
    pub fn open(folder: &Path) -> io::Result<(Self, Vec<Record>)> {
        let make = |path: &Path| DirBuilder::new().recursive(true).mode(0o700).create(path);
        let (jobs, incoming) = (folder.join("jobs"), folder.join("incoming"));
        make(folder)?;
        // `incoming` is about to be emptied, so it must not be somebody else's.
        if !folder.join("lock").exists() && (incoming.exists() || jobs.exists()) {
            return Err(io::Error::other("it holds files that are not a coordinator's"));
        }
        let lock = OpenOptions::new().append(true).create(true).mode(0o600).open(folder.join("lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::other("another coordinator is using it"),
            TryLockError::Error(error) => error,
        })?;
        unless_missing(fs::remove_dir_all(&incoming))?;
        make(&jobs).and_then(|()| make(&incoming)).and_then(|()| sync(folder))?;

        let store = Self { jobs, incoming, _lock: lock };
        let mut records = Vec::new();
        for entry in fs::read_dir(&store.jobs)? {
            let path = entry?.path().join(RECORD);
            match store.recover(&path) {
                Ok(record) => records.push(record),
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    return Err(io::Error::other(format!("{}: {error}", path.display())));
                }
                Err(error) => tracing::error!(path = %path.display(), %error, "skipping a damaged job"),
            }
        }
        records.sort_by_key(|record| record.sequence);
        Ok((store, records))
    }

    fn recover(&self, path: &Path) -> io::Result<Record> {
        let text = fs::read(path)?;
        let Versioned::<serde_json::Value> { version, body } = serde_json::from_slice(&text)?;
        if version != VERSION {
            return Err(other_version(version));
        }
        let record: Record = serde_json::from_value(body)?;
        if path != self.home(record.fingerprint).join(RECORD) {
            return Err(invalid("it is in another job's folder"));
        }
        if record.state.has_ended() {
            unless_missing(fs::remove_file(path.with_file_name(INPUTS)))?;
        }
        Ok(record)
    }

    pub fn begin_upload(&self) -> io::Result<Upload> {
        let folder = self.aside()?;
        Ok(Upload { inputs: BundleWriter::create(&folder.path().join(INPUTS))?, folder })
    }

    /// Puts a job in the queue, in place of any earlier one with its fingerprint.
    pub fn accept(&self, Uploaded(folder): Uploaded, record: &Record) -> io::Result<()> {
        write_record(&folder.path().join(RECORD), record)?;
        sync(folder.path())?;
        self.remove(record.fingerprint)?;
        fs::rename(folder.path(), self.home(record.fingerprint))?;
        sync(&self.jobs)
    }

    pub fn inputs(&self, job: Fingerprint) -> io::Result<Inputs> {
        Inputs::new(Bundle::open(&self.home(job).join(INPUTS))?)
    }

    /// Records how a job ended, and only then deletes its inputs.
    pub fn end(&self, record: &Record, outcome: Option<&Outcome>) -> io::Result<()> {
        let (aside, home) = (self.aside()?, self.home(record.fingerprint));
        let publish = |name| fs::rename(aside.path().join(name), home.join(name)).and_then(|()| sync(&home));
        if let Some(outcome) = outcome {
            let mut result = BundleWriter::create(&aside.path().join(RESULT))?;
            contents::result_parts(outcome).try_for_each(|part| result.append(&part))?;
            result.finish().and_then(|()| publish(RESULT))?;
        }
        write_record(&aside.path().join(RECORD), record).and_then(|()| publish(RECORD))?;
        unless_missing(fs::remove_file(home.join(INPUTS)))
    }

    pub fn result(&self, job: Fingerprint) -> io::Result<Bundle> {
        Bundle::open(&self.home(job).join(RESULT))
    }

    /// Deletes all that is kept of a job.
    pub fn remove(&self, job: Fingerprint) -> io::Result<()> {
        let aside = self.aside()?;
        unless_missing(
            fs::rename(self.home(job), aside.path().join("removed")).and_then(|()| sync(&self.jobs)),
        )
    }

    fn home(&self, job: Fingerprint) -> PathBuf {
        self.jobs.join(job.to_string())
    }

    fn aside(&self) -> io::Result<TempDir> {
        tempfile::Builder::new().permissions(Permissions::from_mode(0o700)).tempdir_in(&self.incoming)
    }
}

fn write_record(path: &Path, record: &Record) -> io::Result<()> {
    let text = serde_json::to_string_pretty(&Versioned { version: VERSION, body: record })? + "\n";
    let mut file = create_private(path)?;
    file.write_all(text.as_bytes()).and_then(|()| file.sync_all())
}

fn create_private(path: &Path) -> io::Result<File> {
    OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)
}

fn sync(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

fn unless_missing(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

fn invalid(problem: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, problem.to_string())
}

fn other_version(version: u32) -> io::Error {
    let problem = format!("it has format version {version}, which this release does not read");
    io::Error::new(ErrorKind::Unsupported, problem)
}
