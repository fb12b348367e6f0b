//! An operator that values the rows by another table than the buyer's.

use zkv_core::layout::Layout;
use zkv_core::market::{Format, Payoff};
use zkv_core::proof::{FiatShamir, header};
use zkv_evidence::{Attempt, Plain, clauses};

use super::*;

const CLASSES: usize = 3;

fn payoff() -> Payoff {
    clauses(CLASSES, 1).payoff.unwrap()
}

fn table(entry: impl Fn(usize, usize) -> i32) -> Option<Payoff> {
    let row = |label| (0..CLASSES).map(|truth| entry(label, truth)).collect();
    Some(Payoff::new((0..CLASSES).map(row).collect()).unwrap())
}

/// Proves a market under [`payoff`], with an operator that works from a layout of its own.
fn prove(edit: impl FnOnce(&mut Layout), mut cheat: Cheat) -> Attempt {
    let mut sealed = plain().seal_under(Format::Three, Some(&clauses(CLASSES, 1)), &mut cheat);
    edit(&mut sealed.layout);
    Plain::new(&sealed, cheat).attempt(&mut FiatShamir::new(&sealed.statement))
}

#[track_caller]
fn assert_fails_only(check: Check, attempt: &Attempt) {
    assert_eq!((verify(&attempt.proof).err(), attempt.false_checks), (Some(Rejection::Check(check)), 1));
}

#[test]
fn another_table_is_used_throughout() {
    let true_table = payoff();
    assert!(verify(&prove(|_| {}, Cheat::default()).proof).is_ok());
    let transposed = table(|label, truth| true_table.get(truth, label));
    let unsigned = table(|label, truth| true_table.get(label, truth).abs());
    let one_more =
        |cell| table(|label, truth| true_table.get(label, truth) + i32::from((label, truth) == cell));
    let nudged = (0..CLASSES * CLASSES).map(|cell| one_more((cell / CLASSES, cell % CLASSES)));
    for other in [None, transposed, unsigned].into_iter().chain(nudged) {
        assert_fails_only(Check::Weights, &prove(|layout| layout.payoff = other, Cheat::default()));
    }
}

#[test]
fn the_signed_penalty_is_changed() {
    let negated = using(Table::Coefficients, |table| table[(CROWDED, AGREE)] *= Base::NEG_ONE);
    let smaller = using(Table::Coefficients, |table| table.add((CROWDED, AGREE), -1));
    for cheat in [negated, smaller] {
        assert_fails_only(Check::Weights, &prove(|_| {}, cheat));
    }
}

#[test]
fn the_scores_keep_a_fraction_bit_that_the_range_needs() {
    let attempt = prove(|layout| layout.fraction_bits += 1, Cheat::default());
    assert_fails_only(Check::Denominators(TreeId::Sizes), &attempt);
}

#[test]
fn a_proof_under_one_table_is_shown_under_another() {
    let attempt = prove(|_| {}, Cheat::default());
    let messages = &attempt.proof[header(&attempt.verdict.unwrap().statement).len()..];
    let mut other = clauses(CLASSES, 1);
    other.payoff = clauses(CLASSES, 2).payoff;
    let other = plain().seal_under(Format::Three, Some(&other), &mut Cheat::default()).statement;
    assert!(verify(&[&header(&other), messages].concat()).is_err());
}
