//! Format 3's files and seals, and the test that holds a proof to what a party saw.

mod contract;
mod json;
mod seal;
mod sighting;

use zkv_core::keys::{MarketId, Root};
use zkv_core::market::{
    BuyerKey, Clauses, Commitment, Committer, Contract, Currency, Format, Invitation, Lineup, PartyName,
    Payoff, Proposal, Schema, Statement,
};

const ROUND: &str = "drand-quicknet:657413";
const ROUND_VALUE: &str =
    "b713718a38ae728dfd477991af2822e08d2f305e47718cef9f7848ce4050e7be41076862b98fad56e91a6b85b89cd97b";
const PROVIDERS: [&str; 3] = ["north", "south", "west"];
const ROWS: usize = 10;

fn key() -> BuyerKey {
    BuyerKey::new([7; 32])
}

fn names(names: &[&str]) -> Vec<PartyName> {
    names.iter().map(|name| name.parse().unwrap()).collect()
}

/// Terms that use nothing new.
fn plain() -> Contract {
    Proposal::new(Schema::numbered(3, 2), ROWS).terms(key().public()).unwrap().into()
}

/// Terms with every clause.
fn full() -> Contract {
    let mut clauses = Clauses::new(MarketId([1; 16]));
    clauses.buyer = Some("Crédit Nord".into());
    clauses.title = Some("Defaults, 2027".into());
    clauses.currency = Some(Currency::new("EUR", 2).unwrap());
    clauses.operator = Some("age1operator".into());
    clauses.payoff = Some(Payoff::new(vec![vec![3, -9], vec![-1, 27]]).unwrap());
    let limits = [Some(ROWS), None, None];
    let invited = names(&PROVIDERS).into_iter().zip(limits).map(|(name, rows)| Invitation::new(name, rows));
    clauses.invited = Some(invited.collect());
    Contract::new(plain().terms, clauses)
}

fn with_round(mut contract: Contract) -> Contract {
    contract.terms.beacon = Some(ROUND.into());
    contract
}

fn round_value() -> Vec<u8> {
    hex::decode(ROUND_VALUE).unwrap()
}

/// A commitment whose root commits to nothing. Another `root` stands for other rows.
fn commitment(contract: &Contract, name: &str, root: u8) -> Commitment {
    let party = Committer { terms: contract.hash(), name: name.parse().unwrap(), rows: ROWS };
    Commitment { party, roots: vec![Root([root; 32])] }
}

fn lineup(contract: &Contract, providers: &[&str]) -> Lineup {
    let providers = providers.iter().map(|name| commitment(contract, name, 0)).collect();
    Lineup::new(contract.clone(), commitment(contract, "buyer", 0), providers).unwrap()
}

fn without(lineup: &Lineup, dropped: &[&str]) -> Lineup {
    lineup.without(&names(dropped)).unwrap()
}

/// Seals with the round's value if the terms name one, or else always with the same nonce.
fn seal(lineup: &Lineup, format: Format) -> Statement {
    let entropy = if lineup.first().terms.round().is_some() { round_value() } else { b"nonce".into() };
    lineup.seal(format, entropy, &key()).unwrap()
}
