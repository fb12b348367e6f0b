//! Value hidden in each kind of padding is either caught or never read.

use super::*;
use crate::honest::pool_by_definition;

/// The proof is accepted, and shows the pool of the real rows.
#[track_caller]
fn harmless(market: &Market, cheat: Cheat) {
    let verified = verify(&market.prove(cheat).proof).unwrap();
    assert_eq!(verified.pool, pool_by_definition(market, &verified.statement));
}

#[test]
fn a_padding_row_has_a_score() {
    fails_only(
        Check::Weights,
        &plain(),
        using(Table::Scores, |scores| scores.add((PADDING_ROW, 0), 1 << 50)),
    );
}

#[test]
fn a_padding_row_or_block_is_counted_as_a_validation_row() {
    // Such a row has key zero and label zero, so its leaf names the very cell that was added to.
    for row in [BUYER + 6, PADDING_BLOCK] {
        let counted = invented_validation_row().and(move |stage| {
            if let Stage::Nodes { tree: TreeId::Rows, level: 0, nodes, deficit } = stage {
                assert_eq!(nodes[row][0], Ext::ZERO);
                nodes[row][0] = deficit() * nodes[row][1];
            }
        });
        fails_only(Check::Numerators(TreeId::Rows), &plain(), counted);
    }
}

#[test]
fn a_row_has_a_padding_class() {
    let labelled = || committing(Table::Labels, |labels| labels[(ZERO_ROW, 0)] = Base::from_u8(3));
    let labelled = || {
        labelled().and(|stage| {
            if let Stage::Table(Table::Scores, scores) = stage {
                scores[(ZERO_ROW, 0)] = Base::ZERO;
            }
        })
    };
    fails_only(Check::Balance(TreeId::Rows), &plain(), labelled());

    // The histogram's last leaves are the padding class's, and one of them answers for the row.
    let answered = labelled().and(|stage| {
        if let Stage::Nodes { tree: TreeId::Cells, level: 0, nodes, deficit } = stage {
            let [top, bottom] = nodes.last_mut().unwrap();
            *top = deficit() * *bottom;
        }
    });
    fails_only(Check::Numerators(TreeId::Cells), &plain(), answered);
}

#[test]
fn a_padding_table_has_a_count_or_a_key() {
    fails_only(
        Check::Balance(TreeId::Rows),
        &plain(),
        using(Table::Counts, |counts| counts.add((3 << 3, 1), 1)),
    );
    fails_only(Check::Keys, &plain(), keys(|keys| keys.add((FIRST_ROW, 3), 1)));
}

#[test]
fn a_padding_plane_has_a_sign() {
    let fourth_plane = Cheat::new(|stage| {
        if let Stage::Entries(Small::Dots, dots) = stage {
            dots.add((FIRST_ROW, 3), -1);
        }
    });
    fails_only(Check::Denominators(DOTS), &plain(), fourth_plane);
}

#[test]
fn a_padding_provider_takes_part_of_the_pool() {
    let fourth = Cheat::new(|stage| {
        if let Stage::Totals(totals) = stage {
            totals.push(1 << 50);
        }
    });
    fails_only(Check::Totals, &plain(), fourth);
}

#[test]
fn a_size_past_the_public_table_stands_for_a_real_one() {
    let moved = using(Table::Uses, |uses| {
        let size = (1..=19).find(|&size| uses[(size, 0)] != Base::ZERO).unwrap();
        uses.add((size, 0), -1);
        uses.add((20, 0), 1);
    });
    fails_only(Check::Balance(TreeId::Buckets), &plain(), moved);
}

#[test]
fn a_padding_axis_is_committed() {
    let fourth = committing(Table::Basis, |basis| basis.add((3, 4), 10));
    fails_only(Check::Balance(TreeId::Entries(Small::Remainders)), &projected(), fourth);
}

#[test]
fn a_party_s_padding_rows_and_columns_count_for_nothing() {
    for market in [plain(), projected()] {
        let stuffed = Cheat::new(|stage| match stage {
            Stage::Party(Table::Features, rows) => {
                [(PADDING_ROW, 0), (BUYER + 6, 1), (FIRST_ROW, 5)]
                    .into_iter()
                    .for_each(|place| rows.add(place, -900));
            }
            Stage::Party(Table::Labels, labels) => labels.add((PADDING_ROW, 0), 77),
            Stage::Party(Table::Basis, basis) => basis.add((0, 5), 5000),
            _ => {}
        });
        harmless(&market, stuffed);
    }
}

#[test]
fn the_operator_s_padding_columns_count_for_nothing() {
    let stuffed = Cheat::new(|stage| match stage {
        Stage::Table(Table::Counts | Table::Share, cells) => cells.add((CROWDED, 7), 1000),
        Stage::Table(Table::Coefficients | Table::Reduced, table) => table.add((0, 3), 1 << 40),
        Stage::Table(Table::Digits, digits) => digits.add((0, 63), 1),
        _ => {}
    });
    harmless(&projected(), stuffed);
}

#[test]
#[ignore = "three groups need 1.5 million cells, which the plain prover is slow at"]
fn a_padding_group_answers_for_a_forged_bucket() {
    let market = Spec { classes: 2049, depth: 8, ..Spec::default() }.market(1);
    harmless(&market, Cheat::default());
    let answered = forged_harmonic_number().and(|stage| {
        if let Stage::Nodes { tree: TreeId::Buckets, level: 0, nodes, deficit } = stage {
            let [top, bottom] = nodes.last_mut().unwrap();
            assert_eq!(*top, Ext::ZERO);
            *top = deficit() * *bottom;
        }
    });
    fails_only(Check::Numerators(TreeId::Buckets), &market, answered);
}
