//! The buyer's terms: everything that is fixed before any party commits.

use serde::{Deserialize, Serialize};

use super::codec::{Reader, Writer};
use super::error::ensure;
use super::{Distance, FormatError, JsonFile, Schema, json};
use crate::beacon::Round;
use crate::code::Code;
use crate::keys::{PublicKey, TermsHash};
use crate::{limits, valuation};

/// The rules of one market.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Terms {
    /// L, the number of hash tables.
    pub tables: usize,
    /// K, the number of planes in a table.
    pub depth: usize,
    /// If rows are projected before hashing, onto how many axes.
    pub axes: Option<usize>,
    /// What the buyer pays, in the currency's smallest unit.
    #[serde(with = "json::decimal")]
    pub budget: u64,
    /// The outside source of randomness that the seal must use, if any.
    pub beacon: Option<String>,
    /// The key that seals the statement.
    pub buyer_key: PublicKey,
    /// The code of every commitment.
    pub code: Code,
    /// A party's rows are committed in blocks of `2^block_bits`.
    pub block_bits: usize,
    /// The columns and classes.
    pub schema: Schema,
}

/// What a buyer decides. [`Proposal::terms`] works out the rest.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Proposal {
    /// The columns and classes.
    pub schema: Schema,
    /// L.
    pub tables: usize,
    /// K.
    pub depth: usize,
    /// The axes of the projection, if there is one.
    pub axes: Option<usize>,
    /// What the buyer pays.
    pub budget: u64,
    /// The name of an outside beacon.
    pub beacon: Option<String>,
    /// A guess at the number of training rows. It tunes the proof's size and speed, never its result.
    pub expected_rows: usize,
    /// A guess at the number of providers, which tunes the same.
    pub expected_providers: usize,
}

impl Proposal {
    /// The budget when the buyer names none.
    pub const DEFAULT_BUDGET: u64 = 1_000_000;

    /// The defaults for a buyer with this many rows, who expects ten times as many from providers.
    pub fn new(schema: Schema, validation_rows: usize) -> Self {
        let (tables, mut depth) = valuation::default_shape(validation_rows, schema.classes.len());
        // A constant feature narrows the angles between rows, so one more plane keeps the buckets as small.
        let has_room =
            (tables << (depth + 1)).saturating_mul(schema.classes.len()) <= valuation::DEFAULT_CELLS;
        depth += usize::from(schema.distance() == Distance::Euclidean && has_room);
        let expected_rows = validation_rows.saturating_mul(10);
        Self {
            schema,
            tables,
            depth,
            axes: None,
            budget: Self::DEFAULT_BUDGET,
            beacon: None,
            expected_rows,
            expected_providers: 1,
        }
    }

    /// The terms, with a code and a block size that suit the expected market.
    pub fn terms(self, buyer_key: PublicKey) -> Result<Terms, FormatError> {
        let Self { schema, tables, depth, axes, budget, beacon, expected_rows, expected_providers } = self;
        let code = Code::for_elements(0);
        let mut terms = Terms { tables, depth, axes, budget, beacon, buyer_key, code, block_bits: 1, schema };
        terms.validate()?;

        let rows = expected_rows.clamp(1, *limits::TRAINING_ROWS.end());
        // A row commits its features, a label, a score and a count of uses; a cell commits four elements.
        terms.code = Code::for_market(
            rows.saturating_mul(terms.features() + 3).saturating_add(4 * terms.cells()),
            expected_providers.min(*limits::PROVIDERS.end()),
        );
        // Each block costs the proof two Merkle paths, so aim at 16 blocks: enough to share out among
        // workers. A block must fit one worker, so cap its dot products and its features too.
        let fits = ((1 << 25) / (tables * depth)).min((1 << 23) / terms.features()).ilog2();
        terms.block_bits = (rows / 16).max(1).ilog2().clamp(13, 16).min(fits) as usize;
        Ok(terms)
    }
}

impl Terms {
    /// The features of a committed row.
    pub fn features(&self) -> usize {
        self.schema.features.len()
    }

    /// The coordinates of a row as it is hashed: the axes, or else the features.
    pub fn hashed_width(&self) -> usize {
        self.axes.unwrap_or(self.features())
    }

    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.schema.classes.len()
    }

    /// Tables x buckets x classes.
    pub fn cells(&self) -> usize {
        (self.tables << self.depth).saturating_mul(self.classes())
    }

    /// The ranges into which a party's rows are cut.
    pub fn blocks(&self, rows: usize) -> impl ExactSizeIterator<Item = std::ops::Range<usize>> + use<> {
        let size = 1 << self.block_bits;
        (0..rows.div_ceil(size)).map(move |block| block * size..rows.min((block + 1) * size))
    }

    /// The drand round that the beacon's name stands for, if it does.
    pub fn round(&self) -> Option<Round> {
        self.beacon.as_deref().and_then(Round::named)
    }

    /// The hash that commitments are bound to, unless a [`Contract`](super::Contract) adds clauses.
    pub fn hash(&self) -> TermsHash {
        let mut out = Writer::default();
        self.write(&mut out);
        TermsHash(out.digest("zkv 1 terms"))
    }

    pub(super) fn write(&self, out: &mut Writer) {
        let Code { width_bits, rate_bits, queries, grinding_bits } = self.code;
        out.count(self.tables).count(self.depth).list(self.axes.as_slice(), |out, &axes| out.count(axes));
        out.word(self.budget).list(self.beacon.as_slice(), |out, name| out.text(name)).raw(&self.buyer_key.0);
        out.count(width_bits).count(rate_bits).count(queries).count(grinding_bits).count(self.block_bits);
        self.schema.write(out);
    }

    pub(super) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        Ok(Self {
            tables: input.count()?,
            depth: input.count()?,
            axes: input.option(Reader::count)?,
            budget: input.word()?,
            beacon: input.option(Reader::text)?,
            buyer_key: PublicKey(input.array()?),
            code: Code {
                width_bits: input.count()?,
                rate_bits: input.count()?,
                queries: input.count()?,
                grinding_bits: input.count()?,
            },
            block_bits: input.count()?,
            schema: Schema::read(input)?,
        })
    }
}

impl JsonFile for Terms {
    const FORMAT: &'static str = "zkv terms";
    const NEWEST_VERSION: u32 = 2;

    /// Version 2 keeps a release that knows no constant and no bins from reading a table under them.
    fn version(&self) -> u32 {
        if self.schema.distance() == Distance::Cosine && self.schema.edges().is_none() { 1 } else { 2 }
    }

    /// Classes of version 1 may happen to be spelt as bins.
    fn may_have_version(&self, version: u32) -> bool {
        version <= self.version()
    }

    fn validate(&self) -> Result<(), FormatError> {
        self.schema.validate()?;
        limits::check("the number of tables", self.tables, limits::TABLES)?;
        limits::check("the depth", self.depth, limits::DEPTH)?;
        limits::check("the number of cells (tables x 2^depth x classes)", self.cells(), limits::CELLS)?;
        limits::check("block_bits", self.block_bits, limits::BLOCK_BITS)?;
        if let Some(axes) = self.axes {
            limits::check("the number of axes", axes, limits::AXES)?;
            ensure!(axes <= self.features(), "{axes} axes are more than the {} features", self.features());
        }
        if let Some(beacon) = &self.beacon {
            limits::check(
                "the length in bytes of the beacon's name",
                beacon.len(),
                1..=*limits::TEXT_BYTES.end(),
            )?;
        }
        Ok(self.code.validate()?)
    }
}
