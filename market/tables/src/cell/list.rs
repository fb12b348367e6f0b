//! A list of numbers that is written in one cell, as Python, NumPy, PyTorch and PostgreSQL print it.

use super::value::Cell;

/// The entries of `[1, 2.5]`, `[1. 2.5]`, `{1,2.5}`, `(1, 2.5)` or `array([1, 2.5])`. Each is a number or empty.
pub(crate) fn entries(text: &str) -> Option<Vec<Cell<'static>>> {
    let inner = match text.as_bytes() {
        [b'[', .., b']'] | [b'{', .., b'}'] => &text[1..text.len() - 1],
        // One number in these is a negative amount.
        [b'(', .., b')'] if text.contains(',') => &text[1..text.len() - 1],
        _ => text.strip_prefix("array([").or_else(|| text.strip_prefix("tensor(["))?.rsplit_once(']')?.0,
    };
    if inner.contains(',') {
        inner.split(',').map(|text| entry(text.trim())).collect()
    } else {
        inner.split_whitespace().map(entry).collect()
    }
}

fn entry(text: &str) -> Option<Cell<'static>> {
    // NumPy prints its scalars as `np.float32(0.5)`.
    let bare = text.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
    match bare.unwrap_or(text).parse() {
        Ok(number) => Some(Cell::float(number)),
        Err(_) => (!text.is_empty() && Cell::text(text).is_missing_number()).then_some(Cell::Empty),
    }
}
