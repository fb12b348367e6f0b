//! The operator reads a party's opening, plain or encrypted.

use zkv_core::market::{Commitment, Lineup, Opening, Statement};
use zkv_core::merkle::Crown;

use crate::envelope::{OperatorKeys, Purpose, is_encrypted};
use crate::input::Document;
use crate::{Error, ErrorCode, Result, hub};

/// How closely an opening is held to its commitment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// By its name, terms and shape. That is enough before proving, which meets a wrong row by itself.
    Shape,
    /// By its roots too, which takes as long as committing did.
    Roots,
}

/// The opening of this commitment, with its crowns. An encrypted one must be for this `lineup`, and for
/// its `statement` if there is one yet.
pub fn open(
    file: &Document,
    commitment: &Commitment,
    lineup: &Lineup,
    statement: Option<&Statement>,
    keys: Option<&OperatorKeys>,
    depth: Depth,
) -> Result<(Opening, Vec<Crown>)> {
    let name = &commitment.party.name;
    let refusal =
        |code, problem: &str| file.error(code, format!("the opening of {name} {problem}")).about(name);
    let decrypt = || {
        let keys = keys.ok_or_else(|| {
            refusal(ErrorCode::BadKey, "is encrypted").remedy("Give --key the file that zkv keygen wrote.")
        })?;
        keys.decrypt(&file.bytes).map_err(|problem| {
            refusal(ErrorCode::BadOpening, &problem)
                .remedy(format!("Check --key, or ask {name} to run zkv send again with your public key."))
        })
    };
    let decrypted = is_encrypted(&file.bytes).then(decrypt).transpose()?;

    let refuse = |problem: &str| ask_again(refusal(ErrorCode::BadOpening, problem), commitment);
    let bytes = decrypted.as_ref().map_or(&file.bytes, |decrypted| &decrypted.plain);
    let unusable = |error| refuse(&format!("is unusable: {error}"));
    let (opening, crowns) = Opening::from_bytes_with_crowns(bytes).map_err(unusable)?;
    let found = &opening.party;
    if found.name != *name {
        return Err(refuse(&format!("is missing: this one is {}'s", found.name)));
    }
    if found.terms != commitment.party.terms {
        return Err(refuse("was made under other terms"));
    }
    if found.rows != commitment.party.rows {
        let rows = commitment.party.rows;
        return Err(refuse(&format!(
            "does not match its commitment: it has {} rows, not {rows}",
            found.rows
        )));
    }

    let departure = |purpose: &Purpose| match purpose {
        Purpose::Sighting(seen) => Some(seen.admits(statement?).err()?.to_string()),
        Purpose::Listing(pin) => {
            (*pin != hub::pin(&lineup.first().buyer)).then(|| "the buyer has committed to other rows".into())
        }
    };
    if let Some(departure) = decrypted.iter().flat_map(|decrypted| &decrypted.purposes).find_map(departure) {
        return Err(refusal(ErrorCode::RosterChanged, &format!("was sent for another roster: {departure}"))
            .remedy(format!("Do not prove this statement, to which {name} has not agreed. Ask the buyer for the one that it published.")));
    }
    if depth == Depth::Roots {
        let contract = lineup.contract();
        contract.check_opening(&opening).map_err(unusable)?;
        if zkv_kernels::commit(&contract.terms, &opening) != *commitment {
            return Err(refuse("does not match its commitment"));
        }
    }
    Ok((opening, crowns))
}

/// Says how the operator gets the right opening. Its plain file should never travel.
pub(crate) fn ask_again(error: Error, commitment: &Commitment) -> Error {
    let name = &commitment.party.name;
    error.remedy(format!(
        "Ask {name} to run zkv send in the folder of its commitment, and to give you {name}.opening.age."
    ))
}
