//! What each release promised. This crate compiles only while all of it holds. See `README.md`.
//!
//! Nothing here is called or exported, so it is type-checked and no code is made for it.

#![allow(unused, reason = "the checks only have to compile")]

mod support;

#[allow(clippy::all, deprecated, irrefutable_let_patterns, non_snake_case, reason = "generated")]
mod v0_1_0;
