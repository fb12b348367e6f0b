//! Seeded damage to a file.

use zkv_core::keys::Key;

/// The file after the mutation with this number, which always changes it.
///
/// Half the mutations fall anywhere. The rest fall in a prefix whose length is a random power of two,
/// since the statement and the messages are short beside the opened columns that follow them.
pub fn mutate(file: &[u8], number: usize) -> Vec<u8> {
    const EDGES: [u64; 6] = [0, 1, u32::MAX as u64, 1 << 62, 0xffff_ffff_0000_0001, u64::MAX];
    let mut coins = Key::new([0; 32]).coins("mutation", number);
    let mut below = |count: usize| (coins.word() % count as u64) as usize;
    loop {
        let span = if below(2) == 0 { file.len() } else { file.len().min(256 << below(10)) };
        let (at, mut bytes) = (below(span), file.to_vec());
        let run = at..file.len().min(at + 1 + below(64));
        match below(8) {
            0 | 1 => bytes[at] ^= 1 << below(8),
            2 => bytes[run].fill_with(|| below(256) as u8),
            3 => {
                let edge = EDGES[below(EDGES.len())].to_le_bytes().into_iter().take(4 << below(2));
                bytes[at..].iter_mut().zip(edge).for_each(|(byte, edge)| *byte = edge);
            }
            4 => bytes.copy_within(run.clone(), below(file.len() - run.len() + 1)),
            5 => drop(bytes.drain(run)),
            6 => {
                let place = [at, file.len()][below(2)];
                bytes.splice(place..place, file[run].iter().copied());
            }
            _ => bytes.truncate(at),
        }
        if bytes != file {
            return bytes;
        }
    }
}
