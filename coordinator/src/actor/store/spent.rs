//! The record of which openings have been proved, and under which statement. It outlasts the jobs.
//!
//! A commitment hides its rows through one proof. A second opens it at other columns, and the two together give
//! the rows to anybody. One statement always proves to the same bytes, so it may be proved again.
//!
//! An opening is known here by a hash of its commitment's roots. Those are in the proof, so the record holds
//! nothing that is not public, and a statement can be refused before its rows are uploaded.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use zkv_core::keys::Fingerprint;
use zkv_core::market::{Commitment, PartyName, Statement};
use zkv_driver::Secrets;
use zkv_service::internal::process::lock;

use super::bundle::{Bundle, BundleWriter};
use super::{CLAIM, Home, Inputs, RESULT, Store, invalid, make_private, sync};

/// A refusal names this many parties, and counts the others.
const NAMED_PARTIES: usize = 8;
const EXTENSION: &str = "proved";

/// A hash of a commitment's roots.
type Tag = [u8; 32];

/// The openings that a proof of one statement spends.
pub struct Claim {
    /// The statement's, which covers its format.
    pub fingerprint: Fingerprint,
    parties: Vec<(PartyName, Tag)>,
    /// The same parties, by tags that only a holder of their secrets can make, once those are known. They are not stored.
    held: Vec<(PartyName, Tag)>,
}

/// Openings that a claim has in common with another statement.
pub struct Conflict {
    /// The other statement, or one of them.
    pub other: Fingerprint,
    parties: Vec<PartyName>,
}

/// The statement under which each spent opening was proved.
#[derive(Default)]
pub(super) struct Spent {
    openings: HashMap<Tag, Fingerprint>,
    statements: HashSet<Fingerprint>,
}

impl Claim {
    pub fn of(statement: &Statement) -> Self {
        let tagged = |commitment: &Commitment| {
            let mut hasher = blake3::Hasher::new_derive_key("zkv 1 proved commitment");
            for root in &commitment.roots {
                hasher.update(&root.0);
            }
            (commitment.party.name.clone(), hasher.finalize().into())
        };
        Self {
            fingerprint: statement.fingerprint(),
            parties: statement.roster().parties().map(tagged).collect(),
            held: Vec::new(),
        }
    }

    /// The same, as the holder of these secrets makes it. They must belong to the statement.
    pub fn held_by(self, statement: &Statement, secrets: &Secrets) -> Self {
        let terms = statement.contract().hash();
        let tagged = |(party, (name, tag)): (usize, &(PartyName, Tag))| {
            let held = blake3::keyed_hash(
                secrets.party(party).derive("held", 0).expose(),
                [terms.0, *tag].as_flattened(),
            );
            (name.clone(), held.into())
        };
        Self { held: self.parties.iter().enumerate().map(tagged).collect(), ..self }
    }

    /// The commitments that another statement has too.
    pub fn conflict_with(&self, other: &Self) -> Option<Conflict> {
        self.overlap(other, |claim| &claim.parties)
    }

    /// Those of them for which the two claims have the same secret. Anybody can copy a commitment.
    pub fn held_with(&self, other: &Self) -> Option<Conflict> {
        self.overlap(other, |claim| &claim.held)
    }

    fn overlap(&self, other: &Self, parties: fn(&Self) -> &[(PartyName, Tag)]) -> Option<Conflict> {
        let tags = HashSet::<&Tag>::from_iter(parties(other).iter().map(|(_, tag)| tag));
        self.conflict(parties(self), |tag| tags.contains(tag).then_some(other.fingerprint))
    }

    fn conflict(
        &self,
        parties: &[(PartyName, Tag)],
        proof_of: impl Fn(&Tag) -> Option<Fingerprint>,
    ) -> Option<Conflict> {
        let other_proof = |tag| proof_of(tag).filter(|&proof| proof != self.fingerprint);
        let other = parties.iter().find_map(|(_, tag)| other_proof(tag))?;
        let shared = parties.iter().filter(|(_, tag)| other_proof(tag).is_some());
        Some(Conflict { other, parties: shared.map(|(name, _)| name.clone()).collect() })
    }

    /// A bundle of two parts: the fingerprint, and the tags.
    pub(super) fn write(&self, path: &Path) -> io::Result<()> {
        let mut bundle = BundleWriter::create(path, None)?;
        bundle.append(&self.fingerprint.0)?;
        bundle.append(&Vec::from_iter(self.parties.iter().flat_map(|(_, tag)| *tag)))?;
        bundle.finish()
    }
}

impl Conflict {
    /// The refusal, where the other statement has been proved.
    pub fn with_proof(&self) -> String {
        format!(
            "this cluster has proved {} under another statement. Two proofs of one opening give its rows to anybody. \
             Use the first proof, or start a new market: the buyer runs `zkv terms`, and every provider commits again",
            self.openings()
        )
    }

    /// The refusal, where the other statement's job has not ended. Only a client that can see that job is told its name.
    pub fn with_job(&self, is_visible: bool) -> String {
        let remedy = if is_visible {
            format!("To prove this statement in its place, run `zkv job cancel {}` first", self.other)
        } else {
            "It is another client's, which an administrator can cancel".into()
        };
        format!(
            "an unfinished job has {} under another statement. Two proofs of one opening give its rows to anybody. {remedy}",
            self.openings()
        )
    }

    fn openings(&self) -> String {
        let names = Vec::from_iter(self.parties.iter().take(NAMED_PARTIES).map(PartyName::as_str)).join(", ");
        match self.parties.len() {
            1 => format!("the opening of {names}"),
            count if count <= NAMED_PARTIES => format!("the openings of {names}"),
            count => format!("the openings of {names} and {} more", count - NAMED_PARTIES),
        }
    }
}

impl Spent {
    /// A damaged file is an error, since it could have named any opening.
    pub fn read(folder: &Path) -> io::Result<Self> {
        let mut spent = Self::default();
        let entries = match fs::read_dir(folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(spent),
            entries => entries?,
        };
        for entry in entries {
            let path = entry?.path();
            if path.extension().is_none_or(|extension| extension != EXTENSION) {
                continue;
            }
            spent.read_file(&path).map_err(|error| {
                io::Error::other(format!(
                    "{}: this record of proved openings cannot be read ({error}). Restore it. If it is deleted \
                     instead, that market's openings could be proved a second time, which gives their rows away",
                    path.display()
                ))
            })?;
        }
        Ok(spent)
    }

    fn read_file(&mut self, path: &Path) -> io::Result<()> {
        let bundle = Bundle::open(path, None)?;
        let fingerprint = Fingerprint(bundle.read(0)?.try_into().map_err(|_| invalid("it is malformed"))?);
        self.add(fingerprint, bundle.read(1)?.as_chunks().0.iter().copied());
        Ok(())
    }

    /// An opening that 0.1.0 proved twice stays with one of its statements.
    fn add(&mut self, proof: Fingerprint, tags: impl Iterator<Item = Tag>) {
        self.statements.insert(proof);
        for tag in tags {
            self.openings.entry(tag).or_insert(proof);
        }
    }
}

impl Store {
    /// What an unfinished job would spend.
    pub fn claim(&self, home: Home) -> io::Result<Claim> {
        let Inputs { job, secrets, .. } = self.inputs(home)?;
        let claim = Claim::of(job.statement());
        Ok(if secrets.belong_to(job.statement()) { claim.held_by(job.statement(), &secrets) } else { claim })
    }

    /// Whether this statement has ever been proved here.
    pub fn has_proved(&self, statement: Fingerprint) -> bool {
        lock(&self.spent).statements.contains(&statement)
    }

    /// Those of a claim's openings that were proved under another statement.
    pub fn conflict(&self, claim: &Claim) -> Option<Conflict> {
        let spent = lock(&self.spent);
        claim.conflict(&claim.parties, |tag| spent.openings.get(tag).copied())
    }

    /// Records for good that a job's openings are proved, or says why it cannot. Only then may its proof be released.
    pub fn spend(&self, home: Home) -> Result<(), String> {
        let unrecorded = |error| {
            format!(
                "its proof is withheld, as the coordinator cannot record that its openings are proved: {error}"
            )
        };
        let claim = self.claim(home).map_err(unrecorded)?;
        if let Some(conflict) = self.conflict(&claim) {
            return Err(conflict.with_proof());
        }
        self.record(&claim, home).map_err(unrecorded)?;
        self.remember(&claim);
        Ok(())
    }

    /// Records the proof that a job holds, if it has one with no record. Releases up to 0.1.0 kept none.
    pub(super) fn spend_earlier(&self, home: Home) -> io::Result<()> {
        if self.record_of(home.fingerprint).try_exists()? || !self.path(home).join(RESULT).try_exists()? {
            return Ok(());
        }
        let verified = zkv_core::verify(&self.result(home)?.read(0)?).map_err(invalid)?;
        let claim = Claim::of(&verified.statement);
        self.remember(&claim);
        self.record(&claim, home)
    }

    fn remember(&self, claim: &Claim) {
        lock(&self.spent).add(claim.fingerprint, claim.parties.iter().map(|(_, tag)| *tag));
    }

    /// Moves the file that was written with the job's inputs, which needs no room. A job of 0.1.0 has no such file.
    fn record(&self, claim: &Claim, home: Home) -> io::Result<()> {
        let prepared = self.path(home).join(CLAIM);
        let record = self.record_of(claim.fingerprint);
        self.make_proved_folder()?;
        if Spent::default().read_file(&prepared).is_ok() {
            fs::rename(prepared, record)?;
        } else {
            let aside = self.aside()?;
            claim.write(&aside.path().join(CLAIM))?;
            fs::rename(aside.path().join(CLAIM), record)?;
        }
        sync(&self.proved)
    }

    /// It is not made at the start, which must work on a full disk.
    pub(super) fn make_proved_folder(&self) -> io::Result<()> {
        make_private(&self.proved)?;
        sync(self.proved.parent().expect("it is in the state folder"))
    }

    fn record_of(&self, job: Fingerprint) -> PathBuf {
        self.proved.join(format!("{job}.{EXTENSION}"))
    }
}
