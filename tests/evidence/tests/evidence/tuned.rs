//! The tuned prover writes the very bytes that the plain one does. So its masks are all there, and what
//! the other tests show of the plain prover's proofs holds for the product's.

use zkv_core::market::{Clauses, Format};
use zkv_core::proof::FiatShamir;
use zkv_driver::{Witness, prove};
use zkv_evidence::{Cheat, Plain, Spec, clauses};

fn assert_same_bytes(format: Format, clauses: Option<&Clauses>, spec: &Spec) {
    let sealed = spec.market(1).seal_under(format, clauses, &mut Cheat::default());
    let plain = Plain::new(&sealed, Cheat::default()).attempt(&mut FiatShamir::new(&sealed.statement)).proof;
    let witness = Witness::new(sealed.statement, sealed.openings).unwrap();
    let tuned = prove(&witness, &mut ()).unwrap_or_else(|error| panic!("{spec:?}: {error}")).proof;
    let difference = plain.iter().zip(&tuned).position(|(plain, tuned)| plain != tuned);
    assert_eq!((difference, plain.len()), (None, tuned.len()), "{spec:?}");
}

#[test]
fn both_provers_give_the_same_bytes() {
    assert_same_bytes(Format::One, None, &Spec::projected());
    assert_same_bytes(Format::Two, None, &Spec::default());
    crate::honest::ragged().iter().for_each(|spec| assert_same_bytes(Format::NEWEST, None, spec));
}

#[test]
fn both_provers_give_the_same_bytes_in_segments() {
    crate::honest::segmented().iter().for_each(|spec| assert_same_bytes(Format::Three, None, spec));
}

#[test]
fn both_provers_give_the_same_bytes_under_a_payoff() {
    let many_classes = Spec { classes: 37, rows: vec![90, 60], depth: 1, ..Spec::default() };
    for (seed, spec) in (0..).zip(crate::honest::ragged().into_iter().chain([many_classes])) {
        assert_same_bytes(Format::NEWEST, Some(&clauses(spec.classes, seed)), &spec);
    }
}

#[test]
#[ignore = "three groups need 1.5 million cells, which the plain prover is slow at"]
fn both_provers_give_the_same_bytes_with_several_groups() {
    assert_same_bytes(Format::NEWEST, None, &Spec { classes: 2049, depth: 8, ..Spec::default() });
}
