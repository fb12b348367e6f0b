//! The files that a provider's commitment makes.

use std::path::Path;
use std::time::SystemTime;

use zeroize::Zeroizing;
use zkv_core::market::{JsonFile, PartyName};
use zkv_files::{Access, Pending};
use zkv_tables::ReadOptions;

use super::market::NewFile;
use super::{Market, load};
use crate::accept::DeliveryKey;
use crate::commit::{Party, commit_to};
use crate::input::Input;
use crate::{CommitOptions, Committed, Result};

/// A provider's first step: reads `data` under the terms, and writes its commitment, its opening and
/// its delivery key. None is ever overwritten.
///
/// The commitment goes to the buyer now, and the opening to the operator through [`send_with`](super::send_with).
pub fn commit_with(
    data: &Path,
    terms: &Path,
    name: &PartyName,
    options: &CommitOptions,
    out: &Market,
) -> Result<Committed> {
    commit_input(&data.into(), terms, name, options, out)
}

/// [`commit_with`], of a table that may be in memory.
pub fn commit_input(
    data: &Input,
    terms: &Path,
    name: &PartyName,
    options: &CommitOptions,
    out: &Market,
) -> Result<Committed> {
    let contract =
        load(terms).map_err(|error| error.remedy("Get terms.json from the buyer, and leave it as it is."))?;
    let new_file = || {
        zkv_files::ensure_absent([out.opening(name), out.commitment(name), out.delivery_key(name)])?;
        Ok(Pending::new(&out.opening(name), Access::Private)?)
    };
    let (committed, opening) = commit_to(data, contract, name, options, SystemTime::now(), new_file)?;
    let delivery_key = Zeroizing::new(DeliveryKey::of(&opening, &options.read).to_json());
    zkv_system::stop::checkpoint();
    out.create()?;
    opening.file.create_with(&[
        (out.delivery_key(name), Access::Private, delivery_key.as_bytes()),
        (out.commitment(name), Access::Public, opening.commitment.to_json().as_bytes()),
    ])?;
    Ok(committed)
}

/// The same files of a party that is in memory. The secret comes first: a commitment without it would be of no use.
pub(super) fn files(party: &Party, market: &Market, read: &ReadOptions) -> Vec<NewFile> {
    let Party { opening, crowns, commitment } = party;
    let name = &opening.party.name;
    let mut files = vec![(market.opening(name), Access::Private, opening.to_bytes_with_crowns(crowns))];
    if !name.is_buyer() {
        let key = DeliveryKey::new(opening, read).to_json();
        files.push((market.delivery_key(name), Access::Private, key.into_bytes().into()));
    }
    files.push((market.commitment(name), Access::Public, commitment.to_json().into_bytes().into()));
    files
}
