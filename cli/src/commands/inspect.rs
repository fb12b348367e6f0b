use std::path::PathBuf;

use serde_json::json;
use zkv_core::internal::text::harmless_line;
use zkv_steps::internal::grouped;

use super::options::Table;
use crate::{ColumnFindings, ColumnRole, Findings, InspectOptions, Result, console, progress};

/// Past this many classes, columns or categories, the rest are only counted.
const LISTED: usize = 60;
/// The most characters of a value, or of a list of categories.
const WIDEST_CELL: usize = 36;

/// Anyone: show how a table is read, before you commit to it
///
/// It shows the rows of each class, and each column's role, missing values, range and commonest value beside the
/// terms'. With no terms, it shows those that the table would give as the buyer's. Nothing is written.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv inspect validation.csv
  zkv inspect patients.xlsx --terms terms.json --missing -99")]
pub struct Args {
    /// The table. Several files make one table
    #[arg(required = true, value_name = "TABLE")]
    files: Vec<PathBuf>,
    /// The buyer's terms.json, to read the table as a provider's
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["classes", "bins", "distance", "scaling", "scaling_from"])]
    terms: Option<PathBuf>,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    table: Table,
}

pub fn run(Args { files, terms, json, table }: Args) -> Result<()> {
    let mut options = InspectOptions::default();
    options.table = table.try_into()?;
    options.further = files[1..].to_vec();
    let inspected = progress::during("Reading", || crate::inspect(&files[0], terms.as_deref(), &options))?;
    console::notices(&inspected.notices);
    if json { console::json(&json!(inspected)) } else { console::print(text(&inspected.findings)) }
}

fn text(findings: &Findings) -> String {
    let Findings { rows, features, classes, columns, .. } = findings;
    let by_class = classes.iter().map(|class| vec![shortened(&class.name), grouped(class.rows)]);
    format!(
        "rows      {}\nfeatures  {}\n\n{}\n\n{}",
        grouped(*rows),
        grouped(*features),
        listing(&["class", "rows"], by_class.collect(), 1),
        listing(&["column", "role", "missing", "range", "commonest", "in the terms"], lines(columns), 6),
    )
}

/// A line for each column. Of a wide table, only plain numbers are cut from the list.
fn lines(columns: &[ColumnFindings]) -> Vec<Vec<String>> {
    let mut columns = Vec::from_iter(columns);
    if columns.len() > LISTED {
        columns.sort_by_key(|column| (column.role == ColumnRole::Number, column.missing == Some(0)));
    }
    columns.into_iter().map(line).collect()
}

fn listing(header: &[&str], mut rows: Vec<Vec<String>>, left: usize) -> String {
    let more = match rows.len().saturating_sub(LISTED) {
        0 => String::new(),
        count => format!("\nand {} more, which --json shows", grouped(count)),
    };
    rows.truncate(LISTED);
    rows.insert(0, header.iter().map(ToString::to_string).collect());
    console::table(&rows, left) + &more
}

fn line(column: &ColumnFindings) -> Vec<String> {
    let role = match column.role {
        ColumnRole::Number => "number",
        ColumnRole::Categories => "categories",
        ColumnRole::Label => "label",
        ColumnRole::Id => "ID",
        _ => "left out",
    };
    let commonest = column.commonest.as_ref().map(|found| {
        let is_number = column.role == ColumnRole::Number;
        let value =
            found.value.parse().ok().filter(|_| is_number).map_or_else(|| shortened(&found.value), number);
        format!("{value} ({}{})", grouped(found.rows), if found.exact { "" } else { " or more" })
    });
    let terms = column.terms.as_ref().map(|terms| {
        let name = (terms.name != column.name).then(|| format!("{:?}", shortened(&terms.name)));
        let scaling = terms
            .centre
            .zip(terms.scale)
            .map(|(centre, scale)| format!("{} ± {}", number(centre), number(scale)));
        let categories = (!terms.categories.is_empty()).then(|| shortened(&terms.categories.join(", ")));
        Vec::from_iter([name, scaling, categories].into_iter().flatten()).join(": ")
    });
    vec![
        shortened(&column.name),
        role.into(),
        column.missing.map(grouped).unwrap_or_default(),
        column
            .range
            .map(|[least, most]| format!("{} to {}", number(least), number(most)))
            .unwrap_or_default(),
        commonest.unwrap_or_default(),
        terms.or_else(|| column.reason.clone()).unwrap_or_default(),
    ]
}

/// A number to six digits, or whole.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match value.abs() {
        0.0 | 1e5..1e15 => format!("{value:.0}"),
        1e-4..1e5 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(WIDEST_CELL) {
        Some((end, _)) => harmless_line(&text[..end]) + "...",
        None => harmless_line(text),
    }
}
