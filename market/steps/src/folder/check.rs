//! The files that a provider checks its payout by, and the buyer a delivery.

use std::path::{Path, PathBuf};

use zkv_core::MAX_PROOF_BYTES;
use zkv_core::keys::Fingerprint;
use zkv_core::market::{Commitment, FormatError, JsonFile, Receipt, Voucher};
use zkv_tables::ReadOptions;

use super::market::sighting_beside;
use super::{Market, load, load_any, read};
use crate::accept::DeliveryKey;
use crate::check::Known;
use crate::input::{Document, Input};
use crate::reading::Reading;
use crate::{Accepted, Checked, Error, Result, Vouched};

/// More than any voucher that zkv wrote takes.
const VOUCHER_BYTES: u64 = 1 << 12;

/// What else [`check`] and [`check_voucher`] are told.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The fingerprint that the buyer published.
    pub fingerprint: Option<Fingerprint>,
    /// The provider's own copy of its commitment, never one that the operator sent. Without it, the market
    /// may be one into which the operator has committed the provider's rows again, under other terms.
    ///
    /// The proof is also held to the [sighting](super::Market::sighting) that sending left beside this file.
    pub commitment: Option<PathBuf>,
    /// The hints with which the table was committed. None is needed if the provider's delivery key, which records
    /// them, lies beside the receipt or in the folder of its commitment.
    pub read: ReadOptions,
}

/// A provider's last step: checks the proof, and that the voucher has its total. It needs no table.
/// Only with [`CheckOptions::commitment`] does it show that this is the market which the provider joined.
///
/// A failed check, or a damaged proof or voucher, is an error of the kind [`Rejected`](crate::ErrorKind::Rejected).
pub fn check_voucher(voucher: &Path, proof: &Path, options: &CheckOptions) -> Result<Vouched> {
    let voucher = read(voucher)?;
    let known = known(options)?;
    crate::check::check_voucher(&voucher, &read_proof(proof)?, &known)
}

/// The same for a receipt: also checks that the proof is about `data`, and that the receipt has its scores.
pub fn check(receipt: &Path, proof: &Path, data: &Path, options: &CheckOptions) -> Result<Checked> {
    check_input(receipt, proof, &data.into(), options)
}

/// [`check`], of a table that may be in memory.
pub fn check_input(receipt: &Path, proof: &Path, data: &Input, options: &CheckOptions) -> Result<Checked> {
    let receipt = read(receipt)?;
    let mut known = known(options)?;
    known.reading = recorded_reading(&receipt, options).unwrap_or_default();
    crate::check::check_receipt(&receipt, &read_proof(proof)?, &known, data, &options.read)
}

/// How the table of a receipt was read, if its delivery key can be found. The check does not rest on it.
fn recorded_reading(file: &Document, options: &CheckOptions) -> Option<Reading> {
    let receipt = Receipt::from_bytes(&file.bytes).ok()?;
    let name = &receipt.name;
    let commitment = options.commitment.as_ref().and_then(|path| path.canonicalize().ok());
    let own_folder = commitment.as_deref().and_then(|path| path.parent()?.parent()).map(Market::at);
    let beside = [commitment.as_ref(), Some(&file.name)].into_iter().flatten();
    let beside = beside.map(|path| path.with_file_name(format!("{name}.delivery")));
    let places = own_folder.map(|market| market.delivery_key(name)).into_iter().chain(beside);
    let mut keys = places.filter(|path| path.is_file()).filter_map(|path| load::<DeliveryKey>(&path).ok());
    keys.find(|key| key.is_for(&receipt)).map(|key| key.reading())
}

/// Refuses a receipt that comes with no table, and a voucher that comes with one.
pub fn ensure_paper_suits(file: &Path, has_table: bool) -> Result<()> {
    // A pipe can be read only once.
    let start = if file.is_file() { zkv_files::read_at_most(file, VOUCHER_BYTES)? } else { Vec::new() };
    let is_receipt = !matches!(Receipt::from_bytes(&start), Err(FormatError::WrongKind { .. }));
    let (cause, remedy) = match has_table {
        false if is_receipt => ("a receipt is checked against your table", "Give it as --data."),
        true if Voucher::from_json(&start).is_ok() => {
            ("a voucher has no rows to check or report on", "Leave out --data, and give --commitment.")
        }
        _ => return Ok(()),
    };
    Err(Error::input(cause).in_file(file).remedy(remedy))
}

fn known(options: &CheckOptions) -> Result<Known> {
    let mut known = Known { fingerprint: options.fingerprint, ..Known::default() };
    if let Some(path) = &options.commitment {
        let commitment: Commitment = load(path)
            .map_err(|error| error.remedy("Give --commitment the file that your zkv commit wrote."))?;
        // A link to the commitment leads to its folder too.
        let places = [path.clone()].into_iter().chain(path.canonicalize());
        let mut sightings = places.map(|path| load_any(&sighting_beside(&path, &commitment.party.name)));
        let sighting = sightings.find_map(Result::transpose).transpose();
        known.sighting =
            sighting.map_err(|error| error.remedy("Put back the file that your zkv send wrote."))?;
        known.commitment = Some(commitment);
    }
    Ok(known)
}

fn read_proof(path: &Path) -> Result<Document> {
    let bytes = zkv_files::read_at_most(path, MAX_PROOF_BYTES as u64 + 1)?;
    Ok(Document { name: path.to_owned(), bytes: bytes.into() })
}

/// The buyer's last step: checks that `data` is the table that the statement commits to for the key's provider.
///
/// Each hint in `read` takes the place of the key's. Another table is an error of the kind
/// [`Rejected`](crate::ErrorKind::Rejected).
pub fn accept(data: &Path, key: &Path, statement: &Path, read: &ReadOptions) -> Result<Accepted> {
    accept_input(&data.into(), key, statement, read)
}

/// [`accept`], of a table that may be in memory.
pub fn accept_input(data: &Input, key: &Path, statement: &Path, hints: &ReadOptions) -> Result<Accepted> {
    let statement =
        load(statement).map_err(|error| error.remedy("Give the statement.json that you sealed."))?;
    crate::accept::accept(data, &read(key)?, statement, hints)
}
