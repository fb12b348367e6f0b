//! The buyer draws up terms from its validation table.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use zeroize::Zeroizing;
use zkv_core::keys::PublicKey;
use zkv_core::market::{Basis, BuyerKey, Distance, JsonFile, PartyName, Proposal, Terms};
use zkv_tables::{Inference, ReadOptions, Role, Table};

use super::commit::{Party, read_table};
use super::{beacon, random_bytes};
use crate::files::{self, Access};
use crate::input::Input;
use crate::{Error, Market, Notice, Result, TableOptions};

/// What a buyer decides.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TermsOptions {
    /// The label, its classes or bins, the columns to leave out, the scaling and the distance.
    pub table: TableOptions,
    /// Hash tables. By default, 64.
    pub tables: Option<usize>,
    /// Planes in a table. By default, enough for about eight rows a bucket in a market ten times the buyer's size.
    pub depth: Option<usize>,
    /// What the buyer pays, in the currency's smallest unit. By default, 1,000,000.
    pub budget: u64,
    /// Project rows onto this many of the buyer's leading axes before hashing them.
    pub reduce: Option<usize>,
    /// An outside source of randomness that the seal must use. The value of `drand-quicknet:ROUND` is checked,
    /// and `drand-quicknet:+3days` stands for the first round after that long.
    pub beacon_name: Option<String>,
    /// A guess at the providers' rows together. It tunes the proof's size and speed, never its result.
    pub expected_rows: Option<usize>,
    /// A guess at the number of providers, which tunes the same.
    pub expected_providers: Option<usize>,
    /// Where the providers' tables are at hand too: hints for any that need them.
    pub providers: Vec<(PartyName, ReadOptions)>,
}

impl TermsOptions {
    /// The hints for a provider's table.
    pub(super) fn reading(&self, provider: &PartyName) -> ReadOptions {
        let own = self.providers.iter().find(|(name, _)| name == provider);
        own.map_or_else(|| self.table.reading(), |(_, options)| options.clone())
    }
}

impl Default for TermsOptions {
    fn default() -> Self {
        let (table, budget) = (TableOptions::default(), Proposal::DEFAULT_BUDGET);
        Self {
            table,
            budget,
            tables: None,
            depth: None,
            reduce: None,
            beacon_name: None,
            expected_rows: None,
            expected_providers: None,
            providers: Vec::new(),
        }
    }
}

/// What [`terms`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Offered {
    /// The terms.
    pub terms: Terms,
    /// The buyer's number of rows.
    pub rows: usize,
    /// What became of each column, in words. The plain numbers share one line.
    pub columns: Vec<String>,
    /// Each kind of fact that the terms and the buyer's commitment make public.
    pub disclosure: Vec<String>,
    /// How the table was read.
    pub notices: Vec<Notice>,
}

/// The buyer's first step: writes the terms, a new key, and its commitment to `validation` with the opening.
///
/// It never overwrites any of them.
pub fn terms(validation: &Path, options: &TermsOptions, out: &Market) -> Result<Offered> {
    terms_of_input(&validation.into(), options, out)
}

/// [`terms`], of a table that may be in memory.
pub fn terms_of_input(validation: &Input, options: &TermsOptions, out: &Market) -> Result<Offered> {
    ensure_new(out)?;
    let offer = Validation::read(validation, options)?.offer(options, None)?;
    out.store(&offer.files(out))?;
    Ok(offer.offered)
}

/// Refuses a folder that has a buyer's files.
pub(super) fn ensure_new(market: &Market) -> Result<()> {
    let buyer = PartyName::buyer();
    files::ensure_absent([
        market.buyer_key(),
        market.opening(&buyer),
        market.commitment(&buyer),
        market.terms(),
    ])
}

/// The buyer's table, and what follows from it.
pub(super) struct Validation {
    pub inference: Inference,
    pub table: Table,
    pub basis: Option<Basis>,
    pub notices: Vec<Notice>,
}

/// All that a buyer holds before any provider commits.
pub(super) struct Offer {
    pub offered: Offered,
    pub key: BuyerKey,
    pub buyer: Party,
}

impl Validation {
    pub fn read(input: &Input, options: &TermsOptions) -> Result<Self> {
        let (source, path) = (input.open()?, input.name());
        let mut inference = zkv_tables::infer(&source, &options.table)?;
        let mut notices = Vec::from_iter(inference.notices.drain(..).map(Notice::of_table));
        let features = inference.schema.features.len();
        if features < FEW_FEATURES && inference.schema.distance() == Distance::Cosine {
            notices.push(Notice::warning(format!(
                "{}: only a row's direction counts, which says little with {}. Use --distance euclidean",
                path.display(),
                if features == 1 { "one feature" } else { "two features" }
            )));
        }
        let table = read_table(&source, &inference.schema, &options.table.reading(), &mut notices)?;
        let basis = options.reduce.map(|axes| zkv_quality::leading_axes(&table.rows, axes)).transpose();
        let basis = basis
            .map_err(|error| Error::input(format!("--reduce: {error}")).in_file(path).after(&notices))?;
        Ok(Self { inference, table, basis, notices })
    }

    /// The terms under this key. `training_rows` is the providers' number of rows, if that is known.
    pub fn terms(
        &self,
        options: &TermsOptions,
        training_rows: Option<usize>,
        key: PublicKey,
    ) -> Result<Terms> {
        let mut proposal = Proposal::new(self.inference.schema.clone(), self.table.rows.len());
        proposal.tables = options.tables.unwrap_or(proposal.tables);
        proposal.depth = options.depth.unwrap_or(proposal.depth);
        proposal.expected_rows = options.expected_rows.or(training_rows).unwrap_or(proposal.expected_rows);
        (proposal.axes, proposal.budget) = (options.reduce, options.budget);
        proposal.expected_providers = options.expected_providers.unwrap_or(proposal.expected_providers);
        let beacon = options.beacon_name.as_deref().map(|name| beacon::resolve(name, SystemTime::now()));
        proposal.beacon = beacon.transpose()?;
        let remedy = "Change the option that sets it: --tables, --depth, --classes or --beacon-name.";
        proposal.terms(key).map_err(|error| Error::input(error).remedy(remedy))
    }

    pub fn offer(self, options: &TermsOptions, training_rows: Option<usize>) -> Result<Offer> {
        let key = BuyerKey::new(random_bytes()?);
        let terms = self.terms(options, training_rows, key.public())?;
        let Self { inference: Inference { columns, mut disclosure, .. }, table, basis, mut notices } = self;
        notices.extend(terms.beacon.as_deref().and_then(|name| beacon::advice(name, SystemTime::now())));
        let rows = table.rows.len();
        disclosure.push(format!("that the file has {rows} rows"));
        disclosure.extend(terms.axes.map(|axes| format!("the number of axes, {axes}, but not the axes")));
        disclosure
            .push("the budget, the tables and depth, a rough size of the market, and your public key".into());

        let (numbers, others): (Vec<_>, Vec<_>) =
            columns.iter().partition(|column| column.role == Role::Number);
        let mut columns: Vec<String> = others.iter().map(ToString::to_string).collect();
        let names: Vec<String> = numbers.iter().map(|column| format!("{:?}", column.name)).collect();
        match &names[..] {
            [] => {}
            [first, .., last] if names.len() > LISTED_NUMBERS => {
                columns.push(format!("the other {}, from {first} to {last}: numbers", names.len()));
            }
            [only] => columns.push(format!("{only}: a number")),
            _ => columns.push(format!("{}: numbers", names.join(", "))),
        }
        let buyer = Party::new(PartyName::buyer(), table, basis, &terms)?;
        Ok(Offer { offered: Offered { terms, rows, columns, disclosure, notices }, key, buyer })
    }
}

/// With fewer features than this, rows that lie far apart often have one direction.
const FEW_FEATURES: usize = 3;

/// More numeric columns than this are counted, not named.
const LISTED_NUMBERS: usize = 12;

impl Offer {
    /// The terms come last, so a folder that has them has everything.
    pub fn files(&self, market: &Market) -> Vec<(PathBuf, Access, Zeroizing<Vec<u8>>)> {
        let mut files = vec![(market.buyer_key(), Access::Private, self.key.to_bytes())];
        files.extend(self.buyer.files(market, &ReadOptions::default()));
        files.push((market.terms(), Access::Public, self.offered.terms.to_json().into_bytes().into()));
        files
    }
}
