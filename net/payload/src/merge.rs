//! A worker adds up its shards' replies, and still answers for each shard.
//!
//! Read a reply as a polynomial, whose coefficient i is its entry i. The worker sends the sum, and each
//! shard's polynomial at a point that is drawn from the sum's hash: the shard's *mark*. The coordinator
//! checks that the marks add up to the sum's own, and logs each in place of its shard's reply.
//!
//! A wrong sum agrees with the true one at fewer than 2^27 of the 2^128 points. So it fails that check,
//! or else some mark is false, which a replay of that one shard shows.

use std::ops::{AddAssign, Mul};

use serde::{Deserialize, Serialize};
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing};
use zkv_core::keys::Key;
use zkv_kernels::{Command, Reply};
use zkv_net::codec;

use crate::{MERGED, Payload, Response, read_sums};

/// Indices are below this: the most cells, with those of the tables that pad the last group.
const INDICES: u32 = 1 << 27;
/// A power of the point is the product of two, from tables for an index's low bits and for the rest.
const LOW_BITS: u32 = 9;

/// The hash of a sum, from which its point is drawn.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Seed([u8; 32]);

/// What a worker is to do with the replies to one command.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Mode {
    /// Send each.
    Each,
    /// Send sums in their place, where it can.
    Merge,
    /// In a replay, log each one's mark under this seed.
    Mark(Seed),
}

/// The bytes of a command, as a worker is sent it.
pub fn instruction(mode: Mode, command: &Command) -> Vec<u8> {
    codec::encode(&(mode, command))
}

/// The inverse of [`instruction`].
pub fn read_instruction(bytes: &[u8]) -> Option<(Mode, Command)> {
    codec::decode(bytes).ok()
}

/// A sum whose marks add up.
pub struct Merged {
    /// The sum.
    pub sum: Reply,
    /// Its seed.
    pub seed: Seed,
    /// Each shard, with what [`mark`] should give for its own reply.
    pub marks: Vec<(u32, Vec<u8>)>,
}

/// The answer that stands for these shards' replies, unless they have no sum.
pub fn merge(replies: &[(u32, &Reply)]) -> Option<Vec<u8>> {
    let sum = Response::Ok(sum(&Vec::from_iter(replies.iter().map(|&(_, reply)| reply)))?).to_bytes();
    let seed = Seed(blake3::hash(&sum).into());
    let marks = replies.iter().map(|&(shard, reply)| Some((shard, evaluate(reply, seed)?)));
    let marks = Response::Ok(Reply::Sums(marks.collect::<Option<_>>()?)).to_bytes();
    Some([&[MERGED][..], &(marks.len() as u32 - 1).to_le_bytes(), &marks[1..], &sum].concat())
}

/// Whether an answer claims to be a sum.
pub fn is_merged(answer: &[u8]) -> bool {
    answer.first() == Some(&MERGED)
}

/// Reads what [`merge`] wrote. `None` shows that the worker is at fault.
pub fn read_merged(answer: &[u8]) -> Option<Merged> {
    let (length, rest) = answer.strip_prefix(&[MERGED])?.split_first_chunk()?;
    let (marks, sum) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    let (marks, seed, sum) =
        (read_sums(marks)?, Seed(blake3::hash(sum).into()), Response::from_bytes(sum)?.ok()?);
    // One polynomial must not pass as two replies.
    let is_canonical = match &sum {
        Reply::Counts(counts) => is_canonical(counts),
        Reply::Sums(sums) => is_canonical(sums),
        _ => true,
    };
    let adds_up = is_canonical && evaluate(&sum, seed)? == marks.iter().map(|&(_, value)| value).sum();
    let marks = marks.into_iter().map(|(shard, value)| (shard, logged(&sum, value))).collect();
    adds_up.then_some(Merged { sum, seed, marks })
}

/// What stands in the log for one shard's reply, if it can be part of a sum.
pub fn mark(reply: &Reply, seed: Seed) -> Option<Vec<u8>> {
    evaluate(reply, seed).map(|value| logged(reply, value))
}

/// A mark also holds the shard to the kind and the length of the sum.
fn logged(like: &Reply, value: Ext) -> Vec<u8> {
    let (kind, length) = match like {
        Reply::Elements(elements) => (0u8, elements.len()),
        Reply::Scores(scores) => (1, scores.len()),
        Reply::Counts(_) => (2, 0),
        _ => (3, 0),
    };
    codec::encode(&(MERGED, kind, length, value))
}

fn is_canonical<T: Default + PartialEq>(list: &[(u32, T)]) -> bool {
    list.is_sorted_by(|a, b| a.0 < b.0) && list.iter().all(|(_, value)| *value != T::default())
}

fn sum(replies: &[&Reply]) -> Option<Reply> {
    macro_rules! all {
        ($kind:ident) => {{
            let list = |reply| if let &Reply::$kind(ref list) = reply { Some(&list[..]) } else { None };
            replies.iter().copied().map(list).collect::<Option<Vec<_>>>()?
        }};
    }
    Some(match replies.first()? {
        Reply::Elements(_) => Reply::Elements(dense_sum(&all!(Elements), |a, b| Some(a + b))?),
        Reply::Scores(_) => Reply::Scores(dense_sum(&all!(Scores), i64::checked_add)?),
        Reply::Counts(_) => Reply::Counts(sparse_sum(&all!(Counts))?),
        Reply::Sums(_) => Reply::Sums(sparse_sum(&all!(Sums))?),
        _ => return None,
    })
}

fn dense_sum<T: Copy>(lists: &[&[T]], add: impl Fn(T, T) -> Option<T>) -> Option<Vec<T>> {
    let mut sums = lists[0].to_vec();
    for list in &lists[1..] {
        (list.len() == sums.len()).then_some(())?;
        sums.iter_mut()
            .zip(*list)
            .try_for_each(|(sum, &entry)| add(*sum, entry).map(|total| *sum = total))?;
    }
    Some(sums)
}

fn sparse_sum<T: Copy + Default + PartialEq + AddAssign>(lists: &[&[(u32, T)]]) -> Option<Vec<(u32, T)>> {
    let entries = || lists.iter().copied().flatten();
    let mut sums = vec![T::default(); length(entries().map(|entry| entry.0))?];
    entries().for_each(|&(index, entry)| sums[index as usize] += entry);
    Some((0..).zip(sums).filter(|(_, sum)| *sum != T::default()).collect())
}

/// The length of a table that has these indices, if it is within the limit.
fn length(indices: impl Iterator<Item = u32>) -> Option<usize> {
    indices.max().map_or(Some(0), |last| (last < INDICES).then_some(last as usize + 1))
}

/// A reply's polynomial at a seed's point. True scores are below 2^62, so no other shares one's residue.
fn evaluate(reply: &Reply, Seed(seed): Seed) -> Option<Ext> {
    let point = Key::new(seed).coins("mark", 0).ext();
    Some(match reply {
        Reply::Elements(elements) => at(point, elements.len(), (0..).zip(elements.iter().copied())),
        Reply::Scores(scores) => {
            at(point, scores.len(), (0..).zip(scores.iter().map(|&x| Base::from_i64(x))))
        }
        Reply::Counts(counts) => {
            let entries = counts.iter().map(|&(index, count)| (index, Base::from_u32(count)));
            at(point, length(counts.iter().map(|entry| entry.0))?, entries)
        }
        Reply::Sums(sums) => at(point, length(sums.iter().map(|entry| entry.0))?, sums.iter().copied()),
        _ => return None,
    })
}

fn at<T>(point: Ext, length: usize, entries: impl Iterator<Item = (u32, T)>) -> Ext
where
    Ext: Mul<T, Output = Ext>,
{
    let low: Vec<Ext> = point.powers().take(length.min(1 << LOW_BITS)).collect();
    let mut by_high = Ext::zero_vec(length.div_ceil(1 << LOW_BITS));
    for (index, entry) in entries {
        by_high[(index >> LOW_BITS) as usize] += low[index as usize % (1 << LOW_BITS)] * entry;
    }
    horner(&by_high, point.exp_power_of_2(LOW_BITS as usize))
}

fn horner(coefficients: &[Ext], point: Ext) -> Ext {
    coefficients.iter().rfold(Ext::ZERO, |high, &low| high * point + low)
}

#[cfg(test)]
mod tests {
    use zkv_core::field::ext_bytes;

    use super::*;

    fn cases() -> [[Reply; 3]; 4] {
        let x = |value: i64| Ext::from_i64(value);
        let ramp = |step: i64| Reply::Elements((0..600).map(|index| x(index * step)).collect());
        [
            [ramp(1), ramp(2), ramp(3)],
            [vec![5, -7], vec![-6, 1], vec![-1, -6]].map(Reply::Scores),
            [vec![(9000, 1), (2, 2)], vec![(2, 3)], vec![(2, 5), (9000, 1)]].map(Reply::Counts),
            [vec![(1, x(4)), (700, x(1))], vec![(1, x(-4))], vec![(700, x(1))]].map(Reply::Sums),
        ]
    }

    #[test]
    fn a_sum_comes_with_each_shards_own_mark() {
        for [a, b, sum] in cases() {
            let merged = read_merged(&merge(&[(4, &a), (6, &b)]).unwrap()).unwrap();
            assert_eq!(merged.sum, sum);
            assert_eq!(
                merged.marks,
                [(4, &a), (6, &b)].map(|(id, own)| (id, mark(own, merged.seed).unwrap()))
            );
        }
    }

    #[test]
    fn any_changed_byte_is_refused_or_names_other_shards() {
        for [a, b, _] in cases() {
            let honest = merge(&[(4, &a), (6, &b)]).unwrap();
            for place in (0..honest.len()).filter(|place| *place < 100 || place % 97 == 0) {
                let mut changed = honest.clone();
                changed[place] ^= 1;
                let shards = read_merged(&changed).map(|merged| [merged.marks[0].0, merged.marks[1].0]);
                assert_ne!(shards, Some([4, 6]), "byte {place}");
            }
        }
    }

    /// The liar knows the point, and gives the second shard whatever mark makes its sum pass.
    #[test]
    fn a_wrong_sum_that_adds_up_has_a_false_mark() {
        let [elements, scores, counts, _] = cases();
        let lies = [
            (&elements, Reply::Elements(vec![Ext::ONE; 600]), true),
            (&scores, Reply::Scores(vec![-1, -6, 0]), true),
            (&scores, Reply::Elements([-1, -6].map(Ext::from_i64).into()), true),
            (&counts, Reply::Counts(vec![(2, 5), (9000, 1), (9001, 0)]), false),
            (&counts, Reply::Counts(vec![(2, 4), (2, 1), (9000, 1)]), false),
        ];
        for ([a, b, _], lie, passes) in lies {
            let bytes = Response::Ok(lie.clone()).to_bytes();
            let seed = Seed(blake3::hash(&bytes).into());
            let first = evaluate(a, seed).unwrap();
            let mark_of = |shard: u32, value| [&shard.to_le_bytes()[..], &ext_bytes(&[value])].concat();
            let marks = [mark_of(4, first), mark_of(6, evaluate(&lie, seed).unwrap() - first)].concat();
            let merged = read_merged(&[&[MERGED, 40, 0, 0, 0][..], &marks, &bytes].concat());
            assert_eq!(merged.is_some(), passes);
            assert!(merged.is_none_or(|merged| merged.marks[1].1 != mark(b, seed).unwrap()));
        }
    }

    #[test]
    fn replies_with_no_sum_are_not_merged() {
        let (big, short) = (Reply::Scores(vec![i64::MAX]), Reply::Scores(Vec::new()));
        for other in [&big, &short, &Reply::Done] {
            assert!(merge(&[(0, &big), (1, other)]).is_none());
        }
    }
}
