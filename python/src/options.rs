//! The keywords, as the library's options. The package has filled in every key.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use pyo3::prelude::*;
use zkv::{Bins, Distance, Market, PartyName, ProveOptions, ReadOptions, Scaling, TermsOptions};
use zkv_steps::internal::Input;

use crate::table::Table;
use crate::work::Error;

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
}

impl From<Columns> for ReadOptions {
    fn from(Columns { label, id, ignore, sheet }: Columns) -> Self {
        let mut options = Self::default();
        (options.label, options.id, options.ignore, options.sheet) = (label, id, ignore, sheet);
        options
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
    budget: Option<u64>,
    tables: Option<usize>,
    depth: Option<usize>,
    reduce: Option<usize>,
    expected_rows: Option<usize>,
    expected_providers: Option<usize>,
    beacon_name: Option<String>,
    provider_label: BTreeMap<String, String>,
}

impl TryFrom<Valuation> for TermsOptions {
    type Error = Error;

    fn try_from(given: Valuation) -> Result<Self, Error> {
        let mut options = Self::default();
        let (table, Columns { label, id, ignore, sheet }) = (&mut options.table, given.columns);
        (table.label, table.id, table.ignore, table.sheet) = (label, id, ignore, sheet);
        (table.classes, table.bins) =
            (given.classes, given.bins.map(Bins::Count).or(given.edges.map(Bins::Edges)));
        table.distance = if given.euclidean { Distance::Euclidean } else { Distance::Cosine };
        let otherwise = if given.unscaled { Scaling::None } else { Scaling::Standard };
        table.scaling = given.scaling_from.map_or(otherwise, Scaling::From);
        (options.tables, options.depth, options.reduce) = (given.tables, given.depth, given.reduce);
        (options.expected_rows, options.expected_providers) = (given.expected_rows, given.expected_providers);
        (options.budget, options.beacon_name) = (given.budget.unwrap_or(options.budget), given.beacon_name);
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
}

impl TryFrom<Proving> for ProveOptions {
    type Error = Error;

    fn try_from(Proving { out, key, memory, totals_only }: Proving) -> Result<Self, Error> {
        let mut options = Self::default();
        (options.out, options.key, options.totals_only) = (out.map(Market::at), key, totals_only);
        let memory = memory.as_deref().map(zkv_system::size::parse).transpose();
        options.memory = memory.map_err(|problem| Error::input(format!("memory: {problem}")))?;
        Ok(options)
    }
}
