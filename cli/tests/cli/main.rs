//! The `zkv` program, run as its users run it.

mod auditor;
mod beacon;
mod check;
mod cluster;
mod evaluate;
mod guides;
mod market;
mod parties;
mod prove;
mod reading;
mod reports;
mod screen;
mod seal;
mod sending;
mod stored;
mod support;
mod synth;
mod usage;
mod value;
mod vouchers;
mod writing;
