//! What a party saw when it sent its opening, and the test that holds a proof to it.

use std::collections::{HashMap, HashSet};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::codec::{Kind, Reader, Writer};
use super::error::ensure;
use super::statement::check_entropy;
use super::{
    Commitment, Departure, Format, FormatError, JsonFile, Lineup, PartyName, Pledge, Roster, Statement,
};

const KIND: Kind = Kind { magic: b"zkv-seen", name: Sighting::FORMAT };

/// What a party knew of a market when it gave up its rows.
///
/// The buyer can always sign another statement, and a proof of it verifies. Only this shows that a proof is of
/// the market that the party agreed to. It holds no secret and no signature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sighting {
    #[serde(rename = "sealed_in", with = "format_number")]
    format: Option<Format>,
    /// Empty if it was not known.
    #[serde(with = "hex")]
    entropy: Vec<u8>,
    /// When the first roster was seen, in whole seconds since 1970.
    seen_at: Option<u64>,
    operators: Vec<String>,
    #[serde(rename = "roster")]
    lineup: Lineup,
}

/// A bare roster may yet be sealed in any format. Clauses or drops say that it is of format 3.
impl From<&Lineup> for Sighting {
    fn from(lineup: &Lineup) -> Self {
        let format = if lineup.is_bare() { None } else { Some(Format::Three) };
        Self { format, entropy: Vec::new(), seen_at: None, operators: Vec::new(), lineup: lineup.clone() }
    }
}

impl From<&Pledge> for Sighting {
    fn from(pledge: &Pledge) -> Self {
        Self { format: Some(Format::Three), ..pledge.lineup().into() }
    }
}

impl From<&Statement> for Sighting {
    fn from(statement: &Statement) -> Self {
        Self {
            format: Some(statement.format()),
            entropy: statement.entropy().into(),
            ..statement.lineup().into()
        }
    }
}

impl Sighting {
    /// Reads a sighting's file, or takes a statement's, a pledge's or a roster's as seen.
    pub fn from_any_json(bytes: &[u8]) -> Result<Self, FormatError> {
        type Read = fn(&[u8]) -> Result<Sighting, FormatError>;
        let readers: [Read; 4] = [
            Self::from_json,
            |bytes| Ok(Self::from(&Statement::from_json(bytes)?)),
            |bytes| Ok(Self::from(&Pledge::from_json(bytes)?)),
            |bytes| Ok(Self::from(&Lineup::from_json(bytes)?)),
        ];
        let mut results = readers.into_iter().map(|read| read(bytes));
        let of_its_kind = results.find(|result| !matches!(result, Err(FormatError::WrongKind { .. })));
        of_its_kind
            .unwrap_or(Err(FormatError::WrongKind { expected: "zkv roster, pledge, statement or sighting" }))
    }

    /// The terms, the first roster and the drops.
    pub fn lineup(&self) -> &Lineup {
        &self.lineup
    }

    /// The format, if it was known.
    pub fn format(&self) -> Option<Format> {
        self.format
    }

    /// The beacon's value or the nonce, if it was known.
    pub fn entropy(&self) -> Option<&[u8]> {
        (!self.entropy.is_empty()).then_some(&self.entropy)
    }

    /// The same, seen at this time by the party's own clock.
    #[must_use]
    pub fn seen_at(self, time: SystemTime) -> Self {
        Self { seen_at: Some(seconds(time)), ..self }
    }

    /// Whether the first roster was seen before its drand round, if the terms name one and the time is known.
    pub fn before_round(&self) -> Option<bool> {
        Some(self.seen_at? < seconds(self.lineup.first().terms.round()?.time()))
    }

    /// The same, with an opening sent to this operator's key too.
    #[must_use]
    pub fn sent_to(mut self, operator: &str) -> Self {
        if !self.operators.iter().any(|known| known == operator) {
            self.operators.push(operator.into());
        }
        self
    }

    /// The keys to which an opening was sent, from the first.
    pub fn operators(&self) -> &[String] {
        &self.operators
    }

    /// Tests that a statement is what was seen, with providers only removed, and names those.
    ///
    /// Whether the party itself is still there is for [`Lineup::find`] to say.
    pub fn admits(&self, statement: &Statement) -> Result<Vec<PartyName>, Departure> {
        self.check_later(statement.lineup(), Some(statement.entropy()))?;
        if let Some(round) = statement.broken_round() {
            return Err(Departure::BrokenRound(round));
        }
        Ok(missing(self.lineup.roster(), statement.roster()))
    }

    /// Whether the statement's planes come from the first roster that was seen.
    ///
    /// One that is [admitted](Sighting::admits) can fail this only if format 3 was not seen. The buyer has then
    /// drawn other planes by removing providers, and may have chosen whom to remove by the planes.
    pub fn keeps_planes(&self, statement: &Statement) -> bool {
        self.lineup.first_hash() == statement.lineup().first_hash()
    }

    /// What is known after a later sighting, which may differ only by more drops. It admits no statement that
    /// either of the two refuses.
    ///
    /// Its time is the earliest at which its first roster was seen.
    pub fn followed_by(&self, later: Sighting) -> Result<Sighting, Departure> {
        self.check_later(&later.lineup, later.entropy())?;
        let same_planes = self.lineup.first_hash() == later.lineup.first_hash();
        let earlier_time = self.seen_at.filter(|_| same_planes);
        let merged = Self {
            format: self.format.max(later.format),
            entropy: self.entropy().unwrap_or(&later.entropy).into(),
            seen_at: earlier_time.into_iter().chain(later.seen_at).min(),
            operators: self.operators.clone(),
            lineup: later.lineup,
        };
        Ok(later.operators.iter().fold(merged, |merged, operator| merged.sent_to(operator)))
    }

    fn check_later(&self, later: &Lineup, entropy: Option<&[u8]>) -> Result<(), Departure> {
        let seen = &self.lineup;
        if later.contract().hash() != seen.contract().hash() {
            return Err(Departure::OtherTerms);
        }
        if later.first().buyer != seen.first().buyer {
            return Err(Departure::OtherBuyer);
        }
        // First rosters are compared: a provider that is added and dropped at once would still draw new planes.
        check_only_removed(seen.first(), later.first())?;
        let proved = names(later.roster());
        refuse(
            seen.dropped().iter().filter(|name| proved.contains(name)).cloned().collect(),
            Departure::Reinstated,
        )?;
        if self.format.is_some_and(Format::has_lineup) {
            refuse(missing(seen.first(), later.first()), Departure::OtherPlanes)?;
        }
        match (self.entropy(), entropy) {
            (Some(seen), Some(later)) if seen != later => Err(Departure::OtherEntropy),
            _ => Ok(()),
        }
    }

    /// The binary form, which goes with an opening.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Writer::file(KIND);
        out.list(self.format.as_slice(), |out, format| out.count(format.version() as usize));
        out.bytes(&self.entropy).list(self.seen_at.as_slice(), |out, &time| out.word(time));
        out.list(&self.operators, |out, operator| out.text(operator));
        self.lineup.write(&mut out);
        out.with_checksum()
    }

    /// Reads and checks what [`Sighting::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        let mut input = Reader::checked_file(bytes, KIND)?;
        let sighting = Self {
            format: input.option(|input| Format::try_from(input.count()? as u32))?,
            entropy: input.bytes()?.into(),
            seen_at: input.option(Reader::word)?,
            operators: input.list(0..=usize::MAX, Reader::text)?,
            lineup: Lineup::read(&mut input)?,
        };
        input.finish()?;
        sighting.validate().map(|()| sighting)
    }
}

impl JsonFile for Sighting {
    const FORMAT: &'static str = "zkv sighting";

    fn validate(&self) -> Result<(), FormatError> {
        self.entropy().map_or(Ok(()), check_entropy)?;
        let may_hold_more = self.format.is_some_and(Format::has_lineup);
        ensure!(self.lineup.is_bare() || may_hold_more, "its roster is of format 3, and it does not say so");
        self.lineup.validate()
    }
}

/// Refuses unless `later` has only commitments of `seen`, in their order.
fn check_only_removed(seen: &Roster, later: &Roster) -> Result<(), Departure> {
    refuse(missing(later, seen), Departure::Added)?;
    let places: HashMap<&PartyName, usize> = seen.providers.iter().map(name).zip(0..).collect();
    let place = |provider: &Commitment| places[name(provider)];
    let replaced = later.providers.iter().filter(|provider| seen.providers[place(provider)] != **provider);
    refuse(replaced.map(name).cloned().collect(), Departure::Replaced)?;
    if later.providers.iter().map(place).is_sorted() { Ok(()) } else { Err(Departure::Reordered) }
}

/// The providers of `roster` that `other` lacks.
fn missing(roster: &Roster, other: &Roster) -> Vec<PartyName> {
    let kept = names(other);
    roster.providers.iter().map(name).filter(|name| !kept.contains(name)).cloned().collect()
}

fn names(roster: &Roster) -> HashSet<&PartyName> {
    roster.providers.iter().map(name).collect()
}

fn name(commitment: &Commitment) -> &PartyName {
    &commitment.party.name
}

fn refuse(names: Vec<PartyName>, departure: fn(Vec<PartyName>) -> Departure) -> Result<(), Departure> {
    if names.is_empty() { Ok(()) } else { Err(departure(names)) }
}

fn seconds(time: SystemTime) -> u64 {
    time.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |since| since.as_secs())
}

/// A format that may be unknown, as its number or `null`.
mod format_number {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Format;

    pub fn serialize<S: Serializer>(format: &Option<Format>, serializer: S) -> Result<S::Ok, S::Error> {
        format.map(Format::version).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Format>, D::Error> {
        Option::<u32>::deserialize(deserializer)?.map(Format::try_from).transpose().map_err(D::Error::custom)
    }
}
