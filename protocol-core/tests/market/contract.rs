//! Clauses are bound by every hash, and terms with none stay as they were.

use std::collections::HashSet;

use zkv_core::market::{Absence, FormatError, JsonFile, Roster, Terms};

use super::*;

fn edited(edit: impl FnOnce(&mut Clauses)) -> Contract {
    let mut contract = full();
    edit(contract.clauses.as_mut().unwrap());
    contract
}

#[test]
fn with_nothing_new_the_files_and_hashes_are_those_of_terms_and_rosters() {
    let contract = plain();
    assert_eq!(contract.to_json(), contract.terms.to_json());
    assert_eq!(contract.hash(), contract.terms.hash());
    assert_eq!(Contract::from_json(contract.terms.to_json().as_bytes()), Ok(contract.clone()));

    let lineup = lineup(&contract, &PROVIDERS);
    assert_eq!(lineup.to_json(), lineup.roster().to_json());
    assert_eq!(Lineup::from_json(lineup.roster().to_json().as_bytes()), Ok(lineup.clone()));
    assert_eq!(
        seal(&lineup, Format::Three),
        lineup.first().clone().seal_as(Format::Three, b"nonce".into(), &key()).unwrap()
    );
}

/// `Terms` and `Roster` read what they read in d095a2d.
#[test]
fn what_is_new_has_a_version_that_older_readers_refuse() {
    assert_eq!(Contract::from_json(full().to_json().as_bytes()), Ok(full()));
    assert_eq!(Terms::from_json(full().to_json().as_bytes()), Err(FormatError::Version(3)));
    for lineup in [lineup(&full(), &PROVIDERS), without(&lineup(&plain(), &PROVIDERS), &["south"])] {
        let text = lineup.to_json();
        assert_eq!(Roster::from_json(text.as_bytes()), Err(FormatError::Version(3)));
        assert!(Lineup::from_json(text.replace("\"version\": 3", "\"version\": 1").as_bytes()).is_err());
        assert_eq!(Lineup::from_json(text.as_bytes()), Ok(lineup));
    }
}

#[test]
fn an_unknown_term_or_clause_is_refused() {
    for field in ["\"tables\":", "\"title\":", "\"decimals\":", "\"rows\":"] {
        let text = full().to_json().replacen(field, &format!("\"fee\": 1, {field}"), 1);
        let refusal = Contract::from_json(text.as_bytes()).unwrap_err().to_string();
        assert!(refusal.contains("unknown field `fee`"), "{refusal}");
    }
}

#[test]
fn every_clause_changes_the_hash_the_seed_and_the_fingerprint() {
    let contracts = [
        plain(),
        full(),
        edited(|clauses| clauses.id.0[15] = 0),
        edited(|clauses| clauses.buyer = None),
        edited(|clauses| clauses.title = None),
        edited(|clauses| std::mem::swap(&mut clauses.buyer, &mut clauses.title)),
        edited(|clauses| clauses.operator = None),
        edited(|clauses| clauses.wrap_key = Some("age1buyer".into())),
        edited(|clauses| clauses.currency = Currency::new("USD", 2).ok()),
        edited(|clauses| clauses.currency = Currency::new("EUR", 3).ok()),
        edited(|clauses| clauses.invited = None),
        edited(|clauses| clauses.invited.as_mut().unwrap()[0].rows = Some(ROWS + 1)),
        edited(|clauses| clauses.payoff = None),
        edited(|clauses| clauses.payoff = Payoff::new(vec![vec![3, -1], vec![-9, 27]]).ok()),
    ];
    let mut digests = HashSet::new();
    for contract in contracts {
        let statement = seal(&lineup(&contract, &PROVIDERS), Format::Three);
        for digest in [contract.hash().0, statement.seed().0, statement.fingerprint().0] {
            assert!(digests.insert(digest), "{:?}", contract.clauses);
        }
    }
}

#[test]
fn clauses_cannot_be_changed_or_left_out_after_the_commitments() {
    let roster = lineup(&full(), &PROVIDERS).first().clone();
    for contract in [plain(), edited(|clauses| clauses.payoff = None)] {
        let refusal = Lineup::new(contract, roster.buyer.clone(), roster.providers.clone()).unwrap_err();
        assert!(refusal.to_string().contains("other terms"), "{refusal}");
    }
    for &format in Format::ALL {
        assert!(roster.clone().seal_as(format, vec![1], &key()).is_err());
        assert_eq!(
            lineup(&full(), &PROVIDERS).seal(format, vec![1], &key()).is_ok(),
            format == Format::Three
        );
    }
}

#[test]
fn bad_clauses_are_refused() {
    let invite =
        |list: &[&str], rows| Some(names(list).into_iter().map(|name| Invitation::new(name, rows)).collect());
    let cases = [
        (edited(|clauses| clauses.title = Some(String::new())), "1 to 1024 bytes"),
        (edited(|clauses| clauses.operator = Some("x".repeat(1025))), "1 to 1024 bytes"),
        (edited(|clauses| clauses.buyer = Some("a\nverified".into())), "one line"),
        (edited(|clauses| clauses.payoff = Payoff::new(vec![vec![1; 3]; 3]).ok()), "for 3 classes"),
        (edited(|clauses| clauses.invited = invite(&[], None)), "number of invitations"),
        (edited(|clauses| clauses.invited = invite(&["a", "A"], None)), "invited twice"),
        (edited(|clauses| clauses.invited = invite(&["Buyer"], None)), "no provider can be named"),
        (edited(|clauses| clauses.invited = invite(&["a"], Some(0))), "rows, not 0"),
    ];
    for (contract, reason) in cases {
        let refusal = Contract::from_json(contract.to_json().as_bytes()).unwrap_err().to_string();
        assert!(refusal.contains(reason), "{refusal}");
    }
}

#[test]
fn a_roster_holds_only_the_invited_within_their_rows() {
    let contract = full();
    let mut padded = commitment(&contract, "north", 0);
    padded.party.rows += 1;
    let cases = [
        (commitment(&contract, "east", 0), "east is not invited by the terms"),
        (commitment(&contract, "North", 0), "North is not invited by the terms, but north is"),
        (padded, "north has 11 rows, and the terms invite at most 10 from it"),
    ];
    for (provider, reason) in cases {
        assert_eq!(contract.check_commitment(&provider).unwrap_err().to_string(), reason);
        let refusal =
            Lineup::new(contract.clone(), commitment(&contract, "buyer", 0), vec![provider]).unwrap_err();
        assert_eq!(refusal.to_string(), reason);
    }
    // The reader of a statement checks that too, before it comes to the seal.
    let text =
        seal(&lineup(&contract, &["west"]), Format::Three).to_json().replacen("\"west\"", "\"east\"", 1);
    let refusal = Statement::from_json(text.as_bytes()).unwrap_err().to_string();
    assert!(refusal.contains("east is not invited"), "{refusal}");
}

#[test]
fn a_commitment_is_found_or_its_absence_is_explained() {
    let contract = plain();
    let lineup = without(&lineup(&contract, &PROVIDERS), &["north"]);
    let find = |name, root| lineup.find(&commitment(&contract, name, root));
    assert_eq!([find("south", 0), find("west", 0), find("buyer", 0)], [0, 1, 2].map(Ok));
    assert_eq!(find("north", 0), Err(Absence::Dropped));
    assert_eq!(find("east", 0), Err(Absence::Missing));
    assert_eq!([find("south", 1), find("buyer", 1)], [Err(Absence::Replaced); 2]);
    assert_eq!(lineup.find(&commitment(&full(), "south", 0)), Err(Absence::OtherTerms));
}
