//! The `zkv` program, run as its users run it.

mod agreement;
mod auditor;
mod beacon;
mod check;
mod clauses;
mod cluster;
mod evaluate;
mod guides;
mod hub_service;
mod linked;
mod market;
mod omissions;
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
