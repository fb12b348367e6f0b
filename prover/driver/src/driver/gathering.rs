//! The sumcheck that brings the segments' claims on their rows to one point.
//!
//! A segment's weights factor by variable. So for a few variables' rounds it is enough to have the table's
//! *margin*: its extension with those free, the earlier ones as they were bound, and the later ones at the
//! segment's own point. Three margins serve the whole sumcheck, and each is one round trip.

use std::ops::Range;

use zkv_core::field::{Ext, PrimeCharacteristicRing, bits_for};
use zkv_core::multilinear::{Tensor, dot, outer};
use zkv_core::proof::Gathering;
use zkv_kernels::internal::{Cube, ProductSum};
use zkv_kernels::{Command, Reply};

use super::crew::Crew;
use crate::ProveError;

pub(super) struct Gatherer {
    column_bits: usize,
    /// The variables of the margins in hand.
    free: Range<usize>,
    /// For each segment, its weights and its margin.
    terms: ProductSum,
    /// What the terms in hand added up to at first. For the first margins, that is the whole sum.
    pub sum: Ext,
}

impl Gatherer {
    pub fn new(crew: &mut Crew, gathering: &Gathering) -> Result<Self, ProveError> {
        let columns = gathering.columns();
        let column_bits = bits_for(columns[0].len());
        let mut gatherer =
            Self { column_bits, free: 0..column_bits, terms: ProductSum(Vec::new()), sum: Ext::ZERO };
        if column_bits == 0 {
            gatherer.turn_to_rows(crew, gathering, &[], &columns.concat())?;
        } else {
            gatherer.take_margins(crew, gathering, &[], &columns)?;
        }
        Ok(gatherer)
    }

    /// Binds the latest of these challenges, if there is one. Returns the next round's three coefficients.
    pub fn round(
        &mut self,
        crew: &mut Crew,
        gathering: &Gathering,
        bound: &[Ext],
    ) -> Result<[Ext; 3], ProveError> {
        if let Some(&r) = bound.last() {
            self.terms.bind(r);
        }
        if bound.len() == self.free.end {
            let scales = Vec::from_iter(self.terms.0.iter().map(|term| term.values()[0]));
            self.turn_to_rows(crew, gathering, bound, &scales)?;
        }
        Ok(self.terms.round())
    }

    /// Frees the row's next variables, given what the bound ones leave of each segment's weights.
    fn turn_to_rows(
        &mut self,
        crew: &mut Crew,
        gathering: &Gathering,
        bound: &[Ext],
        scales: &[Ext],
    ) -> Result<(), ProveError> {
        let variables = self.column_bits + crew.layout().block_bits;
        let middle = variables.div_ceil(2);
        self.free = bound.len()..if bound.len() < middle { middle } else { variables };
        let rows = self.free.start - self.column_bits..self.free.end - self.column_bits;
        let weights = scales.iter().enumerate().map(|(segment, &scale)| {
            outer(&[scale], &Tensor::at(&gathering.row(segment)[0][rows.clone()]).all())
        });
        self.take_margins(crew, gathering, bound, &Vec::from_iter(weights))
    }

    fn take_margins(
        &mut self,
        crew: &mut Crew,
        gathering: &Gathering,
        bound: &[Ext],
        weights: &[Vec<Ext>],
    ) -> Result<(), ProveError> {
        let layout = crew.layout();
        let commands = layout.segments.iter().enumerate().map(|(segment, blocks)| {
            let [row, block] = gathering.row(segment);
            let mut point = [&Ext::zero_vec(self.column_bits), row].concat();
            point[..bound.len()].copy_from_slice(bound);
            let free = self.free.clone();
            (blocks.clone(), Command::Margin { table: gathering.table, point, block: block.to_vec(), free })
        });
        let mut margins = vec![Ext::zero_vec(1 << self.free.len()); layout.segments.len()];
        crew.merge(commands, |shards, reply| {
            let Reply::Elements(part) = reply else { return None };
            let margin = &mut margins[layout.segment_of(shards[0].index())];
            (part.len() == margin.len())
                .then(|| margin.iter_mut().zip(part).for_each(|(sum, part)| *sum += part))
        })?;

        self.sum = weights.iter().zip(&margins).map(|(weights, margin)| dot(weights, margin)).sum();
        let term = |(weights, margin): (&Vec<Ext>, &Vec<Ext>)| {
            Cube::new(margin.len(), |index| [weights.get(index).copied().unwrap_or(Ext::ZERO), margin[index]])
        };
        self.terms = ProductSum(weights.iter().zip(&margins).map(term).collect());
        Ok(())
    }
}
