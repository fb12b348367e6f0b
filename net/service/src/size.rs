use std::fmt;
use std::str::FromStr;

/// A number of bytes, as people write it: `512M`, `1.5GiB`, `8 GB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

impl FromStr for Size {
    type Err = &'static str;

    /// `KB`, `MB`, `GB` and `TB` are powers of 1,000. `K`, `Ki`, `KiB` and the like are powers of 1,024.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        zkv_system::size::parse(text).map(Self)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&zkv_system::size::text(self.0))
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
