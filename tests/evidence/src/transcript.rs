//! Transcripts for tests, and the bytes of a conversation.

use zkv_core::field::Coins;
use zkv_core::keys::Key;
use zkv_core::market::Statement;
use zkv_core::proof::{Prover, Transcript, converse, header};
use zkv_core::{Rejection, Verified, proof_size};

/// Coins that ignore the messages, so that a prover can know them beforehand.
#[derive(Clone)]
pub struct Foreseen {
    key: Key,
    round: usize,
}

impl Foreseen {
    /// The coins with this seed.
    pub fn new(seed: u8) -> Self {
        Self { key: Key::new([seed; 32]), round: 0 }
    }
}

impl Transcript for Foreseen {
    fn absorb(&mut self, _: &[u8]) {}

    fn squeeze(&mut self) -> Coins {
        self.round += 1;
        self.key.coins("round", self.round)
    }
}

struct Recorder<'a> {
    inner: &'a mut dyn Transcript,
    bytes: Vec<u8>,
}

impl Transcript for Recorder<'_> {
    fn absorb(&mut self, message: &[u8]) {
        self.bytes.extend(message);
        self.inner.absorb(message);
    }

    fn squeeze(&mut self) -> Coins {
        self.inner.squeeze()
    }
}

/// Holds the conversation, and returns the proof and the verdict. Where the verifier stops listening
/// early, zeros stand for the rest, so that the file is not refused merely for being short.
pub fn record(
    statement: &Statement,
    prover: &mut dyn Prover,
    transcript: &mut dyn Transcript,
) -> (Vec<u8>, Result<Verified, Rejection>) {
    let mut recorder = Recorder { inner: transcript, bytes: header(statement) };
    let verdict = converse(statement, prover, &mut recorder);
    if matches!(verdict, Err(Rejection::PoolRange | Rejection::Work)) {
        recorder.bytes.resize(proof_size(statement), 0);
    }
    (recorder.bytes, verdict)
}
