//! A distinguisher that tells two witnesses apart if any one kind of mask is off, and otherwise cannot.
//!
//! The verifier's coins are fixed, and the parties' secrets vary. Each proof becomes a list of words:
//! its own, and those that an attacker can work out from it. The statistic is the greatest chi-squared,
//! over places in that list, of the difference between the two witnesses' counts of set bits.

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, ext_bytes, join};
use zkv_core::keys::Key;
use zkv_core::market::{Format, Statement};
use zkv_core::merkle;
use zkv_core::proof::Prover;
use zkv_evidence::{CODE, Cheat, Foreseen, Market, Mask, Plain, Simulator, Spec, record};

use crate::spy::{Spy, View};

const SAMPLES: u8 = 6;
/// By Chernoff's bound, a place that has one distribution under both witnesses passes this with
/// probability below 2^-45. There are fewer than 2^17 places.
const THRESHOLD: f64 = 200.0;

fn spec() -> Spec {
    Spec { rows: vec![4, 4, 3], ..Spec::default() }
}

/// One of two markets with the same pool: the provider that has the buyer's label is the other one.
/// The rows are zero, so that the planes, which vary with the secrets, add no noise of their own.
fn witness(favoured: usize) -> Market {
    let mut market = spec().market(0);
    for (party, opening) in market.openings.iter_mut().enumerate() {
        opening.rows.features.fill(0);
        opening.rows.labels.fill((party == 1 - favoured).into());
    }
    market
}

/// The values in the first provider's matrix, if the attacker's guess is right.
fn guess() -> Vec<Vec<Base>> {
    let sealed = witness(0).seal(&mut Cheat::default());
    let prover = Plain::new(&sealed, Cheat::default());
    prover.committed().next().unwrap().0.iter().map(|row| row[CODE.queries..].to_vec()).collect()
}

/// What the values alone add to a row's codeword at some columns.
fn unblinded(values: impl Iterator<Item = Ext>, columns: &[usize]) -> Vec<Ext> {
    CODE.encode_at(&std::iter::repeat_n(Ext::ZERO, CODE.queries).chain(values).collect::<Vec<_>>(), columns)
}

/// Takes the revealed pads and the revealed combination at face value, and strips them off.
fn unmasked(view: &View) -> Vec<Ext> {
    let ((scale, revealed), (columns, opened)) = (&view.revealed[0], &view.openings[0]);
    let pads: Vec<_> =
        revealed.chunks(CODE.queries + CODE.width()).flat_map(|row| &row[CODE.queries..]).collect();
    let secrets = view.padded.iter().map(|&(pad, sent)| sent * *scale - *pads[pad]);
    let combined = unblinded(view.combinations[0][CODE.queries..].iter().copied(), columns);
    let mask = opened[opened.len() - 1].columns().map(|column| join(column[0], column[1]));
    secrets.chain(combined.into_iter().zip(mask).map(|(combined, mask)| combined - mask)).collect()
}

/// Solves the opened columns for the blinding that the guess implies, and tests it on an unopened leaf.
fn confirms(view: &View, guess: &[Vec<Base>]) -> bool {
    let (columns, opened) = (&view.openings[0].0, &view.openings[0].1[0]);
    let (_, unopened) = merkle::siblings(CODE.length_bits(), columns)[0];
    let (points, x): (Vec<_>, _) =
        (columns.iter().map(|&column| CODE.point(column)).collect(), CODE.point(unopened));
    let others =
        |at: Base, own: Base| points.iter().filter(|&&p| p != own).map(|&p| at - p).product::<Base>();
    let lagrange: Vec<Base> = points.iter().map(|&own| others(x, own) / others(own, own)).collect();
    let entry = |(row, values): (usize, &Vec<Base>)| {
        let known = |columns: &[usize]| unblinded(values.iter().map(|&value| value.into()), columns);
        let blinding = opened.columns().zip(known(columns)).map(|(column, known)| -known + column[row]);
        let sum: Ext = blinding.zip(&lagrange).map(|(blinding, &weight)| blinding * weight).sum();
        zkv_core::field::split(sum + known(&[unopened])[0])[0]
    };
    merkle::leaf(&opened.salts[0], &guess.iter().enumerate().map(entry).collect::<Vec<_>>())
        == opened.siblings[0]
}

/// The words of one accepted conversation, and its pool.
fn observe(statement: &Statement, prover: &mut dyn Prover, guess: &[Vec<Base>]) -> (Vec<u64>, u64) {
    let mut spy = Spy::on(prover);
    let (proof, verdict) = record(statement, &mut spy, &mut Foreseen::new(0));
    let confirmed = vec![u8::MAX * u8::from(confirms(&spy.view, guess)); 8];
    let bytes = [confirmed, ext_bytes(&unmasked(&spy.view)), proof].concat();
    (bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect(), verdict.unwrap().pool)
}

fn sample(mut market: Market, group: usize, without: Option<Mask>) -> (Vec<Vec<u64>>, Vec<u64>) {
    let guess = guess();
    let observed = (0..SAMPLES).map(|sample| {
        let key = Key::new([sample; 32]).derive("group", group);
        market
            .openings
            .iter_mut()
            .zip(0..)
            .for_each(|(opening, party)| opening.secret = key.derive("party", party));
        let sealed = market.seal_as(Format::NEWEST, &mut Cheat::default().without(without));
        observe(&sealed.statement, &mut Plain::new(&sealed, Cheat::default().without(without)), &guess)
    });
    observed.unzip()
}

fn statistic(left: &[Vec<u64>], right: &[Vec<u64>]) -> f64 {
    let places = left[0].len();
    assert!(places < 1 << 17 && left.iter().chain(right).all(|words| words.len() == places));
    let chi_squared = |place: usize| {
        let ones = |group: &[Vec<u64>], bit: u32| {
            group.iter().map(|words| (words[place] >> bit) as i64 & 1).sum::<i64>()
        };
        (0..64).map(|bit| (ones(left, bit) - ones(right, bit)).pow(2)).sum::<i64>()
    };
    (0..places).map(chi_squared).max().unwrap() as f64 / (f64::from(SAMPLES) / 2.0)
}

fn between_witnesses(without: Option<Mask>) -> f64 {
    let [(left, pools), (right, same_pools)] = [0, 1].map(|side| sample(witness(side), side, without));
    assert_eq!(pools, same_pools);
    statistic(&left, &right)
}

#[test]
fn with_every_mask_two_witnesses_look_alike() {
    let statistic = between_witnesses(None);
    assert!(statistic < THRESHOLD, "{statistic}");
}

#[test]
fn without_any_one_kind_of_mask_they_are_told_apart() {
    use Mask::*;
    for mask in [Pads, Sacrifices, Opening, OfPads, Blinding, BlindingOfMasks, Salts] {
        let statistic = between_witnesses(Some(mask));
        assert!(statistic > THRESHOLD, "{statistic} without {mask:?}");
    }
}

#[test]
fn real_proofs_look_like_the_simulator_s() {
    let guess = guess();
    for market in [witness(0), spec().market(1)] {
        let (real, pools) = sample(market, 0, None);
        let simulate = |(pool, sample)| {
            let mut simulator =
                Simulator::of_format(Format::NEWEST, spec().roster(), pool, &Key::new([sample; 32]));
            simulator.run(&Foreseen::new(0)).1.unwrap();
            observe(&simulator.statement.clone(), &mut simulator, &guess).0
        };
        let statistic = statistic(&real, &pools.into_iter().zip(0..).map(simulate).collect::<Vec<_>>());
        assert!(statistic < THRESHOLD, "{statistic}");
    }
}
