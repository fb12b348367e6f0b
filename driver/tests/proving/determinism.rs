//! A proof is a function of the statement and the openings alone.

use zkv_coordinator::{Tuning, prove_tuned};

use crate::market::Plan;

#[test]
fn threads_and_tuning_change_no_byte() {
    for axes in [None, Some(3)] {
        let witness = Plan { providers: vec![300, 1, 70], tables: 5, block_bits: 8, axes, ..Plan::default() }
            .market()
            .witness();
        let prove = |threads, sparse, batched| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| prove_tuned(&witness, Tuning { sparse, batched }, &mut ())).unwrap().proof
        };
        let proof = prove(1, true, true);
        assert!(proof == prove(2, true, true), "two threads");
        assert!(proof == prove(3, false, true), "the dense path");
        assert!(proof == prove(2, true, false), "without batching");
    }
}
