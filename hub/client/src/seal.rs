//! The buyer fixes the roster from a hub's entries, and releases their keys.

use std::collections::HashMap;

use zkv_core::market::{BuyerKey, JsonFile, Lineup, PartyName, Statement};
use zkv_files::{Access, Lock};
use zkv_hub_api::{Refusal, Seal, SealedRoster, State, code, route};
use zkv_steps::folder::internal::{buyer_key, load, open, seal_gathered};
use zkv_steps::folder::{Market, SendOptions, send_with};
use zkv_steps::internal::hub::{Entry, Link, Release};
use zkv_steps::internal::{name_list, named};
use zkv_steps::{Error, ErrorCode, Notice, Result, Sealed};

use crate::buyer::{Buyer, Record, is_of, on_roster};
use crate::connection::{bad_answer, refused};
use crate::native::{content_of, finish};
use crate::refused_drop;
use crate::remote::{Remote, parse};
use crate::status::Status;

/// How a buyer seals on a hub.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SealOptions {
    /// The providers to leave out, or to drop from a market that is not yet being proved. A text that names nobody
    /// is split at its commas.
    pub without: Vec<String>,
    /// Have the market proved even if the screen finds suspects.
    pub go_on: bool,
    /// The providers whose drop the hub has refused, and who are to be paid after all.
    pub take_back: Vec<PartyName>,
    /// The providers who get a receipt, which shows much of the buyer's rows. If it is empty, an earlier list holds.
    pub receipts: Vec<PartyName>,
    /// The value that the beacon gave after the roster was fixed.
    pub beacon: Option<Vec<u8>>,
    /// Check everything and give the roster, but sign, write and send nothing.
    pub dry_run: bool,
}

/// A seal that a hub has taken, or a dry run's roster.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Submitted {
    /// The roster, and what was signed.
    pub sealed: Sealed,
    /// The providers who get a receipt.
    pub receipts: Vec<PartyName>,
    /// What the hub says of the market now.
    pub status: Status,
}

/// The buyer's second step: checks the hub's entries, seals them, and sends the seal with its own opening and the
/// keys of that roster alone. The hub then screens and proves.
///
/// It is safe to repeat. The first call fixes the roster, and later ones can only drop providers from it. With no
/// `token`, it takes `ZKV_HUB_TOKEN`.
pub fn seal(market: &Market, token: Option<&str>, options: &SealOptions) -> Result<Submitted> {
    // The ordinary steps lock the folder itself.
    let _lock = Lock::alone(&market.private())?;
    let buyer = Buyer::load(market)?;
    let key = buyer_key(&market.buyer_key())?;
    let remote = buyer.connect(token)?;
    let invited = Vec::from_iter(buyer.listing.invited().iter().map(|invitation| &invitation.name));
    let without = named(&options.without, &invited)?;
    if let Some(name) = options.receipts.iter().find(|name| !invited.contains(name)) {
        return Err(
            Error::new(ErrorCode::BadName, format!("{name} is not invited")).remedy("Check --receipt.")
        );
    }
    let status = finish(Status::fetch(&remote, &buyer.listing))?;
    let is_past = matches!(status.state, State::Proving | State::Proved);
    if !is_past && !options.take_back.is_empty() {
        return Err(Error::input("a drop can be taken back only once the hub is proving without it")
            .remedy("Leave out --take-back."));
    }
    let sealing = Sealing { buyer, key, remote, options, without, status };
    match sealing.buyer.sealed()? {
        None => sealing.first(),
        Some(earlier) if is_past => sealing.past(earlier),
        Some(earlier) => sealing.again(earlier),
    }
}

struct Sealing<'a> {
    buyer: Buyer<'a>,
    key: BuyerKey,
    remote: Remote,
    options: &'a SealOptions,
    without: Vec<PartyName>,
    /// As it was before this call.
    status: Status,
}

impl Sealing<'_> {
    fn first(self) -> Result<Submitted> {
        let market = self.buyer.market;
        if self.status.state != State::Open {
            return Err(Error::new(ErrorCode::SealedAlready, "the hub has a seal that this folder lacks")
                .in_file(market.root())
                .remedy(
                    "Put back the files that zkv seal wrote. A second roster could give the rows away.",
                ));
        }
        let entries = self.checked_entries()?;
        let listing = self.buyer.listing.clone();
        let commitments = entries.iter().map(|entry| entry.commitment.clone()).collect();
        let lineup = Lineup::new(listing.terms, listing.buyer, commitments).map_err(|error| {
            Error::new(ErrorCode::BadCommitment, error).remedy("Leave some out with --without.")
        })?;
        // A key that cannot be unwrapped must be found while its provider can still join again.
        Release::new(&lineup, &entries, &self.key)?;

        let record = Record { entries, receipts: self.options.receipts.clone(), refused_drops: Vec::new() };
        if !self.options.dry_run {
            // One that an interrupted call left is of no roster.
            let _ = std::fs::remove_file(Record::file(market));
            zkv_files::create_all(&[(Record::file(market), Access::Private, record.to_json().as_bytes())])?;
        }
        let sealed = seal_gathered(market, &self.ordinary_options(&[]), Some(lineup))?;
        self.send(sealed, &record, &[])
    }

    fn again(self, earlier: SealedRoster) -> Result<Submitted> {
        let mut record: Record = load(&Record::file(self.buyer.market))?;
        let drops = self.drops(&earlier);
        let sealed = match &earlier {
            SealedRoster::Statement(_) if drops.is_empty() => self.unchanged(earlier.clone())?,
            _ => seal_gathered(self.buyer.market, &self.ordinary_options(&drops), None)?,
        };
        if !self.options.receipts.is_empty() {
            record.receipts = self.options.receipts.clone();
            if !self.options.dry_run {
                record.store(self.buyer.market)?;
            }
        }
        self.send(sealed, &record, &drops)
    }

    /// Once proving has begun nothing can change, so nothing is signed.
    fn past(self, own: SealedRoster) -> Result<Submitted> {
        let market = self.buyer.market;
        let Record { receipts, .. } = load(&Record::file(market))?;
        let drops = self.drops(&own);
        if !drops.is_empty() && !self.options.dry_run && !market.proof().exists() {
            refused_drop::note(market, &drops)?;
        }
        if !drops.is_empty() || !self.options.receipts.iter().all(|name| receipts.contains(name)) {
            return Err(too_late());
        }
        let mut sealed = match finish(self.remote.roster())? {
            Some(SealedRoster::Statement(statement)) if is_of(&statement, &own) => self.unchanged(own)?,
            Some(SealedRoster::Statement(statement)) => self.go_back(&own, statement)?,
            _ => return Err(another_statement()),
        };
        sealed.notices.extend(refused_drop::warning(market, &sealed.lineup)?);
        Ok(Submitted { receipts: on_roster(&receipts, &sealed.lineup), sealed, status: self.status })
    }

    /// Takes the hub's statement for the buyer's own, if it only lacks drops that the buyer takes back by name.
    fn go_back(&self, own: &SealedRoster, statement: Statement) -> Result<Sealed> {
        let names = refused_drop::since(&statement, own).ok_or_else(another_statement)?;
        if !names.iter().all(|name| self.options.take_back.contains(name) && !self.without.contains(name)) {
            return Err(refused_drop::stands(ErrorCode::ProvedAlready, &names));
        }
        let sealed = self.unchanged(SealedRoster::Statement(statement.clone()))?;
        if !self.options.dry_run {
            refused_drop::take_back(self.buyer.market, own, &statement, &self.key)?;
        }
        Ok(sealed)
    }

    /// Every entry that is not left out, in order of name. The seats come from the buyer's key, not from the hub.
    fn checked_entries(&self) -> Result<Vec<Entry>> {
        let listing = &self.buyer.listing;
        let seats = Link::all(&self.status.hub, listing, &self.key)?.into_iter();
        let mut seats = HashMap::<_, _>::from_iter(seats.map(|(seat, _)| (seat.name.clone(), seat)));
        let mut entries = finish(self.remote.entries())?;
        if entries.len() > seats.len() {
            return Err(bad_answer("it has more entries than the terms invite providers"));
        }
        entries.retain(|entry| !self.without.contains(entry.name()));
        entries.sort_by(|a, b| a.name().cmp(b.name()));
        Error::all(entries.iter().map(|entry| {
            let name = entry.name();
            let checked = match seats.remove(name) {
                Some(seat) => entry.check(listing, &seat),
                None => Err(Error::input(format!("{name} is not invited, or is there twice"))),
            };
            checked.map_err(|error| {
                bad_answer(error).about(name).remedy("An honest hub takes no such entry: tell the operator.")
            })
        }))?;
        if entries.is_empty() {
            return Err(Error::new(
                ErrorCode::BadCommitment,
                "no provider has joined, or --without leaves none",
            )
            .remedy("See zkv status."));
        }
        Ok(entries)
    }

    /// Those to leave out who are still on the roster, so that the same call can be made twice.
    fn drops(&self, earlier: &SealedRoster) -> Vec<PartyName> {
        on_roster(&self.without, earlier.lineup())
    }

    fn ordinary_options(&self, drops: &[PartyName]) -> zkv_steps::SealOptions {
        let mut options = zkv_steps::SealOptions::default();
        options.without = drops.iter().map(PartyName::to_string).collect();
        options.beacon = self.options.beacon.clone();
        options.dry_run = self.options.dry_run;
        options
    }

    /// What was sealed before, as if by this call.
    fn unchanged(&self, earlier: SealedRoster) -> Result<Sealed> {
        let mut sealed = Sealed::of(earlier.lineup().clone());
        match earlier {
            SealedRoster::Statement(statement) => {
                if self.options.beacon.as_ref().is_some_and(|value| value != statement.entropy()) {
                    return Err(Error::new(
                        ErrorCode::BadBeaconValue,
                        "this market was sealed with another value",
                    )
                    .remedy("Leave out --beacon."));
                }
                sealed.statement = Some(statement);
            }
            SealedRoster::Pledge(pledge) => sealed.pledge = Some(pledge),
            SealedRoster::Roster(_) => {}
        }
        Ok(sealed)
    }

    fn send(self, mut sealed: Sealed, record: &Record, drops: &[PartyName]) -> Result<Submitted> {
        let receipts = on_roster(&record.receipts, &sealed.lineup);
        for name in self.options.receipts.iter().filter(|name| !receipts.contains(name)) {
            sealed
                .notices
                .push(Notice::warning(format!("{name} is not on the roster, so it gets no receipt")));
        }
        if self.options.dry_run {
            return Ok(Submitted { sealed, receipts, status: self.status });
        }
        let roster = match (&sealed.statement, &sealed.pledge) {
            (Some(statement), _) => SealedRoster::Statement(statement.clone()),
            (None, Some(pledge)) => SealedRoster::Pledge(pledge.clone()),
            (None, None) => SealedRoster::Roster(sealed.lineup.clone()),
        };
        let release = Release::new(&sealed.lineup, &record.entries, &self.key)?;
        let seal = Seal { roster, release, receipts: receipts.clone(), go_on: self.options.go_on };
        let status = self.deliver(&seal, drops).map_err(|error| error.after(&sealed.notices))?;
        Ok(Submitted { sealed, receipts, status })
    }

    fn deliver(&self, seal: &Seal, drops: &[PartyName]) -> Result<Status> {
        let market = self.buyer.market;
        if self.status.state == State::Open
            || self.status.problems.iter().any(|problem| problem.name.is_buyer())
        {
            send_with(market, &SendOptions::default())?;
            let opening = content_of(&open(&market.encrypted_opening(&PartyName::buyer()))?)?;
            finish(self.remote.upload(route::BUYER_OPENING, opening))?.map_err(refused)?;
        }
        match finish(self.remote.put(route::SEAL, seal))? {
            Ok(answer) => Status::of(parse(&answer)?, &self.remote, &self.buyer.listing),
            Err(refusal) if refusal.code == code::ENTRY_CHANGED => {
                Err(changed(refusal, seal.roster.lineup()))
            }
            Err(refusal) if refusal.code == code::SEALED_ALREADY && !drops.is_empty() => {
                Err(refused_drop::stands(ErrorCode::ProvedAlready, drops))
            }
            Err(refusal) => Err(refused(refusal)),
        }
    }
}

/// The hub has seen the release, so the roster stays fixed.
fn changed(refusal: Refusal, lineup: &Lineup) -> Error {
    let names = Vec::from_iter(refusal.names.iter().filter_map(|name| name.parse().ok()));
    let names = on_roster(&names, lineup);
    if names.is_empty() {
        return refused(refusal);
    }
    let cause = format!(
        "the hub says that these replaced or withdrew their entries as you sealed: {}",
        name_list(&names)
    );
    Error::new(ErrorCode::HubRefused, cause).remedy(
        "It has seen the roster's keys, so nothing can be added. Seal again with --without for each of them.",
    )
}

fn another_statement() -> Error {
    bad_answer("it proves another statement than the one that you last sealed")
}

fn too_late() -> Error {
    Error::new(ErrorCode::ProvedAlready, "the hub has begun the proof, so the seal stays as it was")
        .remedy("Run zkv settle, or start a new market.")
}
