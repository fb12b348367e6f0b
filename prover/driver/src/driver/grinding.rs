//! Proofs of work.

use p3_blake3::Blake3;
use p3_symmetric::CryptographicHasher;
use rayon::prelude::*;
use zkv_core::proof::Puzzle;

/// Nonces that are hashed together.
const BATCH: u64 = 256;
/// Batches that are tried before looking for a solution among them.
const WAVE: u64 = 16;

/// The least solution, whatever the number of threads.
pub(super) fn solve(puzzle: Puzzle) -> u64 {
    let try_batch = |batch: u64| {
        let attempts: [_; BATCH as usize] =
            std::array::from_fn(|index| puzzle.attempt(batch * BATCH + index as u64));
        let mut hashes = [[0; 32]; BATCH as usize];
        Blake3.hash_many(attempts.as_flattened().as_flattened(), &mut hashes);
        hashes.iter().position(|hash| puzzle.accepts(hash)).map(|index| batch * BATCH + index as u64)
    };
    let try_wave = |wave: u64| (wave * WAVE..(wave + 1) * WAVE).into_par_iter().find_map_first(try_batch);
    (0..).find_map(try_wave).expect("the search ends only with a solution")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nonce_is_the_least_solution() {
        for bits in [1, 7, 13] {
            let puzzle = Puzzle { seed: [bits as u64; 4], bits };
            assert_eq!(Some(solve(puzzle)), (0..).find(|&nonce| puzzle.is_solved_by(nonce)));
        }
    }
}
