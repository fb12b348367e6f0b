//! The evidence that proofs are sound and hiding, and that the verifier survives any file.

mod cheats;
mod files;
mod hiding;
mod honest;
mod soundness;
mod spy;
mod transcript;
#[cfg(feature = "tuned")]
mod tuned;
