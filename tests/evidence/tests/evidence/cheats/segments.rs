//! Cheats in one segment of several, and between two.

use zkv_core::market::Format;
use zkv_core::proof::{FiatShamir, Secret};
use zkv_evidence::{Attempt, Fraction, Plain, Reach, record};

use super::*;
use crate::spy::{Spy, View};

const SEGMENTS: usize = 4;
/// The slots of a segment of four blocks. The second and the third are full, and have one provider's rows.
const SLOTS: usize = 16;

fn prove(mut cheat: Cheat) -> Attempt {
    let sealed = Spec::segmented().market(1).seal_as(Format::Three, &mut cheat);
    assert_eq!(sealed.layout.segments, [0..4, 4..8, 8..12, 12..15]);
    Plain::new(&sealed, cheat).attempt(&mut FiatShamir::new(&sealed.statement))
}

#[track_caller]
fn fails_only(check: Check, cheat: Cheat) {
    let attempt = prove(cheat);
    assert_eq!((verify(&attempt.proof).err(), attempt.false_checks), (Some(Rejection::Check(check)), 1));
}

/// Both trees of each segment.
fn forks() -> impl Iterator<Item = (TreeId, usize)> {
    (0..SEGMENTS).flat_map(|segment| [(TreeId::Rows, segment), (DOTS, segment)])
}

/// A lie that unbalances this tree's pair, and nothing else.
fn lie(tree: TreeId) -> Cheat<'static> {
    if tree == DOTS { mistallied(Small::Dots) } else { invented_validation_row() }
}

/// Shows `edit` each level of one segment's tree, with what the trees lack to balance.
fn forging<'a>(
    lie: Cheat<'a>,
    forged: TreeId,
    segment: usize,
    mut edit: impl FnMut(usize, &mut [Fraction], &dyn Fn() -> Ext) + 'a,
) -> Cheat<'a> {
    let mut grown = 0;
    lie.and(move |stage| match stage {
        Stage::Nodes { tree, level, nodes, deficit } if *tree == forged => {
            grown += usize::from(*level == 0);
            if grown == segment + 1 {
                edit(*level, nodes, *deficit);
            }
        }
        _ => {}
    })
}

#[test]
fn an_honest_proof_passes_and_an_unbalanced_one_does_not() {
    assert_eq!(verify(&prove(Cheat::default()).proof).err(), None);
    fails_only(Check::Balance(TreeId::Rows), invented_validation_row());
    fails_only(Check::Balance(DOTS), mistallied(Small::Dots));
}

#[test]
fn a_quotient_is_forged() {
    for (tree, segment) in forks() {
        let lacking = Cell::new(None);
        let root = Cell::new(None);
        let cheat = forging(lie(tree), tree, segment, |_, nodes, deficit| {
            if let [[p, q]] = *nodes {
                lacking.set(Some(deficit()));
                root.set(Some(p / q));
            }
        });
        let cheat = cheat.and(|stage| match stage {
            Stage::Secret(Secret::Products(_), [sum]) if Some(*sum) == root.get() => {
                *sum += lacking.get().unwrap()
            }
            _ => {}
        });
        fails_only(Check::Root(tree), cheat);
    }
}

#[test]
fn a_root_or_an_inner_node_or_a_numerator_is_forged() {
    for (tree, segment) in forks() {
        let is_root = |_, nodes: usize| nodes == 1;
        let is_inner = |level, _| level == 1;
        let is_leaf = |level, _| level == 0;
        let places: [(&dyn Fn(usize, usize) -> bool, _); 3] = [
            (&is_root, Check::Layers(tree)),
            (&is_inner, Check::Layers(tree)),
            (&is_leaf, Check::Numerators(tree)),
        ];
        for (is_forged, check) in places {
            let cheat = forging(lie(tree), tree, segment, |level, nodes, deficit| {
                if is_forged(level, nodes.len()) {
                    nodes[0][0] += deficit() * nodes[0][1];
                }
            });
            fails_only(check, cheat);
        }
    }
}

#[test]
fn a_denominator_is_forged() {
    for (tree, segment) in forks() {
        let cheat = forging(lie(tree), tree, segment, |level, nodes, deficit| {
            if level == 0 {
                let [top, bottom] = &mut nodes[0];
                *bottom = *top / (*top / *bottom + deficit());
            }
        });
        fails_only(if tree == DOTS { Check::Denominators(tree) } else { Check::Keys }, cheat);
    }
}

/// With a quotient of its choice, a root of 0 / 0 would make up any sum.
#[test]
fn a_root_is_zero_over_zero() {
    for (tree, segment) in forks() {
        let cheat = forging(lie(tree), tree, segment, |_, nodes, _| {
            if let [root] = nodes {
                *root = [Ext::ZERO; 2];
            }
        });
        assert_eq!(verify(&prove(cheat).proof).err(), Some(Rejection::Check(Check::Root(tree))));
    }
}

/// The last segment has a slot for a fourth block, which would be no party's.
#[test]
fn a_row_is_put_in_a_segments_padding() {
    let cheat = forging(invented_validation_row(), TreeId::Rows, SEGMENTS - 1, |level, nodes, deficit| {
        if level == 0 {
            nodes[SLOTS - 1][0] += deficit() * nodes[SLOTS - 1][1];
        }
    });
    fails_only(Check::Numerators(TreeId::Rows), cheat);
}

/// The operator works as if the second and the third segment had each other's rows.
fn swapped(table: Table) -> Cheat<'static> {
    using(table, |sheet| {
        for (row, column) in sheet.places().filter(|(row, _)| (SLOTS..2 * SLOTS).contains(row)) {
            let (own, other) = ((row, column), (row + SLOTS, column));
            (sheet[own], sheet[other]) = (sheet[other], sheet[own]);
        }
    })
}

#[test]
fn two_segments_rows_are_swapped() {
    for (table, tree, check) in
        [(Table::Features, DOTS, Check::Denominators(DOTS)), (Table::Labels, TreeId::Rows, Check::Keys)]
    {
        fails_only(check, swapped(table));
        fails_only(Check::Gathered(tree), swapped(table).reaching_gatherings());
        fails_only(Check::Claims, swapped(table).reaching(Reach::Answers));
    }
}

fn overhear(cheat: Cheat) -> View {
    let sealed = Spec::segmented().market(1).seal_as(Format::Three, &mut Cheat::default());
    let mut prover = Plain::new(&sealed, cheat);
    let mut spy = Spy::on(&mut prover);
    let _overheard = record(&sealed.statement, &mut spy, &mut FiatShamir::new(&sealed.statement));
    spy.view
}

/// Only its number tells a fork from another of the same height.
#[test]
fn two_forks_that_say_the_same_hear_different_challenges() {
    let sealed = Spec::segmented().market(1).seal_as(Format::Three, &mut Cheat::default());
    let mut blank = zkv_evidence::Blank(sealed.layout.code);
    let mut spy = Spy::on(&mut blank);
    let _overheard = record(&sealed.statement, &mut spy, &mut FiatShamir::new(&sealed.statement));
    assert_eq!(spy.view.ends.len(), SEGMENTS);
    assert!(spy.view.ends.windows(2).all(|pair| pair[0].point != pair[1].point));
}

/// So a forger can run each fork by itself, but must pay for the weights of each choice of runs.
#[test]
fn a_message_changes_its_own_forks_end_and_every_weight_and_no_other_end() {
    let honest = overhear(Cheat::default()).ends;
    for changed in 0..SEGMENTS {
        let cheat = forging(Cheat::default(), TreeId::Rows, changed, |level, nodes, _| {
            nodes[0][0] += Ext::from_bool(level == 0);
        });
        for (segment, (end, honest)) in overhear(cheat).ends.iter().zip(&honest).enumerate() {
            assert_eq!(end.point != honest.point, segment == changed);
            assert_ne!(end.weight, honest.weight);
        }
    }
}

#[test]
fn two_forks_messages_are_swapped() {
    let (view, proof) = (overhear(Cheat::default()), prove(Cheat::default()).proof);
    assert_eq!(view.forks.len(), 2 * SEGMENTS);
    for pair in view.forks.chunks(2) {
        let (_, root) = view.padded.iter().find(|(pad, _)| *pad == pair[0].pads.start).unwrap();
        let root = zkv_core::field::ext_bytes(&[*root]);
        let start = proof.windows(root.len()).position(|bytes| bytes == root).unwrap();
        let length = root.len() * pair[0].pads.len();
        let mut forged = proof.clone();
        forged[start..start + 2 * length].rotate_left(length);
        assert!(verify(&forged).is_err());
    }
}
