//! Rows a batch at a time.

use zkv_tables::internal::{Batch, read_batches};

use crate::*;

fn in_batches(text: &str, schema: &Schema, rows: usize) -> Result<Vec<Batch>, Error> {
    let keep = |all: &mut Vec<Batch>, batch| {
        all.push(batch);
        Ok::<_, Error>(())
    };
    Ok(read_batches(&source(text), schema, &ReadOptions::default(), rows, || Ok(Vec::new()), keep)?.0)
}

#[test]
fn batches_of_any_size_make_up_the_table() {
    let text = rewrite(|line, cells| match line {
        0 => format!("id,{}", cells.join(",")),
        _ => format!("p{line},{}", cells.join(",")),
    });
    let (schema, whole) = (terms(&text), read(&text, &terms(&text)).unwrap());
    for (size, lengths) in [(5, vec![5, 5, 2]), (6, vec![6, 6]), (1, vec![1; 12]), (99, vec![12])] {
        let batches = in_batches(&text, &schema, size).unwrap();
        assert_eq!(Vec::from_iter(batches.iter().map(|batch| batch.rows.len())), lengths);
        assert_eq!(Vec::from_iter(batches.iter().flat_map(|b| b.rows.features.clone())), whole.rows.features);
        assert_eq!(Vec::from_iter(batches.iter().flat_map(|b| b.rows.labels.clone())), whole.rows.labels);
        assert_eq!(Vec::from_iter(batches.iter().flat_map(|b| b.ids.clone())), whole.ids);
    }
}

#[test]
fn a_late_decimal_comma_begins_the_fold_again() {
    let schema = terms("a,b,y\n1000,1,p\n3000,2,q\n");
    let batches = in_batches("a;b;y\n1.500;1;p\n2.500;2;q\n2,5;1;p\n", &schema, 1).unwrap();
    assert_eq!(batches.len(), 3);
    assert_eq!(batches[0].rows, read("a,b,y\n1500,1,p\n", &schema).unwrap().rows);
}

#[test]
fn the_caller_s_error_ends_the_reading_and_comes_back_whole() {
    let mut taken = 0;
    let refuse = |(): &mut (), _| -> Result<(), Box<dyn std::error::Error>> {
        taken += 1;
        Err("the disk is full".into())
    };
    let ended = read_batches(&source(CLEAN), &terms(CLEAN), &ReadOptions::default(), 2, || Ok(()), refuse);
    assert_eq!((ended.unwrap_err().to_string(), taken), ("the disk is full".into(), 1));
}

#[test]
fn a_file_that_is_held_in_pieces_gives_the_same_rows() {
    let mut compared = 0;
    for file in fixtures().read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let is_columnar =
            ["parquet", "feather", "arrow"].map(|kind| Some(kind.as_ref())).contains(&file.extension());
        let source = Source::open(&file).unwrap();
        let Some(Ok(Inference { schema, .. })) =
            is_columnar.then(|| zkv_tables::infer(&source, &Options::default()))
        else {
            continue;
        };
        let within = |room| {
            let mut hints = ReadOptions::default();
            hints.room = room;
            let table = zkv_tables::read(&source, &schema, &hints).unwrap();
            (table.rows, table.ids, zkv_tables::internal::inspect(&source, &schema, &hints).unwrap())
        };
        for room in [0, 300, 2000] {
            assert_eq!(within(Some(room)), within(None), "{}", file.display());
        }
        compared += 1;
    }
    assert!(compared >= 35, "{compared}");
}
