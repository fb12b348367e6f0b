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
//! Where several clients have a job for one market, the later ones' folders are `FINGERPRINT.1` and so on.
//!
//! Everything is written in `incoming`, synced, and renamed into place, so a crash at any moment
//! leaves each job in its old state or its new one. Opening the folder and deleting from it need no room.

mod bundle;
mod inputs;
mod key;
mod results;
mod room;
mod spent;
#[cfg(test)]
mod tests;

use std::fs::{self, DirBuilder, File, OpenOptions, Permissions, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use bundle::{Bundle, BundleWriter};
pub use inputs::{Inputs, Upload, Uploaded};
pub use key::StoreKey;
pub use results::Kept;
pub use room::Footprint;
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

/// The name of a job's folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Home {
    fingerprint: Fingerprint,
    twin: u32,
}

impl Home {
    fn named(name: &str) -> Option<Self> {
        let (fingerprint, twin) = name.split_once('.').unwrap_or((name, "0"));
        Some(Self { fingerprint: fingerprint.parse().ok()?, twin: twin.parse().ok()? })
    }
}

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
    /// A hash that tells its inputs from corrected ones.
    pub edition: Option<String>,
    /// What sets its folder apart from those of its market's other jobs.
    #[serde(skip)]
    pub twin: u32,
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
            edition: None,
            twin: 0,
        }
    }

    pub fn home(&self) -> Home {
        Home { fingerprint: self.fingerprint, twin: self.twin }
    }
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    body: T,
}

/// An open state folder.
pub struct Store {
    jobs: PathBuf,
    incoming: PathBuf,
    proved: PathBuf,
    spent: Mutex<Spent>,
    key: Option<StoreKey>,
    _lock: File,
}

impl Store {
    /// Opens or makes a state folder, and returns its jobs in the order of the queue. With a key, the inputs
    /// that are stored from now on are encrypted.
    pub fn open(folder: &Path, key: Option<StoreKey>) -> io::Result<(Self, Vec<Record>)> {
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
        let store = Self { jobs, incoming, proved, spent, key, _lock: lock };
        let mut records = Vec::new();
        for entry in fs::read_dir(&store.jobs)? {
            let path = entry?.path();
            let home = path.file_name().and_then(|name| Home::named(name.to_str()?));
            let Some(home) = home.filter(|&home| store.path(home) == path && path.is_dir()) else {
                tracing::warn!(path = %path.display(), "passing over what is not a job's folder");
                continue;
            };
            let named = |error| io::Error::other(format!("{}: {error}", path.join(RECORD).display()));
            records.push(store.recover(home).map_err(named)?);
            store.check_key(home)?;
            if let Err(error) = store.spend_earlier(home) {
                tracing::warn!(fingerprint = %home.fingerprint, %error, "cannot record that a stored result's openings are proved");
            }
        }
        records.sort_by_key(|record| record.sequence);
        // Damaged records have lost their places.
        for place in 1..records.len() {
            records[place].sequence =
                records[place].sequence.max(records[place - 1].sequence.saturating_add(1));
        }
        Ok((store, records))
    }

    /// A job would fail for want of its key, and be deleted, so the coordinator does not start.
    fn check_key(&self, home: Home) -> io::Result<()> {
        let path = self.path(home).join(INPUTS);
        match Bundle::open(&path, self.key.as_ref()) {
            Err(error) if error.kind() == ErrorKind::InvalidInput => Err(io::Error::other(format!(
                "{}: {error}. Give the key that it was stored under, or delete this file and submit its job again",
                path.display()
            ))),
            _ => Ok(()),
        }
    }

    /// A job whose record is lost has failed. One that merely cannot be read now is an error, and is left alone.
    fn recover(&self, home: Home) -> io::Result<Record> {
        let job = home.fingerprint;
        let changed = self.path(home).metadata()?.modified()?.duration_since(SystemTime::UNIX_EPOCH);
        let changed = changed.map_or(0, |time| time.as_secs());
        let mut record = match self.read_record(home) {
            Err(error) if matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::NotFound) => {
                tracing::error!(fingerprint = %job, %error, "a job's record is damaged, so its rows are deleted");
                let reason = Some("its record on the coordinator's disk was damaged. Submit it again".into());
                let owner =
                    fs::read_to_string(self.path(home).join(OWNER)).ok().filter(|name| !name.is_empty());
                Record { state: JobState::Failed, reason, owner, ..Record::new(job, 0, changed) }
            }
            // There was no room to record its end.
            Ok(record) if !record.state.has_ended() && !self.path(home).join(INPUTS).try_exists()? => {
                let reason =
                    Some("its inputs are gone, as after a cancel on a full disk. Submit it again".into());
                Record { state: JobState::Failed, reason, ..record }
            }
            record => record?,
        };
        record.twin = home.twin;
        record.ended = record.state.has_ended().then(|| record.ended.unwrap_or(changed));
        if record.state.has_ended() {
            self.delete_inputs(home)?;
        } else {
            record.state = JobState::Queued;
        }
        Ok(record)
    }

    fn read_record(&self, home: Home) -> io::Result<Record> {
        let text = fs::read(self.path(home).join(RECORD))?;
        let Versioned::<serde_json::Value> { version, body } =
            serde_json::from_slice(&utf8(&text)).map_err(invalid)?;
        if version != VERSION {
            return Err(other_version(version));
        }
        let record: Record = serde_json::from_value(body).map_err(invalid)?;
        if record.fingerprint == home.fingerprint { Ok(record) } else { Err(invalid("it is another job's")) }
    }

    /// Puts a job in the queue, in place of an `earlier` one, and returns its record as it is stored.
    pub fn accept(
        &self,
        upload: Uploaded,
        record: Record,
        claim: &Claim,
        earlier: Option<Home>,
    ) -> io::Result<Record> {
        let folder = upload.folder.path();
        self.make_proved_folder()?;
        claim.write(&folder.join(CLAIM))?;
        write_record(&folder.join(RECORD), &record)?;
        if let Some(owner) = &record.owner {
            write_text(&folder.join(OWNER), owner)?;
        }
        sync(folder)?;
        let mut record = Record { twin: 0, ..record };
        while self.path(record.home()).try_exists()? {
            record.twin += 1;
        }
        fs::rename(folder, self.path(record.home()))?;
        // A job that its client is told has failed must not come back at the next start.
        sync(&self.jobs).inspect_err(|_| drop(self.discard(record.home())))?;
        upload.mark_stored();
        // Only now, so that a crash leaves one or both. Both are of one statement, and so give one proof.
        if let Some(home) = earlier {
            match self.discard(home).and_then(|()| fs::rename(self.path(record.home()), self.path(home))) {
                Ok(()) => record.twin = home.twin,
                Err(error) => {
                    tracing::error!(fingerprint = %record.fingerprint, %error, "cannot delete a job that was replaced");
                }
            }
        }
        Ok(record)
    }

    /// Records how a job ended. One that is done has a `result`, and keeps its inputs until that is on the disk.
    pub fn end(&self, record: &Record, result: &[Blob]) -> io::Result<()> {
        if result.is_empty() {
            self.delete_inputs(record.home())?;
        }
        let (aside, home) = (self.aside()?, self.path(record.home()));
        let publish = |name| fs::rename(aside.path().join(name), home.join(name)).and_then(|()| sync(&home));
        write_record(&aside.path().join(RECORD), record)?;
        if !result.is_empty() {
            let mut bundle = BundleWriter::create(&aside.path().join(RESULT), None)?;
            result.iter().try_for_each(|part| bundle.append(part))?;
            bundle.finish().and_then(|()| publish(RESULT))?;
        }
        publish(RECORD).and_then(|()| self.delete_inputs(record.home()))
    }

    /// Deletes a job's inputs, and its claim if that was not spent.
    pub fn delete_inputs(&self, home: Home) -> io::Result<()> {
        [INPUTS, CLAIM]
            .iter()
            .try_for_each(|name| unless_missing(fs::remove_file(self.path(home).join(name))))
    }

    /// Deletes a job, but not the record of what it proved. After a crash midway, what is left is listed, and can be removed again.
    pub fn remove(&self, home: Home) -> io::Result<()> {
        self.discard(home).and_then(|()| sync(&self.jobs))
    }

    /// [`Store::remove`], with no wait for the disk.
    pub fn discard(&self, home: Home) -> io::Result<()> {
        unless_missing(fs::remove_dir_all(self.path(home)))
    }

    fn path(&self, Home { fingerprint, twin }: Home) -> PathBuf {
        self.jobs.join(if twin == 0 { fingerprint.to_string() } else { format!("{fingerprint}.{twin}") })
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
