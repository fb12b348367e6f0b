//! Numbers of bytes, as people write them.

const PREFIXES: [char; 4] = ['K', 'M', 'G', 'T'];

/// `KB`, `MB`, `GB` and `TB` are powers of 1,000. `K`, `Ki`, `KiB` and the like are powers of 1,024.
pub fn parse(text: &str) -> Result<u64, &'static str> {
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
        (1.0..=i64::MAX as f64).contains(&bytes).then_some(bytes as u64)
    };
    parse().ok_or("expected a size above zero, such as 512MiB or 8GiB")
}

/// In the largest power of 1,024 that fits.
pub fn text(bytes: u64) -> String {
    match (bytes.max(1).ilog2() as usize / 10).min(PREFIXES.len()) {
        0 => format!("{bytes} B"),
        power => format!("{:.1} {}iB", bytes as f64 / (1_u64 << (10 * power)) as f64, PREFIXES[power - 1]),
    }
}
