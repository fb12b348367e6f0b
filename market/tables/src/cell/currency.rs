//! The currency that is written beside an amount.

use std::fmt;

/// Each symbol, and the codes that it may stand for.
const KNOWN: [(&str, &[&str]); 9] = [
    ("$", &["USD", "CAD", "AUD", "NZD", "MXN", "SGD", "HKD"]),
    ("€", &["EUR"]),
    ("£", &["GBP"]),
    ("¥", &["JPY", "CNY"]),
    ("₹", &["INR"]),
    ("₩", &["KRW"]),
    ("₽", &["RUB"]),
    ("₺", &["TRY"]),
    ("", &["CHF", "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "BRL", "ZAR", "AED", "ILS", "THB", "IDR"]),
];

/// A symbol or a code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Currency(&'static str);

impl Currency {
    pub fn named(text: &str) -> Option<Self> {
        let mut names = KNOWN.iter().flat_map(|(symbol, codes)| codes.iter().chain([symbol]));
        names.find(|name| **name == text && !text.is_empty()).map(|name| Self(name))
    }

    pub fn is_code(self) -> bool {
        self.0.chars().count() > 1
    }

    /// Whether the two may be one.
    pub fn agrees(self, other: Self) -> bool {
        let stands_for =
            |a: Self, b: Self| KNOWN.iter().any(|(symbol, codes)| *symbol == a.0 && codes.contains(&b.0));
        self == other || stands_for(self, other) || stands_for(other, self)
    }

    /// Whether its users part thousands with a comma.
    pub fn has_decimal_point(self) -> bool {
        ["$", "£", "¥", "₹", "₩"].into_iter().any(|symbol| self.agrees(Self(symbol)))
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}
