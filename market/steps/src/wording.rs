//! How messages name options and steps.
//!
//! A message is written once, as the program says it: `--scaling-from`, `zkv keygen`. That spelling is also
//! the notation from which the Python package's wording is made.

use std::fmt::Display;

/// The options that Python has too. Their keywords have `_` for `-`.
const OPTIONS: &[&str] = &[
    "beacon",
    "beacon-name",
    "bins",
    "budget",
    "buyer",
    "classes",
    "commitment",
    "complete",
    "currency",
    "data",
    "depth",
    "distance",
    "drop-copies",
    "expected-rows",
    "fingerprint",
    "format",
    "go-on",
    "hub",
    "id",
    "ignore",
    "invite",
    "key",
    "label",
    "memory",
    "missing",
    "operator",
    "out",
    "payoff",
    "provider-label",
    "receipt",
    "reduce",
    "roster",
    "scaling",
    "scaling-from",
    "sheet",
    "tables",
    "take-back",
    "threads",
    "title",
    "to",
    "totals-only",
    "without",
];

/// The words that messages give as an option's value.
const VALUES: &[&str] = &["NAME", "accuracy", "balanced", "euclidean", "none", "ordinal", "train"];

const STEPS: &[&str] = &[
    "accept", "check", "commit", "inspect", "join", "keygen", "prove", "screen", "seal", "send", "settle",
    "status", "terms",
];

/// A message as Python says it: `--payoff balanced` is `payoff="balanced"`, and `zkv seal` is `zkv.seal`.
/// What stands in double quotes is the user's own text, and stays as it is.
pub fn with_keywords(message: &str) -> String {
    let parts = message.split('"').enumerate();
    let worded = parts.map(|(index, part)| if index % 2 == 0 { reword(part) } else { part.to_owned() });
    Vec::from_iter(worded).join("\"")
}

fn reword(text: &str) -> String {
    let mut worded = String::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let starts_word = worded.is_empty() || worded.ends_with([' ', '(', '\n']);
        match starts_word.then(|| phrase(rest)).flatten() {
            Some((phrase, after)) => {
                worded += &phrase;
                rest = after;
            }
            None => {
                worded.push(first);
                rest = &rest[first.len_utf8()..];
            }
        }
    }
    worded
}

/// Python's words for the option or the step with which the text starts, and the rest of the text.
fn phrase(text: &str) -> Option<(String, &str)> {
    if let Some((step, rest)) = word_among(STEPS, "zkv ", text) {
        return Some((format!("zkv.{step}"), rest));
    }
    let (option, rest) = word_among(OPTIONS, "--", text)?;
    let keyword = option.replace('-', "_");
    Some(match word_among(VALUES, " ", rest).or_else(|| size(rest)) {
        Some((value, rest)) => (format!("{keyword}=\"{value}\""), rest),
        None => (format!("`{keyword}`"), rest),
    })
}

/// A size such as `300MB`, after a space.
fn size(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix(' ')?;
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit()).strip_prefix("MB")?;
    Some(text.split_at(text.len() - rest.len()))
}

fn word_among<'a>(words: &[&str], prefix: &str, text: &'a str) -> Option<(&'a str, &'a str)> {
    let text = text.strip_prefix(prefix)?;
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '-').unwrap_or(text.len());
    words.contains(&&text[..end]).then(|| text.split_at(end))
}

/// Text as one word of this system's shell, for commands that the user may copy.
pub fn shell_word(text: impl Display) -> String {
    if cfg!(windows) { windows_word(text.to_string()) } else { posix_word(text.to_string()) }
}

fn posix_word(text: String) -> String {
    let plain = text.chars().all(|c| c.is_alphanumeric() || "/._-=".contains(c));
    if plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Double quotes suit both the command prompt and PowerShell. What would act inside them is quoted for PowerShell.
fn windows_word(text: String) -> String {
    const SINGLE_QUOTES: [char; 5] = ['\'', '\u{2018}', '\u{2019}', '\u{201a}', '\u{201b}'];
    if text.chars().all(|c| c.is_alphanumeric() || r"\/:._-=".contains(c)) {
        text
    } else if text.contains(['$', '`', '"', '\u{201c}', '\u{201d}', '\u{201e}']) {
        let doubled =
            text.chars().flat_map(|c| std::iter::repeat_n(c, 1 + usize::from(SINGLE_QUOTES.contains(&c))));
        format!("'{}'", String::from_iter(doubled))
    } else {
        format!("\"{text}\"")
    }
}

/// Splits lists at each comma that has no backslash before it.
pub fn items(lists: &[String]) -> Vec<String> {
    // No argument can hold a NUL, so it can stand in for an escaped comma.
    let split = |list: &String| {
        list.replace("\\,", "\0").split(',').map(|item| item.trim().replace('\0', ",")).collect::<Vec<_>>()
    };
    lists.iter().flat_map(split).filter(|item| !item.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_quoted_for_windows() {
        let cases = [
            (r"C:\data\north.csv", r"C:\data\north.csv"),
            (r"My Documents\St Mary's", r#""My Documents\St Mary's""#),
            ("$(it's)", "'$(it''s)'"),
        ];
        for (text, word) in cases {
            assert_eq!(windows_word(text.into()), word);
        }
    }

    #[test]
    fn lists_split_at_bare_commas() {
        assert_eq!(items(&["a, b\\, c,".into(), "-1".into()]), ["a", "b, c", "-1"]);
    }

    #[test]
    fn flags_and_commands_become_keywords_and_functions() {
        let cases = [
            ("Give --key the file that zkv keygen wrote.", "Give `key` the file that zkv.keygen wrote."),
            ("Use --payoff balanced.", "Use payoff=\"balanced\"."),
            ("Give --memory 300MB, or --tables 8", "Give memory=\"300MB\", or `tables` 8"),
            ("(see --scaling-from, or --scaling none)", "(see `scaling_from`, or scaling=\"none\")"),
            ("old--key.csv: \"é --id\" is no --idea", "old--key.csv: \"é --id\" is no --idea"),
        ];
        for (message, worded) in cases {
            assert_eq!(with_keywords(message), worded);
        }
    }
}
