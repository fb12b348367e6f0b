//! The opening: all queries are answered by one combination of rows, at one set of columns.
//!
//! A query weighs a matrix row's entry by (a weight of the row) x (a weight of the place in it), strip
//! by strip. So one sumcheck over places moves every query to one point, where it is a combination of
//! the rows' hidden evaluations. A uniformly random combination of the rows, masked, then shows both
//! that they are close to the code and that those evaluations are theirs.

use super::channel::Channel;
use super::pads::{self, Masks};
use super::{Check, Clear, Hidden, Query, Rejection, Secret, Sum, sumcheck};
use crate::field::{Ext, PrimeCharacteristicRing, join};
use crate::keys::Root;
use crate::layout::{Layout, Matrix};
use crate::market::Roster;
use crate::merkle::Opened;
use crate::multilinear::{Tensor, dot};

/// Ends the proof, and returns each matrix's Merkle root.
pub(super) fn verify(channel: &mut Channel, roster: &Roster) -> Result<Vec<Root>, Rejection> {
    let (layout, code, masks) = (channel.layout, channel.layout.code, Masks::new(channel.layout));
    let (point, evaluations) = verify_claims(channel)?;

    // The mask's evaluation was sent before the weights are drawn, so it cannot be shifted to fit.
    let weights = channel.draw_many(layout.height());
    let combination = channel.clear(Clear::Combination(&weights), code.queries + code.width())?;
    let combined = Hidden::combine(&evaluations, &[&weights[..], &[Ext::ONE]].concat());
    channel.require(
        Check::Evaluations,
        combined,
        dot(&Tensor::at(&point).all(), &combination[code.queries..]),
    );
    let revealed = pads::reveal(channel, masks)?;

    // Only now are the columns drawn.
    channel.grind(code.grinding_bits)?;
    let heights: Vec<_> =
        layout.matrices.iter().map(|matrix| matrix.rows.len()).chain([masks.height()]).collect();
    let (columns, opened) = channel.open(&heights)?;
    let roots: Vec<Root> = opened.iter().map(|opened| opened.root(code.length_bits(), &columns)).collect();
    for (index, (&root, &sent)) in roots.iter().zip(&channel.roots).enumerate() {
        match sent {
            Some(sent) if sent == root => {}
            Some(_) => return Err(Rejection::Commitment("the operator".into())),
            None => check_party_root(layout, roster, &layout.matrices[index], root)?,
        }
    }

    let (masks, matrices) = opened.split_last().expect("the masks were opened");
    let in_extension =
        |column: &[_]| column.as_chunks().0.iter().map(|&[low, high]| join(low, high)).collect();
    let masks: Vec<Vec<Ext>> = masks.columns().map(in_extension).collect();
    if combine_columns(layout, matrices, &weights, &masks) != code.encode_at(&combination, &columns) {
        return Err(Rejection::Combination);
    }
    if !revealed.matches(code, &columns, &masks) {
        return Err(Rejection::Pads);
    }
    revealed.failed.map_or(Ok(roots), |check| Err(Rejection::Check(check)))
}

/// Reduces all queries to a point, and the evaluations there of each row and last of the mask.
fn verify_claims(channel: &mut Channel) -> Result<(Vec<Ext>, Vec<Hidden>), Rejection> {
    let layout = channel.layout;
    let (mut queries, answers): (Vec<_>, Vec<_>) = std::mem::take(&mut channel.claims).into_iter().unzip();
    let mixes = channel.draw_many(queries.len());
    for (query, &mix) in queries.iter_mut().zip(&mixes) {
        query.columns.iter_mut().for_each(|weight| *weight *= mix);
    }
    let claim = Hidden::combine(&answers, &mixes);
    let (point, claim) = sumcheck::verify(channel, Sum::Claims(&queries), layout.code.width_bits, 2, claim)?;

    let evaluations = channel.receive_many(Secret::Evaluations(&point), layout.height() + 1)?;
    let mut weights = vec![Ext::ZERO; layout.height()];
    queries.iter().for_each(|query| add_row_weights(layout, query, &point, &mut weights));
    channel.require(Check::Claims, Hidden::combine(&evaluations, &weights), claim);
    Ok((point, evaluations))
}

/// Adds what one query, with its weights of places extended to `point`, gives each matrix row.
fn add_row_weights(layout: &Layout, Query { slice, columns }: &Query, point: &[Ext], weights: &mut [Ext]) {
    let holders = layout.holders(slice.table);
    let grid = layout.grid(slice.table, holders.start);
    assert_eq!((columns.len(), slice.shards.len()), (grid.columns, holders.len()));

    let (column, row) = point.split_at(grid.strip_bits);
    let (within, tiles) = slice.rows.split(grid.tile_bits);
    let (by_column, within) = (Tensor::at(column).all(), within.times(&Tensor::at(row)).sum());
    let strips: Vec<Ext> =
        (0..grid.strips()).map(|strip| within * dot(&columns[grid.strip(strip)], &by_column)).collect();

    for (shard, &by_shard) in holders.zip(&slice.shards) {
        let tiles = tiles.first(layout.grid(slice.table, shard).tiles());
        let added =
            tiles.into_iter().flat_map(|tile| strips.iter().map(move |&strip| by_shard * tile * strip));
        weights[layout.top(slice.table, shard)..]
            .iter_mut()
            .zip(added)
            .for_each(|(weight, added)| *weight += added);
    }
}

/// Holds a block of rows, or the basis, to what its party published.
fn check_party_root(layout: &Layout, roster: &Roster, matrix: &Matrix, root: Root) -> Result<(), Rejection> {
    let (party, number) = layout.committer(matrix);
    let commitment = roster.party(party);
    if commitment.holds(number, root) {
        Ok(())
    } else {
        Err(Rejection::Commitment(commitment.party.name.to_string()))
    }
}

/// At each opened column, the opening's mask plus the weighted rows.
fn combine_columns(layout: &Layout, matrices: &[Opened], weights: &[Ext], masks: &[Vec<Ext>]) -> Vec<Ext> {
    let mut sums: Vec<Ext> = masks.iter().map(|column| column[0]).collect();
    for (matrix, opened) in layout.matrices.iter().zip(matrices) {
        for (sum, column) in sums.iter_mut().zip(opened.columns()) {
            *sum +=
                weights[matrix.rows.clone()].iter().zip(column).map(|(&weight, &x)| weight * x).sum::<Ext>();
        }
    }
    sums
}

/// The pads that the opening spends: a sumcheck, and the evaluations.
pub(super) fn pads(layout: &Layout) -> usize {
    2 * layout.code.width_bits + layout.height() + 1
}
