//! Recognises dates and times. They are never features, so their values do not matter.

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Whether text looks like `2024-01-31`, `31/1/24`, `31 Jan 2024`, `2024-01` or `09:30`, with anything after.
pub(super) fn is_date(text: &str) -> bool {
    if text.len() > 48 {
        return false;
    }
    let runs = || text.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty());
    let lengths: Vec<usize> = runs().map(str::len).collect();
    let opens_with_digit = text.starts_with(|c: char| c.is_ascii_digit());
    let mark = text.chars().find(|c| !c.is_ascii_digit()).filter(|_| opens_with_digit);
    let in_digits = match (mark, &lengths[..]) {
        (Some('-' | '/' | '.' | '年'), [4, 1..=2, 1..=2, ..] | [1..=2, 1..=2, 2 | 4, ..]) => true,
        (Some('-' | '/'), [4, 2] | [1..=2, 4]) => runs().any(|run| matches!(run.parse(), Ok(1900..=2100))),
        (Some(':'), [1..=2, 2, ..]) => true,
        _ => false,
    };
    let is_month = |word: &str| word.len() >= 3 && MONTHS.iter().any(|m| m.starts_with(&word.to_lowercase()));
    let has_year = lengths.len() >= 2 || lengths == [4];
    in_digits || has_year && text.split(|c: char| !c.is_alphabetic()).any(is_month)
}
