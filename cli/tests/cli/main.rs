//! The `zkv` program, run as its users run it.

mod support;
mod synth;
mod usage;
