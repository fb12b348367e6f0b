//! One function for each step. `zkv/_steps.py` documents them.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde_json::json;
use zkv_core::keys::Seed;
use zkv_core::market::{Format, PartyName};
use zkv_steps::folder::{self, CheckOptions, Market, ProveOptions, SendOptions, internal as on_files};
use zkv_steps::internal::{UNPINNED, screen_inputs, value_inputs};
use zkv_steps::{CommitOptions, InspectOptions, Method, SealOptions, TermsOptions};
use zkv_verify::internal::{self as verifier, Request};

use crate::error::{Error, worded};
use crate::hub::Sealing;
use crate::options::{Columns, Parties, Proving, Valuation, parse};
use crate::results::{self, Answer, answer, with_values};
use crate::table::Table;
use crate::work::Work;

#[pyfunction]
pub fn value(
    work: Work,
    parties: Parties,
    seed: &str,
    knn: bool,
    neighbours: Option<usize>,
) -> PyResult<Answer> {
    let (validation, providers, options) = parties.open()?;
    let method = if knn {
        Method::Knn(neighbours.unwrap_or(zkv_quality::NEIGHBOURS))
    } else {
        Method::Lsh(parse("seed", seed)?)
    };
    work.run(move |_| {
        let found = value_inputs(&validation, &providers, &options, method)?;
        let fields = json!({
            "ids": found.ids,
            "shares": found.shares,
            "spreads": found.spreads,
            "payouts": found.payouts,
            "currency": options.currency,
        });
        Ok(with_values(fields, &found.providers, &found.notices))
    })
}

#[pyfunction]
pub fn run(work: Work, parties: Parties, folder: PathBuf, proving: Proving) -> PyResult<Answer> {
    let ((validation, providers, options), proving) = (parties.open()?, ProveOptions::try_from(proving)?);
    work.run(move |progress| {
        let (offered, case) =
            on_files::prepare(&validation, &providers, &options, &proving, &Market::at(folder))?;
        drop((validation, providers));
        Ok(results::proved(&case.prove_here(&proving, progress)?, &offered.notices))
    })
}

#[pyfunction]
pub fn inspect(work: Work, data: Table, terms: Option<PathBuf>, valuation: Valuation) -> PyResult<Answer> {
    let data = data.into_input()?;
    let mut options = InspectOptions::default();
    options.table = TermsOptions::try_from(valuation)?.table;
    work.run(move |_| {
        let inspected = on_files::inspect_input(&data, terms.as_deref(), &options)?;
        Ok(answer(json!(inspected), &inspected.notices))
    })
}

#[pyfunction]
pub fn terms(work: Work, validation: Table, valuation: Valuation, folder: PathBuf) -> PyResult<Answer> {
    let (validation, options) = (validation.into_input()?, TermsOptions::try_from(valuation)?);
    work.run(move |_| {
        let offered = on_files::terms_of_input(&validation, &options, &Market::at(folder))?;
        Ok(answer(results::offered(&offered), &offered.notices))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Committing {
    columns: Columns,
    drop_copies: bool,
    contradicted: bool,
}

impl From<Committing> for CommitOptions {
    fn from(committing: Committing) -> Self {
        let mut options = Self::default();
        options.read = committing.columns.into();
        options.drop_copies = committing.drop_copies;
        options.contradicted = committing.contradicted;
        options
    }
}

#[pyfunction]
pub fn commit(
    work: Work,
    data: Table,
    terms: PathBuf,
    name: &str,
    committing: Committing,
    folder: PathBuf,
) -> PyResult<Answer> {
    let data = data.into_input()?;
    let name: PartyName = parse("name", name)?;
    let options = CommitOptions::from(committing);
    work.run(move |_| {
        let committed = on_files::commit_input(&data, &terms, &name, &options, &Market::at(folder))?;
        Ok(answer(results::committed(&committed), &committed.notices))
    })
}

/// A beacon's value, or else its digits, a drand round's JSON, or the name of a file that holds either.
#[derive(FromPyObject)]
pub enum Beacon {
    Text(String),
    Value(Vec<u8>),
}

#[pyfunction]
pub fn seal(
    work: Work,
    folder: PathBuf,
    beacon: Option<Beacon>,
    format: Option<u32>,
    without: Vec<String>,
    dry_run: bool,
    on_hub: Sealing,
) -> PyResult<Answer> {
    let mut options = SealOptions::default();
    let unknown = |_| Error::input(format!("format: the formats are 1 to {}", Format::NEWEST.version()));
    options.format = format.map(Format::try_from).transpose().map_err(unknown)?;
    options.without = without;
    options.dry_run = dry_run;
    work.run(move |_| {
        options.beacon = match beacon {
            Some(Beacon::Text(text)) => Some(on_files::beacon_value(&text)?),
            Some(Beacon::Value(value)) => Some(value),
            None => None,
        };
        let market = Market::at(folder);
        if zkv_hub_client::internal::is_buyer(&market) {
            return on_hub.seal(&market, options);
        }
        on_hub.ensure_unused()?;
        let sealed = folder::seal_with(&market, &options)?;
        Ok(answer(results::sealed(&sealed), &sealed.notices))
    })
}

#[pyfunction]
pub fn keygen(work: Work, file: PathBuf) -> PyResult<Answer> {
    work.run(move |_| Ok(answer(folder::keygen(&file)?.to_string().into(), &[])))
}

#[pyfunction]
pub fn send(work: Work, folder: PathBuf, roster: Option<PathBuf>, to: Option<String>) -> PyResult<Answer> {
    work.run(move |_| {
        let mut options = SendOptions::default();
        options.roster = roster;
        options.operator = to.as_deref().map(on_files::operator_key).transpose()?;
        let sent = folder::send_with(&Market::at(folder), &options)?;
        let mut fields = results::roster(&sent.lineup, sent.statement.as_ref());
        fields["operator"] = sent.operator.to_string().into();
        fields["files"] = sent.files.iter().filter_map(|file| file.file_name()?.to_str()).collect();
        Ok(answer(fields, &sent.notices))
    })
}

#[pyfunction]
pub fn screen(work: Work, folder: PathBuf, key: Option<PathBuf>) -> PyResult<Answer> {
    work.run(move |_| Ok(results::screened(&folder::screen(&Market::at(folder), key.as_deref())?)))
}

#[pyfunction]
pub fn screen_tables(work: Work, parties: Parties, seed: &str) -> PyResult<Answer> {
    let ((validation, providers, options), seed) = (parties.open()?, parse::<Seed>("seed", seed)?);
    work.run(move |_| Ok(results::screened(&screen_inputs(&validation, &providers, &options, seed)?)))
}

#[pyfunction]
pub fn prove(work: Work, folder: PathBuf, proving: Proving) -> PyResult<Answer> {
    let options = ProveOptions::try_from(proving)?;
    work.run(move |progress| {
        Ok(results::proved(&on_files::prove_observed(&Market::at(folder), &options, progress)?, &[]))
    })
}

#[pyfunction]
pub fn check(
    work: Work,
    file: PathBuf,
    proof: PathBuf,
    commitment: Option<PathBuf>,
    fingerprint: Option<&str>,
    data: Option<Table>,
    columns: Columns,
) -> PyResult<Answer> {
    let (mut options, data) = (CheckOptions::default(), data.map(Table::into_input).transpose()?);
    options.fingerprint = fingerprint.map(|text| parse("fingerprint", text)).transpose()?;
    (options.commitment, options.read) = (commitment, columns.into());
    work.run(move |_| {
        on_files::ensure_paper_suits(&file, data.is_some())?;
        let (fields, values, mut notices) = if let Some(data) = data {
            let found = on_files::check_input(&file, &proof, &data, &options)?;
            let values = results::values(&found);
            let fields = results::checked(
                &found.statement,
                found.pool,
                &found.share,
                found.roster.as_ref(),
                &found.ids,
            );
            with_values(fields, &[values], &found.notices)
        } else {
            let found = folder::check_voucher(&file, &proof, &options)?;
            let fields =
                results::checked(&found.statement, found.pool, &found.share, found.roster.as_ref(), &[]);
            answer(fields, &found.notices)
        };
        notices.extend(options.commitment.is_none().then(|| (true, worded(UNPINNED))));
        Ok((fields, values, notices))
    })
}

#[pyfunction]
pub fn accept(
    work: Work,
    data: Table,
    columns: Columns,
    key: PathBuf,
    statement: PathBuf,
) -> PyResult<Answer> {
    let data = data.into_input()?;
    work.run(move |_| {
        let found = on_files::accept_input(&data, &key, &statement, &columns.into())?;
        let fields =
            json!({ "name": found.name, "rows": found.rows, "fingerprint": found.statement.fingerprint() });
        Ok(answer(fields, &found.notices))
    })
}

#[derive(FromPyObject)]
pub enum Proof {
    Bytes(PyBackedBytes),
    File(PathBuf),
}

#[pyfunction]
pub fn verify(
    work: Work,
    proof: Proof,
    fingerprint: Option<&str>,
    roster: Option<PathBuf>,
    vouchers: Vec<PathBuf>,
    complete: bool,
) -> PyResult<Answer> {
    let fingerprint = fingerprint.map(|text| parse("fingerprint", text)).transpose()?;
    work.run(move |_| {
        let proof = match &proof {
            Proof::Bytes(bytes) => verifier::Proof::Bytes(bytes),
            Proof::File(path) => verifier::Proof::File(path),
        };
        let request =
            Request { proof, fingerprint, roster: roster.as_deref(), vouchers: &vouchers, complete };
        let audit = request.check()?;
        let warnings = audit.warnings().into_iter().map(|text| (true, text)).collect();
        Ok((audit.json().to_string(), Vec::new(), warnings))
    })
}
