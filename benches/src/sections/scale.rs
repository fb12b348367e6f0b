use anyhow::Result;

use crate::Bench;
use crate::market::Size;
use crate::report::{self, Target, megabytes, number};

/// What is compared between the two markets.
struct Point {
    cells: [String; 8],
    seconds_a_row: f64,
    bytes_a_row: f64,
    of_bound: f64,
}

pub fn run(bench: &Bench) -> Result<()> {
    report::paragraph(
        "## Scale\n\n32 features, 10 classes, and a tenth as many validation rows again. The bound on memory is 24 \
         bytes a dot product, 40 a committed feature, and 100 MB.",
    )?;
    let (small, large) = (point(bench, 1 << 17)?, point(bench, 1 << 20)?);
    report::table(
        [
            "Rows",
            "Prove (s)",
            "µs a row",
            "Verify (s)",
            "Proof (MB)",
            "Peak (MB)",
            "Bytes a row",
            "Bound (MB)",
        ],
        [small.cells, large.cells],
    )?;
    Ok(report::targets([
        ("Time a row, large over small", large.seconds_a_row / small.seconds_a_row, Target::AtMost(1.25)),
        ("Memory a row, large over small", large.bytes_a_row / small.bytes_a_row, Target::AtMost(1.25)),
        ("Peak memory over its bound, at worst", small.of_bound.max(large.of_bound), Target::AtMost(1.0)),
    ])?)
}

fn point(bench: &Bench, rows: usize) -> Result<Point> {
    let market = bench.market(Size::new(rows, 32, 10))?;
    let figures = bench.measure(&market)?;
    let rows = market.statement.roster().training_rows() as f64;
    let (seconds_a_row, bytes_a_row) = (figures.prove_seconds / rows, figures.peak_bytes / rows);
    let cells = [
        rows.to_string(),
        number(figures.prove_seconds),
        number(seconds_a_row * 1e6),
        number(figures.verify_seconds),
        megabytes(figures.proof_bytes()),
        megabytes(figures.peak_bytes),
        number(bytes_a_row),
        megabytes(market.memory_bound()),
    ];
    Ok(Point { cells, seconds_a_row, bytes_a_row, of_bound: figures.peak_bytes / market.memory_bound() })
}
