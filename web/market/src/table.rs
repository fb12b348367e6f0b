//! The provider's table: how it is read, which labels look wrong, and what each row was worth.

use bytes::Bytes;
use serde::Deserialize;
use serde_json::{Value, json};
use zkv_core::market::{Contract, JsonFile, PartyName};
use zkv_hub_client::internal::Host;
use zkv_steps::internal::{
    DeliveryKey, Input, Known, Rehearsal, check_receipt, grouped, inspect, items, rehearse,
};
use zkv_steps::{CommitOptions, Error, ErrorCode, InspectOptions, Result};
use zkv_tables::Source;
use zkv_tables::internal::outline;

use crate::saved::market;
use crate::{mailbox, wording};

/// Rows times features. Joining holds five copies of two bytes a value, and a phone gives a page little more.
const MOST_VALUES: usize = 50_000_000;
/// The rows of lowest value that are shown.
const LOWEST_ROWS: usize = 20;

/// The names of its files, and the provider's choices.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Table {
    names: Vec<String>,
    sheet: Option<String>,
    label: Option<String>,
    id: Option<String>,
    missing: Vec<String>,
    ignore: Vec<String>,
    drop_copies: bool,
}

impl Table {
    pub fn options(&self) -> CommitOptions {
        let mut options = CommitOptions::default();
        options.read.sheet = self.sheet.clone();
        options.read.label = self.label.clone();
        options.read.id = self.id.clone();
        options.read.missing = items(&self.missing);
        options.read.ignore = items(&self.ignore);
        options.drop_copies = self.drop_copies;
        options
    }

    pub fn source(&self, files: Vec<Bytes>) -> Result<Source> {
        let parts = self.names.iter().zip(files).map(|(name, bytes)| Source::from_bytes(name, bytes));
        parts.reduce(Source::chain).ok_or_else(|| Error::input("no table was chosen"))
    }

    /// The sheets and columns to choose among, and then what `zkv inspect` finds or else why the table cannot join.
    pub fn inspect(&self, files: Vec<Bytes>, contract: &str, name: &str) -> Result<Value> {
        let source = self.source(files)?;
        let contract = Contract::from_json(contract.as_bytes()).map_err(Error::failed)?;
        let options = self.options();
        let outline = outline(&source, &contract.terms.schema, &options.read);
        let mut view = json!({ "sheets": outline.sheets, "columns": outline.columns });
        match find(&Input::Held(source), &contract, name, &options) {
            Ok(reading) => view["reading"] = reading,
            Err(error) => view["failure"] = wording::failure(&error),
        }
        Ok(view)
    }

    /// The rows whose labels the others contradict.
    pub fn doubt(&self, files: Vec<Bytes>, contract: &str, name: &str) -> Result<Value> {
        let contract = Contract::from_json(contract.as_bytes()).map_err(Error::failed)?;
        let mut options = self.options();
        options.contradicted = true;
        let data = Input::Held(self.source(files)?);
        Ok(json!(rehearse(&data, &contract, &party(name)?, &options, mailbox::now())?.contradicted))
    }

    /// Checks the kept receipt by this table, which is read as the delivery key records.
    pub fn score(&self, files: Vec<Bytes>, host: &dyn Host, name: &PartyName) -> Result<Value> {
        let market = market();
        let known = Known {
            commitment: Some(host.load(&market.commitment(name))?),
            reading: host.load::<DeliveryKey>(&market.delivery_key(name))?.reading(),
            ..Known::default()
        };
        let (receipt, proof) = (host.read(&market.receipt(name))?, host.read(&market.proof())?);
        let data = Input::Held(self.source(files)?);
        let checked = check_receipt(&receipt, &proof, &known, &data, &Default::default())?;

        let mut rows = Vec::from_iter(0..checked.scores.len());
        rows.sort_by_key(|&row| checked.scores[row]);
        let describe = |&row: &usize| {
            json!({
                "row": row + 1,
                "id": checked.ids.get(row),
                "label": checked.statement.terms().schema.classes[usize::from(checked.labels[row])],
                "value": checked.statement.shapley_value(checked.scores[row]),
            })
        };
        let lowest = Value::from_iter(rows.iter().take(LOWEST_ROWS).map(describe));
        Ok(json!({ "lowest": lowest, "csv": checked.scores_csv(), "report": checked.report_html() }))
    }
}

pub fn party(name: &str) -> Result<PartyName> {
    name.parse().map_err(Error::input)
}

fn find(data: &Input, contract: &Contract, name: &str, options: &CommitOptions) -> Result<Value> {
    let mut choices = InspectOptions::default();
    choices.table.sheet = options.read.sheet.clone();
    choices.table.label = options.read.label.clone();
    choices.table.id = options.read.id.clone();
    choices.table.missing = options.read.missing.clone();
    choices.table.ignore = options.read.ignore.clone();
    let findings = inspect(data, Some(&contract.terms.schema), &choices)?.findings;
    if findings.rows.saturating_mul(findings.features) > MOST_VALUES {
        let cause = format!(
            "this table has {} rows of {} values, and the page takes up to {} values in all",
            grouped(findings.rows),
            grouped(findings.features),
            grouped(MOST_VALUES)
        );
        return Err(Error::new(ErrorCode::BadTable, cause).remedy("The zkv program takes more."));
    }
    let Rehearsal { rows, notices, .. } = rehearse(data, contract, &party(name)?, options, mailbox::now())?;
    Ok(json!({ "findings": findings, "rows": rows, "notices": wording::notices(&notices) }))
}
