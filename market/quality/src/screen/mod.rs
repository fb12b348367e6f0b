//! Finds the rows that a provider has copied, exactly or nearly.
//!
//! Honest data has repeats, and a large provider has close neighbours, so no count means anything alone.
//! But if parties' rows are drawn alike, a row is as likely to have a *twin* among one provider's rows
//! whoever holds it. So the screen compares three groups by how often their rows have a twin there: the
//! provider's own rows, the buyer's, and the other providers'.

mod chance;
mod digests;
mod exact;
mod near;
mod pool;
pub(crate) mod sketch;

use zkv_core::keys::Seed;
use zkv_core::valuation::Rows;
use zkv_kernels::RowError;

use self::chance::Bar;
pub use self::digests::Digests;
use self::exact::Groups;
use self::near::Neighbours;
use self::pool::Pool;

/// How many of a provider's rows repeat another with the same label. A row is counted once, in the first
/// of these that fits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Copies {
    /// One of the buyer's.
    pub buyer: usize,
    /// An earlier one of its own.
    pub own: usize,
    /// Another provider's. Nothing shows which of the two had it first.
    pub others: usize,
}

/// Whose row a provider's row repeats.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Buyer,
    Own,
    Others,
}

impl Origin {
    const ALL: [Self; 3] = [Self::Buyer, Self::Own, Self::Others];
}

impl FromIterator<Origin> for Copies {
    fn from_iter<I: IntoIterator<Item = Origin>>(origins: I) -> Self {
        let mut counts = [0; 3];
        origins.into_iter().for_each(|origin| counts[origin as usize] += 1);
        let [buyer, own, others] = counts;
        Self { buyer, own, others }
    }
}

/// What [`repeats`] found of one provider.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repeats {
    /// Its exact copies.
    pub exact: Copies,
    /// Whether some kind of them is over twice as common as the other parties' rows would suggest.
    pub unusual: bool,
}

impl Repeats {
    /// From the counts of [`Copies`], in their order.
    #[doc(hidden)]
    pub fn new([buyer, own, others]: [usize; 3], unusual: bool) -> Self {
        Self { exact: Copies { buyer, own, others }, unusual }
    }
}

/// What [`screen`] found of one provider.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Rows that are equal once quantised.
    pub exact: Copies,
    /// Further rows that are very near another. A kind that chance explains is left at zero.
    pub near: Copies,
    /// The indices of the rows, exact or near, that repeat its own or the buyer's.
    pub copies: Vec<usize>,
    /// Whether it repeats its own rows far more than chance explains.
    pub repeats_itself: bool,
    /// Whether it has far more of the buyer's rows than chance explains.
    pub has_buyers_rows: bool,
}

impl Finding {
    /// Whether it [repeats itself](Self::repeats_itself) or [has the buyer's rows](Self::has_buyers_rows).
    pub fn is_suspect(&self) -> bool {
        self.repeats_itself || self.has_buyers_rows
    }
}

/// All the rows but those with these rising indices.
pub fn without(rows: &Rows, indices: &[usize]) -> Rows {
    let (mut kept, mut indices) = (Rows::new(rows.width), indices.iter().peekable());
    for (index, (row, &label)) in rows.iter().zip(&rows.labels).enumerate() {
        if indices.next_if_eq(&&index).is_none() {
            kept.features.extend(row);
            kept.labels.push(label);
        }
    }
    kept
}

/// The indices of the rows that exactly repeat an earlier one.
pub fn repeated_rows(rows: &Rows) -> Result<Vec<usize>, RowError> {
    let (none, providers) = (Rows::new(rows.width), [rows]);
    let origins = Groups::new(&Pool::new(&providers, &none)?).origins;
    Ok((0..rows.len()).filter(|&row| origins[row].is_some()).collect())
}

/// Each provider's exact copies. It takes one sort.
pub fn repeats(providers: &[&Rows], validation: &Rows) -> Result<Vec<Repeats>, RowError> {
    let pool = Pool::new(providers, validation)?;
    let Groups { origins, twins, .. } = Groups::new(&pool);
    let of = |provider| Repeats {
        exact: origins[pool.rows_of(provider)].iter().flatten().copied().collect(),
        unusual: Origin::ALL.into_iter().any(|origin| twins.stand_out(provider, origin, Bar::UNUSUAL)),
    };
    Ok((0..providers.len()).map(of).collect())
}

/// Each provider's exact and near copies. Time is about linear in the rows, and the threads change nothing.
///
/// Someone who knows `seed` before choosing its rows can place copies where the search will miss them.
pub fn screen(providers: &[&Rows], validation: &Rows, seed: Seed) -> Result<Vec<Finding>, RowError> {
    let pool = Pool::new(providers, validation)?;
    let groups = Groups::new(&pool);
    let neighbours = Neighbours::search(&pool, &groups.distinct, seed)?;
    let near_twins = neighbours.twins(&groups.lone);
    let of = |provider| {
        let [has_buyers_rows, repeats_itself] = [Origin::Buyer, Origin::Own].map(|origin| {
            [&groups.twins, &near_twins]
                .iter()
                .any(|twins| Bar::SUSPECT.into_iter().any(|bar| twins.stand_out(provider, origin, bar)))
        });
        // Near copies of the buyer's rows are near each other too, so either kind has both counted.
        let [buyer, own, others] =
            Origin::ALL.map(|origin| near_twins.stand_out(provider, origin, Bar::COUNTED));
        let counted = [buyer || own, buyer || own, others];
        let (mut exact, mut near, mut copies) = (Vec::new(), Vec::new(), Vec::new());
        for (index, row) in pool.rows_of(provider).enumerate() {
            let nearly = |origin| counted[origin as usize] && neighbours.is_copy(row, origin);
            let origin = match groups.origins[row] {
                Some(origin @ (Origin::Buyer | Origin::Own)) => Some((origin, &mut exact)),
                shared => match Origin::ALL.into_iter().find(|&origin| nearly(origin)) {
                    Some(origin) if Some(origin) != shared => Some((origin, &mut near)),
                    _ => shared.zip(Some(&mut exact)),
                },
            };
            if let Some((origin, list)) = origin {
                list.push(origin);
                copies.extend((origin != Origin::Others).then_some(index));
            }
        }
        let [exact, near] = [exact, near].map(Copies::from_iter);
        Finding { exact, near, copies, repeats_itself, has_buyers_rows }
    };
    Ok((0..providers.len()).map(of).collect())
}
