//! An amount, as people and spreadsheets write it.

use unicode_normalization::UnicodeNormalization;

/// Why a cell gives no amount.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unreadable {
    NotANumber,
    /// Such as `1,500`.
    Ambiguous,
}

/// Signs of money, and marks that can only group digits.
const DECORATION: [char; 7] = ['$', '€', '£', '¥', '\'', '’', '_'];

/// The wide twins of ASCII, as East Asian keyboards type them.
const WIDE_FORMS: std::ops::RangeInclusive<char> = '\u{ff01}'..='\u{ff5e}';

pub(super) fn parse(cell: &str) -> Result<f64, Unreadable> {
    // Wide digits become plain ones. Superscripts would too, and 10² is not 102, so they are left as they are.
    let narrowed = |c: char| if WIDE_FORMS.contains(&c) { c.nfkc().next().unwrap_or(c) } else { c };
    let cell = String::from_iter(cell.chars().map(narrowed));
    let bare =
        cell.replace(|c: char| c.is_whitespace() || DECORATION.contains(&c), "").replace(['−', '–'], "-");
    let bracketed = bare.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let signed = match bracketed.or(bare.strip_suffix('-')) {
        Some(debit) => format!("-{debit}"),
        None => bare,
    };
    let (digits, unit) = signed.strip_suffix('%').map_or((&signed[..], 1.0), |digits| (digits, 100.0));
    let number = with_point(digits)?.parse::<f64>().ok().filter(|number| number.is_finite());
    number.map(|number| number / unit).ok_or(Unreadable::NotANumber)
}

/// The number with no marks for thousands, and a point before its decimals.
fn with_point(text: &str) -> Result<String, Unreadable> {
    let Some(last) = text.rfind(['.', ',']) else { return Ok(text.into()) };
    let (whole, mark, tail) = (&text[..last], &text[last..=last], &text[last + 1..]);
    if whole.contains(mark) {
        return ungrouped(text, mark).ok_or(Unreadable::NotANumber);
    }
    if mark == "," && ungrouped(text, mark).is_some() && !whole.contains('.') {
        return Err(Unreadable::Ambiguous);
    }
    let other = if mark == "," { "." } else { "," };
    let whole = if whole.contains(other) { ungrouped(whole, other) } else { Some(whole.into()) };
    whole.map(|whole| format!("{whole}.{tail}")).ok_or(Unreadable::NotANumber)
}

/// The text without `mark`, if that parts it into thousands.
fn ungrouped(text: &str, mark: &str) -> Option<String> {
    let mut groups = text.trim_start_matches(['-', '+']).split(mark);
    let leads = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    let is_thousand = |group: &str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
    (leads && groups.all(is_thousand)).then(|| text.replace(mark, ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_read_in_any_common_spelling() {
        for (cell, number) in [
            ("+3", 3.0),
            ("−0,5", -0.5),
            ("0,125", 0.125),
            ("1.500", 1.5),
            ("($1,250.50)", -1250.5),
            ("1.250,5 €", 1250.5),
            ("1,000,000", 1e6),
            ("1\u{a0}000", 1000.0),
            ("5-", -5.0),
            ("－１２．５", -12.5),
            ("25%", 0.25),
            ("2.5E+02", 250.0),
        ] {
            assert_eq!(parse(cell), Ok(number), "{cell}");
        }
        assert_eq!(parse("-1,500"), Err(Unreadable::Ambiguous));
        for cell in ["", "-", "NaN", "inf", "1e999", "1,2,3", "1.2,5", "(-1)", "five", "10²"] {
            assert_eq!(parse(cell), Err(Unreadable::NotANumber), "{cell}");
        }
    }
}
