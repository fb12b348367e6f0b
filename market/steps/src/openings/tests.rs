//! The reader is held to the one in `zkv-core`, which takes a whole file.

use std::io::Write;

use age::armor::{ArmoredWriter, Format};
use zkv_core::keys::{Key, PublicKey};
use zkv_core::market::{Basis, Committer, FormatError, Proposal, Schema, Terms};
use zkv_core::valuation::Rows;

use super::*;

const WIDTH: usize = 3;
/// The bytes that the age format encrypts together.
const CHUNK: usize = 1 << 16;

fn terms(block_bits: usize) -> Terms {
    let mut proposal = Proposal::new(Schema::numbered(WIDTH, 2), 9);
    proposal.axes = Some(2);
    Terms { block_bits, ..proposal.terms(PublicKey([0; 32])).unwrap() }
}

fn opening(terms: &Terms, rows: usize) -> (Opening, Vec<Crown>) {
    let party = Committer { terms: terms.hash(), name: "buyer".parse().unwrap(), rows };
    let crowns = (0..party.matrices(terms)).map(|matrix| Crown::new(vec![[matrix as u8; 32]])).collect();
    let features = (0..rows * WIDTH).map(|place| (place % 601) as i16 - 300).collect();
    let opening = Opening {
        party,
        secret: Key::new([5; 32]),
        rows: Rows { width: WIDTH, features, labels: (0..rows).map(|row| (row % 3 % 2) as u16).collect() },
        basis: Some(Basis { width: WIDTH, entries: vec![1024, 0, 0, 0, 0, 1024] }),
        ids: vec![String::new(); rows],
    };
    (opening, crowns)
}

fn blocks(source: impl Source, terms: &Terms) -> Result<Vec<(Rows, Option<Crown>)>, Fault> {
    let blocks = OpeningReader::new(source)?.blocks(terms)?;
    blocks.map(|block| block.map(|Block { rows, crown }| (rows, crown))).collect()
}

fn format_error<T>(result: Result<T, Fault>) -> Result<T, FormatError> {
    result.map_err(|fault| if let Fault::Format(error) = fault { error } else { panic!("{fault}") })
}

#[test]
fn blocks_are_the_openings_rows_wherever_the_ciphers_chunks_end() {
    let (public, text) = OperatorKeys::generate();
    let keys =
        OperatorKeys::read(&Document { name: "key".into(), bytes: text.as_bytes().to_vec().into() }).unwrap();
    let terms = terms(12);
    let (mut opening, crowns) = opening(&terms, 10_000);
    let expected = terms.blocks(10_000).zip(&crowns);
    let expected =
        Vec::from_iter(expected.map(|(rows, crown)| (opening.rows.slice(rows), Some(crown.clone()))));
    let shortest = opening.to_bytes_with_crowns(&crowns).len();
    // The last chunk is nearly full, is full, holds a part of the checksum, and holds just the checksum.
    for length in [2 * CHUNK - 1, 2 * CHUNK, 2 * CHUNK + 1, 2 * CHUNK + 32] {
        opening.ids[0] = "x".repeat(length - shortest);
        let plain = opening.to_bytes_with_crowns(&crowns);
        let binary = public.encrypt_plainly(&plain);
        let mut armoured = ArmoredWriter::wrap_output(Vec::new(), Format::AsciiArmor).unwrap();
        armoured.write_all(&binary).unwrap();
        assert_eq!(blocks(Cursor::new(&plain[..]), &terms).unwrap(), expected);
        for sealed in [&binary, &armoured.finish().unwrap()] {
            assert_eq!(blocks(keys.decrypting(Cursor::new(sealed)).unwrap().0, &terms).unwrap(), expected);
        }
        let mut damaged = binary.clone();
        damaged[binary.len() - 100] ^= 1;
        for sealed in [&damaged[..], &binary[..binary.len() - 17]] {
            let read = blocks(keys.decrypting(Cursor::new(sealed)).unwrap().0, &terms);
            assert!(matches!(read, Err(Fault::Undecryptable)), "{length}: {read:?}");
        }
    }
}

#[test]
fn every_cut_and_every_changed_byte_is_read_as_the_whole_file_would_be() {
    let terms = terms(1);
    let (opening, crowns) = opening(&terms, 5);
    for file in [opening.to_bytes(), opening.to_bytes_with_crowns(&crowns)] {
        let whole = |bytes: &[u8]| {
            format_error(OpeningReader::new(Cursor::new(bytes)).and_then(OpeningReader::whole))
        };
        assert_eq!(whole(&file), Opening::from_bytes_with_crowns(&file));
        for place in 0..file.len() {
            let mut changed = file.to_vec();
            changed[place] ^= 0x41;
            assert_eq!(whole(&changed), Opening::from_bytes_with_crowns(&changed), "byte {place}");
            assert_eq!(format_error(blocks(Cursor::new(&changed), &terms)).err(), whole(&changed).err());
            assert!(blocks(Cursor::new(&file[..place]), &terms).is_err(), "cut at {place}");

            // With a checksum to match, only the contents can be at fault.
            let (body, checksum) = changed.split_last_chunk_mut::<32>().unwrap();
            *checksum = blake3::hash(body).into();
            let checked =
                Opening::from_bytes(&changed).and_then(|read| read.check_under(&terms, read.party.terms));
            assert_eq!(blocks(Cursor::new(&changed), &terms).is_ok(), checked.is_ok(), "byte {place}");
        }
    }
}

#[test]
fn a_row_at_fault_is_named_by_its_place_in_the_opening() {
    let terms = terms(1);
    let (mut opening, _) = opening(&terms, 5);
    opening.rows.features[3 * WIDTH] = 2000;
    let read = format_error(blocks(Cursor::new(&opening.to_bytes()[..]), &terms));
    assert_eq!(read.err(), opening.check_against(&terms).err());
}
