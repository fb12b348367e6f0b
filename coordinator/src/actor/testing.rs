//! A market small enough to prove hundreds of times, with several shards of each kind.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use zkv_core::code::Code;
use zkv_core::keys::{Key, MarketId, Root};
use zkv_core::market::{
    Basis, BuyerKey, Clauses, Commitment, Committer, Contract, Format, Lineup, Opening, Payoff, Proposal,
    Roster, Schema, Statement,
};
use zkv_core::valuation::Rows;
use zkv_driver::Witness;
use zkv_kernels::Job;

const FEATURES: usize = 3;

/// A statement with a payoff, and its openings, the buyer's last. A `projected` market has two axes.
pub fn market(projected: bool) -> (Statement, Vec<Opening>) {
    market_in(Format::NEWEST, projected, 2)
}

fn market_in(format: Format, projected: bool, block_bits: usize) -> (Statement, Vec<Opening>) {
    let (mut rng, key) = (ChaCha8Rng::seed_from_u64(1), BuyerKey::new([7; 32]));
    let mut proposal = Proposal::new(Schema::numbered(FEATURES, 2), 3);
    (proposal.tables, proposal.depth, proposal.axes) = (2, 2, projected.then_some(2));
    let mut terms = proposal.terms(key.public()).unwrap();
    (terms.code, terms.block_bits) = (Code::with_width(8), block_bits);
    let mut clauses = Clauses::new(MarketId([3; 16]));
    clauses.payoff = Some(Payoff::new(vec![vec![3, -9], vec![-1, 27]]).unwrap());
    let contract = Contract::new(terms, format.has_lineup().then_some(clauses));

    let opening = |(name, rows): (&str, usize)| {
        let features = (0..rows * FEATURES).map(|_| rng.random_range(-500..500)).collect();
        let labels = (0..rows).map(|_| rng.random_range(0..2)).collect();
        let axes = Basis { width: FEATURES, entries: vec![1024, 0, 0, 0, 0, 1024] };
        Opening {
            party: Committer { terms: contract.hash(), name: name.parse().unwrap(), rows },
            secret: Key::new(rng.random()),
            rows: Rows { width: FEATURES, features, labels },
            basis: (projected && name == "buyer").then_some(axes),
            ids: Vec::new(),
        }
    };
    let openings = [("clinic-north", 7), ("clinic-south", 2), ("buyer", 3)].map(opening);
    let [north, south, buyer] =
        openings.each_ref().map(|opening| zkv_kernels::commit(&contract.terms, opening));
    let lineup = Lineup::new(contract, buyer, vec![north, south]).unwrap();
    (lineup.seal(format, vec![1], &key).unwrap(), openings.into())
}

pub fn witness(projected: bool) -> Witness {
    witness_in(Format::NEWEST, projected)
}

pub fn witness_in(format: Format, projected: bool) -> Witness {
    with_crowns(market_in(format, projected, 2))
}

/// The same market in four segments: three of two blocks, and one of one.
pub fn segmented(projected: bool) -> Witness {
    with_crowns(market_in(Format::NEWEST, projected, 1))
}

fn with_crowns((statement, openings): (Statement, Vec<Opening>)) -> Witness {
    // The buyer's opening is as b10c3cc wrote it.
    let crowns = |opening| zkv_kernels::commit_with_crowns(statement.terms(), opening).1;
    let crowns = openings[..2].iter().map(crowns).collect();
    Witness::new(statement, openings).unwrap().with_crowns(crowns)
}

/// A job of 2^18 rows in 64 tables of this depth, to be planned and never proved.
pub fn large_job(format: Format, depth: usize) -> Job {
    let (key, mut proposal) = (BuyerKey::new([7; 32]), Proposal::new(Schema::numbered(16, 10), 26_214));
    (proposal.depth, proposal.expected_rows) = (depth, 1 << 18);
    let terms = proposal.terms(key.public()).unwrap();
    let commitment = |(name, rows): (&str, usize)| Commitment {
        party: Committer { terms: terms.hash(), name: name.parse().unwrap(), rows },
        roots: terms
            .blocks(rows)
            .map(|block| Root(blake3::hash(format!("{name}{block:?}").as_bytes()).into()))
            .collect(),
    };
    let [north, buyer] = [("clinic-north", 1 << 18), ("buyer", 26_214)].map(commitment);
    Job::new(Roster { providers: vec![north], buyer, terms }.seal_as(format, vec![1], &key).unwrap())
}
