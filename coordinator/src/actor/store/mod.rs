//! The durable queue in the coordinator's state folder.
//!
//! ```text
//! lock                        held by the one coordinator that uses the folder
//! revocations.pem             the lists of revoked certificates, which `Access` keeps
//! incoming/                   unfinished writes, deleted at each start
//! jobs/FINGERPRINT/job.json   the job's record
//! jobs/FINGERPRINT/owner      its client's name again, in case the record is damaged
//! jobs/FINGERPRINT/inputs     until the job ends
//! jobs/FINGERPRINT/claim      the openings that it would spend, until it ends
//! jobs/FINGERPRINT/result     once it is done
//! proved/FINGERPRINT.proved   the claim of a job that gave a proof, for ever
//! ```
//!
//! Everything is written in `incoming`, synced, and renamed into place, so a crash at any moment
//! leaves each job in its old state or its new one. Opening the folder and deleting from it need no room.

mod bundle;
mod inputs;
mod room;
mod spent;
#[cfg(test)]
mod tests;

use std::fs::{self, DirBuilder, File, OpenOptions, Permissions, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::time::SystemTime;

pub use bundle::Bundle;
use bundle::BundleWriter;
pub use inputs::Inputs;
use serde::{Deserialize, Serialize};
pub use spent::Claim;
use spent::Spent;
use tempfile::TempDir;
use zkv_core::keys::Fingerprint;
use zkv_core::market::utf8;
use zkv_net::message::{Blob, JobState, Traffic};

/// The version of the records.
const VERSION: u32 = 1;
const RECORD: &str = "job.json";
const OWNER: &str = "owner";
const INPUTS: &str = "inputs";
const CLAIM: &str = "claim";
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
    /// The name of the client that submitted it.
    pub owner: Option<String>,
    /// When it ended, in seconds since 1970.
    pub ended: Option<u64>,
}

impl Record {
    /// Of a job that is queued, and is nobody's.
    pub fn new(fingerprint: Fingerprint, sequence: u64, submitted: u64) -> Self {
        let (state, reason, faulty_workers, traffic) =
            (JobState::Queued, None, Vec::new(), Traffic::default());
        Self {
            fingerprint,
            sequence,
            submitted,
            state,
            reason,
            faulty_workers,
            traffic,
            trace: None,
            owner: None,
            ended: None,
        }
    }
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
    proved: PathBuf,
    spent: Mutex<Spent>,
    /// The bytes that uploads in progress have yet to write.
    promised: AtomicU64,
    _lock: File,
}

impl Store {
    /// Opens or makes a state folder, and returns its jobs in the order of the queue.
    pub fn open(folder: &Path) -> io::Result<(Self, Vec<Record>)> {
        let (jobs, incoming) = (folder.join("jobs"), folder.join("incoming"));
        make_private(folder)?;
        // `incoming` is about to be emptied, so it must not be somebody else's.
        if !folder.join("lock").exists() && (incoming.exists() || jobs.exists()) {
            return Err(io::Error::other("it holds files that are not a coordinator's"));
        }
        let lock = OpenOptions::new().append(true).create(true).mode(0o600).open(folder.join("lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::other("another coordinator is using it"),
            TryLockError::Error(error) => error,
        })?;
        make_private(&jobs).and_then(|()| make_private(&incoming)).and_then(|()| sync(folder))?;
        for entry in fs::read_dir(&incoming)? {
            let path = entry?.path();
            if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }?;
        }

        let proved = folder.join("proved");
        let spent = Mutex::new(Spent::read(&proved)?);
        let store = Self { jobs, incoming, proved, spent, promised: AtomicU64::new(0), _lock: lock };
        let mut records = Vec::new();
        for entry in fs::read_dir(&store.jobs)? {
            let path = entry?.path();
            let job = path.file_name().and_then(|name| name.to_str()?.parse().ok());
            let Some(job) = job.filter(|&job| store.home(job) == path && path.is_dir()) else {
                tracing::warn!(path = %path.display(), "passing over what is not a job's folder");
                continue;
            };
            let named = |error| io::Error::other(format!("{}: {error}", path.join(RECORD).display()));
            records.push(store.recover(job).map_err(named)?);
            if let Err(error) = store.spend_earlier(job) {
                tracing::warn!(fingerprint = %job, %error, "cannot record that a stored result's openings are proved");
            }
        }
        records.sort_by_key(|record| record.sequence);
        Ok((store, records))
    }

    /// A job whose record is lost has failed. One that merely cannot be read now is an error, and is left alone.
    fn recover(&self, job: Fingerprint) -> io::Result<Record> {
        let changed = self.home(job).metadata()?.modified()?.duration_since(SystemTime::UNIX_EPOCH);
        let changed = changed.map_or(0, |time| time.as_secs());
        let mut record = match self.read_record(job) {
            Err(error) if matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::NotFound) => {
                tracing::error!(fingerprint = %job, %error, "a job's record is damaged, so its rows are deleted");
                let reason = Some("its record on the coordinator's disk was damaged. Submit it again".into());
                let owner =
                    fs::read_to_string(self.home(job).join(OWNER)).ok().filter(|name| !name.is_empty());
                Record { state: JobState::Failed, reason, owner, ..Record::new(job, 0, changed) }
            }
            // There was no room to record its end.
            Ok(record) if !record.state.has_ended() && !self.home(job).join(INPUTS).try_exists()? => {
                let reason =
                    Some("its inputs are gone, as after a cancel on a full disk. Submit it again".into());
                Record { state: JobState::Failed, reason, ..record }
            }
            record => record?,
        };
        record.ended = record.state.has_ended().then(|| record.ended.unwrap_or(changed));
        if record.state.has_ended() {
            self.delete_inputs(job)?;
        } else {
            record.state = JobState::Queued;
        }
        Ok(record)
    }

    fn read_record(&self, job: Fingerprint) -> io::Result<Record> {
        let text = fs::read(self.home(job).join(RECORD))?;
        let Versioned::<serde_json::Value> { version, body } =
            serde_json::from_slice(&utf8(&text)).map_err(invalid)?;
        if version != VERSION {
            return Err(other_version(version));
        }
        let record: Record = serde_json::from_value(body).map_err(invalid)?;
        if record.fingerprint == job { Ok(record) } else { Err(invalid("it is another job's")) }
    }

    pub fn begin_upload(&self) -> io::Result<Upload> {
        let folder = self.aside()?;
        Ok(Upload { inputs: BundleWriter::create(&folder.path().join(INPUTS))?, folder })
    }

    /// Puts a job in the queue, in place of any earlier one with its fingerprint.
    pub fn accept(&self, Uploaded(folder): Uploaded, record: &Record, claim: &Claim) -> io::Result<()> {
        self.make_proved_folder()?;
        claim.write(&folder.path().join(CLAIM))?;
        write_record(&folder.path().join(RECORD), record)?;
        if let Some(owner) = &record.owner {
            write_text(&folder.path().join(OWNER), owner)?;
        }
        sync(folder.path())?;
        self.remove(record.fingerprint)?;
        fs::rename(folder.path(), self.home(record.fingerprint))?;
        sync(&self.jobs)
    }

    pub fn inputs(&self, job: Fingerprint) -> io::Result<Inputs> {
        Inputs::new(Bundle::open(&self.home(job).join(INPUTS))?)
    }

    /// Records how a job ended. One that is done has a `result`, and keeps its inputs until that is on the disk.
    pub fn end(&self, record: &Record, result: &[Blob]) -> io::Result<()> {
        if result.is_empty() {
            self.delete_inputs(record.fingerprint)?;
        }
        let (aside, home) = (self.aside()?, self.home(record.fingerprint));
        let publish = |name| fs::rename(aside.path().join(name), home.join(name)).and_then(|()| sync(&home));
        write_record(&aside.path().join(RECORD), record)?;
        if !result.is_empty() {
            let mut bundle = BundleWriter::create(&aside.path().join(RESULT))?;
            result.iter().try_for_each(|part| bundle.append(part))?;
            bundle.finish().and_then(|()| publish(RESULT))?;
        }
        publish(RECORD).and_then(|()| self.delete_inputs(record.fingerprint))
    }

    /// Deletes a job's inputs, and its claim if that was not spent.
    pub fn delete_inputs(&self, job: Fingerprint) -> io::Result<()> {
        [INPUTS, CLAIM].iter().try_for_each(|name| unless_missing(fs::remove_file(self.home(job).join(name))))
    }

    pub fn result(&self, job: Fingerprint) -> io::Result<Bundle> {
        Bundle::open(&self.home(job).join(RESULT))
    }

    /// Deletes a job, but not the record of what it proved. After a crash midway, what is left is listed, and can be removed again.
    pub fn remove(&self, job: Fingerprint) -> io::Result<()> {
        unless_missing(fs::remove_dir_all(self.home(job)).and_then(|()| sync(&self.jobs)))
    }

    fn home(&self, job: Fingerprint) -> PathBuf {
        self.jobs.join(job.to_string())
    }

    fn aside(&self) -> io::Result<TempDir> {
        tempfile::Builder::new().permissions(Permissions::from_mode(0o700)).tempdir_in(&self.incoming)
    }
}

fn write_record(path: &Path, record: &Record) -> io::Result<()> {
    write_text(path, &(serde_json::to_string_pretty(&Versioned { version: VERSION, body: record })? + "\n"))
}

fn write_text(path: &Path, text: &str) -> io::Result<()> {
    let mut file = create_private(path)?;
    file.write_all(text.as_bytes()).and_then(|()| file.sync_all())
}

fn make_private(folder: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)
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
