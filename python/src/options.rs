//! The keywords, as the library's options. The package has filled in every key.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use pyo3::prelude::*;
use zkv_core::market::{Distance, Invitation, PartyName};
use zkv_quality::{Costs, PayoffRule};
use zkv_steps::folder::{self, Market, ProveOptions};
use zkv_steps::internal::{self as steps, Input};
use zkv_steps::{ErrorCode, TermsOptions};
use zkv_tables::{Bins, ReadOptions, Scaling};

use crate::error::Error;
use crate::table::Table;

pub fn parse<T: FromStr<Err: Display>>(keyword: &str, text: &str) -> Result<T, Error> {
    text.parse().map_err(|error| Error::input(format!("{keyword}: {error}")))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Columns {
    label: Option<String>,
    id: Option<String>,
    ignore: Vec<String>,
    sheet: Option<String>,
    missing: Vec<String>,
}

impl From<Columns> for ReadOptions {
    fn from(Columns { label, id, ignore, sheet, missing }: Columns) -> Self {
        let mut options = Self::default();
        (options.label, options.id, options.ignore, options.sheet) = (label, id, ignore, sheet);
        options.missing = missing;
        options
    }
}

/// A small table of the buyer's.
#[derive(FromPyObject)]
enum List {
    Named(String),
    Cells(Vec<Vec<String>>),
}

impl List {
    fn payoff(self) -> zkv_steps::Result<PayoffRule> {
        match self {
            Self::Named(name_or_file) => folder::payoff_rule(&name_or_file),
            Self::Cells(cells) => Costs::new(cells)
                .map(PayoffRule::Costs)
                .map_err(|error| zkv_steps::Error::new(ErrorCode::BadTable, format!("payoff: {error}"))),
        }
    }

    fn invitations(self) -> zkv_steps::Result<Vec<Invitation>> {
        match self {
            Self::Named(file) => folder::invitations(file.as_ref()),
            Self::Cells(cells) => {
                steps::invitations(&cells).map_err(|error| error.in_file("invite".as_ref()))
            }
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Valuation {
    columns: Columns,
    classes: Vec<String>,
    bins: Option<usize>,
    edges: Option<Vec<f64>>,
    euclidean: bool,
    unscaled: bool,
    scaling_from: Option<PathBuf>,
    payoff: Option<List>,
    currency: Option<String>,
    budget: Option<String>,
    tables: Option<usize>,
    depth: Option<usize>,
    reduce: Option<usize>,
    expected_rows: Option<usize>,
    expected_providers: Option<usize>,
    beacon_name: Option<String>,
    provider_label: BTreeMap<String, String>,
    buyer: Option<String>,
    title: Option<String>,
    key: Option<PathBuf>,
    operator: Option<String>,
    invite: Option<List>,
}

impl TryFrom<Valuation> for TermsOptions {
    type Error = Error;

    fn try_from(given: Valuation) -> Result<Self, Error> {
        let mut options = Self::default();
        let (table, Columns { label, id, ignore, sheet, missing }) = (&mut options.table, given.columns);
        (table.label, table.id, table.ignore, table.sheet) = (label, id, ignore, sheet);
        table.missing = missing;
        (table.classes, table.bins) =
            (given.classes, given.bins.map(Bins::Count).or(given.edges.map(Bins::Edges)));
        table.distance = if given.euclidean { Distance::Euclidean } else { Distance::Cosine };
        let otherwise = if given.unscaled { Scaling::None } else { Scaling::Standard };
        table.scaling = given.scaling_from.map_or(otherwise, Scaling::From);
        (options.tables, options.depth, options.reduce) = (given.tables, given.depth, given.reduce);
        (options.expected_rows, options.expected_providers) = (given.expected_rows, given.expected_providers);
        options.beacon_name = given.beacon_name;
        options.payoff = given.payoff.map(List::payoff).transpose()?.unwrap_or_default();
        options.currency = given.currency.as_deref().map(zkv_steps::currency).transpose()?;
        if let Some(budget) = &given.budget {
            options.budget = steps::budget(budget, options.currency.as_ref())?;
        }
        options.buyer = given.buyer;
        options.title = given.title;
        options.key = given.key;
        options.operator = given.operator.as_deref().map(folder::internal::operator_key).transpose()?;
        options.invited = given.invite.map(List::invitations).transpose()?;
        for (name, column) in given.provider_label {
            let mut hints = options.table.reading();
            hints.label = Some(column);
            options.providers.push((parse("provider_label", &name)?, hints));
        }
        Ok(options)
    }
}

/// The buyer's table, each provider's name and table, and how they are valued.
#[derive(FromPyObject)]
pub struct Parties<'py>(Table<'py>, Vec<(String, Table<'py>)>, Valuation);

type Providers = Vec<(PartyName, Input)>;

impl Parties<'_> {
    pub fn open(self) -> Result<(Input, Providers, TermsOptions), Error> {
        let Self(validation, providers, valuation) = self;
        let provider = |(name, table): (String, Table)| Ok((parse("providers", &name)?, table.into_input()?));
        let providers = providers.into_iter().map(provider).collect::<Result<_, Error>>()?;
        Ok((validation.into_input()?, providers, valuation.try_into()?))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Proving {
    out: Option<PathBuf>,
    key: Option<PathBuf>,
    memory: Option<String>,
    totals_only: bool,
    receipt: Vec<String>,
}

impl TryFrom<Proving> for ProveOptions {
    type Error = Error;

    fn try_from(Proving { out, key, memory, totals_only, receipt }: Proving) -> Result<Self, Error> {
        let mut options = Self::default();
        (options.out, options.key, options.totals_only) = (out.map(Market::at), key, totals_only);
        options.receipts = receipt.iter().map(|name| parse("receipt", name)).collect::<Result<_, _>>()?;
        let memory = memory.as_deref().map(zkv_system::size::parse).transpose();
        options.memory = memory.map_err(|problem| Error::input(format!("memory: {problem}")))?;
        Ok(options)
    }
}
