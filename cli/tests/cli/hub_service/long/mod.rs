//! The checks that take minutes. `.ci/hub` runs them.

mod kills;
#[cfg(target_os = "linux")]
mod load;
mod schema;
