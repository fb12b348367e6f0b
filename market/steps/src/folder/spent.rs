//! The record of which openings have been proved, and under which statement.
//!
//! A commitment hides its rows through one proof only: a second proof opens it at other columns, and
//! the blinding covers just one set. The same statement gives the same bytes, so a retry is safe.
//!
//! A *ledger* is a folder with one file for each statement that is proved, or that a cluster may prove. One lies
//! beside the openings, so it travels with them. Another is in the user's state folder, so it covers openings
//! that were copied.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use serde::{Deserialize, Serialize};
use zkv_core::keys::{Fingerprint, Key};
use zkv_core::market::{PartyName, Statement};
use zkv_files::{Access, Lock};

use super::{Market, ProveOptions};
use crate::send::STAKE;
use crate::{Error, ErrorCode, Notice, Result};

const FORMAT: &str = "zkv proved openings";
const EXTENSION: &str = "proved";
/// The state folder's ledgers are in this, one for each hash of terms.
const STATE_LEDGERS: &str = "proved";
const START_AGAIN: &str = "Start a new market: the buyer runs zkv terms, and every provider commits again.";

/// One statement's file in a ledger. Every later release must be able to read it, so it only ever grows.
#[derive(Clone, Serialize, Deserialize)]
struct Record {
    format: String,
    /// The format version of the proof.
    version: u32,
    fingerprint: Fingerprint,
    /// A one-way subkey of each opening's secret, in hex.
    openings: Vec<String>,
    /// The clusters that were given the job, while no proof is known to exist. Empty once one does.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    clusters: Vec<String>,
    /// Until then, where this record's copies are.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    copies: Vec<String>,
}

impl Record {
    fn load(path: &Path) -> Result<Self> {
        serde_json::from_slice(&zkv_files::read(path)?).map_err(|error| {
            Error::new(ErrorCode::BadFile, format!("this record of proved openings is damaged ({error})"))
                .in_file(path)
                .remedy("Restore it, or remove it if no opening of this market was ever proved.")
        })
    }

    fn store(&self, path: &Path) -> Result<()> {
        let text = serde_json::to_string_pretty(self).expect("a record has only string keys") + "\n";
        Ok(zkv_files::replace(path, Access::Private, text.as_bytes())?)
    }

    fn is_proved(&self) -> bool {
        self.clusters.is_empty()
    }

    fn remedy(&self) -> String {
        match self.clusters.first() {
            None => START_AGAIN.into(),
            Some(cluster) => format!(
                "A job that ends with no proof frees its openings. To end it, run this in a shell: zkv job cancel {} --cluster {cluster}",
                self.fingerprint
            ),
        }
    }
}

/// `$ZKV_STATE_DIR`, or else `zkv` in the user's folder for state.
pub fn default_state_dir() -> Option<PathBuf> {
    let named = |variable| env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from);
    let home = || Some(env::home_dir()?.join(".local").join("state"));
    named("ZKV_STATE_DIR").or_else(|| Some(named("XDG_STATE_HOME").or_else(home)?.join("zkv")))
}

/// Refuses a market whose own folder shows that it is proved, or that a cluster may prove it.
pub fn ensure_unproved(market: &Market) -> Result<()> {
    let record = zkv_files::list(&market.private(), EXTENSION).unwrap_or_default().pop();
    let Some(path) = Some(market.proof()).filter(|proof| proof.exists()).or(record) else { return Ok(()) };
    let (state, remedy) = match Record::load(&path) {
        Ok(record) if !record.is_proved() => ("was given to a cluster", record.remedy()),
        _ => ("has a proof", START_AGAIN.into()),
    };
    Err(Error::new(ErrorCode::ProvedAlready, format!("this market {state}, and {STAKE}"))
        .in_file(&path)
        .remedy(remedy))
}

/// Whether a ledger has a record that a claim for this statement would be held to.
#[cfg(all(unix, feature = "cluster"))]
pub(super) fn has_other_statements(statement: &Statement, market: &Market, options: &ProveOptions) -> bool {
    let claim = Claim::unchecked(statement, &[], market, options);
    claim.ledgers().any(|ledger| {
        zkv_files::list(ledger, EXTENSION)
            .unwrap_or_default()
            .iter()
            .any(|path| *path != claim.file_in(ledger))
    })
}

/// The intent to release a proof of some openings.
pub(super) struct Claim {
    record: Record,
    parties: HashMap<String, PartyName>,
    beside_results: PathBuf,
    beside_openings: PathBuf,
    in_state: Option<PathBuf>,
}

impl Claim {
    /// Refuses openings that a ledger lists under another statement or format version. Their secrets are in the
    /// roster's order.
    pub fn new(
        statement: &Statement,
        secrets: &[Key],
        market: &Market,
        options: &ProveOptions,
    ) -> Result<Self> {
        let claim = Self::unchecked(statement, secrets, market, options);
        claim.check().map(|()| claim)
    }

    fn unchecked(statement: &Statement, secrets: &[Key], market: &Market, options: &ProveOptions) -> Self {
        let tags =
            Vec::from_iter(secrets.iter().map(|secret| hex::encode(secret.derive("proved", 0).expose())));
        let names = statement.roster().parties().map(|commitment| commitment.party.name.clone());
        // An opening is bound to its terms, so other terms' records need not be read.
        let terms = statement.contract().hash().to_string();
        Self {
            parties: tags.iter().cloned().zip(names).collect(),
            record: Record {
                format: FORMAT.into(),
                version: statement.format().version(),
                fingerprint: statement.fingerprint(),
                openings: tags,
                clusters: Vec::new(),
                copies: Vec::new(),
            },
            beside_results: options.out.as_ref().unwrap_or(market).private(),
            beside_openings: market.private(),
            in_state: options.state_dir.as_ref().map(|state| state.join(STATE_LEDGERS).join(terms)),
        }
    }

    /// Enters in every ledger that the proof exists. It may be released only if this succeeds.
    pub fn enter(&self) -> Result<Option<Notice>> {
        self.enter_as(|_| self.record.clone())
    }

    /// Enters in every ledger that this cluster may make the proof. The job may be submitted only if this succeeds.
    #[cfg(all(unix, feature = "cluster"))]
    pub fn enter_submitted(&self, cluster: &str) -> Result<Option<Notice>> {
        let files = self.ledgers().filter_map(|ledger| std::path::absolute(self.file_in(ledger)).ok());
        let copies = Vec::from_iter(files.map(|path| path.to_string_lossy().into_owned()));
        self.enter_as(|earlier| {
            let mut record = earlier.unwrap_or_else(|| self.record.clone());
            record.clusters.push(cluster.into());
            record.copies.extend_from_slice(&copies);
            for list in [&mut record.clusters, &mut record.copies] {
                list.sort_unstable();
                list.dedup();
            }
            record
        })
    }

    /// Writing comes before the last look, so of two provers that race, at most one goes on.
    fn enter_as(&self, next: impl Fn(Option<Record>) -> Record) -> Result<Option<Notice>> {
        let mut made = Vec::new();
        let mut write = |ledger: &Path| {
            let path = self.file_in(ledger);
            let earlier = Record::load(&path).ok();
            // Nothing undoes the record of a proof, and a damaged one may be that.
            if path.exists() && earlier.as_ref().is_none_or(Record::is_proved) {
                return Ok(());
            }
            let is_new = earlier.is_none();
            zkv_files::create_folder(ledger, Access::Private)?;
            next(earlier).store(&path)?;
            made.extend(is_new.then_some(path));
            Ok::<_, Error>(())
        };
        let beside_results = write(&self.beside_results);
        // Openings may be on a read-only volume.
        let _ = write(&self.beside_openings);
        let state = self.in_state.as_deref().ok_or(Error::failed("there is no state folder")).and_then(write);
        if state.is_err() {
            beside_results?;
        }
        self.check().inspect_err(|_| made.iter().for_each(|path| drop(fs::remove_file(path))))?;
        Ok(state.err().map(|error| {
            Notice::warning(format!(
                "a copy of these openings in another folder would not be known as proved. Set ZKV_STATE_DIR \
                 to a folder that can keep the record ({error})"
            ))
        }))
    }

    fn ledgers(&self) -> impl Iterator<Item = &PathBuf> {
        let other = Some(&self.beside_results).filter(|&results| *results != self.beside_openings);
        [&self.beside_openings].into_iter().chain(other).chain(&self.in_state)
    }

    fn file_in(&self, ledger: &Path) -> PathBuf {
        ledger.join(format!("{}.v{}.{EXTENSION}", self.record.fingerprint, self.record.version))
    }

    fn check(&self) -> Result<()> {
        for ledger in self.ledgers() {
            let records = match zkv_files::list(ledger, EXTENSION) {
                Err(error)
                    if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) =>
                {
                    continue;
                }
                // Entering warns of a state folder that is somebody else's.
                Err(_) if Some(ledger) == self.in_state.as_ref() => continue,
                listed => listed.map_err(|error| zkv_files::Error::unreadable(ledger, error))?,
            };
            let own = self.file_in(ledger);
            records.iter().filter(|path| **path != own).try_for_each(|path| self.check_against(path))?;
        }
        Ok(())
    }

    fn check_against(&self, path: &Path) -> Result<()> {
        let record = Record::load(path)?;
        let Record { version, fingerprint, .. } = record;
        let spent: Vec<&str> =
            record.openings.iter().filter_map(|tag| self.parties.get(tag)).map(PartyName::as_str).collect();
        if spent.is_empty() || (version, fingerprint) == (self.record.version, self.record.fingerprint) {
            return Ok(());
        }
        let cause = format!(
            "the opening of {} was already {} under another statement or format version (fingerprint \
             {fingerprint}, version {version}), and {STAKE}",
            spent.join(", "),
            if record.is_proved() { "proved" } else { "given to a cluster" }
        );
        Err(Error::new(ErrorCode::ProvedAlready, cause).in_file(path).remedy(record.remedy()))
    }
}

/// A job that this machine gave a cluster, and of which it has not heard the end.
pub struct Submission {
    /// The job.
    pub fingerprint: Fingerprint,
    cluster: String,
    copies: Vec<PathBuf>,
}

impl Submission {
    /// Those to this cluster that the state folder or the market's own folder knows of.
    pub fn all(cluster: &str, market: Option<&Market>, state_dir: Option<&Path>) -> Vec<Self> {
        let in_state = state_dir.and_then(|state| fs::read_dir(state.join(STATE_LEDGERS)).ok());
        let ledgers = in_state.into_iter().flatten().flatten().map(|entry| entry.path());
        let files =
            ledgers.chain(market.map(Market::private)).flat_map(|ledger| zkv_files::list(&ledger, EXTENSION));
        let of_file = |path: PathBuf| {
            let record =
                Record::load(&path).ok().filter(|record| record.clusters.iter().any(|to| to == cluster))?;
            let copies = record.copies.iter().map(PathBuf::from).chain([path]).collect();
            Some(Self { fingerprint: record.fingerprint, cluster: cluster.into(), copies })
        };
        files.flatten().filter_map(of_file).collect()
    }

    /// Locks the records with `take`. Whoever submits shares the lock from recording a job until the cluster has it.
    /// Whoever releases holds it alone, so that an earlier job's end is never taken for this one's.
    pub fn lock(
        market: Option<&Market>,
        state_dir: Option<&Path>,
        take: fn(&Path) -> zkv_files::Result<Lock>,
    ) -> Result<Vec<Lock>> {
        let in_state = state_dir.map(|state| state.join(STATE_LEDGERS));
        // Entering warns of a state folder that cannot be made.
        let _ = in_state.as_deref().map(|folder| zkv_files::create_folder(folder, Access::Private));
        in_state.into_iter().chain(market.map(Market::private)).map(|folder| Ok(take(&folder)?)).collect()
    }

    /// The cluster has made the proof, so the openings are spent for good.
    pub fn confirm(self) {
        self.amend(|record, path| Record { clusters: Vec::new(), copies: Vec::new(), ..record }.store(path));
    }

    /// The job has ended with no proof. Its openings are free, unless another cluster has them too.
    pub fn release(self) {
        self.amend(|mut record, path| {
            record.clusters.retain(|cluster| *cluster != self.cluster);
            if record.clusters.is_empty() {
                fs::remove_file(path).map_err(Error::failed)
            } else {
                record.store(path)
            }
        });
    }

    /// A copy that cannot be changed goes on holding its openings, which is the safe side.
    fn amend(&self, change: impl Fn(Record, &Path) -> Result<()>) {
        for path in &self.copies {
            if let Ok(record) = Record::load(path)
                && record.fingerprint == self.fingerprint
                && !record.is_proved()
            {
                let _ = change(record, path);
            }
        }
    }
}
