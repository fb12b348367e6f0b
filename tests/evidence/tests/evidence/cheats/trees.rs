//! A lie unbalances a pair of trees, and one of the two is then forged to balance after all.

use zkv_core::field::split;
use zkv_core::layout::Layout;
use zkv_core::proof::{Leaves, Secret, tree_pairs};

use super::*;

/// Runs a test on each of the fourteen trees, with a lie that unbalances its pair and nothing else.
fn for_each_tree(test: impl Fn(TreeId, &Market, Cheat)) {
    let pairs = tree_pairs(&Layout::new(&projected().roster));
    assert_eq!(pairs.len(), 7);
    for tree in pairs.into_iter().flatten() {
        match tree {
            TreeId::Rows | TreeId::Cells => test(tree, &plain(), invented_validation_row()),
            TreeId::Buckets | TreeId::Sizes => test(tree, &plain(), forged_harmonic_number()),
            TreeId::Entries(small) | TreeId::Values(small) => {
                test(tree, &if small == Small::Dots { plain() } else { projected() }, mistallied(small));
            }
        }
    }
}

/// Adds the deficit to the first node of a level, through its numerator.
fn topped_up(cheat: Cheat, forged: TreeId, height: usize) -> Cheat {
    cheat.and(move |stage| match stage {
        Stage::Nodes { tree, level, nodes, deficit } if (*tree, *level) == (forged, height) => {
            nodes[0][0] += deficit() * nodes[0][1];
        }
        _ => {}
    })
}

#[test]
fn nothing_is_forged() {
    for_each_tree(|tree, market, lie| {
        if matches!(tree, TreeId::Rows | TreeId::Buckets | TreeId::Entries(_)) {
            fails_only(Check::Balance(tree), market, lie);
        }
    });
}

#[test]
fn a_numerator_is_forged() {
    for_each_tree(|tree, market, lie| fails_only(Check::Numerators(tree), market, topped_up(lie, tree, 0)));
}

#[test]
fn a_denominator_is_forged() {
    for_each_tree(|forged, market, lie| {
        let cheat = lie.and(move |stage| match stage {
            Stage::Nodes { tree, level: 0, nodes, deficit } if *tree == forged => {
                let [top, bottom] = nodes.iter_mut().find(|[top, _]| *top != Ext::ZERO).unwrap();
                *bottom = *top / (*top / *bottom + deficit());
            }
            _ => {}
        });
        // The rows' denominators are what the claim on the keys is made from.
        fails_only(
            if forged == TreeId::Rows { Check::Keys } else { Check::Denominators(forged) },
            market,
            cheat,
        );
    });
}

#[test]
fn an_inner_node_is_forged() {
    for_each_tree(|tree, market, lie| fails_only(Check::Layers(tree), market, topped_up(lie, tree, 1)));
}

#[test]
fn any_one_level_is_forged() {
    let (market, tree) = (plain(), TreeId::Buckets);
    for level in 2..=Layout::new(&market.roster).shape(tree).bits() {
        fails_only(Check::Layers(tree), &market, topped_up(forged_harmonic_number(), tree, level));
    }
}

#[test]
fn a_root_is_zero_over_zero() {
    for_each_tree(|forged, market, lie| {
        let attempt = market.prove(lie.and(move |stage| match stage {
            Stage::Nodes { tree, nodes: [root], .. } if *tree == forged => *root = [Ext::ZERO; 2],
            _ => {}
        }));
        assert_eq!(verify(&attempt.proof).err(), Some(Rejection::Check(Check::Root(forged))));
        // The pair now balances. True leaves give no such root, so the top layer is false as well.
        assert_eq!(attempt.false_checks, 2);
    });
}

/// Only a prover that foresees the pole can commit to leaves whose denominators are zero.
#[test]
fn a_root_is_zero_over_zero_from_committed_leaves() {
    let challenges = Cell::new(None);
    plain().prove_foreseeing(Cheat::new(|stage| {
        if let Stage::Secret(Secret::Root(tree), _) = stage
            && let Leaves::Buckets { fold, pole } = tree.leaves
        {
            challenges.set(Some((fold, pole)));
        }
    }));
    // Two empty buckets get the gain and the loss for which pole = fold * gain + fold^2 * loss.
    let (fold, pole) = challenges.get().unwrap();
    let ([fold_low, fold_high], [low, high]) = (split(fold), split(pole / fold));
    let loss = high / fold_high;
    let attempt = plain().prove_foreseeing(forged_harmonic_number().and(|stage| {
        if let Stage::Table(Table::Coefficients, table) = stage {
            for bucket in [3 << 3, (3 << 3) + 1] {
                (table[(bucket, GAIN)], table[(bucket, LOSS)]) = (low - loss * fold_low, loss);
            }
        }
    }));
    let root = Rejection::Check(Check::Root(TreeId::Buckets));
    assert_eq!((attempt.verdict.err(), attempt.false_checks), (Some(root), 1));
}
