//! The files from which a market is sealed, and those that the buyer publishes.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use zkv_core::market::{BuyerKey, Commitment, Contract, Format, JsonFile, Lineup, PartyName, Pledge, utf8};
use zkv_files::{Access, Lock};

use super::{Market, keys, load, load_any, read, spent};
use crate::seal::{Stage, complete, gather, seal};
use crate::{Error, ErrorCode, Notice, Result, SealOptions, Sealed, beacon};

/// More than a commitment of the most blocks takes, in any encoding.
const COMMITMENT_BYTES: u64 = 1 << 24;

/// The buyer's second step: signs the terms and every commitment in the market's `public` folder.
///
/// Where the terms name a beacon it takes two calls. The first, with no value, writes the roster for the
/// buyer to publish. The second signs that roster with the value that the beacon gave afterwards. With a drand
/// round the first call writes a [pledge](Market::pledge) too, and whoever has that can make the second.
pub fn seal_with(market: &Market, options: &SealOptions) -> Result<Sealed> {
    seal_gathered(market, options, None)
}

/// [`seal_with`], where a first roster that is given takes the place of the folder's commitments.
pub fn seal_gathered(market: &Market, options: &SealOptions, first: Option<Lineup>) -> Result<Sealed> {
    let _lock = Lock::alone(market.root())?;
    if market.statement().exists() && options.without.is_empty() {
        return Err(Error::new(ErrorCode::SealedAlready, "this market is sealed already")
            .in_file(&market.statement())
            .remedy("To drop a provider, give --without NAME. If it was never published or proved, remove this file to seal again."));
    }
    if let Some(sealed) = complete_pledge(market, options)? {
        return Ok(sealed);
    }
    let contract: Contract = load(&market.terms())
        .map_err(|error| error.remedy("Name the folder that zkv terms made, with its files unchanged."))?;
    let key = own_key(market, &contract)?;
    let (stage, mut notices) = stage(market, &contract, &options.without, first)?;
    let mut sealed = seal(&stage, options, &key, SystemTime::now()).map_err(|error| error.after(&notices))?;
    if !options.dry_run {
        notices.extend(publish(market, &stage, &sealed)?);
    }
    sealed.notices.extend(notices);
    Ok(sealed)
}

/// A beacon's value, from hexadecimal digits or a drand round's JSON, or from the name of a file that holds either.
pub fn beacon_value(text: &str) -> Result<Vec<u8>> {
    let path = Path::new(text);
    if !path.exists() {
        return beacon::value_of_text(text);
    }
    beacon::value_of_text(&String::from_utf8_lossy(&utf8(&read(path)?.bytes)))
        .map_err(|error| error.in_file(path))
}

/// The second call in a folder that has the pledge, and not the buyer's key.
fn complete_pledge(market: &Market, options: &SealOptions) -> Result<Option<Sealed>> {
    let is_as_pledged =
        options.without.is_empty() && options.format.is_none_or(|format| format == Format::Three);
    let Some(value) = options.beacon.as_deref().filter(|_| is_as_pledged && !market.buyer_key().exists())
    else {
        return Ok(None);
    };
    let Some(pledge) = load_any::<Pledge>(&market.pledge())? else { return Ok(None) };
    let mut sealed = complete(pledge, value)?;
    sealed.statement.take_if(|_| options.dry_run);
    if let Some(statement) = &sealed.statement {
        zkv_files::create_all(&[(market.statement(), Access::Public, statement.to_json().as_bytes())])?;
    }
    Ok(Some(sealed))
}

fn own_key(market: &Market, contract: &Contract) -> Result<BuyerKey> {
    let path = market.buyer_key();
    let key = keys::buyer_key(&path).and_then(|key| match key.public() == contract.terms.buyer_key {
        true => Ok(key),
        false => Err(Error::new(ErrorCode::BadKey, "this is not the key that the terms name").in_file(&path)),
    });
    key.map_err(|error| error.remedy("Only the buyer can seal, with the key that zkv terms made."))
}

/// How far the market has come, and a warning for each commitment in the folder that its roster lacks.
fn stage(
    market: &Market,
    contract: &Contract,
    without: &[String],
    first: Option<Lineup>,
) -> Result<(Stage, Vec<Notice>)> {
    if let Some(statement) = load_any(&market.statement())? {
        spent::ensure_unproved(market)?;
        return Ok((Stage::Sealed(statement), Vec::new()));
    }
    if contract.terms.beacon.is_some() && market.roster().exists() {
        let restore = |error: Error| error.remedy("Put back the roster that was published.");
        let lineup: Lineup = load(&market.roster()).map_err(restore)?;
        if lineup.contract() != contract {
            let error = Error::new(ErrorCode::BadFile, "it was made under other terms");
            return Err(restore(error.in_file(&market.roster())));
        }
        let notices = unused(&public_files(market), &lineup, &[], "the roster was fixed without it");
        return Ok((Stage::Fixed(lineup), notices));
    }
    let sent = market.encrypted_opening(&PartyName::buyer());
    if sent.exists() {
        let cause = "your opening was made ready for the operator, who could put its rows on a new roster";
        return Err(Error::new(ErrorCode::SealedAlready, cause)
            .in_file(&sent)
            .remedy("Put back the statement, and drop providers with --without. If this file never left you, remove it."));
    }
    let (lineup, left_out) = match first {
        Some(lineup) => return Ok((Stage::Open(lineup), Vec::new())),
        None => gathered(market, contract, without)?,
    };
    let gathered = commitment_files(market)?;
    let mut unread = public_files(market);
    unread.retain(|path| gathered.binary_search(path).is_err());
    let notices = unused(&unread, &lineup, &left_out, "only files named NAME.commitment are sealed");
    Ok((Stage::Open(lineup), notices))
}

/// The roster that sealing now would sign.
pub(super) fn unsealed_lineup(market: &Market) -> Result<Lineup> {
    match load_any(&market.roster())? {
        Some(lineup) => Ok(lineup),
        None => Ok(gathered(market, &load(&market.terms())?, &[])?.0),
    }
}

fn gathered(market: &Market, contract: &Contract, without: &[String]) -> Result<(Lineup, Vec<PartyName>)> {
    let paths = commitment_files(market)?;
    gather(contract, paths.iter().map(|path| read(path)), without).map_err(|error| match error.code() {
        ErrorCode::BadCommitment if error.fields().is_empty() => error.in_file(&market.public()),
        _ => error,
    })
}

/// The files that are sealed, in order.
fn commitment_files(market: &Market) -> Result<Vec<PathBuf>> {
    let public = market.public();
    Ok(zkv_files::list(&public, "commitment")
        .map_err(|error| zkv_files::Error::unreadable(&public, error))?)
}

/// The files in `public`, or in a folder in that.
fn public_files(market: &Market) -> Vec<PathBuf> {
    let mut paths = entries(&market.public());
    paths.extend(paths.clone().iter().flat_map(|path| entries(path)));
    paths.retain(|path| path.is_file());
    paths
}

/// A warning for each of these files which holds a commitment that was not used.
fn unused(paths: &[PathBuf], lineup: &Lineup, left_out: &[PartyName], reason: &str) -> Vec<Notice> {
    let mut notices = Vec::new();
    for path in paths {
        let bytes = zkv_files::read_at_most(path, COMMITMENT_BYTES).unwrap_or_default();
        let Ok(found) = Commitment::from_json(&bytes) else { continue };
        let name = &found.party.name;
        if !left_out.contains(name) && !lineup.first().parties().any(|listed| *listed == found) {
            let path = path.display();
            notices
                .push(Notice::warning(format!("{path} is left out: {reason}. It is a commitment of {name}")));
        }
    }
    notices
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths =
        Vec::from_iter(fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()));
    paths.sort_unstable();
    paths
}

/// Writes what has changed, and keeps what that supersedes. The statement comes last.
fn publish(market: &Market, stage: &Stage, sealed: &Sealed) -> Result<Vec<Notice>> {
    let mut notices = Vec::new();
    let mut keep = |what: &str, digest: [u8; 32], text: String| {
        let kept = market.superseded(digest);
        notices.push(Notice::note(format!("the earlier {what} is kept as {}", kept.display())));
        zkv_files::replace(&kept, Access::Public, text.as_bytes())
    };
    let write = |path: PathBuf, text: String| zkv_files::replace(&path, Access::Public, text.as_bytes());

    if let Stage::Sealed(old) = stage {
        keep("statement", old.fingerprint().0, old.to_json())?;
    }
    if sealed.roster.terms.beacon.is_some() {
        let published = load_any::<Lineup>(&market.roster())?;
        if let Some(old) = published.as_ref().filter(|&old| *old != sealed.lineup) {
            keep("roster", old.roster().hash().0, old.to_json())?;
        }
        if published.as_ref() != Some(&sealed.lineup) {
            write(market.roster(), sealed.lineup.to_json())?;
        }
    }
    match &sealed.pledge {
        Some(pledge) => write(market.pledge(), pledge.to_json())?,
        None if market.pledge().exists() => notices.push(Notice::warning(format!(
            "{} can still be completed in format 3, and whoever sent against it refuses other planes. Have only \
             one of the two statements proved",
            market.pledge().display()
        ))),
        None => {}
    }
    match (&sealed.statement, stage) {
        (Some(statement), Stage::Sealed(_)) => write(market.statement(), statement.to_json())?,
        (Some(statement), _) => {
            zkv_files::create_all(&[(market.statement(), Access::Public, statement.to_json().as_bytes())])?;
        }
        (None, _) => {}
    }
    Ok(notices)
}
