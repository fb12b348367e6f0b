//! Strangers' text, made safe for a terminal or a spreadsheet.

/// What a spreadsheet takes for the start of a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Spells out the characters, other than line ends, that a terminal would obey or hide.
pub fn harmless(text: &str) -> String {
    let lines: Vec<String> = text.split('\n').map(harmless_line).collect();
    lines.join("\n")
}

/// [`harmless`], with line ends spelt out too, so that the text cannot add a line of its own.
pub fn harmless_line(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_obeyed(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// A JSON text with those characters as JSON's own escapes, so that it still parses to the same value.
pub fn harmless_json(json: &str) -> String {
    let mut shown = String::with_capacity(json.len());
    for c in json.chars() {
        // Valid JSON has these bare only between its values.
        if is_obeyed(c) && !c.is_ascii_whitespace() {
            shown.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        } else {
            shown.push(c);
        }
    }
    shown
}

/// Controls, and the marks that reorder, break or hide text. The two joiners are left: some scripts spell with them.
pub(crate) fn is_obeyed(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{ad}' | '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{e0000}'..='\u{e007f}')
}

/// A CSV field that a spreadsheet reads as this text: an apostrophe disarms what would be a formula.
pub fn csv_field(text: &str) -> String {
    let is_number = || text.parse::<f64>().is_ok_and(f64::is_finite);
    let is_formula = text.trim_start().starts_with(FORMULA_STARTS) && !is_number();
    quoted(if is_formula { format!("'{text}") } else { text.into() })
}

/// [`csv_field`] for a payee's name. No two names become the same: `+1` is disarmed too, and a leading
/// apostrophe is doubled.
pub fn csv_name(name: &str) -> String {
    let start = name.trim_start();
    let is_marked = start.starts_with(FORMULA_STARTS) || start.starts_with('\'');
    quoted(if is_marked { format!("'{name}") } else { name.into() })
}

fn quoted(text: String) -> String {
    if text.contains([',', ';', '"', '\t', '\r', '\n']) {
        return format!("\"{}\"", text.replace('"', "\"\""));
    }
    text
}

/// A whole number with its thousands marked.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_terminal_obeys_nothing() {
        assert_eq!(harmless("a\u{1b}[2J\r\u{202e}é\n"), "a\\u{1b}[2J\\r\\u{202e}é\n");
        assert_eq!(harmless_line("a\nb\u{2028}\"हिन्दी\""), "a\\nb\\u{2028}\"हिन्दी\"");
    }

    #[test]
    fn json_keeps_its_value() {
        let json = "[\n\"é\u{9b}\u{202e}\u{e0041}\"]";
        assert_eq!(harmless_json(json), "[\n\"é\\u009b\\u202e\\udb40\\udc41\"]");
    }

    #[test]
    fn fields_stay_text() {
        let cases = [("p-7", "p-7"), ("-12", "-12"), ("=1+1", "'=1+1"), ("@a,\"b\"", "\"'@a,\"\"b\"\"\"")];
        for (text, field) in cases {
            assert_eq!(csv_field(text), field);
        }
        assert_eq!(["+1", "'+1", "a, b"].map(csv_name), ["'+1", "''+1", "\"a, b\""]);
    }

    #[test]
    fn thousands_are_marked() {
        assert_eq!([0, 999, 1000, 1_004_067].map(grouped), ["0", "999", "1,000", "1,004,067"]);
    }
}
