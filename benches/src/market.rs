//! Sealed markets, made within this process.

use std::path::Path;
use std::{fmt, fs};

use anyhow::Result;
use rayon::prelude::*;
use zkv_core::keys::Key;
use zkv_core::market::{
    BuyerKey, Committer, Format, JsonFile, Opening, PartyName, Proposal, Roster, Schema, Statement,
};
use zkv_core::merkle::Crown;
use zkv_core::valuation::{Rows, quantise};
use zkv_driver::Witness;
use zkv_quality::Gaussian;
use zkv_tables::Source;

use crate::Bench;

/// The paper's tables and depth.
pub const PAPER_SHAPE: (usize, usize) = (16, 10);

/// The size of a market of the paper's Gaussian workload.
#[derive(Clone, Copy)]
pub struct Size {
    pub rows: usize,
    pub validation_rows: usize,
    pub features: usize,
    pub classes: usize,
    pub providers: usize,
}

impl Size {
    /// The market of the paper's ablations.
    pub const ABLATION: Self = Self::new(10_000, 16, 10);
    /// The market around which the paper's sweeps vary.
    pub const ANCHOR: Self = Self { validation_rows: 64, ..Self::new(1 << 14, 8, 10) };

    /// Four providers, and a buyer with a tenth as many rows as they have.
    pub const fn new(rows: usize, features: usize, classes: usize) -> Self {
        Self { rows, validation_rows: rows / 10, features, classes, providers: 4 }
    }
}

/// Every party's rows, before any terms.
pub struct Data {
    schema: Schema,
    providers: Vec<Rows>,
    validation: Rows,
}

impl Bench {
    /// The rows to use in place of `rows`: in a quick run, far fewer.
    pub fn rows(&self, rows: usize) -> usize {
        if self.quick { rows.isqrt() } else { rows }
    }

    pub fn generate(&self, size: Size) -> Result<Data> {
        let Size { features, classes, providers, .. } = size;
        let (workload, schema) = (Gaussian::new(features, classes, 0)?, Schema::numbered(features, classes));
        let draw = |party: usize, count| draw(&workload, features, party as u32, count);
        let part = |provider| part(self.rows(size.rows), providers, provider).len();
        Ok(Data {
            providers: (0..providers).into_par_iter().map(|i| draw(i + 1, part(i))).collect::<Result<_>>()?,
            validation: draw(0, self.rows(size.validation_rows))?,
            schema,
        })
    }

    /// The providers share all the table's rows, and the buyer has a copy of every tenth.
    pub fn read(&self, path: &Path) -> Result<Data> {
        let source = Source::open(path)?;
        let schema = zkv_tables::infer(&source, &Default::default())?.schema;
        let rows = zkv_tables::read(&source, &schema, &Default::default())?.rows;
        let (count, mut validation) = (self.rows(rows.len()), Rows::new(rows.width));
        for (row, &label) in rows.iter().zip(&rows.labels).take(count).step_by(10) {
            validation.features.extend(row);
            validation.labels.push(label);
        }
        Ok(Data { schema, providers: (0..4).map(|i| rows.slice(part(count, 4, i))).collect(), validation })
    }

    /// A generated market at the paper's shape.
    pub fn market(&self, size: Size) -> Result<Market> {
        self.generate(size)?.seal(Some(PAPER_SHAPE), None)
    }
}

/// A party's first rows of a workload.
pub fn draw(workload: &Gaussian, features: usize, party: u32, count: usize) -> Result<Rows> {
    let (mut rows, centre, scale) = (Rows::new(features), vec![0.0; features], vec![1.0; features]);
    for (row, label) in workload.rows(party).take(count) {
        quantise(&row, &centre, &scale, &mut rows.features)?;
        rows.labels.push(label);
    }
    Ok(rows)
}

/// One of some nearly equal parts of the rows.
fn part(rows: usize, parts: usize, index: usize) -> std::ops::Range<usize> {
    rows * index / parts..rows * (index + 1) / parts
}

impl Data {
    /// Has the first provider send its first row twice.
    pub fn repeat_a_row(&mut self) {
        let rows = &mut self.providers[0];
        rows.features.copy_within(..rows.width, rows.width);
        rows.labels[1] = rows.labels[0];
    }

    /// Commits and seals, at the default shape if none is given. The secrets are fixed, so runs repeat.
    pub fn seal(&self, shape: Option<(usize, usize)>, axes: Option<usize>) -> Result<Market> {
        let mut proposal = Proposal::new(self.schema.clone(), self.validation.len());
        (proposal.tables, proposal.depth) = shape.unwrap_or((proposal.tables, proposal.depth));
        (proposal.axes, proposal.expected_rows) = (axes, self.providers.iter().map(Rows::len).sum());
        proposal.expected_providers = self.providers.len();
        let key = BuyerKey::new([1; 32]);
        let terms = proposal.terms(key.public())?;

        let hash = terms.hash();
        let open = |name: PartyName, rows: &Rows, basis| Opening {
            secret: Key::new(hash.0).derive(name.as_str(), 0),
            party: Committer { terms: hash, name, rows: rows.len() },
            rows: rows.clone(),
            basis,
            ids: Vec::new(),
        };
        let mut openings = Vec::new();
        for (number, rows) in (1..).zip(&self.providers) {
            openings.push(open(format!("provider-{number:04}").parse()?, rows, None));
        }
        let basis = axes.map(|axes| zkv_quality::leading_axes(&self.validation, axes)).transpose()?;
        openings.push(open(PartyName::buyer(), &self.validation, basis));
        let (mut providers, crowns): (Vec<_>, _) =
            openings.par_iter().map(|opening| zkv_kernels::commit_with_crowns(&terms, opening)).unzip();
        let roster = Roster { buyer: providers.pop().expect("the buyer is last"), providers, terms };
        Ok(Market { statement: roster.seal_as(Format::NEWEST, vec![2; 32], &key)?, openings, crowns })
    }
}

/// All that an operator is given.
pub struct Market {
    pub statement: Statement,
    pub openings: Vec<Opening>,
    pub crowns: Vec<Vec<Crown>>,
}

impl Market {
    pub fn witness(&self) -> Result<Witness> {
        Ok(Witness::new(self.statement.clone(), self.openings.clone())?.with_crowns(self.crowns.clone()))
    }

    /// All parties' rows.
    pub fn rows(&self) -> f64 {
        self.openings.iter().map(|opening| opening.rows.len()).sum::<usize>() as f64
    }

    pub fn dot_products(&self) -> f64 {
        self.rows() * (self.statement.terms().tables * self.statement.terms().depth) as f64
    }

    /// The most that the prover itself expects to take, where it trades no time for memory.
    pub fn memory_bound(&self) -> f64 {
        zkv_kernels::peak_memory_in(
            self.statement.format(),
            self.statement.roster(),
            0,
            rayon::current_num_threads(),
        ) as f64
    }

    /// Lays out the folder that `zkv prove` reads.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let (public, private) = (folder.join("public"), folder.join("private"));
        [&public, &private].into_iter().try_for_each(fs::create_dir)?;
        fs::write(public.join("statement.json"), self.statement.to_json())?;
        for (opening, crowns) in self.openings.iter().zip(&self.crowns) {
            fs::write(
                private.join(format!("{}.opening", opening.party.name)),
                opening.to_bytes_with_crowns(crowns),
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Market {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (roster, terms) = (self.statement.roster(), self.statement.terms());
        write!(f, "{} rows from {} providers, ", roster.training_rows(), roster.providers.len())?;
        write!(f, "{} validation rows, {} features, ", roster.validation_rows(), terms.features())?;
        write!(f, "{} classes, {} x {}", terms.classes(), terms.tables, terms.depth)
    }
}
