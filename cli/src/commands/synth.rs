use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tempfile::TempPath;
use zkv_core::limits;
use zkv_quality::Gaussian;

use crate::{Error, Result, console};
use zkv_files::Access;

/// Write a synthetic market of any size as CSV files
///
/// This is the paper's workload. Features are independent and standard normal, and a row's label is the
/// nearest in angle of some random directions, one for each class.
#[derive(clap::Args)]
#[command(after_help = "Example:
  zkv synth --rows 65536 --features 8 --out gaussian")]
pub struct Args {
    /// The folder for validation.csv, provider-1.csv, provider-2.csv and so on
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Training rows, split evenly over the providers
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    rows: usize,
    /// The buyer's rows [default: a tenth of --rows]
    #[arg(long, value_name = "N")]
    validation_rows: Option<usize>,
    /// Features in a row
    #[arg(long, value_name = "N", default_value_t = 16)]
    features: usize,
    /// Distinct labels
    #[arg(long, value_name = "N", default_value_t = 10)]
    classes: usize,
    /// Providers
    #[arg(long, value_name = "N", default_value_t = 4)]
    providers: usize,
    /// The same seed gives the same files
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

pub fn run(args: Args) -> Result<()> {
    let Args { out, rows, features, classes, providers, .. } = &args;
    let validation_rows =
        args.validation_rows.unwrap_or((rows / 10).clamp(1, *limits::VALIDATION_ROWS.end()));
    for (option, count, allowed) in [
        ("--rows", *rows, limits::TRAINING_ROWS),
        ("--validation-rows", validation_rows, limits::VALIDATION_ROWS),
        ("--features", *features, limits::FEATURES),
        ("--classes", *classes, limits::CLASSES),
        ("--providers", *providers, limits::PROVIDERS),
    ] {
        limits::check(option, count, allowed).map_err(Error::input)?;
    }
    if providers > rows {
        let error = Error::input(format!("{rows} rows are too few for {providers} providers"));
        return Err(error.remedy("Raise --rows or lower --providers."));
    }
    let workload = Gaussian::new(*features, *classes, args.seed).map_err(Error::input)?;

    let mut parties = vec![(out.join("validation.csv"), validation_rows)];
    let provider = |i: usize| (out.join(format!("provider-{i}.csv")), (rows + providers - i) / providers);
    parties.extend((1..=*providers).map(provider));
    zkv_files::ensure_absent(parties.iter().map(|(path, _)| path.clone()))?;
    zkv_files::create_folder(out, Access::Public)?;

    // No file gets its name until all are whole.
    let draft = |(party, (path, count)): (usize, &(PathBuf, usize))| {
        let rows = workload.rows(party as u32).take(*count);
        write_draft(out, *features, rows).map_err(|error| zkv_files::Error::unwritable(path, error))
    };
    let (drafts, labels): (Vec<_>, Vec<_>) =
        parties.par_iter().enumerate().map(draft).collect::<zkv_files::Result<_>>()?;
    for (draft, (path, _)) in drafts.into_iter().zip(&parties) {
        draft.persist_noclobber(path).map_err(|error| zkv_files::Error::unwritable(path, error.error))?;
    }

    console::note(format!(
        "wrote {validation_rows} validation rows and {rows} training rows. To prove their market:"
    ));
    console::print(next_command(&args, &parties, labels[0].len() < *classes))
}

/// Streams rows to a hidden file, since they may not fit in memory. Also returns the labels that occur.
fn write_draft(
    folder: &Path,
    features: usize,
    rows: impl Iterator<Item = (Vec<f64>, u16)>,
) -> io::Result<(TempPath, BTreeSet<u16>)> {
    let draft = tempfile::Builder::new()
        .prefix(".zkv-synth-")
        .make_in(folder, |path| std::fs::File::create_new(path))?;
    let (file, path) = draft.into_parts();
    let (mut out, mut labels) = (BufWriter::with_capacity(1 << 16, file), BTreeSet::new());
    (1..=features).try_for_each(|feature| write!(out, "x{feature},"))?;
    writeln!(out, "label")?;
    for (row, label) in rows {
        row.iter().try_for_each(|&x| write!(out, "{},", x as f32))?;
        writeln!(out, "{label}")?;
        labels.insert(label);
    }
    out.flush().map(|()| (path, labels))
}

/// A call of `zkv run` for the shell. It lists the classes if the buyer's file lacks some.
fn next_command(args: &Args, parties: &[(PathBuf, usize)], list_classes: bool) -> String {
    let word = |path: &Path| zkv_steps::internal::shell_word(path.display());
    let mut lines = vec![format!("zkv run --scaling none --validation {}", word(&parties[0].0))];
    if list_classes {
        let classes: Vec<String> = (0..args.classes).map(|class| class.to_string()).collect();
        lines.push(format!("--classes {}", classes.join(",")));
    }
    let providers = parties.iter().enumerate().skip(1);
    lines.extend(providers.map(|(i, (path, _))| format!("--provider provider-{i}={}", word(path))));
    lines.push(format!("--out {}", word(&args.out.join("market"))));
    lines.join(if cfg!(windows) { " " } else { " \\\n  " })
}
