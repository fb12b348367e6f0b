//! The `zkv` program, run as its users run it.

mod auditor;
mod check;
mod cluster;
mod evaluate;
mod guides;
mod market;
mod parties;
mod prove;
mod reports;
mod seal;
mod stored;
mod support;
mod synth;
mod usage;
mod value;
mod writing;
