//! A forest at every thrift, against a tree of explicit leaves.

use zkv_core::field::{Coins, Ext, PrimeCharacteristicRing};
use zkv_core::keys::Key;
use zkv_core::layout::{Shape, Small};
use zkv_core::multilinear::Tensor;
use zkv_core::proof::{Layer, Leaves, Tree};

use super::*;
use crate::packed::{Pack, pack_all};

const LANE_BITS: usize = 4;

/// Row by lane.
type Level = Vec<Vec<[Ext; 2]>>;

struct Explicit<'a>(&'a [Vec<[Ext; 2]>]);

impl Nodes for Explicit<'_> {
    fn rows(&self) -> usize {
        self.0.len()
    }

    fn fill(&self, row: usize, p: &mut [Pack], q: &mut [Pack]) {
        for (side, out) in [p, q].into_iter().enumerate() {
            let values = Vec::from_iter(self.0[row].iter().map(|node| node[side]));
            out.copy_from_slice(&Vec::from_iter(pack_all(&values)));
        }
    }
}

/// Walks down a forest over these leaves, which are padded, and holds each answer to its definition.
fn check(forest: &mut Forest, tree: &Tree, source: &Source, leaves: Level, dense: bool, coins: &mut Coins) {
    let (row_bits, lanes) = (leaves.len().ilog2() as usize, Vec::from_iter(0..leaves[0].len()));
    let mut levels = vec![leaves];
    for &tilt in &tree.tilts[..row_bits] {
        let add = |[even, odd]: &[Vec<_>; 2]| lanes.iter().map(|&i| parent(even[i], odd[i], tilt)).collect();
        levels.push(levels[levels.len() - 1].as_chunks().0.iter().map(add).collect());
    }
    let top = [0, 1].map(|side| Vec::from_iter(levels[row_bits][0].iter().map(|node| node[side]))).concat();
    assert_eq!(forest.grow(tree, 0..row_bits, lanes.len(), source, dense), top);

    for level in (0..row_bits).rev() {
        let variables = row_bits - 1 - level;
        let layer =
            Layer { point: (0..variables + LANE_BITS).map(|_| coins.ext()).collect(), mix: coins.ext() };
        let mix =
            || LayerMix::new(tree, &Shape { row_bits, shards: 0..1, lane_bits: LANE_BITS }, &lanes, &layer);
        let summand = Lanes { children: Vec::new(), mix: layer.mix, tilt: tree.tilts[level] };
        let filler = summand.summand(fillers(tree)[level].repeat(2).try_into().unwrap());
        let join = |[even, odd]: &[Vec<[Ext; 2]>; 2]| {
            Vec::from_iter(even.iter().zip(odd).map(|(&[p0, q0], &[p1, q1])| [p0, q0, p1, q1]))
        };
        let mut units = Vec::from_iter(levels[level].as_chunks().0.iter().map(join));
        let mut progress = forest.descend(tree, mix(), variables, source);
        for variable in 0..variables {
            let (weights, r) = (Tensor::at(&layer.point[variable + 1..]).all(), coins.ext());
            let (mut round, pairs) = ([Ext::ZERO; 2], units.len() / 2);
            for (pair, lane) in (0..pairs).flat_map(|pair| lanes.iter().map(move |&lane| (pair, lane))) {
                let (even, weight) = (units[2 * pair][lane], weights[lane * pairs + pair]);
                let step = std::array::from_fn(|i| units[2 * pair + 1][lane][i] - even[i]);
                round[0] += weight * (summand.summand(even) - filler) * Ext::from_bool(variable > 0);
                round[1] += weight * summand.summand(step);
                units[pair][lane] = std::array::from_fn(|i| even[i] + r * step[i]);
            }
            assert_eq!(progress, Progress::Round(round), "level {level}, variable {variable}");
            units.truncate(pairs);
            progress = forest.bind(tree, r, source).unwrap();
        }
        let Progress::Unit(unit) = progress else { panic!("level {level} has a round too many") };
        assert_eq!(mix().children(&unit), units[0], "level {level}");
    }
}

#[test]
fn every_thrift_gives_the_sums_of_the_explicit_tree() {
    let mut coins = Key::new([5; 32]).coins("forest", 0);
    for (rows, row_bits, lanes) in
        [(1, 1, 1), (2, 1, 3), (3, 2, 8), (5, 9, 2), (37, 6, 9), (128, 7, 16), (401, 9, 11)]
    {
        let word = |word: u64| [i16::MIN, i16::MAX, word as i16][(word >> 32) as usize % 3];
        let mut values = Vec::from_iter((0..rows * lanes).map(|_| word(coins.word())));
        values.resize(lanes << row_bits, 0);
        let (entries, pole) =
            (Entries::from_fn(rows, lanes, |row, lane| values[row * lanes + lane]), coins.ext());
        let tilts = Vec::from_iter((0..row_bits + LANE_BITS).map(|_| coins.ext()));
        let small = Vec::from_iter(values.iter().map(|&entry| [Ext::ONE, pole - Ext::from_i16(entry)]));
        let mut any = Vec::from_iter((0..rows * lanes).map(|_| [coins.ext(), coins.ext()]));
        any.resize(lanes << row_bits, [Ext::ZERO, pole]);
        let [small, any]: [Level; 2] =
            [small, any].map(|leaves| leaves.chunks(lanes).map(Vec::from).collect());

        for (leaves, source, explicit) in [
            (Leaves::Entries(Small::Dots, pole), Source::Entries(&entries), &small),
            (Leaves::Values(Small::Dots, pole), Source::Nodes(Box::new(Explicit(&any[..rows]))), &any),
        ] {
            let tree = Tree { leaves, tilts: tilts.clone() };
            for thrift in 0..=Forest::MOST_THRIFT {
                let mut forest = Forest::new(thrift);
                forest.grow(&tree, 0..row_bits, lanes, &source, false);
                assert_eq!(forest.held(), Forest::bytes(rows, row_bits, lanes, source.kind(), thrift));
                for dense in [false, true] {
                    check(&mut forest, &tree, &source, explicit.clone(), dense, &mut coins);
                    assert_eq!(forest.held(), 0);
                }
            }
        }
    }
}

#[test]
fn each_step_of_thrift_halves_a_range_check() {
    let bytes = |thrift| Forest::bytes(1 << 14, 14, 640, SourceKind::Entries, thrift) / (640 << 14);
    assert_eq!([0, 1, 2, 3, 4].map(bytes), [8, 4, 2, 1, 1]);
}
