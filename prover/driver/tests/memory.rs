//! The estimates of memory, against what is really allocated. The count is the process's, so there is one test.

#[expect(dead_code, reason = "the other tests use the rest")]
mod proving {
    pub mod market;
}

use peak_alloc::PeakAlloc;
use zkv_kernels::internal::process_bytes;
use zkv_kernels::peak_memory_in;

use crate::proving::market::{Plan, below, coins};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// Each is large in one way, and as small as can be in the others.
fn extremes() -> Vec<Plan> {
    let usual = Plan { block_bits: 13, width_bits: 11, ..Plan::default() };
    vec![
        Plan { providers: vec![2; 120], tables: 64, depth: 9, width_bits: 8, ..usual.clone() },
        Plan { providers: vec![2; 300], tables: 64, depth: 9, width_bits: 8, ..usual.clone() },
        Plan { features: 8192, tables: 256, depth: 4, block_bits: 6, ..usual.clone() },
        Plan { features: 600, axes: Some(200), providers: vec![900], ..usual.clone() },
        Plan { classes: 1500, depth: 9, ..usual.clone() },
        Plan { depth: 18, classes: 2, tables: 2, width_bits: 14, ..usual.clone() },
        Plan { providers: vec![200_000], tables: 1, depth: 1, features: 1, block_bits: 16, ..usual.clone() },
        Plan { providers: vec![9000, 9000], tables: 128, depth: 8, ..usual },
    ]
}

fn odd_shapes() -> impl Iterator<Item = Plan> {
    let mut coins = coins(2000);
    let mut up_to = move |bits: usize| {
        let bound = 1 << below(&mut coins, bits + 1);
        1 + below(&mut coins, bound)
    };
    (0..16).map(move |seed| {
        let features = up_to(9);
        let block_bits = 3 + up_to(3);
        Plan {
            providers: (0..up_to(4)).map(|_| up_to(block_bits + 2)).collect(),
            validation: up_to(8),
            features,
            classes: 1 + up_to(6),
            tables: up_to(6),
            depth: 1 + up_to(3),
            axes: (seed % 4 == 0).then(|| up_to(6).min(features)),
            block_bits,
            width_bits: 8 + up_to(2),
            seed,
            ..Plan::default()
        }
    })
}

#[test]
fn a_proof_takes_no_more_than_its_estimate() {
    for (number, plan) in extremes().into_iter().chain(odd_shapes()).enumerate() {
        let (threads, thrift) = ([1, 2, 4][number % 3], [0, 0, 1, 3][number % 4]);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let market = plan.market();
        let before = HEAP.current_usage();
        HEAP.reset_peak_usage();
        pool.install(|| zkv_driver::prove(&market.witness().with_thrift(thrift), &mut ())).unwrap();
        let taken = (HEAP.peak_usage() - before) as u64;

        let statement = &market.statement;
        let estimate =
            peak_memory_in(statement.format(), statement.roster(), thrift, threads) - process_bytes(threads);
        println!("{number}: {taken} of {estimate} bytes");
        assert!(taken <= estimate, "{taken} bytes, over the estimate of {estimate}, for {plan:?}");
        assert!(
            estimate <= 3 * taken + process_bytes(threads),
            "{taken} bytes, far under {estimate}, for {plan:?}"
        );
    }
}
