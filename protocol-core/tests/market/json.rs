//! JSON files say the same to every reader, and survive mail.

use zkv_core::keys::{Fingerprint, Key};
use zkv_core::market::{JsonFile, Voucher};

use super::*;

fn voucher() -> Voucher {
    Voucher::new(Fingerprint([1; 32]), "Acme\u{a0}à Paris".parse().unwrap(), 5, &Key::new([2; 32]))
}

#[test]
fn a_repeated_key_is_refused_however_it_is_spelt_and_however_deep() {
    for first in [r#""total": "9","#, r#""t\u006ftal": "9","#, r#""total": "5","#, r#""version": 7,"#] {
        let text = voucher().to_json().replacen('{', &format!("{{{first}"), 1);
        let refusal = Voucher::from_json(text.as_bytes()).unwrap_err().to_string();
        assert!(refusal.contains("is repeated"), "{refusal}");
    }
    let text = lineup(&full(), &PROVIDERS).to_json().replacen("\"rows\":", "\"rows\": 1, \"rows\":", 1);
    assert!(Lineup::from_json(text.as_bytes()).unwrap_err().to_string().contains("\"rows\" is repeated"));
}

#[test]
fn no_break_spaces_are_spaces_outside_strings_and_stay_inside_them() {
    let text = voucher().to_json();
    let mailed = format!("\u{a0}{}\u{a0}", text.replace("  ", "\u{a0} ").replace(": ", ":\u{a0}"));
    let utf16 = Vec::from_iter(format!("\u{feff}{mailed}").encode_utf16().flat_map(u16::to_le_bytes));
    let latin1 = text.split("  ").map(str::as_bytes).collect::<Vec<_>>().join(&0xa0);
    for bytes in [mailed.into_bytes(), utf16, latin1] {
        assert_eq!(Voucher::from_json(&bytes), Ok(voucher()));
    }
    let mut contract = full();
    contract.clauses.as_mut().unwrap().title = Some("\"\u{a0}\\".into());
    assert_eq!(Contract::from_json(contract.to_json().replace("  ", "\u{a0}").as_bytes()), Ok(contract));
}
