//! An opening that is written as a stream is held to the one that the whole table gives.

use super::*;
use crate::TermsOptions;
use crate::terms::offer;

/// More than one batch.
const ROWS: usize = 5000;

/// One in seven rows repeats the first. `half` is written in the last row's first cell.
fn table(has_ids: bool, half: &str) -> Input {
    let mut text = format!("a;b;c;label{}\n", if has_ids { ";id" } else { "" });
    for row in 0..ROWS {
        let seed = if row % 7 == 6 { 0 } else { row };
        let first = if row + 1 == ROWS { half.into() } else { format!("{},{:03}", 1 + seed % 9, seed % 997) };
        let id = if has_ids { format!(";r{}", "é".repeat(row % 3)) } else { String::new() };
        text += &format!("{first};{};{};{}{id}\n", seed % 89, seed % 101, seed % 2);
    }
    Input::Held(Source::from_bytes("table.csv", text.into_bytes()))
}

fn contract() -> Contract {
    let offered = offer(&table(false, "0,5"), &TermsOptions::default(), None, SystemTime::UNIX_EPOCH);
    let mut contract = offered.unwrap().offered.contract;
    contract.terms.block_bits = 11;
    contract
}

fn written(data: &Input, contract: &Contract, options: &CommitOptions) -> Written<Cursor<Vec<u8>>> {
    let name = "north".parse().unwrap();
    let new_file = || Ok(Cursor::new(Vec::new()));
    commit_to(data, contract.clone(), &name, options, SystemTime::UNIX_EPOCH, new_file).unwrap().1
}

#[test]
fn its_bytes_and_its_commitment_are_the_whole_table_s() {
    let contract = contract();
    for (has_ids, drop_copies) in [(false, false), (false, true), (true, false), (true, true)] {
        // Only the last row shows that the commas are decimal, so the reading begins again.
        let data = table(has_ids, "0,5");
        let mut options = CommitOptions { drop_copies, ..CommitOptions::default() };
        options.read.id = has_ids.then(|| "id".into());
        let Written { file, commitment, secret, .. } = written(&data, &contract, &options);

        let schema = &contract.terms.schema;
        let mut whole = tables::read(&data.open().unwrap(), schema, &options.read, &mut Vec::new()).unwrap();
        let copies = zkv_quality::repeated_rows(&whole.rows).unwrap();
        assert!(copies.len() >= ROWS / 7);
        if drop_copies {
            tables::leave_out(&mut whole, &copies);
        }
        let party = Committer { rows: whole.rows.len(), ..commitment.party.clone() };
        let opening = Opening { party, secret, rows: whole.rows, basis: None, ids: whole.ids };
        let (expected, crowns) = zkv_kernels::commit_with_crowns(&contract.terms, &opening);
        assert_eq!((&commitment, crowns.len()), (&expected, 3));
        assert!(*file.get_ref() == *opening.to_bytes_with_crowns(&crowns), "{has_ids} {drop_copies}");
    }
}

#[test]
fn the_same_rows_are_known_under_another_secret() {
    let contract = contract();
    let plain = CommitOptions::default();
    let mut with_ids = CommitOptions::default();
    with_ids.read.id = Some("id".into());
    let mut first = written(&table(false, "0,5"), &contract, &plain);
    for (has_ids, half, options, is_same) in
        [(false, "0,5", &plain, true), (false, "9,5", &plain, false), (true, "0,5", &with_ids, false)]
    {
        let other = written(&table(has_ids, half), &contract, options);
        assert_eq!(first.has_rows_of(&other.commitment, other.file).unwrap(), is_same);
    }
}
