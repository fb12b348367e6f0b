//! Shows how files are read: `inspect [--label COLUMN] BUYER [PROVIDER]`.
//!
//! The first file gives the terms, and the last is read under them. Notices go to standard error.
//! `inspect --list FILE` shows the cells of a list, such as one of names.

use std::process::ExitCode;

use zkv_tables::{Error, Options, ReadOptions, Source, infer, read};

fn inspect(buyer: &str, party: &str, options: &Options) -> Result<(), Error> {
    let inference = infer(&Source::open(buyer)?, options)?;
    let table = read(&Source::open(party)?, &inference.schema, &ReadOptions::default())?;
    inference.notices.iter().chain(&table.notices).for_each(|notice| eprintln!("{notice}"));
    inference.columns.iter().for_each(|column| eprintln!("{column}"));
    inference.disclosure.iter().for_each(|fact| eprintln!("public: {fact}"));
    let (rows, classes) = (&table.rows, inference.schema.classes.len());
    println!("{} rows, {} features, {classes} classes", rows.len(), rows.width);
    for (features, class) in rows.iter().zip(&rows.labels).take(100) {
        println!("{class} {features:?}");
    }
    Ok(())
}

fn inspect_list(file: &str) -> Result<(), Error> {
    for row in zkv_tables::internal::read_cells(file.as_ref())? {
        println!("{row:?}");
    }
    Ok(())
}

fn main() -> ExitCode {
    let (mut options, mut files) = (Options::default(), Vec::from_iter(std::env::args().skip(1)));
    if files.len() > 1 && files[0] == "--label" {
        options.label = files.drain(..2).next_back();
    }
    let (Some(buyer), Some(party)) = (files.first(), files.last()) else {
        eprintln!("usage: inspect [--label COLUMN] BUYER [PROVIDER], or inspect --list FILE");
        return ExitCode::from(2);
    };
    let shown = if buyer == "--list" { inspect_list(party) } else { inspect(buyer, party, &options) };
    shown.map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}
