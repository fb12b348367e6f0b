use std::path::PathBuf;

use serde_json::{Value, json};
use zkv_core::internal::text::harmless_line;
use zkv_steps::internal::{grouped, shell_word};

use super::options::Columns;
use super::summary;
use crate::{CommitOptions, Committed, Contradicted, Market, PartyName, Result, console, progress};

/// More classes than this are counted, not listed.
const LISTED_CLASSES: usize = 20;

/// Provider: commit to your table under a buyer's terms
///
/// The commitment shows only your name and number of rows. The opening holds the rows, and goes to the
/// operator only after the seal, through zkv send.
#[derive(clap::Args)]
#[command(after_help = "Example:
  zkv commit patients.xlsx --terms terms.json --name clinic-north --out market")]
pub struct Args {
    /// Your labelled table: CSV, a spreadsheet, Parquet, Arrow, JSON Lines, ARFF, .npy, .npz, or a folder of parts. Several files make one table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The buyer's terms.json
    #[arg(long, value_name = "TERMS")]
    terms: PathBuf,
    /// Your public name in this market
    #[arg(long)]
    name: PartyName,
    /// Your folder for this market
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    choices: Choices,
}

// How a provider's table is committed, here or by `join`.
#[derive(clap::Args)]
pub struct Choices {
    /// Leave out each row that repeats an earlier one
    #[arg(long)]
    drop_copies: bool,
    /// List the rows whose labels your other rows contradict. They are committed all the same
    #[arg(long)]
    contradicted: bool,
    #[command(flatten)]
    columns: Columns,
}

impl Choices {
    pub fn options(&self, files: &[PathBuf]) -> CommitOptions {
        let mut options = CommitOptions::default();
        options.read = self.columns.reading(files);
        options.drop_copies = self.drop_copies;
        options.contradicted = self.contradicted;
        options
    }
}

pub fn run(args: Args) -> Result<()> {
    let Args { files, name, .. } = &args;
    let market = Market::at(&args.out);
    let options = args.choices.options(files);
    let commit = || crate::commit_with(&files[0], &args.terms, name, &options, &market);
    let committed = progress::during("Reading and committing", commit)?;
    console::notices(&committed.notices);
    if args.json {
        return console::json_with(to_json(&committed, &options, &market), &committed.notices);
    }

    let contract = &committed.contract;
    console::print(format!(
        "Committed {} rows as {name}.\n{}\n\n{}Send {} to the buyer, and keep your copy for zkv check.\n\
         Keep {} as it is, to deliver it.\n\
         When the buyer has sealed, run: zkv send {} --roster STATEMENT{}",
        grouped(committed.commitment.party.rows),
        summary::terms(contract),
        account(&committed, &options, "commit again in a new folder, and send only that commitment"),
        market.commitment(name).display(),
        Vec::from_iter(files.iter().map(|file| file.display().to_string())).join(", "),
        shell_word(market.root().display()),
        summary::operator_option(contract),
    ))
}

pub fn to_json(committed: &Committed, options: &CommitOptions, market: &Market) -> Value {
    let party = &committed.commitment.party;
    let more = json!({
        "name": party.name,
        "rows": party.rows,
        "class_counts": Value::from_iter(classes(committed).map(|(class, count)| (class.clone(), *count))),
        "contradicted": options.contradicted.then_some(&committed.contradicted),
        "commitment": summary::path(&market.commitment(&party.name)),
    });
    summary::terms_json(&committed.contract, more)
}

/// The rows by class, and any that are contradicted, with what to do after a `correction`.
pub fn account(committed: &Committed, options: &CommitOptions, correction: &str) -> String {
    let doubts = options.contradicted.then(|| contradictions(&committed.contradicted, correction));
    format!("{}\n\n{}", class_table(committed), doubts.unwrap_or_default())
}

fn classes(committed: &Committed) -> impl Iterator<Item = (&String, &usize)> {
    committed.terms.schema.classes.iter().zip(&committed.class_counts)
}

fn class_table(committed: &Committed) -> String {
    let counts = &committed.class_counts;
    if counts.len() > LISTED_CLASSES {
        let present = counts.iter().filter(|&&count| count > 0).count();
        return format!(
            "Your rows are in {present} of the {} classes. --json gives each count.",
            counts.len()
        );
    }
    let mut rows = vec![vec!["class".to_owned(), "rows".to_owned()]];
    rows.extend(classes(committed).map(|(class, count)| vec![harmless_line(class), grouped(count)]));
    console::table(&rows, 1)
}

fn contradictions(found: &[Contradicted], correction: &str) -> String {
    if found.is_empty() {
        return "Your other rows contradict no row's label.\n\n".into();
    }
    let has_ids = found[0].id.is_some();
    let line = |row: String, id: Option<&str>, label: &str, likelier: &str| {
        [Some(&*row), id, Some(label), Some(likelier)].into_iter().flatten().map(harmless_line).collect()
    };
    let mut rows = vec![line("row".into(), has_ids.then_some("id"), "label", "its neighbours suggest")];
    rows.extend(
        found.iter().map(|row| line(row.row.to_string(), row.id.as_deref(), &row.label, &row.likelier)),
    );
    format!(
        "Your other rows contradict the labels of these, the worst first:\n{}\n\
         Some will be right all the same. If you correct any, {correction}.\n\n",
        console::table(&rows, rows[0].len())
    )
}
