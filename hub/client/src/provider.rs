//! A provider's folder.
//!
//! Each entry that it has made lies in `private/entries/SERIAL`, with its opening, from before anything was sent.
//! The commitment in `public` is that of the last entry which the hub is known to have taken.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;
use zkv_core::market::{Commitment, FormatError, JsonFile, Lineup, PartyName, Sighting};
use zkv_files::Access;
use zkv_hub_api::SealedRoster;
use zkv_steps::folder::Market;
use zkv_steps::internal::Document;
use zkv_steps::internal::hub::{Entry, Link, Listing, OwnKey};
use zkv_steps::{Error, ErrorCode, Result};

use crate::draft::Draft;
use crate::host::Host;
use crate::remote::Remote;

const REFUSE: &str = "Accept no payout from it, and tell the buyer.";

/// A provider in a market on a hub.
pub struct Provider<'a> {
    pub host: &'a dyn Host,
    pub market: &'a Market,
    pub link: Link,
    pub listing: Listing,
    pub name: PartyName,
    pub key: OwnKey,
}

/// An entry's file.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct EntryFile {
    entry: Entry,
}

impl JsonFile for EntryFile {
    const FORMAT: &'static str = "zkv entry";

    fn validate(&self) -> Result<(), FormatError> {
        Ok(())
    }
}

/// Whether this is the folder of a provider who has a link.
pub fn has_link(host: &dyn Host, market: &Market) -> bool {
    host.exists(&link_file(market))
}

/// The link of a provider's folder, whose other files must suit it.
pub fn kept_link(host: &dyn Host, market: &Market) -> Result<Link> {
    Ok(Provider::load(host, market)?.link)
}

fn link_file(market: &Market) -> PathBuf {
    market.private().join("link.txt")
}

fn key_file(market: &Market) -> PathBuf {
    market.private().join("provider.key")
}

pub fn connect(host: &dyn Host, link: &Link) -> Result<Remote> {
    Remote::new(host, link.hub().parse()?, Some(link.token()), link.market())
}

impl<'a> Provider<'a> {
    /// A provider who has yet to write anything in its folder.
    pub fn new(host: &'a dyn Host, market: &'a Market, link: Link, listing: Listing) -> Result<Self> {
        let name = link.check(&listing)?;
        let files = [
            market.terms(),
            market.commitment(&PartyName::buyer()),
            market.commitment(&name),
            market.delivery_key(&name),
            key_file(market),
        ];
        if let Some(path) = files.into_iter().find(|path| host.exists(path)) {
            return Err(zkv_files::Error { path, cause: zkv_files::Cause::Taken }.into());
        }
        Ok(Self { host, market, link, listing, name, key: OwnKey::generate()? })
    }

    pub fn load(host: &'a dyn Host, market: &'a Market) -> Result<Self> {
        if !has_link(host, market) {
            return Err(Error::input("this is not the folder of a provider on a hub")
                .in_file(market.root())
                .remedy("Name the one that zkv join made."));
        }
        let path = link_file(market);
        let link = String::from_utf8_lossy(&host.read(&path)?.bytes).parse::<Link>();
        let link = link.map_err(|error| error.in_file(&path))?;
        let listing = Listing {
            terms: host.load(&market.terms())?,
            buyer: host.load(&market.commitment(&PartyName::buyer()))?,
        };
        let name = link.check(&listing).map_err(|_| {
            Error::new(ErrorCode::BadFile, "its terms or its buyer.commitment are not those of your link")
                .in_file(&market.public())
                .remedy("Put back the files that zkv join wrote.")
        })?;
        Ok(Self { host, market, link, listing, name, key: host.load(&key_file(market))? })
    }

    /// An empty file for the opening of the entry with this serial.
    pub fn draft(&self, serial: u64) -> Result<Box<dyn Draft>> {
        self.host.draft(&self.opening_file(serial))
    }

    pub fn opening_file(&self, serial: u64) -> PathBuf {
        self.file(serial, "opening")
    }

    /// Keeps a new entry, with its opening's file and its delivery key.
    pub fn keep(&self, entry: &Entry, opening: Box<dyn Draft>, delivery_key: &str) -> Result<()> {
        let Self { host, market, listing, .. } = self;
        if !has_link(*host, market) {
            let key = Zeroizing::new(self.key.to_json());
            let link = Zeroizing::new(self.link.to_text() + "\n");
            host.create(
                market,
                &[
                    (key_file(market), Access::Private, key.as_bytes()),
                    (market.terms(), Access::Public, listing.terms.to_json().as_bytes()),
                    (
                        market.commitment(&PartyName::buyer()),
                        Access::Public,
                        listing.buyer.to_json().as_bytes(),
                    ),
                    (link_file(market), Access::Private, link.as_bytes()),
                ],
            )?;
        }
        let text = EntryFile { entry: entry.clone() }.to_json();
        opening.create(
            *host,
            market,
            &[
                (self.file(entry.serial, "delivery"), Access::Private, delivery_key.as_bytes()),
                (self.file(entry.serial, "entry"), Access::Private, text.as_bytes()),
            ],
        )
    }

    /// Records that the hub has taken this entry.
    pub fn confirm(&self, entry: &Entry) -> Result<()> {
        let delivery_key = self.host.read(&self.file(entry.serial, "delivery"))?.bytes;
        self.host.replace(&self.market.delivery_key(&self.name), Access::Private, &delivery_key)?;
        let commitment = entry.commitment.to_json();
        self.host.replace(&self.market.commitment(&self.name), Access::Public, commitment.as_bytes())
    }

    /// Records that the hub has let this entry go.
    pub fn confirm_withdrawal(&self, entry: &Entry) -> Result<()> {
        self.confirm(entry)?;
        self.host.replace(&self.file(entry.serial, "withdrawn"), Access::Private, b"")
    }

    /// An entry's opening. A folder that the page saved has none, since the page keeps no rows.
    pub fn opening(&self, entry: &Entry) -> Result<Option<Document>> {
        let path = self.opening_file(entry.serial);
        self.host.exists(&path).then(|| self.host.read(&path)).transpose()
    }

    pub fn next_serial(&self) -> u64 {
        self.serials().last().map_or(1, |last| last.saturating_add(1))
    }

    /// The entries that an honest hub may hold: the last that it took, unless that was withdrawn, and any since.
    pub fn standing_entries(&self) -> Result<Vec<Entry>> {
        let confirmed = self.host.load_any::<Commitment>(&self.market.commitment(&self.name))?;
        let mut entries = self.entries()?;
        let first = entries.iter().position(|entry| Some(&entry.commitment) == confirmed.as_ref());
        entries.drain(..first.unwrap_or(0));
        entries.retain(|entry| !self.host.exists(&self.file(entry.serial, "withdrawn")));
        Ok(entries)
    }

    /// The provider's own entry, on a roster that must be of its market.
    pub fn find(&self, lineup: &Lineup) -> Result<Entry> {
        self.listing.admits(lineup).map_err(|error| error.remedy(REFUSE))?;
        let name = &self.name;
        let absent =
            |cause: &str, remedy: &str| Error::new(ErrorCode::NotOnRoster, cause).about(name).remedy(remedy);
        if lineup.dropped().contains(name) {
            return Err(absent(
                &format!("the buyer has dropped {name}, so this market pays it nothing"),
                "Ask it why.",
            ));
        }
        if lineup.roster().provider_index(name).is_none() {
            let cause = format!("{name} is not on the roster, so this market pays it nothing");
            return Err(absent(
                &cause,
                "If you joined in time, ask the buyer whether the hub showed it your entry.",
            ));
        }
        let is_listed = |entry: &Entry| lineup.find(&entry.commitment).is_ok();
        if let Some(entry) = self.standing_entries()?.into_iter().find(is_listed) {
            return Ok(entry);
        }
        let which = match self.entries()?.iter().any(is_listed) {
            true => "that you have replaced or withdrawn",
            false => "that you did not make",
        };
        let cause =
            format!("this is not the market that you joined: its roster has a commitment of {name} {which}");
        Err(absent(&cause, REFUSE))
    }

    pub fn sighting(&self) -> Result<Option<Sighting>> {
        self.host.load_any(&self.market.sighting(&self.name))
    }

    /// What the provider knows once it has seen this roster too, which must follow from any that it kept before.
    pub fn sighting_after(&self, roster: &SealedRoster) -> Result<Sighting> {
        let seen = roster.sighting().seen_at(self.host.now());
        let Some(earlier) = self.sighting()? else { return Ok(seen) };
        earlier.followed_by(seen).map_err(|departure| {
            let cause = format!("the hub shows another roster than you fetched before: {departure}");
            Error::new(ErrorCode::RosterChanged, cause).about(&self.name).remedy(REFUSE)
        })
    }

    pub fn keep_sighting(&self, sighting: &Sighting) -> Result<()> {
        self.host.replace(&self.market.sighting(&self.name), Access::Public, sighting.to_json().as_bytes())
    }

    /// Every entry that was kept whole, from the first.
    fn entries(&self) -> Result<Vec<Entry>> {
        let files = self
            .serials()
            .into_iter()
            .map(|serial| self.host.load_any::<EntryFile>(&self.file(serial, "entry")));
        files.filter_map(Result::transpose).map(|file| Ok(file?.entry)).collect()
    }

    fn serials(&self) -> Vec<u64> {
        let folders = self.host.names_in(&self.entries_folder());
        let mut serials = Vec::from_iter(folders.iter().filter_map(|folder| folder.parse().ok()));
        serials.sort_unstable();
        serials
    }

    fn entries_folder(&self) -> PathBuf {
        self.market.private().join("entries")
    }

    fn file(&self, serial: u64, extension: &str) -> PathBuf {
        self.entries_folder().join(serial.to_string()).join(format!("{}.{extension}", self.name))
    }
}
