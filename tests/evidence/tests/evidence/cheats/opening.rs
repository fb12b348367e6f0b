//! Lies about what is committed.

use zkv_core::keys::Key;
use zkv_core::layout::{Layout, Step};
use zkv_core::multilinear::{Tensor, dot};
use zkv_core::proof::{Clear, FiatShamir, Secret};
use zkv_evidence::{Plain, Reach, seal};

use super::*;

/// Each step of covering up moves the fault one check further on.
#[test]
fn other_features_are_carried_through_the_opening() {
    let (market, lie) = (plain(), |reach| other_features().reaching(reach));
    fails_only(Check::Claims, &market, lie(Reach::Answers));
    fails_only(Check::Evaluations, &market, lie(Reach::Evaluations));
    refused(Rejection::Combination, &market, lie(Reach::Combination));
    refused(Rejection::Commitment("provider-0".into()), &market, lie(Reach::Columns));
}

#[test]
fn any_other_table_is_carried_through_the_opening() {
    let market = projected();
    let layout = Layout::new(&market.roster);
    let mut tables: Vec<Table> = Vec::new();
    for matrix in layout.matrices.iter().filter(|matrix| matrix.step != Step::Statement) {
        tables.extend(matrix.tables.iter().filter(|table| !tables.contains(table)).collect::<Vec<_>>());
    }
    assert_eq!(tables.len(), 12);
    for table in tables {
        let lie = |reach| {
            let cheat = Cheat::new(move |stage| match stage {
                Stage::Committed(other, sheet) if *other == table => sheet.add((0, 0), 1),
                _ => {}
            });
            cheat.reaching(reach)
        };
        fails_only(Check::Claims, &market, lie(Reach::Answers));
        if matches!(table, Table::Scores | Table::Share | Table::Tally(Small::Dots)) {
            refused(Rejection::Combination, &market, lie(Reach::Combination));
            refused(Rejection::Commitment("the operator".into()), &market, lie(Reach::Columns));
        }
    }
}

#[test]
fn the_buyer_s_rows_or_axes_are_replaced_throughout() {
    let labels =
        using(Table::Labels, |labels| labels[(BUYER, 0)] = Base::from_bool(labels[(BUYER, 0)] == Base::ZERO));
    // An entry past the last feature changes no result, only the commitment.
    let axes = using(Table::Basis, |basis| basis.add((0, 5), 1));
    for cheat in [labels, axes] {
        refused(Rejection::Commitment("buyer".into()), &projected(), cheat.reaching(Reach::Columns));
    }
}

#[test]
fn the_mask_s_evaluation_is_shifted_to_fit_a_false_claim() {
    guessing(Check::Evaluations, |excess, seen| {
        let (mut sent, mut at) = (Vec::new(), Vec::new());
        other_features().reaching(Reach::Evaluations).and(move |stage| match stage {
            Stage::Secret(Secret::Evaluations(point), values) => {
                *values.last_mut().unwrap() -= excess;
                (sent, at) = (values.to_vec(), Tensor::at(point).all());
            }
            Stage::Clear(Clear::Combination(weights), coefficients, _) => {
                let revealed = dot(&at, &coefficients[coefficients.len() - at.len()..]);
                seen.set(dot(&sent, weights) + sent[weights.len()] - revealed);
            }
            _ => {}
        })
    });
}

#[test]
fn a_matrix_is_far_from_the_code() {
    for table in [Table::Features, Table::Scores, Table::Share, Table::Tally(Small::Dots)] {
        let mut coins = Key::new([3; 32]).coins("noise", 0);
        let noisy = Cheat::new(|stage| match stage {
            Stage::Codewords(other, codewords) if *other == table => {
                codewords.last_mut().unwrap().iter_mut().step_by(3).for_each(|x| *x = coins.base());
            }
            _ => {}
        });
        refused(Rejection::Combination, &plain(), noisy);
    }
}

#[test]
fn a_row_has_one_coefficient_too_many() {
    let market = plain();
    let code = market.roster.terms.code;
    let longer = Cheat::new(|stage| {
        if let Stage::Codewords(Table::Scores, codewords) = stage {
            for (column, x) in codewords[0].iter_mut().enumerate() {
                *x += code.point(column).exp_u64((code.queries + code.width()) as u64);
            }
        }
    });
    refused(Rejection::Combination, &market, longer);
}

#[test]
fn a_salt_or_a_sibling_is_changed() {
    for (masks, owner) in [(false, "provider-0"), (true, "the operator")] {
        for salt in [false, true] {
            let changed = Cheat::new(|stage| {
                if let Stage::Opened([first, .., last]) = stage {
                    let opened = if masks { last } else { first };
                    if salt { opened.salts[100][15] ^= 1 } else { opened.siblings[100][31] ^= 1 }
                }
            });
            refused(Rejection::Commitment(owner.into()), &plain(), changed);
        }
    }
}

#[test]
fn a_provider_passes_off_another_s_commitment() {
    let mut market = Spec { rows: vec![5, 5, 6], ..Spec::default() }.market(1);
    market.openings[1] = market.openings[0].clone();
    let mut sealed = market.seal(&mut Cheat::default());
    let mut roster = sealed.statement.roster().clone();
    roster.providers[1].roots = roster.providers[0].roots.clone();
    sealed.statement = seal(roster);
    let attempt = Plain::new(&sealed, Cheat::default()).attempt(&mut FiatShamir::new(&sealed.statement));
    assert_eq!(verify(&attempt.proof).err(), Some(Rejection::Commitment("provider-1".into())));
    assert_eq!(attempt.false_checks, 0);
}
