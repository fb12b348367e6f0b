//! Markdown, on standard output.

use std::fmt::Display;
use std::io::{self, Write};

pub fn paragraph(text: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{text}\n")
}

/// Prints a table whose first column is flush left, and the rest flush right.
pub fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> io::Result<()> {
    let mut lines = vec![format!("| {} |", header.join(" | ")), format!("|---|{}", "--:|".repeat(N - 1))];
    lines.extend(rows.into_iter().map(|row| format!("| {} |", row.join(" | "))));
    paragraph(lines.join("\n"))
}

/// Three significant digits, or all those before the point.
pub fn number(x: f64) -> String {
    let decimals = if x.is_normal() { (2.0 - x.abs().log10().floor()).max(0.0) as usize } else { 0 };
    format!("{x:.decimals$}")
}

pub fn megabytes(bytes: f64) -> String {
    number(bytes / 1e6)
}

/// The bound that a figure should keep.
#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

impl Target {
    fn is_met_by(self, x: f64) -> bool {
        match self {
            Self::AtMost(bound) => x <= bound,
            Self::AtLeast(bound) => x >= bound,
        }
    }
}

/// Prints named figures beside their targets.
pub fn targets<'a>(figures: impl IntoIterator<Item = (&'a str, f64, Target)>) -> io::Result<()> {
    let row = |(name, x, target): (&str, f64, Target)| {
        let bound = match target {
            Target::AtMost(bound) => format!("at most {bound}"),
            Target::AtLeast(bound) => format!("at least {bound}"),
        };
        [name.into(), number(x), bound, if target.is_met_by(x) { "met" } else { "**missed**" }.into()]
    };
    table(["Figure", "Measured", "Target", "Result"], figures.into_iter().map(row))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_digits() {
        assert_eq!([0.0, 0.012345, 1.0, 12.34, 2274.4].map(number), ["0", "0.0123", "1.00", "12.3", "2274"]);
    }

    #[test]
    fn a_figure_that_is_no_number_meets_no_target() {
        for (target, good, bad) in [(Target::AtMost(1.0), 0.9, 1.1), (Target::AtLeast(1.0), 1.1, 0.9)] {
            assert_eq!([good, bad, f64::NAN].map(|x| target.is_met_by(x)), [true, false, false]);
        }
    }
}
