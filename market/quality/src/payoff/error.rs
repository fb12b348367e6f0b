//! Why a rule gives no table of payoffs.

use zkv_core::market::Payoff;

/// The most names that a message lists.
const LISTED: usize = 8;
/// The most characters of one name or cell that a message shows.
const SHOWN: usize = 40;

const LAYOUT: &str = "Write a header that names each true class, then a row for each label: its name, and what it \
                      gains under each true class";

/// Why a rule gives no table of payoffs. Rows and columns are the file's, counted from 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum PayoffError {
    #[error(
        "a table of payoffs can have at most {} classes, and there are {classes}. Merge some, or use --payoff accuracy",
        Payoff::MAX_CLASSES
    )]
    TooManyClasses { classes: usize },
    #[error("there is no table of payoffs for two classes or more. {LAYOUT}")]
    Empty,
    #[error("the table of payoffs is not square (labels: {labels}, true classes: {truths}). {LAYOUT}")]
    NotSquare { labels: usize, truths: usize },
    #[error(
        "row {row}, column {column} of the payoffs is empty. Fill it in; a label that gains nothing has 0"
    )]
    Blank { row: usize, column: usize },
    #[error("row {row}, column {column} of the payoffs is {}, which is not a number such as 3 or -0.5", quoted(.cell))]
    NotANumber { row: usize, column: usize, cell: String },
    #[error(
        "row {row}, column {column} of the payoffs is {}, where the comma may mark thousands or decimals. Take it \
         out, or write a point",
        quoted(.cell)
    )]
    Ambiguous { row: usize, column: usize, cell: String },
    #[error("every payoff is 0, so no row would be worth anything. Let a right label gain something")]
    AllZero,
    #[error(
        "row {row}, column {column} of the payoffs is too small beside the largest entry: they must fit whole numbers \
         from -{0} to {0}, a range of 12 bits. Round it, or make the largest smaller",
        Payoff::MAX_ENTRY
    )]
    TooFine { row: usize, column: usize },
    #[error(
        "the payoffs name {}, which is not one of the classes: {}. Correct it, or list every class with --classes",
        quoted(.name),
        listed(.classes)
    )]
    UnknownClass { name: String, classes: Vec<String> },
    #[error("the payoffs have two rows or two columns for the class {}. Keep one", quoted(.class))]
    Repeated { class: String },
    #[error("the payoffs leave out {}. Give each class a row and a column", listed(.classes))]
    Missing { classes: Vec<String> },
    #[error("the payoffs name no classes and have {size} rows, but there are {classes} classes. {LAYOUT}")]
    WrongSize { size: usize, classes: usize },
    #[error("{reason}")]
    Refused { reason: String },
}

pub(super) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(SHOWN).collect();
    let cut = if shown.len() < text.len() { "..." } else { "" };
    format!("{shown:?}{cut}")
}

pub(super) fn listed(names: &[String]) -> String {
    let shown = Vec::from_iter(names.iter().take(LISTED).map(|name| quoted(name))).join(", ");
    match names.len().saturating_sub(LISTED) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
