//! One function for each step. `zkv/_steps.py` documents them.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde_json::json;
use zkv::{CheckOptions, Format, Market, Method, PartyName, ProveOptions, Seed, TermsOptions};
use zkv_steps::folder::internal as folder;
use zkv_steps::internal as steps;

use crate::options::{Columns, Parties, Proving, Valuation, parse};
use crate::results::{self, Answer, answer, with_values};
use crate::table::Table;
use crate::work::{Error, Work};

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
        let found = steps::value_inputs(&validation, &providers, &options, method)?;
        let fields = json!({ "ids": found.ids, "shares": found.shares, "payouts": found.payouts });
        Ok(with_values(fields, &found.providers, &found.notices))
    })
}

#[pyfunction]
pub fn run(work: Work, parties: Parties, folder: PathBuf, proving: Proving) -> PyResult<Answer> {
    let ((validation, providers, options), proving) = (parties.open()?, ProveOptions::try_from(proving)?);
    work.run(move |progress| {
        let (offered, case) =
            folder::prepare(&validation, &providers, &options, &proving, &Market::at(folder))?;
        drop((validation, providers));
        Ok(results::proved(&case.prove_here(&proving, progress)?, &offered.notices))
    })
}

#[pyfunction]
pub fn terms(work: Work, validation: Table, valuation: Valuation, folder: PathBuf) -> PyResult<Answer> {
    let (validation, options) = (validation.into_input()?, TermsOptions::try_from(valuation)?);
    work.run(move |_| {
        let offered = folder::terms_of_input(&validation, &options, &Market::at(folder))?;
        let fields = json!({
            "terms_hash": offered.terms.hash(),
            "rows": offered.rows,
            "budget": offered.terms.budget,
            "tables": offered.terms.tables,
            "depth": offered.terms.depth,
            "columns": offered.columns,
            "disclosure": offered.disclosure,
        });
        Ok(answer(fields, &offered.notices))
    })
}

#[pyfunction]
pub fn commit(
    work: Work,
    data: Table,
    columns: Columns,
    terms: PathBuf,
    name: &str,
    drop_copies: bool,
    folder: PathBuf,
) -> PyResult<Answer> {
    let (data, name) = (data.into_input()?, parse::<PartyName>("name", name)?);
    work.run(move |_| {
        let mut options = zkv::CommitOptions::default();
        options.read = columns.into();
        options.drop_copies = drop_copies;
        let made = folder::commit_input(&data, &terms, &name, &options, &Market::at(folder))?;
        let (terms, rows) = (&made.terms, made.commitment.party.rows);
        Ok(answer(
            json!({ "name": name, "rows": rows, "terms_hash": terms.hash(), "budget": terms.budget }),
            &made.notices,
        ))
    })
}

#[pyfunction]
pub fn seal(
    work: Work,
    folder: PathBuf,
    beacon: Option<Vec<u8>>,
    format: u32,
    without: Vec<String>,
) -> PyResult<Answer> {
    let format = Format::try_from(format).map_err(|_| Error::input("format: the formats are 1 and 2"))?;
    let without = without.iter().map(|name| parse("without", name)).collect::<Result<Vec<_>, _>>()?;
    work.run(move |_| {
        let sealed = zkv::seal_without(&without, format, &Market::at(folder), beacon.as_deref())?;
        let rows =
            sealed.roster.providers.iter().map(|provider| json!([provider.party.name, provider.party.rows]));
        let fields = json!({
            "fingerprint": sealed.statement.as_ref().map(zkv::Statement::fingerprint),
            "roster_hash": sealed.roster.hash(),
            "rows": Vec::from_iter(rows),
        });
        Ok(answer(fields, &sealed.notices))
    })
}

#[pyfunction]
pub fn keygen(work: Work, file: PathBuf) -> PyResult<Answer> {
    work.run(move |_| Ok(answer(zkv::keygen(&file)?.to_string().into(), &[])))
}

#[pyfunction]
pub fn send(work: Work, folder: PathBuf, roster: Option<PathBuf>, to: String) -> PyResult<Answer> {
    work.run(move |_| {
        let mut options = zkv::SendOptions::default();
        options.roster = roster;
        options.operator = Some(folder::operator_key(&to)?);
        let sent = zkv::send_with(&Market::at(folder), &options)?;
        let fields = json!({
            "fingerprint": sent.statement.as_ref().map(zkv::Statement::fingerprint),
            "roster_hash": sent.roster.hash(),
            "files": Vec::from_iter(sent.files.iter().filter_map(|file| file.file_name()?.to_str())),
        });
        Ok(answer(fields, &sent.notices))
    })
}

#[pyfunction]
pub fn screen(work: Work, folder: PathBuf, key: Option<PathBuf>) -> PyResult<Answer> {
    work.run(move |_| Ok(results::screened(&zkv::screen(&Market::at(folder), key.as_deref())?)))
}

#[pyfunction]
pub fn screen_tables(work: Work, parties: Parties, seed: &str) -> PyResult<Answer> {
    let ((validation, providers, options), seed) = (parties.open()?, parse::<Seed>("seed", seed)?);
    work.run(move |_| Ok(results::screened(&steps::screen_inputs(&validation, &providers, &options, seed)?)))
}

#[pyfunction]
pub fn prove(work: Work, folder: PathBuf, proving: Proving) -> PyResult<Answer> {
    let options = ProveOptions::try_from(proving)?;
    work.run(move |progress| {
        Ok(results::proved(&folder::prove_observed(&Market::at(folder), &options, progress)?, &[]))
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
        folder::ensure_paper_suits(&file, data.is_some())?;
        let (fields, values, mut notices) = if let Some(data) = data {
            let found = folder::check_input(&file, &proof, &data, &options)?;
            let values = found.scores.iter().map(|&score| found.statement.shapley_value(score)).collect();
            let fields = results::checked(&found.statement, found.pool, &found.share, &found.ids);
            with_values(fields, &[values], &found.notices)
        } else {
            let found = zkv::check_voucher(&file, &proof, &options)?;
            answer(results::checked(&found.statement, found.pool, &found.share, &[]), &found.notices)
        };
        notices.extend(options.commitment.is_none().then(|| (true, steps::UNPINNED.into())));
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
        let found = folder::accept_input(&data, &key, &statement, &columns.into())?;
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
    use zkv_verify::internal::{self as verifier, Failure, Request};
    let fingerprint = fingerprint.map(|text| parse("fingerprint", text)).transpose()?;
    work.run(move |_| {
        let proof = match &proof {
            Proof::Bytes(bytes) => verifier::Proof::Bytes(bytes),
            Proof::File(path) => verifier::Proof::File(path),
        };
        let request =
            Request { proof, fingerprint, roster: roster.as_deref(), vouchers: &vouchers, complete };
        let audit = request.check().map_err(|failure| match failure {
            Failure::Unusable { .. } => Error::input(failure),
            Failure::Rejected { .. } => Error::rejected(failure),
        })?;
        let warnings = audit.warnings().into_iter().map(|text| (true, text)).collect();
        Ok((audit.json().to_string(), Vec::new(), warnings))
    })
}
