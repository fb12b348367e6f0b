//! What a table would be committed as, for people to look at.

pub(crate) mod findings;
pub(crate) mod outline;
pub(crate) mod passes;
mod summary;
