//! The steps that only a market on a hub has, and the hub's side of those that it shares.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use serde_json::json;
use zkv_hub_client::{self as hub, Settled, internal as on_hub};
use zkv_steps::folder::{self, Market};
use zkv_steps::internal::Input;
use zkv_steps::{CommitOptions, SealOptions, TermsOptions};

use crate::error::Error;
use crate::options::{Columns, Valuation, parse};
use crate::results::{self, Answer, answer};
use crate::steps::Committing;
use crate::table::Table;
use crate::work::Work;

#[pyfunction]
pub fn open_market(
    work: Work,
    validation: Table,
    valuation: Valuation,
    folder: PathBuf,
    url: String,
    token: Option<String>,
) -> PyResult<Answer> {
    let validation = validation.into_input()?;
    let options = TermsOptions::try_from(valuation)?;
    work.run(move |_| {
        let listed =
            on_hub::terms_of_input(&validation, &options, &url, token.as_deref(), &Market::at(folder))?;
        let mut fields = results::offered(&listed.offered);
        fields["hub"] = listed.hub.into();
        fields["links"] = json!(listed.links);
        Ok(answer(fields, &listed.offered.notices))
    })
}

#[pyfunction]
pub fn join(
    work: Work,
    link: String,
    data: Table,
    committing: Committing,
    folder: PathBuf,
) -> PyResult<Answer> {
    let data = data.into_input()?;
    let options = CommitOptions::from(committing);
    work.run(move |_| {
        let joined = on_hub::join_input(&link, &data, &options, &Market::at(folder))?;
        let mut fields = results::committed(&joined.committed);
        fields["hub"] = joined.hub.into();
        fields["replaced"] = joined.replaced.into();
        Ok(answer(fields, &joined.committed.notices))
    })
}

#[pyfunction]
pub fn withdraw(work: Work, folder: PathBuf) -> PyResult<Answer> {
    work.run(move |_| Ok(answer(json!(hub::withdraw(&Market::at(folder))?), &[])))
}

#[pyfunction]
pub fn abandon(work: Work, folder: PathBuf, token: Option<String>) -> PyResult<Answer> {
    work.run(move |_| {
        hub::abandon(&Market::at(folder), token.as_deref())?;
        Ok(answer(json!(null), &[]))
    })
}

#[pyfunction]
pub fn status(work: Work, folder: PathBuf, token: Option<String>) -> PyResult<Answer> {
    work.run(move |_| {
        let status = hub::status(&Market::at(folder), token.as_deref())?;
        Ok(answer(json!(status), &status.notices))
    })
}

/// What only a seal on a hub takes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Sealing {
    go_on: bool,
    take_back: Vec<String>,
    receipt: Vec<String>,
    token: Option<String>,
}

impl Sealing {
    pub fn ensure_unused(&self) -> Result<(), Error> {
        if self.go_on || !self.take_back.is_empty() || !self.receipt.is_empty() {
            return Err(Error::input("go_on, take_back and receipt are for a market on a hub"));
        }
        Ok(())
    }

    pub fn seal(self, market: &Market, ordinary: SealOptions) -> Result<Answer, Error> {
        if ordinary.format.is_some_and(|format| format != zkv_core::market::Format::Three) {
            return Err(Error::input("format: a market on a hub needs format 3"));
        }
        let mut options = hub::SealOptions::default();
        options.without = ordinary.without;
        options.beacon = ordinary.beacon;
        options.dry_run = ordinary.dry_run;
        options.go_on = self.go_on;
        options.take_back =
            self.take_back.iter().map(|name| parse("take_back", name)).collect::<Result<_, _>>()?;
        options.receipts =
            self.receipt.iter().map(|name| parse("receipt", name)).collect::<Result<_, _>>()?;
        let submitted = hub::seal(market, self.token.as_deref(), &options)?;
        let mut fields = results::sealed(&submitted.sealed);
        fields["state"] = json!(submitted.status.state);
        Ok(answer(fields, &submitted.sealed.notices))
    }
}

#[pyfunction]
pub fn settle(work: Work, folder: PathBuf, csv: Option<PathBuf>, token: Option<String>) -> PyResult<Answer> {
    work.run(move |_| {
        let settled = hub::settle(&Market::at(folder), token.as_deref(), |_| {})?;
        let Settled { statement, pool, shares, notices, .. } = &settled;
        if let Some(path) = csv {
            zkv_files::save(&path, &settled.csv).map_err(zkv_steps::Error::from)?;
        }
        let mut fields = results::payouts(statement, *pool, shares);
        fields["dropped"] = json!(statement.dropped());
        Ok(answer(fields, notices))
    })
}

#[pyfunction]
pub fn check_folder(
    work: Work,
    folder: PathBuf,
    fingerprint: Option<&str>,
    data: Option<Table>,
    columns: Columns,
) -> PyResult<Answer> {
    let data = data.map(Table::into_input).transpose()?;
    let mut options = hub::CheckOptions::default();
    options.fingerprint = fingerprint.map(|text| parse("fingerprint", text)).transpose()?;
    work.run(move |_| {
        let market = Market::at(folder);
        let hub::Outcome { vouched, seen_before_round, receipt, .. } = hub::check(&market, &options)?;
        if let Some(data) = &data {
            compare_table(&market.receipt(&vouched.share.name), &market, data, columns)?;
        }
        let ids = receipt.as_ref().map_or(&[][..], |receipt| &receipt.ids);
        let mut fields =
            results::checked(&vouched.statement, vouched.pool, &vouched.share, vouched.roster.as_ref(), ids);
        fields["seen_before_round"] = seen_before_round.into();
        let values = Vec::from_iter(receipt.as_ref().map(results::values));
        Ok(results::with_values(fields, &values, &vouched.notices))
    })
}

fn compare_table(receipt: &Path, market: &Market, data: &Input, columns: Columns) -> Result<(), Error> {
    if !receipt.exists() {
        return Err(Error::input("data needs a receipt, and the hub has none for you"));
    }
    let mut options = folder::CheckOptions::default();
    options.read = columns.into();
    folder::internal::check_input(receipt, &market.proof(), data, &options)?;
    Ok(())
}
