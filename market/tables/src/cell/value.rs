//! A value as its format gives it, and what it may stand for.

use std::borrow::Cow;

use arrow_buffer::i256;

use super::{date, number};
use crate::rules::{Rule, Rules};
use crate::text::fold;

/// What stands for a missing value in any column, in any case.
const MISSING: [&str; 10] = ["?", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "nat", "\\n"];
/// What stands for a missing number, but may be a real label or category.
const MISSING_NUMBER: [&str; 9] = ["none", "nil", "missing", "-", "--", "–", "—", ".", "-nan"];

/// The words for no and yes that spreadsheets and forms write.
const MORE_TRUTHS: [[&str; 2]; 8] = [
    ["unchecked", "checked"],
    ["off", "on"],
    ["falsch", "wahr"],
    ["faux", "vrai"],
    ["falso", "verdadero"],
    ["nein", "ja"],
    ["non", "oui"],
    ["✗", "✓"],
];

/// A value as its format gives it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Empty,
    /// Never NaN.
    Float(f64),
    /// Kept apart from floats so that long IDs and labels stay exact.
    Integer(i128),
    /// Trimmed, and never empty.
    Text(Cow<'a, str>),
    /// A date, a time or a duration that the format marks as one.
    Date,
    /// Bytes, or nested values.
    Opaque,
}

impl<'a> Cell<'a> {
    pub const LONGEST_TEXT: usize = 1 << 11;
    /// Room for the most features, each with all its digits.
    const LONGEST_LIST: usize = 1 << 18;

    #[inline]
    pub fn text(text: &'a str) -> Self {
        let bare = matches!(text.as_bytes(), [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~']);
        let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{1a}' | '\u{200b}' | '\u{feff}');
        let text = if bare { text } else { text.trim_matches(is_padding) };
        if text.is_empty() { Self::Empty } else { Self::Text(text.into()) }
    }

    /// Text that a file may repeat at no cost. If it is long it can be no label, category or ID, and is not looked at,
    /// unless it may be a list of numbers. The reader must then count its [excess](Self::excess).
    #[inline]
    pub fn short_text(text: &'a str) -> Self {
        if Self::is_too_long(text.as_bytes()) { Self::Opaque } else { Self::text(text) }
    }

    /// [`Self::short_text`], if the bytes are UTF-8.
    pub fn bytes(bytes: &'a [u8]) -> Self {
        if Self::is_too_long(bytes) {
            Self::Opaque
        } else {
            str::from_utf8(bytes).map_or(Self::Opaque, Self::text)
        }
    }

    #[inline]
    fn is_too_long(text: &[u8]) -> bool {
        let may_be_list =
            || matches!(text, [b'[', b' ' | b'-' | b'0'..=b'9', ..]) && text.len() <= Self::LONGEST_LIST;
        text.len() > Self::LONGEST_TEXT && !may_be_list()
    }

    /// The bytes by which it is longer than short text.
    #[inline]
    pub fn excess(&self) -> u64 {
        if let Self::Text(text) = self { text.len().saturating_sub(Self::LONGEST_TEXT) as u64 } else { 0 }
    }

    /// Sixteen bytes as a UUID is written.
    pub fn uuid(bytes: &[u8]) -> Option<Cell<'static>> {
        let hex = format!("{:032x}", u128::from_be_bytes(bytes.try_into().ok()?));
        Some(Cell::Text([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into()))
    }

    #[inline]
    pub fn float(value: f64) -> Self {
        if value.is_nan() { Self::Empty } else { Self::Float(value) }
    }

    /// An integer with this many digits after the point. It goes through text, to round once, as the same number
    /// in a CSV file is rounded.
    pub fn decimal(digits: i128, scale: i32) -> Self {
        match scale {
            0 => Self::Integer(digits),
            _ => format!("{digits}e{}", -i64::from(scale)).parse().map_or(Self::Opaque, Self::Float),
        }
    }

    /// [`Self::decimal`], of an integer that may need 256 bits.
    pub fn wide_decimal(digits: i256, scale: i32) -> Self {
        match digits.to_i128() {
            Some(digits) => Self::decimal(digits, scale),
            None => format!("{digits}e{}", -i64::from(scale)).parse().map_or(Self::Opaque, Self::Float),
        }
    }

    pub fn boolean(value: bool) -> Self {
        Self::Text(if value { "true" } else { "false" }.into())
    }

    pub fn to_static(&self) -> Cell<'static> {
        match *self {
            Self::Empty => Cell::Empty,
            Self::Float(value) => Cell::Float(value),
            Self::Integer(value) => Cell::Integer(value),
            Self::Text(ref text) => Cell::Text(text.to_string().into()),
            Self::Date => Cell::Date,
            Self::Opaque => Cell::Opaque,
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Empty)
    }

    /// The value as a user would write it.
    pub fn spelling(&self) -> Cow<'_, str> {
        match self {
            Self::Empty => "".into(),
            Self::Float(value) => value.to_string().into(),
            Self::Integer(value) => value.to_string().into(),
            Self::Text(text) => text.as_ref().into(),
            Self::Date => "(a date)".into(),
            Self::Opaque => "(binary or nested data)".into(),
        }
    }

    pub fn is_missing(&self) -> bool {
        self.is_empty() || self.is_one_of(&MISSING)
    }

    pub fn is_missing_number(&self) -> bool {
        self.is_missing() || self.is_one_of(&MISSING_NUMBER)
    }

    fn is_one_of(&self, words: &[&str]) -> bool {
        matches!(self, Self::Text(text) if words.iter().any(|word| text.eq_ignore_ascii_case(word)))
    }

    /// The number, if this is one. A spelling with two readings gets the one with a decimal point.
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Float(value) => Some(*value),
            Self::Integer(value) => Some(*value as f64),
            Self::Text(text) => number::parse(text).map(|number| number.value),
            Self::Empty | Self::Date | Self::Opaque => None,
        }
    }

    /// What text stands for in a column of numbers, if it is spelt as only some programs do: `#NULL!` by SPSS, and
    /// `$(12)` in accounts. A table's layout is found without these, so that it is the same under every version of
    /// the rules.
    pub fn respelt(&self) -> Option<Cell<'static>> {
        let Self::Text(text) = self else { return None };
        if text.eq_ignore_ascii_case("#null!") {
            return Some(Cell::Empty);
        }
        let (before, rest) = text.split_once('(')?;
        let (amount, after) = rest.split_once(')')?;
        let bracketed = format!("({before}{amount}{after})");
        let is_outside = |text: &str| !text.contains(|c: char| c.is_ascii_digit());
        let has_currency = number::parse(&bracketed)?.currency.is_some() || after == "%";
        (has_currency && is_outside(before) && is_outside(after)).then(|| Cell::Text(bracketed.into()))
    }

    /// Whether this is text that is neither a number nor a stand-in for one.
    pub fn is_word(&self) -> bool {
        matches!(self, Self::Text(_)) && self.number().is_none() && !self.is_missing_number()
    }

    pub fn is_date(&self) -> bool {
        matches!(self, Self::Date) || matches!(self, Self::Text(text) if date::is_date(text))
    }
}

/// The truth that a word stands for, where one is expected.
pub(crate) fn truth(spelling: &str, rules: Rules) -> Option<bool> {
    match key(spelling).as_str() {
        "1" | "yes" | "y" | "t" => Some(true),
        "0" | "no" | "n" | "f" => Some(false),
        word if rules.has(Rule::MoreSpellings) => {
            MORE_TRUTHS.iter().find_map(|&[no, yes]| (word == no || word == yes).then_some(word == yes))
        }
        _ => None,
    }
}

/// What all spellings of a label or category share: `Yes` and ` yes`; `1`, `1.0` and `true`.
pub(crate) fn key(spelling: &str) -> String {
    let folded = fold(spelling);
    if let Ok(integer) = folded.parse::<i128>() {
        return integer.to_string();
    }
    match number::parse(&folded) {
        // Adding zero turns -0 into 0.
        Some(number) if number.value.is_finite() && number.currency.is_none() => {
            (number.value + 0.0).to_string()
        }
        _ => folded,
    }
}
