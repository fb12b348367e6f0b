//! Ragged markets.

use crate::market::{Plan, below, coins};

#[test]
fn one_provider_of_one_row_and_one_validation_row() {
    Plan { providers: vec![1], validation: 1, ..Plan::default() }.market().prove_and_check();
}

#[test]
fn the_smallest_terms() {
    let plan = Plan { features: 1, classes: 2, tables: 1, depth: 1, block_bits: 1, ..Plan::default() };
    plan.market().prove_and_check();
    Plan { axes: Some(1), ..plan }.market().prove_and_check();
}

#[test]
fn sizes_around_powers_of_two_and_providers_of_several_blocks() {
    for size in [15, 16, 17] {
        let providers = vec![size, 1, 2 * size, 4 * size + 1];
        let (features, classes, tables) = (size, size, size);
        Plan { providers, validation: size, features, classes, tables, depth: size - 12, ..Plan::default() }
            .market()
            .prove_and_check();
    }
}

#[test]
fn all_zero_rows_fill_one_bucket() {
    let outcome = Plan::default().market_with(|rows| rows.features.fill(0)).prove_and_check();
    assert_eq!(outcome.largest_bucket, 62);
}

#[test]
fn equal_rows_fill_one_bucket() {
    let market =
        Plan::default().market_with(|rows| rows.features = [600, -500, 400, -300, 200].repeat(rows.len()));
    assert_eq!(market.prove_and_check().largest_bucket, 62);
}

#[test]
fn classes_that_nobody_has() {
    Plan { classes: 7, ..Plan::default() }.market_with(|rows| rows.labels.fill(5)).prove_and_check();
}

#[test]
fn a_market_that_is_worth_nothing_has_an_empty_pool() {
    let market = Plan::default().market_with(|rows| {
        let is_buyer = rows.len() == Plan::default().validation;
        rows.labels.fill(is_buyer.into());
    });
    assert_eq!(market.prove_and_check().pool, 0);
}

#[test]
fn several_groups_of_tables_and_a_padding_group() {
    let market = Plan { tables: 5, depth: 12, classes: 65, width_bits: 13, ..Plan::default() }.market();
    assert_eq!(market.witness().job().layout().groups, 3);
    market.prove_and_check();
}

#[test]
fn rows_wider_than_a_matrix_row() {
    let plan = Plan { providers: vec![3, 2], validation: 2, features: 2100, ..Plan::default() };
    plan.market().prove_and_check();
    Plan { axes: Some(3), ..plan }.market().prove_and_check();
}

/// With thrift no codeword is kept, so the rows' columns are encoded again to open them.
#[test]
fn tall_matrices_open_to_the_columns_that_were_committed() {
    let market =
        Plan { providers: vec![700, 130], features: 70, block_bits: 9, width_bits: 10, ..Plan::default() }
            .market();
    let lean = zkv_driver::prove(&market.witness().with_thrift(1), &mut ()).unwrap();
    assert!(lean.proof == market.prove_and_check().proof);
}

#[test]
fn blocks_of_many_tasks() {
    let plan = Plan {
        providers: vec![2500, 700],
        validation: 300,
        tables: 9,
        depth: 7,
        block_bits: 12,
        ..Plan::default()
    };
    Plan { width_bits: 10, axes: Some(4), ..plan }.market().prove_and_check();
}

#[test]
fn random_shapes() {
    let coins = &mut coins(1000);
    for seed in 0..24 {
        let features = 1 + below(coins, 20);
        let plan = Plan {
            providers: (0..=below(coins, 6)).map(|_| 1 + below(coins, 70)).collect(),
            validation: 1 + below(coins, 40),
            features,
            classes: 2 + below(coins, 9),
            tables: 1 + below(coins, 11),
            depth: 1 + below(coins, 9),
            axes: (seed % 3 == 0).then(|| 1 + below(coins, features)),
            block_bits: 2 + below(coins, 8),
            width_bits: 8 + below(coins, 3),
            seed,
            ..Plan::default()
        };
        println!("{plan:?}");
        plan.market().prove_and_check();
    }
}
