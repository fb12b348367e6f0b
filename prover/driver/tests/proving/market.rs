//! Seeded markets for the tests.

use zkv_core::code::Code;
use zkv_core::field::Coins;
use zkv_core::keys::{Key, MarketId};
use zkv_core::market::{
    Basis, BuyerKey, Clauses, Committer, Contract, Format, Lineup, Opening, Payoff, Proposal, Schema,
    Statement,
};
use zkv_core::merkle::Crown;
use zkv_core::valuation::{self, Rows};
use zkv_driver::{Outcome, Witness};
use zkv_kernels::{Game, Scores};

/// The sizes of a market.
#[derive(Clone, Debug)]
pub struct Plan {
    pub providers: Vec<usize>,
    pub validation: usize,
    pub features: usize,
    pub classes: usize,
    pub tables: usize,
    pub depth: usize,
    pub axes: Option<usize>,
    pub block_bits: usize,
    pub width_bits: usize,
    pub seed: usize,
    pub format: Format,
    pub payoff: Option<Payoff>,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            providers: vec![37, 5, 20],
            validation: 11,
            features: 5,
            classes: 3,
            tables: 3,
            depth: 3,
            axes: None,
            block_bits: 4,
            width_bits: 8,
            seed: 0,
            format: Format::NEWEST,
            payoff: None,
        }
    }
}

/// A number from 0 up to `bound`.
pub fn below(coins: &mut Coins, bound: usize) -> usize {
    (coins.word() % bound as u64) as usize
}

pub fn buyer_key() -> BuyerKey {
    BuyerKey::new([1; 32])
}

pub fn coins(seed: usize) -> Coins {
    Key::new([7; 32]).coins("market", seed)
}

/// A table whose entries are drawn from these.
pub fn payoff(classes: usize, entries: &[i32], seed: usize) -> Payoff {
    let mut coins = Key::new([7; 32]).coins("payoff", seed);
    let row = |_| (0..classes).map(|_| entries[below(&mut coins, entries.len())]).collect();
    Payoff::new((0..classes).map(row).collect()).unwrap()
}

impl Plan {
    /// A market of random rows.
    pub fn market(&self) -> Market {
        self.market_with(|_| {})
    }

    /// A market in which `edit` has changed each party's random rows.
    pub fn market_with(&self, edit: impl Fn(&mut Rows)) -> Market {
        let (mut coins, schema) = (coins(self.seed), Schema::numbered(self.features, self.classes));
        let (centre, scale, key) = (schema.centre(), schema.scale(), buyer_key());
        let mut proposal = Proposal::new(schema, self.validation);
        (proposal.tables, proposal.depth, proposal.axes) = (self.tables, self.depth, self.axes);
        let mut terms = proposal.terms(key.public()).unwrap();
        (terms.code, terms.block_bits) = (Code::with_width(self.width_bits), self.block_bits);
        let clauses = self.payoff.clone().map(|payoff| {
            let mut clauses = Clauses::new(MarketId([2; 16]));
            clauses.payoff = Some(payoff);
            clauses
        });
        let contract = Contract::new(terms, clauses);

        let providers = self.providers.iter().enumerate().map(|(index, &rows)| (format!("p{index}"), rows));
        let open = |(name, count): (String, usize)| {
            let mut rows = Rows::new(self.features);
            for _ in 0..count {
                let row: Vec<f64> =
                    (0..self.features).map(|_| below(&mut coins, 201) as f64 - 100.0).collect();
                valuation::quantise(&row, &centre, &scale, &mut rows.features).unwrap();
                let noisy = below(&mut coins, 3) == 0;
                rows.labels.push(if noisy {
                    below(&mut coins, self.classes) as u16
                } else {
                    u16::from(row[0] > 0.0)
                });
            }
            edit(&mut rows);
            let basis = self.axes.filter(|_| name == "buyer").map(|axes| basis(axes, self.features));
            let secret = Key::new([9; 32]).derive(&name, self.seed);
            let party = Committer { terms: contract.hash(), name: name.try_into().unwrap(), rows: count };
            Opening { party, secret, rows, basis, ids: Vec::new() }
        };
        let openings: Vec<Opening> = providers.chain([("buyer".into(), self.validation)]).map(open).collect();
        let mut providers: Vec<_> =
            openings.iter().map(|opening| zkv_kernels::commit(&contract.terms, opening)).collect();
        let buyer = providers.pop().unwrap();
        let lineup = Lineup::new(contract, buyer, providers).unwrap();
        Market { statement: lineup.seal(self.format, vec![self.seed as u8], &key).unwrap(), openings }
    }
}

/// The first rows of the reflection in (1, 2, 3, ...).
fn basis(axes: usize, width: usize) -> Basis {
    let square: usize = (1..=width).map(|x| x * x).sum();
    let entry = |a: usize, b: usize| 1024.0 * (f64::from(a == b) - (2 * a * b) as f64 / square as f64);
    Basis {
        width,
        entries: (1..=axes).flat_map(|a| (1..=width).map(move |b| entry(a, b).round() as i16)).collect(),
    }
}

pub struct Market {
    pub statement: Statement,
    pub openings: Vec<Opening>,
}

impl Market {
    pub fn witness(&self) -> Witness {
        Witness::new(self.statement.clone(), self.openings.clone()).unwrap()
    }

    /// The crowns that each party keeps when it commits.
    pub fn crowns(&self) -> Vec<Vec<Crown>> {
        let crowns = |opening| zkv_kernels::commit_with_crowns(self.statement.terms(), opening).1;
        self.openings.iter().map(crowns).collect()
    }

    /// Proves, and holds the result to the verifier, the receipts and the valuation without a proof.
    pub fn prove_and_check(&self) -> Outcome {
        let (terms, outcome) = (self.statement.terms(), zkv_driver::prove(&self.witness(), &mut ()).unwrap());
        let verified = zkv_core::verify(&outcome.proof).unwrap();
        assert_eq!(verified.statement, self.statement);

        let basis = self.openings.last().unwrap().basis.as_ref();
        let hashed = |Opening { rows, .. }: &Opening| {
            basis.map_or(rows.clone(), |basis| zkv_kernels::reduce(rows, basis).unwrap())
        };
        let mut parties: Vec<Rows> = self.openings.iter().map(hashed).collect();
        let validation = parties.pop().unwrap();
        let game = Game {
            seed: self.statement.seed(),
            tables: terms.tables,
            depth: terms.depth,
            classes: terms.classes(),
        };
        let Scores { rows: scores, by_table, .. } =
            game.scores_under(self.statement.payoff(), &Vec::from_iter(&parties), &validation).unwrap();
        assert!(outcome.receipts.iter().map(|receipt| &receipt.scores).eq(&scores));

        let totals: Vec<i64> = scores.iter().map(|scores| scores.iter().sum()).collect();
        assert_eq!(Vec::from_iter(by_table.iter().map(|tables| tables.iter().sum::<i64>())), totals);
        assert_eq!((verified.pool, outcome.pool), (valuation::pool(&totals), verified.pool));
        assert!(
            outcome
                .receipts
                .iter()
                .map(|receipt| zkv_kernels::score_roots(terms, receipt))
                .eq(verified.score_roots)
        );
        outcome
    }
}
