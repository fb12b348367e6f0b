//! Lies about the market's data and results, told through otherwise honest messages.

use zkv_core::keys::Key;

use super::*;

#[test]
fn other_features_are_hashed() {
    fails_only(Check::Denominators(DOTS), &plain(), other_features());
}

#[test]
fn another_label_is_counted() {
    let next = |label| Base::from_i64((zkv_evidence::signed(label) + 1) % 3);
    for row in [FIRST_ROW, BUYER] {
        fails_only(
            Check::Keys,
            &plain(),
            using(Table::Labels, |labels| labels[(row, 0)] = next(labels[(row, 0)])),
        );
    }
}

#[test]
fn a_label_outside_the_class_list() {
    let outside = || committing(Table::Labels, |labels| labels[(FIRST_ROW, 0)] = Base::from_u8(4));
    fails_only(Check::Balance(TreeId::Rows), &plain(), outside());
    let wrapped = outside().and(|stage| {
        if let Stage::Table(Table::Labels, labels) = stage {
            labels[(FIRST_ROW, 0)] = Base::ZERO;
        }
    });
    fails_only(Check::Keys, &plain(), wrapped);
}

#[test]
fn zero_is_taken_as_negative() {
    fails_only(Check::Keys, &plain(), keys(|keys| keys.add((ZERO_ROW, 0), 1)));
    fails_only(Check::Balance(DOTS), &plain(), mistallied(Small::Dots));
}

#[test]
fn a_key_reaches_into_the_next_table() {
    fails_only(Check::Keys, &plain(), keys(|keys| keys.add((FIRST_ROW, 0), 8)));
}

#[test]
fn a_validation_row_is_invented() {
    fails_only(Check::Balance(TreeId::Rows), &plain(), invented_validation_row());
}

#[test]
fn counts_are_moved_between_bucket_mates() {
    // The bucket keeps its size and its number of validation rows.
    for side in 0..2 {
        let moved = using(Table::Counts, |counts| {
            let from = (0..3).find(|class| counts[(CROWDED, 2 * class + side)] != Base::ZERO).unwrap();
            counts.add((CROWDED, 2 * from + side), -1);
            counts.add((CROWDED, 2 * ((from + 1) % 3) + side), 1);
        });
        fails_only(Check::Balance(TreeId::Rows), &plain(), moved);
    }
}

#[test]
fn share_is_put_in_a_cell_without_weight() {
    // The first bucket of table L has no rows, so the scores' sumcheck cannot tell.
    fails_only(
        Check::Balance(TreeId::Rows),
        &plain(),
        using(Table::Share, |share| share.add((3 << 3, 1), 1)),
    );
}

#[test]
fn the_harmonic_number_is_forged() {
    let check = Check::Balance(TreeId::Buckets);
    fails_only(check, &plain(), forged_harmonic_number());
    fails_only(check, &plain(), using(Table::Coefficients, |table| table.add((CROWDED, LOSS), -1)));
}

#[test]
fn a_bucket_takes_the_coefficients_of_another_size() {
    let alone = using(Table::Coefficients, |table| {
        let of_one = zkv_core::valuation::coefficients(plain().roster.fraction_bits()).nth(1).unwrap();
        (table[(CROWDED, GAIN)], table[(CROWDED, LOSS)]) = (Base::from_i64(of_one.gain), Base::ZERO);
    });
    fails_only(Check::Balance(TreeId::Buckets), &plain(), alone);
}

#[test]
fn the_penalty_is_made_smaller() {
    fails_only(Check::Weights, &plain(), using(Table::Coefficients, |table| table.add((CROWDED, AGREE), -1)));
}

#[test]
fn value_is_moved_between_rows() {
    for loser in [THIRD_PROVIDER, FIRST_ROW + 2] {
        let moved = using(Table::Scores, |scores| {
            scores.add((FIRST_ROW, 0), 1);
            scores.add((loser, 0), -1);
        });
        fails_only(Check::Weights, &plain(), moved);
    }
}

#[test]
fn other_scores_are_committed_than_were_computed() {
    let swapped = Cheat::new(|stage| {
        if let Stage::Committed(Table::Scores, scores) = stage {
            scores.add((FIRST_ROW, 0), 1);
            scores.add((ZERO_ROW, 0), -1);
        }
    });
    fails_only(Check::Weights, &plain(), swapped);
}

#[test]
fn a_total_is_not_the_sum_of_its_scores() {
    let moved = Cheat::new(|stage| {
        if let Stage::Totals(totals) = stage {
            (totals[0], totals[2]) = (totals[0] + 1, totals[2] - 1);
        }
    });
    fails_only(Check::Totals, &plain(), moved);
}

#[test]
fn the_pool_is_wrong() {
    fails_only(Check::Pool, &plain(), wrong_pool(1));
}

#[test]
fn digits_that_are_not_bits_spell_the_total() {
    let carried = using(Table::Digits, |digits| {
        digits.add((0, 0), 2);
        digits.add((0, 1), -1);
    });
    fails_only(Check::Pool, &plain(), carried);
}

#[test]
fn the_pool_is_right_only_modulo_p() {
    // No training row has the buyer's label, so the true pool is zero.
    let mut market = plain();
    for opening in &mut market.openings {
        opening.rows.labels.fill(opening.party.name.is_buyer().into());
    }
    refused(Rejection::PoolRange, &market, wrong_pool(u64::MAX - (1 << 32) + 2));
    refused(Rejection::PoolRange, &market, wrong_pool(1 << 62));
    fails_only(Check::Pool, &market, wrong_pool((1 << 62) - 1));
}

#[test]
fn a_party_commits_arbitrary_field_elements() {
    for (table, check) in
        [(Table::Features, Check::Balance(DOTS)), (Table::Labels, Check::Balance(TreeId::Rows))]
    {
        let mut coins = Key::new([2; 32]).coins("garbage", 0);
        let garbage = committing(table, |sheet| {
            sheet.columns().for_each(|column| sheet[(FIRST_ROW, column)] = coins.base())
        });
        fails_only(check, &plain(), garbage);
    }
}

#[test]
fn a_party_commits_a_row_whose_dot_products_leave_the_range() {
    let long = committing(Table::Features, |rows| rows.add((ZERO_ROW, 0), (1 << 15) + 1));
    fails_only(Check::Balance(DOTS), &plain(), long);
}
