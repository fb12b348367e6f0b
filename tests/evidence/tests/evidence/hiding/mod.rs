//! A proof shows nothing but the statement and the pool.

mod counting;
mod simulation;
mod statistics;
