//! The parties' commands, and the library behind them.
#![allow(dead_code)]

mod commands;
mod console;
mod error;
mod files;

#[doc(hidden)]
pub use commands::main;
pub use error::{Error, ErrorKind, Result};
