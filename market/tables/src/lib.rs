//! Reads people's tables and matches them to a market's terms.
//!
//! The buyer's file gives a [`Schema`](zkv_core::market::Schema) through [`infer`]. Every party's
//! file, the buyer's included, then becomes quantised rows through [`read`]. The rows depend only on
//! the file's bytes, the schema and the [`ReadOptions`], so a provider can repeat them later.
//!
//! ```
//! use zkv_tables::{Options, ReadOptions, Source, infer, read};
//!
//! let buyer = Source::from_bytes("buyer.csv", "height,weight,label\n1.5,60,yes\n1.9,85,no\n");
//! let schema = infer(&buyer, &Options::default())?.schema;
//!
//! let provider = Source::from_bytes("clinic.csv", "Label;Weight;Height\nYES;71;1,75\n");
//! let table = read(&provider, &schema, &ReadOptions::default())?;
//! assert_eq!(schema.classes[usize::from(table.rows.labels[0])], "yes");
//! # Ok::<(), zkv_tables::Error>(())
//! ```
//!
//! Files are recognised by content and streamed. `docs/input.md` has the rules.
//!
//! Without the default feature `zstd` the crate needs no C compiler, and builds for WebAssembly.

// Data flows one way: bytes, cells, columns, roles, rows. Each module uses only those listed before it.

mod text;

mod place;

mod notice;

mod error;
mod names;
mod rules;

mod options;

mod bytes;

mod cell;

mod formats;
mod remarks;

mod columns;

mod roles;

mod rows;

mod infer;

mod inspect;
mod list;

#[doc(hidden)]
pub mod internal;

pub use error::Error;
pub use infer::draw::{Inference, infer};
pub use inspect::findings::{ClassCount, ColumnFindings, ColumnRole, ColumnTerms, Commonest, Findings};
pub use notice::Notice;
pub use options::{Bins, Options, ReadOptions, Scaling};
pub use roles::role::{Column, Omission, Role};
pub use rows::read::{Numbers, Table, read, read_numbers};

pub use self::bytes::source::Source;
