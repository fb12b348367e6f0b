//! `zkv-verify` on real proofs.

use serde_json::{Value, json};
use zkv_core::market::{BuyerKey, Commitment, Format, JsonFile, Lineup, Roster, Sighting, Statement};

use crate::support::{Printed, Sandbox, assert_says};

const PROOF: &str = "m/public/proof.zkv";

impl Sandbox {
    /// Runs `zkv-verify` on the market's proof. A word that is not a flag names a file in the sandbox.
    #[track_caller]
    fn verify_with(&self, status: u8, options: &str) -> Printed {
        let in_sandbox = |word: &str| {
            if word.starts_with("--") { word.into() } else { self.path(word).display().to_string() }
        };
        self.verify(status, PROOF, &Vec::from_iter(options.split_whitespace().map(in_sandbox)).join(" "))
    }

    fn sealed_statement(&self) -> Statement {
        Statement::from_json(&self.read("m/public/statement.json")).unwrap()
    }
}

#[track_caller]
fn assert_has(object: &Value, expected: &Value) {
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(object.get(field), Some(value), "{field}");
    }
}

#[test]
fn it_says_what_was_proved() {
    let sandbox = Sandbox::proved();
    let proved = sandbox.verify(0, PROOF, "--json").json();
    let expected = json!({
        "valid": true, "tables": 6, "depth": 3, "features": 4, "validation_rows": 24,
        "classes": ["ash", "birch", "cedar"], "budget": "1000000000000000",
        "providers": [{"name": "east", "rows": 30}, {"name": "north", "rows": 17}, {"name": "west", "rows": 5}],
        "payoff": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "dropped": [], "market_id": null, "buyer": null,
        "title": null, "currency": null, "operator": null, "invited": null,
    });
    assert_has(&proved, &expected);
    assert_eq!(["centre", "scale"].map(|field| proved[field].as_array().unwrap().len()), [4, 4]);
    assert!(proved["security_bits"].as_u64().unwrap() >= 100);
    let [pool, fingerprint] = ["pool", "fingerprint"].map(|field| proved[field].as_str().unwrap());

    let explained = sandbox.verify(0, PROOF, &format!("--explain --fingerprint {fingerprint}")).out;
    assert_says(&explained, &["VALID", pool, fingerprint, "north", "Plain accuracy", "It does not show"]);
    for term in sandbox.verify(0, PROOF, "--json --explain").json()["soundness"].as_array().unwrap() {
        assert_says(&explained, &[term["name"].as_str().unwrap(), term["theorem"].as_str().unwrap()]);
    }
    let other = sandbox.verify(1, PROOF, &format!("--json --fingerprint {}", "0".repeat(64)));
    assert_eq!(other.json()["valid"], false);
    assert_says(&other.err, &["another market's proof"]);
}

#[test]
fn it_says_every_clause_and_who_was_dropped() {
    let sandbox = Sandbox::with_tables();
    let operator = sandbox.ok("keygen operator.key").out.trim().to_owned();
    sandbox.write("costs.csv", "label,ash,birch,cedar\nash,5,-1,-2\nbirch,0,3,-1\ncedar,-4,1,7\n");
    sandbox.write("invited.csv", "name,rows\neast,30\nnorth,20\nwest,5\n");
    sandbox.ok(&format!(
        "terms buyer.csv --out m --tables 6 --depth 3 --payoff costs.csv --currency EUR --budget 12500.50 \
         --buyer Acme --title Timber --operator {operator} --invite invited.csv --beacon-name lottery"
    ));
    ["east", "north", "west"].iter().for_each(|name| sandbox.commit(name, "m"));
    sandbox.ok("seal m");
    sandbox.copy("m/public/roster.json", "published.json");
    sandbox.ok(&format!("seal m --beacon {}", "ab".repeat(16)));
    sandbox.ok("seal m --without north");
    sandbox.ok("prove m");

    let published = Lineup::from_json(&sandbox.read("published.json")).unwrap();
    let east = Commitment::from_json(&sandbox.read("m/public/east.commitment")).unwrap();
    let id = published.contract().clauses.as_ref().unwrap().id.to_string();
    let options = "--roster published.json --voucher m/private --complete";
    let printed = sandbox.verify_with(0, &format!("{options} --json --csv pay.csv"));
    let expected = json!({
        "format": 3, "payoff": [[5, -1, -2], [0, 3, -1], [-4, 1, 7]], "budget": "1250050", "currency": "EUR",
        "currency_decimals": 2, "buyer": "Acme", "title": "Timber", "operator": operator, "market_id": id,
        "invited": [{"name": "east", "rows": 30}, {"name": "north", "rows": 20}, {"name": "west", "rows": 5}],
        "providers": [{"name": "east", "rows": 30}, {"name": "west", "rows": 5}],
        "dropped": ["north"], "removed": ["north"], "same_planes": true,
        "terms_hash": east.party.terms, "roster_hash": published.first_hash(),
    });
    assert_has(&printed.json(), &expected);

    let paid = &printed.json()["payouts"][0];
    let cents: u64 = paid["payout"].as_str().unwrap().parse().unwrap();
    let line =
        format!("east,{},{cents},{}.{:02},EUR", paid["total"].as_str().unwrap(), cents / 100, cents % 100);
    assert_eq!(
        sandbox.text("pay.csv").lines().take(2).collect::<Vec<_>>(),
        ["name,total,payout,amount,currency", &line]
    );
    let lines = [
        "title        Timber",
        "buyer        Acme",
        "budget       12,500.50 EUR",
        "dropped      \"north\"",
        "\"north\" (up to 20 rows)",
        "5 for \"ash\"",
        &published.contract().show(cents),
        &published.first_hash().to_string(),
    ];
    assert_says(&sandbox.verify_with(0, options).out, &lines);
}

#[test]
fn a_provider_that_the_buyer_adds_after_the_openings_are_sent_is_caught() {
    let sandbox = Sandbox::sealed();
    sandbox.copy("m/public/statement.json", "seen.json");
    sandbox.copy("buyer.csv", "puppet.csv");
    sandbox.commit("puppet", "m");
    let seen = sandbox.sealed_statement();
    let mut roster = seen.roster().clone();
    roster.providers.push(Commitment::from_json(&sandbox.read("m/public/puppet.commitment")).unwrap());
    let key = BuyerKey::from_bytes(&sandbox.read("m/private/buyer.key")).unwrap();
    let again = roster.seal_as(Format::NEWEST, seen.entropy().into(), &key).unwrap();
    sandbox.write("m/public/statement.json", again.to_json());
    sandbox.ok("prove m");

    sandbox.verify_with(0, "");
    let refusal = sandbox.verify_with(1, "--roster seen.json --voucher m/private --csv pay.csv");
    assert_says(&refusal.err, &["seen.json", "has gained puppet"]);
    assert_eq!((refusal.out.as_str(), sandbox.path("pay.csv").exists()), ("REJECTED\n", false));
}

#[test]
fn a_roster_admits_only_its_own_market_less_some_providers() {
    let sandbox = Sandbox::proved();
    let statement = sandbox.sealed_statement();
    let key = BuyerKey::from_bytes(&sandbox.read("m/private/buyer.key")).unwrap();
    let changed = |change: fn(&mut Roster)| {
        let mut roster = statement.roster().clone();
        change(&mut roster);
        roster
    };
    let sealed =
        |roster: Roster, entropy: &[u8]| roster.seal_as(Format::Three, entropy.into(), &key).unwrap();
    let longer = changed(|roster| {
        roster.providers.push(roster.providers[0].clone());
        roster.providers[3].party.name = "south, east".parse().unwrap();
    });

    for same in [statement.to_json(), statement.roster().to_json(), Sighting::from(&statement).to_json()] {
        sandbox.write("seen.json", same);
        let printed = sandbox.verify_with(0, "--roster seen.json --json");
        assert_has(&printed.json(), &json!({"removed": [], "same_planes": true}));
        assert_eq!(printed.err, "");
    }
    sandbox.write("seen.json", longer.to_json());
    let printed = sandbox.verify_with(0, "--roster seen.json");
    assert_says(&printed.out, &["with \"south, east\" removed"]);
    assert_says(&printed.err, &["warning", "other planes"]);
    assert_says(
        &sandbox.verify_with(0, "--roster seen.json --voucher m/private --csv").err,
        &["south, east"],
    );

    for (seen, cause) in [
        (changed(|roster| roster.providers.truncate(2)).to_json(), "has gained west"),
        (changed(|roster| roster.providers.swap(0, 1)).to_json(), "order"),
        (changed(|roster| roster.buyer.roots[0].0[0] ^= 1).to_json(), "buyer's commitment"),
        (changed(|roster| roster.providers[1].roots[0].0[0] ^= 1).to_json(), "commitment of north"),
        (sealed(statement.roster().clone(), b"another nonce").to_json(), "nonce"),
        (sealed(longer, statement.entropy()).to_json(), "other planes"),
        (statement.lineup().without(&["west".parse().unwrap()]).unwrap().to_json(), "lacks west"),
        (include_str!("../../../tests/markets/v2/vouched/public/roster.json").into(), "terms"),
    ] {
        sandbox.write("seen.json", seen);
        let refusal = sandbox.verify_with(1, "--roster seen.json --json");
        assert_has(&refusal.json(), &json!({"valid": false, "code": "roster_changed"}));
        assert_says(refusal.json()["error"].as_str().unwrap(), &[cause]);
    }
    for unusable in ["m/public/terms.json", "absent.json", PROOF] {
        let printed = sandbox.verify_with(2, &format!("--roster {unusable}"));
        assert_says(&printed.err, &[unusable]);
        assert_eq!(printed.out, "");
    }
}

#[test]
fn a_complete_list_is_whole_or_absent() {
    let sandbox = Sandbox::proved();
    sandbox.verify_with(2, "--complete");
    let some = "--voucher m/private/north.voucher --voucher m/private/west.voucher --complete";
    assert_eq!(sandbox.verify_with(1, &format!("{some} --csv")).out, "");
    assert_eq!(sandbox.verify_with(1, &format!("{some} --json")).json()["code"], "vouchers_missing");
    assert_says(&sandbox.verify_with(1, &format!("{some} --csv pay.csv")).err, &["There is none for east."]);
    assert!(!sandbox.path("pay.csv").exists());

    sandbox.verify_with(0, "--voucher m/private --complete --csv pay.csv");
    sandbox.verify_with(1, &format!("{some} --csv pay.csv"));
    assert_eq!(sandbox.text("pay.csv").lines().count(), 4);
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&sandbox.path("pay.csv").metadata().unwrap()) & 0o077, 0);
    #[cfg(target_os = "linux")]
    assert_says(&sandbox.verify_with(2, "--voucher m/private --csv /dev/full").err, &["Free some space"]);
}

#[test]
fn strangers_texts_drive_no_terminal_or_spreadsheet() {
    const BEACON: &str = "a\u{9b}2J\u{7f}\u{202e}\u{e0041}";
    let sandbox = Sandbox::with_tables();
    sandbox.ok(&format!("terms buyer.csv --out m --tables 2 --beacon-name {BEACON}"));
    for name in ["'+1", "+1", "=a,b"] {
        sandbox.ok(&format!("commit east.csv --terms m/public/terms.json --name {name} --out m"));
    }
    for step in ["seal m", &format!("seal m --beacon {}", "ab".repeat(16)), "prove m"] {
        sandbox.ok(step);
    }
    let printed = sandbox.verify_with(0, "--json");
    assert_eq!(printed.json()["beacon"]["name"], BEACON);
    for text in [printed.out, sandbox.verify_with(0, "").out] {
        assert!(text.chars().all(|c| c == '\n' || matches!(c, ' '..='~')), "{text:?}");
    }
    let list = sandbox.verify_with(0, "--voucher m/private --csv").out;
    assert_says(&list, &["\n''+1,", "\n'+1,", "\n\"'=a,b\","]);
}

/// Every ninth place in the first thousand, which hold the statement, then a hundred spread over the rest.
fn places(length: usize) -> impl Iterator<Item = usize> {
    (0..1000).step_by(9).chain((1000..length).step_by(length / 100)).chain([length - 1])
}

#[test]
fn changed_bits_are_rejected() {
    let sandbox = Sandbox::proved();
    let proof = sandbox.read(PROOF);
    for (turn, place) in places(proof.len()).enumerate() {
        let mut changed = proof.clone();
        changed[place] ^= 1 << (turn % 8);
        sandbox.write("changed.zkv", changed);
        sandbox.verify(1, "changed.zkv", "");
    }
}

#[test]
fn truncation_and_extra_bytes_are_rejected() {
    let sandbox = Sandbox::proved();
    let proof = sandbox.read(PROOF);
    for length in places(proof.len()).step_by(4).chain([proof.len() - 1]) {
        sandbox.write("short.zkv", &proof[..length]);
        sandbox.verify(1, "short.zkv", "");
    }
    for extra in [&[0][..], b"\n", &proof] {
        sandbox.write("long.zkv", [&proof, extra].concat());
        assert_says(&sandbox.verify(1, "long.zkv", "").err, &["spare bytes"]);
    }
}
