//! The record of which openings have been proved, and under which statement.
//!
//! A commitment hides its rows through one proof only: a second proof opens it at other columns, and
//! the blinding covers just one set. The same statement gives the same bytes, so a retry is safe.
//!
//! A *ledger* is a folder with one file for each proved statement. One lies beside the openings, so it
//! travels with them. Another is in the user's state folder, so it covers openings that were copied.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use serde::{Deserialize, Serialize};
use zkv_core::keys::Fingerprint;
use zkv_core::market::{Opening, PartyName, Statement};

use crate::files::{self, Access};
use crate::{Error, Market, Notice, Result};

const FORMAT: &str = "zkv proved openings";
const EXTENSION: &str = "proved";

/// One statement's file in a ledger. Every later release must be able to read it, so it only ever grows.
#[derive(Serialize, Deserialize)]
struct Record {
    format: String,
    /// The format version of the proof.
    version: u32,
    fingerprint: Fingerprint,
    /// A one-way subkey of each opening's secret, in hex.
    openings: Vec<String>,
}

/// The intent to release a proof of some openings.
pub struct Claim {
    record: Record,
    parties: HashMap<String, PartyName>,
    beside_results: PathBuf,
    beside_openings: PathBuf,
    in_state: Option<PathBuf>,
}

/// `$ZKV_STATE_DIR`, or else `zkv` in the user's folder for state.
pub fn default_state_dir() -> Option<PathBuf> {
    let named = |variable| env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from);
    let home = || Some(env::home_dir()?.join(".local").join("state"));
    named("ZKV_STATE_DIR").or_else(|| Some(named("XDG_STATE_HOME").or_else(home)?.join("zkv")))
}

/// A record in a market's own folder that its openings were proved.
pub fn record_in(market: &Market) -> Option<PathBuf> {
    files::list(&market.private(), EXTENSION).ok()?.pop()
}

impl Claim {
    /// Refuses openings that a ledger lists under another statement or format version.
    pub fn new(
        statement: &Statement,
        openings: &[Opening],
        (market, out): (&Market, &Market),
        state_dir: Option<&Path>,
    ) -> Result<Self> {
        let tag = |opening: &Opening| hex::encode(opening.secret.derive("proved", 0).expose());
        let tags: Vec<String> = openings.iter().map(tag).collect();
        // An opening is bound to its terms, so other terms' records need not be read.
        let terms = statement.roster().buyer.party.terms.to_string();
        let claim = Self {
            parties: tags.iter().cloned().zip(openings.iter().map(|o| o.party.name.clone())).collect(),
            record: Record {
                format: FORMAT.into(),
                version: statement.format().version(),
                fingerprint: statement.fingerprint(),
                openings: tags,
            },
            beside_results: out.private(),
            beside_openings: market.private(),
            in_state: state_dir.map(|state| state.join("proved").join(terms)),
        };
        claim.check().map(|()| claim)
    }

    /// Enters the claim in every ledger. The proof may be released only if this succeeds.
    ///
    /// Writing comes before the last look, so of two provers that race, at most one goes on.
    pub fn enter(&self) -> Result<Option<Notice>> {
        let text = serde_json::to_string_pretty(&self.record).expect("a record has only string keys") + "\n";
        let mut made = Vec::new();
        let mut write = |ledger: &Path| {
            let path = self.file_in(ledger);
            if !path.exists() {
                files::create_folder(ledger, Access::Private)?;
                files::replace(&path, Access::Private, text.as_bytes())?;
                made.push(path);
            }
            Ok::<_, Error>(())
        };
        write(&self.beside_results)?;
        // Openings may be on a read-only volume.
        let _ = write(&self.beside_openings);
        let state = self.in_state.as_deref().ok_or(Error::failed("there is no state folder")).and_then(write);
        self.check().inspect_err(|_| made.iter().for_each(|path| drop(fs::remove_file(path))))?;
        Ok(state.err().map(|error| {
            Notice::warning(format!(
                "a copy of these openings in another folder would not be known as proved. Set ZKV_STATE_DIR \
                 to a folder that can keep the record ({error})"
            ))
        }))
    }

    fn file_in(&self, ledger: &Path) -> PathBuf {
        ledger.join(format!("{}.v{}.{EXTENSION}", self.record.fingerprint, self.record.version))
    }

    fn check(&self) -> Result<()> {
        let mut ledgers = vec![&self.beside_openings, &self.beside_results];
        ledgers.dedup();
        for ledger in ledgers.into_iter().chain(&self.in_state) {
            let records = match files::list(ledger, EXTENSION) {
                Err(error)
                    if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) =>
                {
                    continue;
                }
                // `enter` warns of a state folder that is somebody else's.
                Err(_) if Some(ledger) == self.in_state.as_ref() => continue,
                listed => listed.map_err(|error| files::unreadable(ledger, error))?,
            };
            let own = self.file_in(ledger);
            records.iter().filter(|path| **path != own).try_for_each(|path| self.check_against(path))?;
        }
        Ok(())
    }

    fn check_against(&self, path: &Path) -> Result<()> {
        let Record { version, fingerprint, openings, .. } = serde_json::from_slice(&files::read(path)?)
            .map_err(|error| {
                Error::input(format!("this record of proved openings is damaged ({error})"))
                    .in_file(path)
                    .remedy("Restore it, or remove it if no opening of this market was ever proved.")
            })?;
        let spent: Vec<&str> =
            openings.iter().filter_map(|tag| self.parties.get(tag)).map(PartyName::as_str).collect();
        if spent.is_empty() || (version, fingerprint) == (self.record.version, self.record.fingerprint) {
            return Ok(());
        }
        Err(Error::input(format!(
            "the opening of {} was already proved under another statement or format version (fingerprint \
             {fingerprint}, version {version}), and a second proof could reveal rows",
            spent.join(", ")
        ))
        .in_file(path)
        .remedy("Start a new market: the buyer runs zkv terms, and every provider commits again."))
    }
}
