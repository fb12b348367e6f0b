//! Numbers as people write them: `1,234.5`, `1.234,5`, `1 234`, `45%`, `$12`, `12 EUR`, `(7)`, `true`.

use super::currency::Currency;

/// What parts groups of digits under either decimal mark.
const GAPS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

/// A decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Point,
    Comma,
}

/// What a number's spelling says about its file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Evidence {
    /// Both marks give the same number.
    None,
    /// Only this mark gives a number.
    For(Mark),
    /// The marks give different numbers, as for `1,234`. It is written with `mark`.
    Open { mark: Mark, with_comma: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Number {
    /// Never NaN. If the evidence is open, the reading with a decimal point.
    pub value: f64,
    pub evidence: Evidence,
    pub currency: Option<Currency>,
}

#[inline]
pub(crate) fn parse(text: &str) -> Option<Number> {
    let Ok(value) = text.parse::<f64>() else { return parse_dressed(text) };
    let evidence = match text.as_bytes() {
        _ if value.is_nan() => return None,
        [whole @ .., b'.', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] => thousands(whole, value),
        bytes if bytes.contains(&b'.') => Evidence::For(Mark::Point),
        _ => Evidence::None,
    };
    Some(Number { value, evidence, currency: None })
}

/// The evidence of a plain number with three digits after its point.
fn thousands(whole: &[u8], value: f64) -> Evidence {
    let digits = whole.strip_prefix(b"-").or(whole.strip_prefix(b"+")).unwrap_or(whole);
    match digits {
        [b'1'..=b'9', rest @ ..] if rest.len() < 3 => {
            Evidence::Open { mark: Mark::Point, with_comma: (value * 1000.0).round() }
        }
        _ => Evidence::For(Mark::Point),
    }
}

fn parse_dressed(text: &str) -> Option<Number> {
    // East Asian keyboards type a full-width twin of each ASCII character.
    let narrow = |c: char| ('！'..='～').contains(&c).then(|| char::from((u32::from(c) - 0xfee0) as u8));
    if text.chars().any(|c| narrow(c).is_some()) {
        return parse(&text.chars().map(|c| narrow(c).unwrap_or(c)).collect::<String>());
    }
    for (word, value) in [("true", 1.0), ("false", 0.0), ("∞", f64::INFINITY), ("-∞", f64::NEG_INFINITY)]
    {
        if text.eq_ignore_ascii_case(word) {
            return Some(Number { value, evidence: Evidence::None, currency: None });
        }
    }
    let Dress { digits, negative, exponent, currency } = Dress::of(text)?;
    let read = |mark| read(digits, mark, exponent).map(|value| if negative { -value } else { value });
    let (value, evidence) = match (read(Mark::Point), read(Mark::Comma)) {
        (Some(value), Some(with_comma)) if value == with_comma => (value, Evidence::None),
        (Some(value), Some(with_comma)) => {
            let mark = if digits.contains(',') { Mark::Comma } else { Mark::Point };
            (value, Evidence::Open { mark, with_comma })
        }
        (Some(value), None) => (value, Evidence::For(Mark::Point)),
        (None, Some(value)) => (value, Evidence::For(Mark::Comma)),
        (None, None) => return None,
    };
    Some(Number { value, evidence, currency })
}

/// A number's digits, and what is written around them.
struct Dress<'a> {
    digits: &'a str,
    negative: bool,
    exponent: i32,
    currency: Option<Currency>,
}

impl<'a> Dress<'a> {
    fn of(text: &'a str) -> Option<Self> {
        // Spreadsheets keep a number as text by writing ="007" or '007.
        let formula = text.strip_prefix("=\"").and_then(|text| text.strip_suffix('"'));
        let text = formula.or(text.strip_prefix('\'')).unwrap_or(text);
        let bracketed = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
        let text = bracketed.unwrap_or(text);
        // Without its space, a code could be the start of an ID.
        let (text, mut currency) =
            match text.split_once(char::is_whitespace).zip(text.rsplit_once(char::is_whitespace)) {
                Some(((code, rest), _)) if let Some(code) = Currency::named(code) => (rest, Some(code)),
                Some((_, (rest, code))) if let Some(code) = Currency::named(code) => (rest, Some(code)),
                _ => (text, None),
            };
        let start = text.find(|c: char| c.is_ascii_digit() || matches!(c, '.' | ','))?;
        let end = text.rfind(|c: char| c.is_ascii_digit()).filter(|&last| last >= start)? + 1;
        let (mut signs, mut percent) = (Vec::from_iter(bracketed.map(|_| true)), false);
        for (c, before) in
            text[..start].chars().map(|c| (c, true)).chain(text[end..].chars().map(|c| (c, false)))
        {
            match c {
                '-' | '−' | '–' => signs.push(true),
                '+' if before => signs.push(false),
                '%' if !before && !percent => percent = true,
                _ if c.is_whitespace() => {}
                _ if currency.is_none() => currency = Some(Currency::named(c.encode_utf8(&mut [0; 4]))?),
                _ => return None,
            }
        }
        let (digits, exponent) = text[start..end].split_once(['e', 'E']).unwrap_or((&text[start..end], "0"));
        let exponent = i32::from(exponent.parse::<i16>().ok()?) - 2 * i32::from(percent);
        (signs.len() < 2).then_some(Self { digits, negative: signs == [true], exponent, currency })
    }
}

/// The value of unsigned digits under one decimal mark, if their grouping allows it.
fn read(digits: &str, mark: Mark, exponent: i32) -> Option<f64> {
    let (decimal, grouping) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let is_gap = |c| c == grouping || GAPS.contains(&c);
    let all_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    if !all_digits(fraction) || !whole.split(is_gap).all(all_digits) {
        return None;
    }
    if let Some((first, rest)) = whole.split_once(is_gap) {
        let mut groups = rest.rsplit(is_gap);
        // Pairs before the last three are the Indian grouping: 12,34,567.
        let regular = groups.next()?.len() == 3
            && groups.all(|group| group.len() == 3 || group.len() == 2 && mark == Mark::Point);
        if !regular || !(1..=3).contains(&first.len()) || first.starts_with('0') {
            return None;
        }
    }
    let mut plain = String::with_capacity(digits.len() + 8);
    plain.extend(whole.split(is_gap).chain([".", fraction]));
    if exponent != 0 {
        plain += &format!("e{exponent}");
    }
    plain.parse().ok()
}
