//! When two spellings are one, and how a file's own text is shown.

use unicode_normalization::UnicodeNormalization;

/// What stands in a line for a byte that is no text. Unicode keeps this character for a program's own use.
pub(crate) const STRAY: char = '\u{fdd0}';

/// Text without regard to case, Unicode form, invisible marks or the length of its spaces.
pub(crate) fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase().split_whitespace().collect::<Vec<_>>().join(" ");
    }
    let visible = text.nfkc().filter(|c| !matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{feff}'));
    let plain = visible.map(|c| match c {
        '‘' | '’' => '\'',
        '“' | '”' => '"',
        '‐' | '–' | '—' | '−' => '-',
        _ => c,
    });
    // By way of capitals, since those of `ß` are `SS`.
    let lower = plain.collect::<String>().to_uppercase().to_lowercase();
    lower.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A column's name without regard to spacing either: `Sepal Length`, `sepal_length` and `SepalLength` agree.
pub(crate) fn squeeze(name: &str) -> String {
    fold(name).replace([' ', '_', '-', '.', '[', ']'], "")
}

/// Escapes whatever could steer a terminal or reorder its text.
pub(crate) fn printable(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            out.extend(c.escape_default());
        } else {
            out.push(c);
        }
    }
    out
}

/// A file's text in quotes, cut short if it is long.
pub(crate) fn quoted(text: &str) -> String {
    let end = text.char_indices().nth(60).map_or(text.len(), |(end, _)| end);
    let ellipsis = if end < text.len() { "..." } else { "" };
    format!("{:?}{ellipsis}", text[..end].replace(STRAY, "\u{fffd}"))
}

/// The first few items, and the number of the others.
pub(crate) fn some_of(items: impl IntoIterator<Item = String>) -> String {
    up_to(8, items)
}

/// The first `most` items, and the number of the others.
pub(crate) fn up_to(most: usize, items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(most).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        others => format!("{shown} and {others} more"),
    }
}

/// The first few texts in quotes, and the number of the others.
pub(crate) fn listed(texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    some_of(texts.into_iter().map(|text| quoted(text.as_ref())))
}

/// `1 row` or `2 rows`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
