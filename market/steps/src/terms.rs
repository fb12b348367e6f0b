//! The buyer draws up terms from its validation table.

mod advice;
mod disclosure;

use std::path::PathBuf;
use std::time::SystemTime;

use zkv_core::keys::{MarketId, PublicKey};
use zkv_core::market::{
    Basis, BuyerKey, Clauses, Contract, Currency, Invitation, JsonFile, PartyName, Payoff, Proposal, Terms,
};
use zkv_quality::PayoffRule;
use zkv_tables::{Inference, Options as TableOptions, ReadOptions, Table};

use crate::commit::Party;
use crate::input::Input;
use crate::{Error, Notice, OperatorPublicKey, Result, beacon, hub, names, random, tables};

/// What a buyer decides.
///
/// A payoff other than accuracy, or any field from `currency` to `invited`, makes terms that only format 3 proves.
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
    /// What a label is worth to a validation row of each class. By default, plain accuracy.
    pub payoff: PayoffRule,
    /// The currency in which amounts are shown.
    pub currency: Option<Currency>,
    /// The buyer's public name.
    pub buyer: Option<String>,
    /// What the market is called, or the contract that it settles.
    pub title: Option<String>,
    /// The `buyer.key` of an earlier market, to sign with in place of a new key.
    pub key: Option<PathBuf>,
    /// The only key to which parties may encrypt their openings.
    pub operator: Option<OperatorPublicKey>,
    /// The only providers that the roster may hold, each within its rows.
    pub invited: Option<Vec<Invitation>>,
    /// Add the key to which providers wrap their uploads' keys.
    #[doc(hidden)]
    pub for_hub: bool,
}

impl TermsOptions {
    /// The hints for a provider's table.
    pub(crate) fn reading(&self, provider: &PartyName) -> ReadOptions {
        let own = self.providers.iter().find(|(name, _)| name == provider);
        own.map_or_else(|| self.table.reading(), |(_, options)| options.clone())
    }
}

impl Default for TermsOptions {
    fn default() -> Self {
        Self {
            table: TableOptions::default(),
            budget: Proposal::DEFAULT_BUDGET,
            tables: None,
            depth: None,
            reduce: None,
            beacon_name: None,
            expected_rows: None,
            expected_providers: None,
            providers: Vec::new(),
            payoff: PayoffRule::default(),
            currency: None,
            buyer: None,
            title: None,
            key: None,
            operator: None,
            invited: None,
            for_hub: false,
        }
    }
}

/// What drawing up the terms did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Offered {
    /// The terms, less any optional ones.
    pub terms: Terms,
    /// All the terms.
    pub contract: Contract,
    /// The buyer's number of rows.
    pub rows: usize,
    /// What became of each column, in words. The plain numbers share one line.
    pub columns: Vec<String>,
    /// Each kind of fact that the terms and the buyer's commitment make public.
    pub disclosure: Vec<String>,
    /// How the table was read.
    pub notices: Vec<Notice>,
}

/// All that a buyer holds before any provider commits.
pub struct Offer {
    /// The terms, and what the buyer should know of them.
    pub offered: Offered,
    /// The key that the terms name.
    pub key: BuyerKey,
    /// The buyer's commitment and opening.
    pub buyer: Party,
}

/// Draws up terms from the buyer's table, and commits to it. With no `lasting_key`, it makes a new one.
pub fn offer(
    validation: &Input,
    options: &TermsOptions,
    lasting_key: Option<BuyerKey>,
    now: SystemTime,
) -> Result<Offer> {
    Validation::read(validation, options)?.offer(options, lasting_key, now)
}

/// The buyer's table, and what follows from it.
pub(crate) struct Validation {
    pub inference: Inference,
    pub table: Table,
    pub basis: Option<Basis>,
    pub payoff: Option<Payoff>,
    pub notices: Vec<Notice>,
}

impl Validation {
    pub fn read(input: &Input, options: &TermsOptions) -> Result<Self> {
        let (source, path) = (input.open()?, input.name());
        let mut inference =
            zkv_tables::infer(&source, &options.table).map_err(|error| Error::of_table(error, path))?;
        let mut notices = Vec::from_iter(inference.notices.drain(..).map(Notice::of_table));
        let schema = &inference.schema;
        notices.extend(advice::few_features(schema, path));
        let table = tables::read(&source, schema, &options.table.reading(), &mut notices)?;

        let refuse = |cause: String| Error::input(cause).after(&notices);
        let basis = options.reduce.map(|axes| zkv_quality::leading_axes(&table.rows, axes)).transpose();
        let basis = basis.map_err(|error| refuse(format!("--reduce: {error}")).in_file(path))?;
        let payoff = options.payoff.table(&schema.classes, &table.rows.labels);
        let payoff = payoff.map_err(|error| refuse(format!("--payoff: {error}")))?;
        notices.extend(advice::payoff(&options.payoff, schema, &table.rows, path));
        Ok(Self { inference, table, basis, payoff, notices })
    }

    /// The valuation's rules, with the defaults filled in.
    pub fn proposal(&self, options: &TermsOptions) -> Proposal {
        let invited = options.invited.as_deref();
        let invited_rows = invited.and_then(|invited| {
            invited.iter().try_fold(0, |sum: usize, invitation| Some(sum.saturating_add(invitation.rows?)))
        });
        let mut proposal = Proposal::new(self.inference.schema.clone(), self.table.rows.len());
        proposal.tables = options.tables.unwrap_or(proposal.tables);
        proposal.depth = options.depth.unwrap_or(proposal.depth);
        proposal.axes = options.reduce;
        proposal.budget = options.budget;
        proposal.expected_rows = options.expected_rows.or(invited_rows).unwrap_or(proposal.expected_rows);
        proposal.expected_providers =
            options.expected_providers.or(invited.map(<[_]>::len)).unwrap_or(proposal.expected_providers);
        proposal
    }

    pub fn offer(
        self,
        options: &TermsOptions,
        lasting_key: Option<BuyerKey>,
        now: SystemTime,
    ) -> Result<Offer> {
        let is_lasting = lasting_key.is_some();
        let key = lasting_key.map_or_else(|| random::bytes().map(BuyerKey::new), Ok)?;
        let clauses = clauses(options, self.payoff.clone(), &key, is_lasting)?;
        let mut proposal = self.proposal(options);
        proposal.beacon =
            options.beacon_name.as_deref().map(|name| beacon::resolve(name, now)).transpose()?;
        let expected_rows = proposal.expected_rows;
        let terms = terms_of(proposal, key.public())?;
        let contract = Contract::new(terms.clone(), clauses);
        contract.validate().map_err(Error::input)?;

        let Self { inference, table, basis, mut notices, .. } = self;
        notices.extend(terms.beacon.as_deref().and_then(|name| beacon::advice(name, now)));
        notices.extend(advice::precision(&contract, &table.rows, basis.as_ref(), expected_rows));
        let rows = table.rows.len();
        let columns = disclosure::columns(&inference.columns);
        let disclosure =
            [inference.disclosure, disclosure::beyond_columns(&contract, options, rows)].concat();
        let buyer = Party::new(PartyName::buyer(), table, basis, &contract)?;
        Ok(Offer { offered: Offered { terms, contract, rows, columns, disclosure, notices }, key, buyer })
    }
}

pub(crate) fn terms_of(proposal: Proposal, key: PublicKey) -> Result<Terms> {
    let remedy = "Change the option that sets it: --tables, --depth, --classes or --beacon-name.";
    proposal.terms(key).map_err(|error| Error::input(error).remedy(remedy))
}

/// The optional terms, if any is used. A lasting key needs their random ID, or two markets could be one.
fn clauses(
    options: &TermsOptions,
    payoff: Option<Payoff>,
    key: &BuyerKey,
    is_lasting: bool,
) -> Result<Option<Clauses>> {
    names::check(options.invited.iter().flatten().map(|invitation| &invitation.name))?;
    let bare = Clauses::new(MarketId(random::bytes()?));
    let mut clauses = bare.clone();
    clauses.payoff = payoff;
    clauses.currency = options.currency.clone();
    clauses.buyer = options.buyer.as_deref().map(|name| name.trim().to_owned());
    clauses.title = options.title.as_deref().map(|title| title.trim().to_owned());
    clauses.operator = options.operator.as_ref().map(ToString::to_string);
    clauses.invited = options.invited.clone();
    clauses.wrap_key = options.for_hub.then(|| hub::wrap_identity(key, clauses.id).to_public().to_string());
    Ok((is_lasting || clauses != bare).then_some(clauses))
}
