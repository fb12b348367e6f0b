//! Cheating provers. Each writes a whole proof, which must be refused for the one reason expected.

mod messages;
mod opening;
mod padding;
mod payoff;
mod projection;
mod results;
mod segments;
mod trees;
mod vouchers;

use std::cell::Cell;

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing};
use zkv_core::layout::{Small, Table, TreeId};
use zkv_core::proof::Check;
use zkv_core::{Rejection, verify};
use zkv_evidence::{Cheat, Market, Sheet, Spec, Stage};

const DOTS: TreeId = TreeId::Entries(Small::Dots);

// The default market's rows, in slots of eight: 11 of the first provider's in two blocks, then 3 of the
// second's, 5 of the third's and 6 of the buyer's. The three slots after those are padding.
const FIRST_ROW: usize = 0;
const ZERO_ROW: usize = 1;
const PADDING_ROW: usize = 8 + 3;
const THIRD_PROVIDER: usize = 3 * 8;
const BUYER: usize = 4 * 8;
const PADDING_BLOCK: usize = 5 * 8;

/// Every all-zero row has key zero, so this bucket holds a row of each party whatever the planes are.
const CROWDED: usize = 0;

// The columns of the coefficients.
const GAIN: usize = 0;
const LOSS: usize = 1;
const AGREE: usize = 2;

fn plain() -> Market {
    Spec::default().market(1)
}

fn projected() -> Market {
    Spec::projected().market(1)
}

/// The stored proof fails this check, and satisfies every other.
#[track_caller]
fn fails_only(check: Check, market: &Market, cheat: Cheat) {
    let attempt = market.prove(cheat);
    assert_eq!(verify(&attempt.proof).err(), Some(Rejection::Check(check)));
    assert!(Rejection::Check(check).to_string().contains(" check: "), "the message must name the module");
    assert_eq!(attempt.false_checks, 1, "the cheat must be consistent everywhere but at {check:?}");
}

/// The stored proof satisfies every equation, and is refused for this.
#[track_caller]
fn refused(rejection: Rejection, market: &Market, cheat: Cheat) {
    let attempt = market.prove(cheat);
    assert_eq!((verify(&attempt.proof).err(), attempt.false_checks), (Some(rejection), 0));
}

/// Plays a cheat that needs a value before the challenges that fix it are drawn. It is given a guess,
/// and records the true value. A rehearsal's value is right if the coins ignore the messages, and the
/// false proof then passes. Under Fiat-Shamir, using the guess spoils it.
#[track_caller]
fn guessing(check: Check, cheat: impl Fn(Ext, &Cell<Ext>) -> Cheat<'_>) {
    let (market, seen) = (plain(), Cell::default());
    assert_eq!(market.prove_foreseeing(cheat(Ext::ZERO, &seen)).verdict.err(), Some(Rejection::Check(check)));
    assert_eq!(market.prove_foreseeing(cheat(seen.get(), &seen)).verdict.err(), None);

    market.prove(cheat(Ext::ZERO, &seen));
    fails_only(check, &market, cheat(seen.get(), &seen));
}

/// Changes a table before the operator works from it.
fn using<'a>(table: Table, mut edit: impl FnMut(&mut Sheet) + 'a) -> Cheat<'a> {
    Cheat::new(move |stage| match stage {
        Stage::Table(other, sheet) if *other == table => edit(sheet),
        _ => {}
    })
}

/// Changes a table before its party commits to it.
fn committing<'a>(table: Table, mut edit: impl FnMut(&mut Sheet) + 'a) -> Cheat<'a> {
    Cheat::new(move |stage| match stage {
        Stage::Party(other, sheet) if *other == table => edit(sheet),
        _ => {}
    })
}

fn keys<'a>(mut edit: impl FnMut(&mut Sheet) + 'a) -> Cheat<'a> {
    Cheat::new(move |stage| {
        if let Stage::Keys(keys) = stage {
            edit(keys);
        }
    })
}

/// Makes the first row its opposite, which moves it to other buckets.
fn other_features() -> Cheat<'static> {
    using(Table::Features, |rows| {
        rows.columns().for_each(|column| rows[(FIRST_ROW, column)] *= Base::NEG_ONE)
    })
}

fn wrong_pool(amount: u64) -> Cheat<'static> {
    Cheat::new(move |stage| {
        if let Stage::Pool(pool) = stage {
            **pool += amount;
        }
    })
}

fn invented_validation_row() -> Cheat<'static> {
    using(Table::Counts, |counts| counts.add((CROWDED, 1), 1))
}

fn forged_harmonic_number() -> Cheat<'static> {
    using(Table::Coefficients, |coefficients| coefficients.add((CROWDED, GAIN), 1))
}

/// Tallies one entry as one less than it is. For dot products, that makes a zero negative.
fn mistallied(small: Small) -> Cheat<'static> {
    Cheat::new(move |stage| match stage {
        Stage::Tallied(other, entries) if *other == small => entries.add((ZERO_ROW, 0), -1),
        _ => {}
    })
}
