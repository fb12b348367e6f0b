//! Whole markets, proved and verified.

mod crowns;
mod determinism;
mod faults;
mod fleet;
mod market;
mod shapes;
mod stored;
mod values;
