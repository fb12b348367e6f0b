//! The first roster, from the commitments that have come in.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use zkv_core::market::{Commitment, Contract, Lineup, PartyName};

use crate::commit::ensure_invited;
use crate::input::Document;
use crate::{Error, ErrorCode, Result, names};

/// The roster of these commitments, in order of name, less those of the providers in `without`. The error has
/// the problem of every one that cannot be used.
pub fn gather(
    contract: &Contract,
    files: impl IntoIterator<Item = Result<Document>>,
    without: &[String],
) -> Result<(Lineup, Vec<PartyName>)> {
    let parse = |file: Result<Document>| {
        let file = file?;
        Ok((file.parse::<Commitment>().map_err(ask_again)?, file.name))
    };
    let found: Vec<Result<(Commitment, PathBuf)>> = files.into_iter().map(parse).collect();
    let names = found.iter().flatten().map(|(commitment, _)| &commitment.party.name);
    let names = Vec::from_iter(names.filter(|name| !name.is_buyer()));
    let (left_out, unknown) = match super::named(without, &names) {
        Ok(left_out) => (left_out, None),
        Err(error) => (Vec::new(), Some(error)),
    };

    let mut holders = HashMap::new();
    let mut usable = Vec::new();
    let mut problems = Vec::from_iter(unknown);
    for file in found {
        match file {
            Ok((commitment, _)) if left_out.contains(&commitment.party.name) => {}
            Ok((commitment, path)) => match admit(contract, &commitment, &path, &mut holders) {
                Ok(()) => usable.push(commitment),
                Err(error) => problems.push(error.about(&commitment.party.name).in_file(&path)),
            },
            Err(error) => problems.push(error),
        }
    }
    let (mut buyers, mut providers): (Vec<_>, Vec<_>) =
        usable.into_iter().partition(|c| c.party.name.is_buyer());
    providers.sort_by(|a, b| a.party.name.cmp(&b.party.name));
    problems.extend(names::check(providers.iter().map(|provider| &provider.party.name)).err());
    Error::all(problems.into_iter().map(Err::<(), _>))?;

    let missing = |cause| Error::new(ErrorCode::BadCommitment, cause);
    let Some(buyer) = buyers.pop() else {
        return Err(missing("the buyer's own commitment is missing")
            .remedy("Put back buyer.commitment, which zkv terms made."));
    };
    if providers.is_empty() {
        return Err(match left_out.is_empty() {
            true => missing("there is no provider's commitment here")
                .remedy("Copy each provider's NAME.commitment into this folder."),
            false => Error::input("no provider would be left").remedy("Check --without."),
        });
    }
    let lineup = Lineup::new(contract.clone(), buyer, providers);
    Ok((lineup.map_err(|error| Error::new(ErrorCode::BadCommitment, error))?, left_out))
}

/// `holders` has the file of each name that has been admitted.
fn admit(
    contract: &Contract,
    commitment: &Commitment,
    path: &Path,
    holders: &mut HashMap<String, PathBuf>,
) -> Result<()> {
    let name = &commitment.party.name;
    if commitment.party.terms == contract.hash() {
        ensure_invited(contract, name, commitment.party.rows)
            .map_err(|error| error.remedy("To seal without it, give --without NAME."))?;
    }
    contract
        .check_commitment(commitment)
        .map_err(|error| ask_again(Error::new(ErrorCode::BadCommitment, error)))?;
    // Mail programs rename files, so it is the name inside that counts.
    match holders.insert(name.as_str().to_ascii_lowercase(), path.to_owned()) {
        None => Ok(()),
        Some(first) => {
            let cause = format!("this and {} are both commitments of {name}", first.display());
            Err(Error::new(ErrorCode::BadCommitment, cause)
                .remedy("Keep one commitment for each party: the one whose opening it will send."))
        }
    }
}

fn ask_again(error: Error) -> Error {
    error.remedy("Ask its party for a commitment under these terms, or remove it to leave them out.")
}
