//! What a proof will cost, before anyone commits.
//!
//! Memory and size are the prover's and the verifier's own counts. Time is a linear model, whose
//! constants are all here. The benchmark's `paper` section prints each estimate beside a measurement.

use zkv_core::keys::Root;
use zkv_core::market::{
    BuyerKey, Commitment, Committer, Format, FormatError, PartyName, Proposal, Roster, Schema, Statement,
};

use super::Shape;

/// Nanoseconds of one core for each dot product of a row with a plane.
const DOT_PRODUCT_NS: f64 = 100.0;
/// The same for each feature that a party has committed.
const FEATURE_NS: f64 = 55.0;
/// The same for each reduced coordinate.
const COORDINATE_NS: f64 = 400.0;
/// The same for each cell: a table's bucket and class.
const CELL_NS: f64 = 1200.0;
/// What no further thread shortens: files, the transcript, and verifying the finished proof.
const SERIAL_SECONDS: f64 = 0.08;

/// The rough cost of `zkv prove`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Wall time.
    pub seconds: f64,
    /// A bound on peak memory, where no time is traded for space.
    pub memory_bytes: u64,
    /// The size of the proof.
    pub proof_bytes: usize,
}

impl Estimate {
    /// The cost of proving a statement on one machine.
    pub fn of(statement: &Statement, threads: usize) -> Self {
        let (terms, roster) = (statement.terms(), statement.roster());
        let row_ns = DOT_PRODUCT_NS * (terms.tables * terms.depth) as f64
            + FEATURE_NS * terms.features() as f64
            + COORDINATE_NS * terms.axes.unwrap_or(0) as f64;
        let rows = roster.training_rows() + roster.validation_rows();
        let work_ns = row_ns * rows as f64 + CELL_NS * terms.cells() as f64;
        Self {
            seconds: SERIAL_SECONDS + work_ns / 1e9 / threads.max(1) as f64,
            memory_bytes: zkv_kernels::peak_memory_in(statement.format(), roster, 0, threads.max(1)),
            proof_bytes: zkv_core::proof_size(statement),
        }
    }
}

/// A statement with the sizes of a market of four equal providers. Its roots commit to nothing.
pub(super) fn stand_in(
    schema: &Schema,
    shape: Shape,
    axes: Option<usize>,
    training_rows: usize,
    validation_rows: usize,
) -> Result<Statement, FormatError> {
    let (key, mut proposal) = (BuyerKey::new([0; 32]), Proposal::new(schema.clone(), validation_rows));
    (proposal.tables, proposal.depth, proposal.axes) = (shape.tables, shape.depth, axes);
    let terms = proposal.terms(key.public())?;
    let commitment = |name, rows| {
        let party = Committer { terms: terms.hash(), name, rows };
        Commitment { roots: vec![Root([0; 32]); party.matrices(&terms)], party }
    };
    let provider = |index: usize| Ok(commitment(index.to_string().parse()?, (training_rows + index) / 4));
    let providers = (0..4).map(provider).collect::<Result<_, FormatError>>()?;
    Roster { providers, buyer: commitment(PartyName::buyer(), validation_rows), terms }.seal_as(
        Format::NEWEST,
        vec![0],
        &key,
    )
}
