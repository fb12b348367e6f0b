//! Small markets, made from a seed.

use std::rc::Rc;

use zkv_core::code::Code;
use zkv_core::field::{Base, PrimeCharacteristicRing};
use zkv_core::keys::{Key, MarketId, Root};
use zkv_core::layout::{self, Layout, Step, Table};
use zkv_core::market::{
    Basis, BuyerKey, Clauses, Commitment, Committer, Contract, Format, Lineup, Opening, PartyName, Payoff,
    Roster, Schema, Statement, Terms,
};
use zkv_core::valuation::{self, NORM, Rows};

use crate::matrix::Matrix;
use crate::sheet::Sheets;
use crate::{Cheat, Sheet, Stage, secrets};

/// A narrow code that reaches 100 bits with little grinding, so that proofs are cheap to make.
pub const CODE: Code = Code { width_bits: 9, rate_bits: 2, queries: 163, grinding_bits: 4 };

/// The key that seals every market here.
pub fn buyer_key() -> BuyerKey {
    BuyerKey::new([7; 32])
}

/// Seals a roster that is within the limits, in format 1.
pub fn seal(roster: Roster) -> Statement {
    seal_as(Format::One, roster)
}

/// The same, in any format.
pub fn seal_as(format: Format, roster: Roster) -> Statement {
    seal_under(format, None, roster)
}

/// The same, for a roster that is bound to these clauses.
pub fn seal_under(format: Format, clauses: Option<&Clauses>, roster: Roster) -> Statement {
    let lineup = Lineup::new(Contract::new(roster.terms, clauses.cloned()), roster.buyer, roster.providers);
    let statement = lineup.and_then(|lineup| lineup.seal(format, b"nonce".to_vec(), &buyer_key()));
    statement.expect("the market is within the limits")
}

/// Clauses with a payoff whose entries are drawn from the widest range that is always allowed.
pub fn clauses(classes: usize, seed: u8) -> Clauses {
    let mut coins = Key::new([seed; 32]).coins("payoff", 0);
    let mut entry = || (coins.word() % (2 * Payoff::MAX_ENTRY as u64 + 1)) as i32 - Payoff::MAX_ENTRY;
    let rows = (0..classes).map(|_| (0..classes).map(|_| entry()).collect()).collect();
    let mut clauses = Clauses::new(MarketId([seed; 16]));
    clauses.payoff = Some(Payoff::new(rows).expect("the table is within the limits"));
    clauses
}

/// Has every party of a roster commit under these clauses.
pub(crate) fn bind_to(clauses: Option<&Clauses>, roster: &mut Roster) {
    let hash = Contract::new(roster.terms.clone(), clauses.cloned()).hash();
    for commitment in roster.providers.iter_mut().chain([&mut roster.buyer]) {
        commitment.party.terms = hash;
    }
}

/// Enters the root of a party's matrix in the roster.
pub(crate) fn publish(roster: &mut Roster, layout: &Layout, matrix: &layout::Matrix, root: Root) {
    let (party, number) = layout.committer(matrix);
    let commitment = roster.providers.get_mut(party).unwrap_or(&mut roster.buyer);
    commitment.roots[number] = commitment.party.bind(number, root);
}

/// A market's public sizes.
#[derive(Clone, Debug)]
pub struct Spec {
    /// Each provider's rows, and last the buyer's.
    pub rows: Vec<usize>,
    /// The features of a row.
    pub features: usize,
    /// The number of classes.
    pub classes: usize,
    /// L.
    pub tables: usize,
    /// K.
    pub depth: usize,
    /// The axes of the projection, if there is one.
    pub axes: Option<usize>,
    /// The bits of a block's slot.
    pub block_bits: usize,
    /// The code.
    pub code: Code,
}

impl Default for Spec {
    /// No size is a power of two, so there is padding of every kind but a whole group's.
    fn default() -> Self {
        let rows = vec![11, 3, 5, 6];
        Self { rows, features: 5, classes: 3, tables: 3, depth: 3, axes: None, block_bits: 3, code: CODE }
    }
}

impl Spec {
    /// The default, projected onto three axes.
    pub fn projected() -> Self {
        Self { axes: Some(3), ..Self::default() }
    }

    /// In format 3, four segments: three of four blocks, and one of three blocks. The first and the last mix parties.
    pub fn segmented() -> Self {
        Self { rows: vec![11, 3, 35, 7], block_bits: 2, ..Self::default() }
    }

    /// The terms.
    pub fn terms(&self) -> Terms {
        let Self { tables, depth, axes, block_bits, code, .. } = *self;
        let (schema, buyer_key) = (Schema::numbered(self.features, self.classes), buyer_key().public());
        Terms { tables, depth, axes, budget: 1000, beacon: None, buyer_key, code, block_bits, schema }
    }

    /// A roster of these sizes, whose roots commit to nothing.
    pub fn roster(&self) -> Roster {
        let terms = self.terms();
        let hash = terms.hash();
        let commitment = |name, rows| {
            let party = Committer { terms: hash, name, rows };
            Commitment { roots: vec![Root([0; 32]); party.matrices(&terms)], party }
        };
        let name = |index| format!("provider-{index}").parse().expect("this is a safe name");
        let (&validation, training) = self.rows.split_last().expect("there is a buyer");
        let providers = training.iter().enumerate().map(|(index, &rows)| commitment(name(index), rows));
        Roster { providers: providers.collect(), buyer: commitment(PartyName::buyer(), validation), terms }
    }

    /// A market with random rows and secrets. A row leans towards its class's axis, and the second
    /// provider's labels are all wrong. The second row of each party is zero.
    pub fn market(&self, seed: u8) -> Market {
        let (roster, key) = (self.roster(), Key::new([seed; 32]));
        let opening = |(index, commitment): (usize, &Commitment)| {
            let (party, mut coins) = (commitment.party.clone(), key.coins("rows", index));
            let mut rows = Rows::new(self.features);
            for number in 0..party.rows {
                let class = coins.word() as usize % self.classes;
                let mut row: Vec<f64> =
                    (0..self.features).map(|_| (coins.word() % 201) as f64 - 100.0).collect();
                row[class % self.features] += 300.0;
                if number == 1 {
                    row.fill(0.0);
                }
                let (centre, scale) = (vec![0.0; self.features], vec![1.0; self.features]);
                valuation::quantise(&row, &centre, &scale, &mut rows.features).expect("the row is finite");
                rows.labels.push(((class + usize::from(index == 1)) % self.classes) as u16);
            }
            let basis = self.axes.filter(|_| party.name.is_buyer()).map(|axes| mirror(axes, self.features));
            Opening { party, secret: key.derive("secret", index), rows, basis, ids: Vec::new() }
        };
        Market { openings: roster.parties().enumerate().map(opening).collect(), roster }
    }
}

/// The first axes of the reflection in the direction (1, 2, 3, ...), which are dense and orthonormal.
fn mirror(axes: usize, width: usize) -> Basis {
    let square: usize = (1..=width).map(|x| x * x).sum();
    let entry = |a: usize, b: usize| f64::from(a == b) - (2 * a * b) as f64 / square as f64;
    let entries = (1..=axes).flat_map(|a| (1..=width).map(move |b| entry(a, b)));
    Basis { width, entries: entries.map(|x| (x * f64::from(NORM)).round() as i16).collect() }
}

/// A market in which nobody has committed yet.
#[derive(Clone)]
pub struct Market {
    /// The roster, with placeholders for roots.
    pub roster: Roster,
    /// The providers' openings, and last the buyer's.
    pub openings: Vec<Opening>,
}

/// A market once the parties have committed and the buyer has sealed.
pub struct Sealed {
    /// The statement.
    pub statement: Statement,
    /// Its layout.
    pub layout: Layout,
    /// The providers' openings, and last the buyer's.
    pub openings: Vec<Opening>,
    pub(crate) sheets: Sheets,
    /// A slot for each of the layout's matrices, in which the parties' are filled.
    pub(crate) matrices: Vec<Option<Rc<Matrix>>>,
}

impl Market {
    /// Has each party commit, and the buyer seal in format 1.
    pub fn seal(&self, cheat: &mut Cheat) -> Sealed {
        self.seal_as(Format::One, cheat)
    }

    /// The same, in any format.
    pub fn seal_as(&self, format: Format, cheat: &mut Cheat) -> Sealed {
        self.seal_under(format, None, cheat)
    }

    /// The same, with any clauses added to the terms.
    pub fn seal_under(&self, format: Format, clauses: Option<&Clauses>, cheat: &mut Cheat) -> Sealed {
        let Self { mut roster, mut openings } = self.clone();
        if clauses.is_some() {
            bind_to(clauses, &mut roster);
            openings.iter_mut().for_each(|opening| opening.party.terms = roster.buyer.party.terms);
        }
        let layout = Layout::new(&roster);
        let mut sheets = self.sheets(&layout);
        sheets.iter_mut().for_each(|(table, sheet)| cheat.see(Stage::Party(*table, sheet)));
        let mut matrices = vec![None; layout.matrices.len()];
        for (slot, matrix) in matrices.iter_mut().zip(&layout.matrices) {
            if matrix.step == Step::Statement {
                let key = secrets::party_key(&layout, &openings, matrix);
                let committed = slot.insert(Rc::new(Matrix::commit(&layout, matrix, &sheets, &key, cheat)));
                publish(&mut roster, &layout, matrix, committed.root());
            }
        }
        let statement = seal_under(format, clauses, roster);
        Sealed { layout: Layout::of(&statement), statement, openings, sheets, matrices }
    }

    fn sheets(&self, layout: &Layout) -> Sheets {
        let fill = |sheet: &mut Sheet, row, values: &[i16]| {
            values.iter().enumerate().for_each(|(column, &x)| sheet[(row, column)] = Base::from_i16(x));
        };
        let (mut features, mut labels) =
            (Sheet::of(layout, Table::Features), Sheet::of(layout, Table::Labels));
        for (shard, block) in layout.blocks.iter().enumerate() {
            let rows = self.openings[block.party].rows.slice(block.rows.clone());
            for (row, (values, &label)) in (shard << layout.block_bits..).zip(rows.iter().zip(&rows.labels)) {
                fill(&mut features, row, values);
                labels[(row, 0)] = Base::from_u16(label);
            }
        }
        let mut sheets = Sheets::default();
        sheets.insert(Table::Features, features);
        sheets.insert(Table::Labels, labels);
        if let Some(basis) = &self.openings[layout.providers].basis {
            let mut sheet = Sheet::of(layout, Table::Basis);
            basis.axes().enumerate().for_each(|(axis, values)| fill(&mut sheet, axis, values));
            sheets.insert(Table::Basis, sheet);
        }
        sheets
    }
}
