//! The optional terms, from what a buyer writes.

use zkv_core::market::{Contract, Currency, Invitation, PartyName};

use crate::{Error, ErrorCode, Notice, Result, names};

/// What spreadsheets call a row of sums.
const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

/// The operator's public key, if the terms name one.
pub fn named_operator(contract: &Contract) -> Option<&str> {
    contract.clauses.as_ref()?.operator.as_deref()
}

/// The currency with this ISO 4217 code, such as `EUR`, and the decimals that the standard gives it.
pub fn currency(code: &str) -> Result<Currency> {
    let listed = iso_currency::Currency::from_code(&code.trim().to_ascii_uppercase());
    let Some((code, decimals)) = listed.and_then(|listed| Some((listed.code(), listed.exponent()?))) else {
        return Err(Error::input(format!("--currency: {code:?} is not a currency of ISO 4217"))
            .remedy("Give its code of three letters, such as EUR, USD or JPY."));
    };
    Currency::new(code, decimals.into()).map_err(Error::input)
}

/// A warning, if terms count a currency otherwise than the standard does. A payment could then be far off.
pub(crate) fn odd_currency(written: &Currency) -> Option<Notice> {
    (currency(written.code()).as_ref() != Ok(written)).then(|| {
        let (code, decimals) = (written.code(), written.decimals());
        Notice::warning(format!("these terms count {code} with {decimals} decimals, and ISO 4217 does not"))
    })
}

/// A budget in the smallest unit. It is written as money if there is a currency, and else in that unit.
pub fn budget(text: &str, currency: Option<&Currency>) -> Result<u64> {
    match currency {
        Some(currency) => currency.parse(text).map_err(|error| Error::input(format!("--budget: {error}"))),
        None => text.parse().map_err(|_| {
            Error::input(
                "--budget: give a whole number below 2^64, in the currency's smallest unit and with no other \
                 mark: 12.50 dollars are 1250",
            )
            .remedy("With --currency, it is written as money.")
        }),
    }
}

/// The invitations in a table with the column `name`, and perhaps `rows`. An empty cell there sets no limit.
pub fn invitations(cells: &[Vec<String>]) -> Result<Vec<Invitation>> {
    let refuse = |cause: String| Error::new(ErrorCode::BadTable, cause);
    let column = |row: &[String], title: &str| row.iter().position(|cell| cell.eq_ignore_ascii_case(title));
    let header = cells.iter().enumerate().find_map(|(index, row)| Some((index, column(row, "name")?)));
    let Some((header, names_at)) = header else {
        return Err(refuse("it has no column \"name\"".into())
            .remedy("Give it a header with \"name\", and \"rows\" for the most rows that each may bring."));
    };
    let limits_at = column(&cells[header], "rows");
    // A limit under another heading would be passed over, and the buyer would think that it holds.
    let is_near_miss = |title: &&String| title.to_lowercase().contains("row");
    if let Some(title) = cells[header].iter().find(is_near_miss).filter(|_| limits_at.is_none()) {
        return Err(refuse(format!("its column {title:?} would set no limit"))
            .remedy("Call it \"rows\", or leave it out."));
    }

    let invite = |(row, number): (&Vec<String>, usize)| {
        if row[names_at].is_empty() {
            return Err(
                refuse(format!("row {number} has no name")).remedy("Fill that in, or delete the row.")
            );
        }
        let name: PartyName =
            row[names_at].parse().map_err(|error| refuse(format!("row {number}: {error}")))?;
        let Some(limit) = limits_at.map(|at| &row[at]).filter(|limit| !limit.is_empty()) else {
            return Ok(Invitation::new(name, None));
        };
        let rows = count(limit).ok_or_else(|| {
            refuse(format!("row {number}: {limit:?} is not a number of rows"))
                .remedy("Give a whole number above 0, or leave the cell empty for no limit.")
        })?;
        Ok(Invitation::new(name, Some(rows)))
    };
    let mut invited = Error::all(cells[header + 1..].iter().zip(1..).map(invite))?;
    if ends_with_total(&invited) {
        invited.pop();
    }
    if invited.is_empty() {
        return Err(refuse("it invites nobody".into()).remedy("Add a row for each provider."));
    }
    names::check(invited.iter().map(|invitation| &invitation.name))?;
    Ok(invited)
}

/// Whether the last row is a spreadsheet's sum of the others, and so invites nobody.
fn ends_with_total(invited: &[Invitation]) -> bool {
    let Some((last, others)) = invited.split_last() else { return false };
    let sum = others.iter().filter_map(|invitation| invitation.rows).fold(0, usize::saturating_add);
    TOTALS.contains(&last.name.as_str().to_lowercase().as_str()) && last.rows == Some(sum)
}

/// A positive count, whose thousands may be marked. A column of floats writes it with `.0`, or with an exponent.
fn count(text: &str) -> Option<usize> {
    if text.contains(['e', 'E']) {
        return text
            .parse()
            .ok()
            .filter(|count: &f64| *count >= 1.0 && count.fract() == 0.0)
            .map(|count| count as usize);
    }
    let digits = text.strip_suffix(".0").unwrap_or(text);
    let mut groups = digits.split([',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '_']);
    let first = groups.next()?.to_owned();
    let digits = groups.try_fold(first, |digits, group| (group.len() == 3).then(|| digits + group))?;
    digits.parse().ok().filter(|&count| count > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn invited(table: &str) -> Result<Vec<(String, Option<usize>)>> {
        let cells =
            Vec::from_iter(table.lines().map(|line| Vec::from_iter(line.split(';').map(String::from))));
        Ok(invitations(&cells)?.into_iter().map(|each| (each.name.to_string(), each.rows)).collect())
    }

    #[test]
    fn money_has_its_currency_s_decimals() {
        let in_units = |text, code| budget(text, Some(&currency(code)?));
        assert_eq!(in_units("12500.50", "eur"), Ok(1_250_050));
        assert_eq!(in_units("12500", "JPY"), Ok(12_500));
        assert_eq!(in_units("1.5", "KWD"), Ok(1_500));
        for (text, code) in [("1.5", "JPY"), ("1.005", "EUR"), ("1", "EURO"), ("1", "XAU")] {
            assert!(in_units(text, code).is_err(), "{text} {code}");
        }
        assert!(budget("12.50", None).is_err());
        let is_odd = |decimals| odd_currency(&Currency::new("EUR", decimals).unwrap()).is_some();
        assert!(is_odd(0) && !is_odd(2));
    }

    #[test]
    fn an_untidy_list_of_invitations_is_read() {
        let found =
            invited("Our list;;\nmail;Rows;NAME\na@x;1,200;north\nb@x;;south\nc@x;4E+01;west\n;1240.0;Total")
                .unwrap();
        assert_eq!(found, [("north".into(), Some(1200)), ("south".into(), None), ("west".into(), Some(40))]);
    }

    #[test]
    fn a_list_that_would_not_mean_what_it_says_is_refused() {
        for table in ["north\nsouth", "name", "name;max rows\nnorth;5", "name\nnorth\nNorth", "name\nbuyer"] {
            assert!(invited(table).is_err(), "{table}");
        }
        let error = invited("name;rows\nnorth;0\nsouth;1.5\na/b;3").unwrap_err();
        assert_eq!(error.problems().len(), 3);
    }
}
