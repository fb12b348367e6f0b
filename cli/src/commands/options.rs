//! Options that several commands share.

use std::path::PathBuf;

use clap::ValueEnum;
use zkv_core::market::PartyName;
use zkv_steps::folder::internal::operator_key;
use zkv_steps::internal::{budget, items};

pub use crate::payoff_rule;
use crate::{Bins, Distance, Market, ProveOptions, ReadOptions, Scaling, Seed, TableOptions, TermsOptions};

/// Which columns are what.
#[derive(clap::Args)]
#[command(next_help_heading = "Columns")]
pub struct Columns {
    /// The labels, by name or number from 1 [default: as in the terms; else label, class, target, y or the last]
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// The column that names rows, and is no feature
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// Columns to leave out: names, numbers or ranges such as 3-7, with commas between
    #[arg(long, value_name = "COLUMNS")]
    ignore: Vec<String>,
    /// The sheet of any workbook, by name or number from 1 [default: the one that holds the table]
    #[arg(long, value_name = "SHEET")]
    sheet: Option<String>,
    /// Your codes for no value, such as -99,unknown, with commas between
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    missing: Vec<String>,
}

impl Columns {
    /// The hints for a table whose first file is followed by the rest of these.
    pub fn reading(&self, files: &[PathBuf]) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.label = self.label.clone();
        options.id = self.id.clone();
        options.ignore = items(&self.ignore);
        options.sheet = self.sheet.clone();
        options.missing = items(&self.missing);
        options.further = files.iter().skip(1).cloned().collect();
        options
    }
}

/// How the buyer's table becomes a schema.
#[derive(clap::Args)]
#[command(next_help_heading = "Columns")]
pub struct Table {
    #[command(flatten)]
    columns: Columns,
    /// Every label that a party may use, with commas between (\, is a comma in one) [default: the buyer's]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    classes: Vec<String>,
    /// Cut a numeric label into N classes of about equal size, or at edges such as 10,20.5 (one edge: 10,)
    #[arg(long, value_name = "N|EDGES", allow_hyphen_values = true, value_parser = bins, conflicts_with = "classes")]
    bins: Option<Bins>,
    /// What makes rows near [default: cosine]
    #[arg(long, value_name = "HOW")]
    distance: Option<DistanceKind>,
    /// How features are centred and scaled [default: standard]
    #[arg(long, value_name = "HOW")]
    scaling: Option<ScalingKind>,
    /// Take the centres and scales from this table, so that none come from the buyer's
    #[arg(long, value_name = "FILE")]
    scaling_from: Option<PathBuf>,
}

fn bins(text: &str) -> Result<Bins, &'static str> {
    let edges = || items(&[text.into()]).iter().map(|edge| edge.parse()).collect::<Result<_, _>>();
    (text.trim().parse().map(Bins::Count).or_else(|_| edges().map(Bins::Edges)))
        .map_err(|_| "give a count such as 4, or edges such as 10,20.5")
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum DistanceKind {
    /// Their direction from the centre alone
    Cosine,
    /// Where they lie. It suits few features, and finds more noisy rows
    Euclidean,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ScalingKind {
    /// By each column's mean and standard deviation, which the terms publish, coarsely rounded
    Standard,
    /// Not at all
    None,
}

impl TryFrom<Table> for TableOptions {
    type Error = crate::Error;

    fn try_from(table: Table) -> crate::Result<Self> {
        let mut options = Self::default();
        let Columns { label, id, ignore, sheet, missing } = table.columns;
        (options.label, options.id, options.sheet) = (label, id, sheet);
        (options.ignore, options.classes) = (items(&ignore), items(&table.classes));
        options.missing = items(&missing);
        options.bins = table.bins;
        if table.distance == Some(DistanceKind::Euclidean) {
            options.distance = Distance::Euclidean;
        }
        options.scaling = match (table.scaling == Some(ScalingKind::None), table.scaling_from) {
            (true, Some(_)) => {
                return Err(
                    crate::Error::input("--scaling none contradicts --scaling-from").remedy("Leave one out.")
                );
            }
            (true, None) => Scaling::None,
            (false, from) => from.map_or(Scaling::Standard, Scaling::From),
        };
        Ok(options)
    }
}

/// The buyer's choices.
#[derive(clap::Args)]
#[command(next_help_heading = "Valuation")]
pub struct Valuation {
    /// What a right label is worth: accuracy, balanced (for a rare class), ordinal (for --bins and ordered
    /// classes), or a CSV file with a row for each label and a column for each true class [default: accuracy]
    #[arg(long, value_name = "RULE|FILE")]
    payoff: Option<String>,
    /// What the buyer pays: as money with --currency, and else in the smallest unit [default: 1000000 of that unit]
    #[arg(long, value_name = "AMOUNT", allow_negative_numbers = true)]
    pub budget: Option<String>,
    /// The budget's currency, by its ISO 4217 code, such as EUR
    #[arg(long, value_name = "CODE")]
    currency: Option<String>,
    /// Hash tables. More give steadier values and a slower proof [default: 64]
    #[arg(long, value_name = "L")]
    tables: Option<usize>,
    /// Planes in a table. Each halves the buckets [default: 4 to 15, from the buyer's number of rows]
    #[arg(long, value_name = "K")]
    depth: Option<usize>,
    /// Project rows onto this many of the buyer's leading axes first, as suits embeddings
    #[arg(long, value_name = "AXES")]
    reduce: Option<usize>,
    #[command(flatten)]
    table: Table,
}

/// A market's seed, or a small number that stands for one.
pub fn seed(text: &str) -> Result<Seed, &'static str> {
    let small =
        |number: u64| Seed(std::array::from_fn(|byte| number.to_le_bytes().get(byte).copied().unwrap_or(0)));
    text.parse()
        .or_else(|_| text.parse().map(small))
        .map_err(|_| "give a whole number, or a market's 64 hexadecimal digits")
}

impl TryFrom<Valuation> for TermsOptions {
    type Error = crate::Error;

    fn try_from(valuation: Valuation) -> crate::Result<Self> {
        let mut options = Self::default();
        options.table = valuation.table.try_into()?;
        options.tables = valuation.tables;
        options.depth = valuation.depth;
        options.reduce = valuation.reduce;
        options.payoff = valuation.payoff.as_deref().map(payoff_rule).transpose()?.unwrap_or_default();
        options.currency = valuation.currency.as_deref().map(crate::currency).transpose()?;
        if let Some(text) = &valuation.budget {
            options.budget = budget(text, options.currency.as_ref())?;
        }
        Ok(options)
    }
}

/// The terms that say who takes part, and in what.
#[derive(clap::Args)]
#[command(next_help_heading = "Parties")]
pub struct Clauses {
    /// The buyer's public name
    #[arg(long, value_name = "NAME")]
    buyer: Option<String>,
    /// What the market is called, or the contract that it settles
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Sign with the private/buyer.key of an earlier market, to keep one key over many [default: a new key]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The operator's public key, age1..., or a file that holds it. zkv send then encrypts to no other
    #[arg(long, value_name = "KEY")]
    operator: Option<String>,
    /// Admit only these providers: a table with the column "name", and "rows" for the most that each may bring
    #[arg(long, value_name = "FILE")]
    invite: Option<PathBuf>,
}

impl Clauses {
    /// The options of a valuation under these terms.
    pub fn with(self, valuation: Valuation) -> crate::Result<TermsOptions> {
        let mut options = TermsOptions::try_from(valuation)?;
        options.buyer = self.buyer;
        options.title = self.title;
        options.key = self.key;
        options.operator = self.operator.as_deref().map(operator_key).transpose()?;
        options.invited = self.invite.as_deref().map(crate::invitations).transpose()?;
        Ok(options)
    }
}

/// Where the operator's step finds its key, and what it writes.
#[derive(clap::Args)]
pub struct Results {
    /// Write the results here [default: DIR]
    #[arg(long, value_name = "DIR2")]
    out: Option<PathBuf>,
    /// Your secret key from zkv keygen, for openings that are encrypted
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// Write vouchers alone: no receipt, scores or report of a provider's rows, which show much of the buyer's
    #[arg(long)]
    totals_only: bool,
    /// Write this provider's receipt, scores and report, and for the others vouchers alone. It may be repeated
    #[arg(long = "receipt", value_name = "NAME")]
    receipts: Vec<PartyName>,
}

impl From<Results> for ProveOptions {
    fn from(results: Results) -> Self {
        let mut options = Self::default();
        options.out = results.out.map(Market::at);
        options.key = results.key;
        options.totals_only = results.totals_only;
        options.receipts = results.receipts;
        options
    }
}

/// Every party's table.
#[derive(clap::Args)]
pub struct Parties {
    /// The buyer's table, against which rows are valued
    #[arg(long, value_name = "FILE")]
    validation: PathBuf,
    /// A provider's name and table. Give one for each provider, or for each of its files
    #[arg(long = "provider", value_name = "NAME=FILE", required = true, num_args = 1.., value_parser = provider)]
    providers: Vec<(PartyName, PathBuf)>,
    /// A provider's column of labels, if its name is not the buyer's
    #[arg(long = "provider-label", value_name = "NAME=COLUMN", value_parser = provider_label)]
    labels: Vec<(PartyName, String)>,
}

impl Parties {
    /// The buyer's table, and each provider's first file. All else that is said of the providers goes in `options`.
    pub fn tables(self, options: &mut TermsOptions) -> crate::Result<(PathBuf, Vec<(PartyName, PathBuf)>)> {
        let mut first = Vec::new();
        for (name, file) in self.providers {
            match options.providers.iter_mut().find(|(known, _)| *known == name) {
                Some((_, hints)) => hints.further.push(file),
                None => {
                    options.providers.push((name.clone(), options.table.reading()));
                    first.push((name, file));
                }
            }
        }
        for (name, column) in self.labels {
            match options.providers.iter_mut().find(|(known, _)| *known == name) {
                Some((_, hints)) if hints.label.is_none() => hints.label = Some(column),
                _ => {
                    let cause = format!("--provider-label names {name} twice, or no --provider does");
                    return Err(crate::Error::input(cause).remedy("Check the names."));
                }
            }
        }
        Ok((self.validation, first))
    }
}

fn provider(text: &str) -> Result<(PartyName, PathBuf), String> {
    named(text, "a file, as in clinic-north=north.csv").map(|(name, file)| (name, file.into()))
}

fn provider_label(text: &str) -> Result<(PartyName, String), String> {
    named(text, "a column, as in clinic-north=diagnosis")
}

fn named(text: &str, what: &str) -> Result<(PartyName, String), String> {
    match text.split_once('=') {
        Some((name, rest)) if !rest.is_empty() => {
            Ok((name.parse().map_err(|e| format!("{e}"))?, rest.into()))
        }
        _ => Err(format!("write a name, = and {what}")),
    }
}
