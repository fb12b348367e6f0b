//! Amounts as money.

use serde::{Deserialize, Serialize};

use super::FormatError;
use super::codec::{Reader, Writer};
use super::error::ensure;
use crate::internal::text::grouped;

/// No currency of ISO 4217 has more decimals.
const MAX_DECIMALS: u32 = 4;

/// What a budget is counted in. Amounts are whole numbers of its smallest unit.
///
/// The terms hold the decimals too, so that a later change to ISO 4217 changes no amount.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Currency {
    code: String,
    decimals: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    code: String,
    decimals: u32,
}

impl TryFrom<Unchecked> for Currency {
    type Error = FormatError;

    fn try_from(fields: Unchecked) -> Result<Self, FormatError> {
        Self::new(&fields.code, fields.decimals)
    }
}

impl Currency {
    /// The currency with this code of three capitals, whose smallest unit is `10^-decimals`.
    pub fn new(code: &str, decimals: u32) -> Result<Self, FormatError> {
        let is_code = code.len() == 3 && code.bytes().all(|letter| letter.is_ascii_uppercase());
        ensure!(is_code, "a currency's code is three capital letters, such as EUR, and not {code:?}");
        ensure!(decimals <= MAX_DECIMALS, "a currency has at most {MAX_DECIMALS} decimals, not {decimals}");
        Ok(Self { code: code.into(), decimals })
    }

    /// Its code, such as `EUR`.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// The digits after the point.
    pub fn decimals(&self) -> u32 {
        self.decimals
    }

    /// An amount, such as `1,724.07 EUR` for 172407.
    pub fn show(&self, amount: u64) -> String {
        let unit = 10u64.pow(self.decimals);
        let whole = grouped(amount / unit);
        match self.decimals as usize {
            0 => format!("{whole} {}", self.code),
            width => format!("{whole}.{:0width$} {}", amount % unit, self.code),
        }
    }

    /// Reads an amount such as `12500.50`. It never rounds, and takes no comma, which may mean either mark.
    pub fn parse(&self, text: &str) -> Result<u64, FormatError> {
        let Self { code, decimals } = self;
        let width = *decimals as usize;
        let parts: Vec<&str> = text.trim().splitn(2, '.').collect();
        let is_number = |part: &&str| !part.is_empty() && part.bytes().all(|digit| digit.is_ascii_digit());
        ensure!(
            parts.iter().all(is_number),
            "{text:?} is not an amount: write only digits, with a point before any decimals"
        );
        let fraction = parts.get(1).copied().unwrap_or_default();
        ensure!(fraction.len() <= width, "{text:?} has too many decimals: {code} has {decimals}");
        let too_large = |_| FormatError::Invalid(format!("{text:?} is more than {}", self.show(u64::MAX)));
        format!("{}{fraction:0<width$}", parts[0]).parse().map_err(too_large)
    }

    pub(super) fn write<'w>(&self, out: &'w mut Writer) -> &'w mut Writer {
        out.text(&self.code).count(self.decimals as usize)
    }

    pub(super) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        Self::new(&input.text()?, input.count()? as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_exact() {
        let euro = Currency::new("EUR", 2).unwrap();
        let yen = Currency::new("JPY", 0).unwrap();
        assert_eq!([172_407, 5].map(|amount| euro.show(amount)), ["1,724.07 EUR", "0.05 EUR"]);
        assert_eq!(yen.show(172_407), "172,407 JPY");
        assert_eq!(
            ["12500.50", "12500.5", " 7 "].map(|text| euro.parse(text)),
            [1_250_050, 1_250_050, 700].map(Ok)
        );
        assert_eq!(euro.parse("184467440737095516.15"), Ok(u64::MAX));
        for bad in [
            "",
            ".",
            "1.",
            ".5",
            "1.005",
            "1.500",
            "1,500",
            "-1",
            "+1",
            "1e3",
            "1.2.3",
            "184467440737095516.16",
        ] {
            assert!(euro.parse(bad).is_err(), "{bad:?}");
        }
        assert_eq!(yen.parse("100"), Ok(100));
        assert!(yen.parse("100.5").is_err());
    }

    #[test]
    fn a_code_is_three_capitals() {
        for (code, decimals) in [("eur", 2), ("EURO", 2), ("€", 2), ("EUR", 5)] {
            assert!(Currency::new(code, decimals).is_err(), "{code}");
        }
    }
}
