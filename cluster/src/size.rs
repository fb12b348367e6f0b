use std::fmt;
use std::str::FromStr;

/// A number of bytes, as people write it: `512M`, `1.5GiB`, `8 GB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

const PREFIXES: [char; 4] = ['K', 'M', 'G', 'T'];

impl FromStr for Size {
    type Err = &'static str;

    /// `KB`, `MB`, `GB` and `TB` are powers of 1,000. `K`, `Ki`, `KiB` and the like are powers of 1,024.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let text = text.to_ascii_uppercase();
            let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
            let power = PREFIXES.iter().position(|&prefix| unit.starts_with(prefix));
            let factor = match (power, unit.trim_end().get(usize::from(power.is_some())..)?) {
                (None, "" | "B") => 1.0,
                (Some(power), "B") => 1000_f64.powi(power as i32 + 1),
                (Some(power), "" | "I" | "IB") => 1024_f64.powi(power as i32 + 1),
                _ => return None,
            };
            let bytes = number.trim().parse::<f64>().ok()? * factor;
            (1.0..=i64::MAX as f64).contains(&bytes).then_some(Self(bytes as u64))
        };
        parse().ok_or("expected a size above zero, such as 512MiB or 8GiB")
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0.max(1).ilog2() as usize / 10).min(PREFIXES.len()) {
            0 => write!(f, "{} B", self.0),
            power => {
                write!(f, "{:.1} {}iB", self.0 as f64 / (1_u64 << (10 * power)) as f64, PREFIXES[power - 1])
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_and_written() {
        for (text, bytes) in
            [("7", 7), ("2k", 2048), ("1.5 GiB", 3 << 29), ("4Gi", 4 << 30), ("3MB", 3_000_000)]
        {
            assert_eq!(text.parse(), Ok(Size(bytes)));
        }
        for text in ["", "0", "-1G", "G", "1X", "1e9", "nan", "1é", "1GiBs", "99999999999T"] {
            assert!(text.parse::<Size>().is_err(), "{text}");
        }
        assert_eq!([0, 1023, 3 << 29].map(|bytes| Size(bytes).to_string()), ["0 B", "1023 B", "1.5 GiB"]);
    }
}
