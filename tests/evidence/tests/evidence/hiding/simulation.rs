//! An accepted conversation can be made with no witness.

use zkv_core::keys::Key;
use zkv_core::market::Format;
use zkv_core::verify;
use zkv_evidence::{Foreseen, Simulator, Spec, clauses};

#[test]
fn the_simulator_is_accepted_for_any_pool_but_only_under_coins_that_it_knows() {
    let markets = [(Spec::default(), 0), (Spec::projected(), (1 << 62) - 1), (Spec::segmented(), 7)];
    for (&format, (spec, pool)) in
        Format::ALL.iter().flat_map(|format| markets.clone().map(|market| (format, market)))
    {
        let (proof, verdict) =
            Simulator::of_format(format, spec.roster(), pool, &Key::new([5; 32])).run(&Foreseen::new(1));
        assert_eq!(verdict.unwrap().pool, pool);
        assert!(verify(&proof).is_err());
    }
}

#[test]
fn it_is_accepted_under_a_payoff_too() {
    let spec = Spec::default();
    let clauses = clauses(spec.classes, 1);
    let mut simulator = Simulator::under(Format::Three, Some(&clauses), spec.roster(), 7, &Key::new([5; 32]));
    let (proof, verdict) = simulator.run(&Foreseen::new(1));
    assert_eq!(verdict.unwrap().statement.payoff(), clauses.payoff.as_ref());
    assert!(verify(&proof).is_err());
}
