//! One value of a table, and the ways to read it.

mod codes;
mod currency;
mod date;
pub(crate) mod list;
pub(crate) mod number;
mod value;
mod vocabulary;

pub(crate) use codes::Codes;
pub(crate) use currency::Currency;
pub(crate) use value::{Cell, key, truth};
pub(crate) use vocabulary::Vocabulary;
