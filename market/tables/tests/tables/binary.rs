//! Files that NumPy, PyArrow and openpyxl wrote: see `fixtures/make.py`.

use zkv_tables::Scaling;

use crate::*;

#[test]
fn arrays() {
    for name in ["f2", "f4", "f8", "big-endian", "fortran", "records"] {
        let bytes = fixture(&format!("{name}.npy"));
        assert_clean(name, gzip(&bytes));
        assert_clean(name, bytes);
    }
    assert_refused(infer(fixture("pickled.npy")), &["pickled", "save it again with numpy.savez"]);
    assert_refused(infer(fixture("f4.npy").repeat(2)), &["more data follow"]);
}

#[test]
fn archives_of_arrays() {
    for name in ["words.npz", "unnamed.npz", "cube.npz"] {
        assert_clean(name, fixture(name));
    }
    let cube = fixture("cube.npz");
    assert_eq!(read(&cube, &terms(&cube)).unwrap().ids[1], ((1u64 << 60) + 1).to_string());
    assert_refused(infer(fixture("one-hot.npz")), &["12 by 3", "argmax"]);
    assert_refused(infer(zip(&[("a.npy", b""), ("b.npy", b"")])), &["x and y", "\"a\", \"b\""]);
}

#[test]
fn signed_integers() {
    let unscaled = options(|options| options.scaling = Scaling::None);
    let schema = zkv_tables::infer(&source(fixture("quadrupled.npz")), &unscaled).unwrap().schema;
    let expected = Vec::from_iter(numbers(CLEAN, &terms(CLEAN)).unwrap().iter().map(|value| 4.0 * value));
    assert_eq!(numbers(fixture("quadrupled.npz"), &schema).unwrap(), expected);
}

#[test]
fn both_orders_agree_across_blocks() {
    // Wide strings for labels and features make a few rows fill more than one block.
    let (rows, size) = (5, 1 << 20);
    let cell = |row: usize, column: usize| {
        let mut bytes = vec![0; size];
        bytes[0] = b'0' + if column == 0 { row } else { row % 2 } as u8;
        bytes
    };
    for fortran in [false, true] {
        let at = |index: usize| {
            if fortran { cell(index % rows, index / rows) } else { cell(index / 2, index % 2) }
        };
        let file =
            npy(&format!("'|S{size}'"), fortran, "(5, 2)", &Vec::from_iter((0..2 * rows).map(at)).concat());
        assert_eq!(numbers(file, &Schema::numbered(1, 2)).unwrap(), [0.0, 1.0, 2.0, 3.0, 4.0]);
    }
}

#[test]
fn parquet() {
    for name in ["none", "snappy", "gzip", "zstd", "lz4", "groups", "delta-1", "delta-2", "typed"] {
        assert_clean(name, fixture(&format!("{name}.parquet")));
    }
    assert_eq!(terms(fixture("typed.parquet")).ignored, ["seen", "photo.bytes", "tags"]);
}

#[test]
fn parquet_lists_are_columns() {
    let schema = terms(fixture("list.parquet"));
    assert_eq!(schema.features[3].column, "vector[3]");
    assert_eq!(
        read(fixture("list.parquet"), &schema).unwrap().rows,
        read(CLEAN, &terms(CLEAN)).unwrap().rows
    );
    assert_eq!(read(fixture("words.npz"), &schema).unwrap().rows, read(CLEAN, &terms(CLEAN)).unwrap().rows);
    let gaps = numbers(fixture("list-gaps.parquet"), &schema).unwrap();
    assert_eq!(format!("{:?}", &gaps[..9]), "[NaN, NaN, NaN, NaN, 1.0, NaN, 3.0, 4.0, 1.0]");
    assert_refused(read(fixture("list-ragged.parquet"), &schema), &["row 12", "\"vector\"", "length 1"]);
}

#[test]
fn workbooks() {
    assert_clean("plain", fixture("plain.xlsx"));
    assert_clean("report", fixture("report.xlsx"));
    let notices = read(fixture("report.xlsx"), &terms(CLEAN)).unwrap().notices;
    assert_told(&notices, &["only the sheet \"Trees\""]);
    assert_told(&notices, &["Survey of trees"]);
    assert_refused(infer(fixture("two-tables.xlsx")), &["North", "South"]);
}

#[test]
fn a_path_reads_as_its_bytes_do() {
    let schema = terms(CLEAN);
    for name in ["clean.csv", "plain.xlsx", "zstd.parquet", "words.npz"] {
        let file = Source::open(fixtures().join(name)).unwrap();
        let table = zkv_tables::read(&file, &schema, &ReadOptions::default()).unwrap();
        assert_eq!(table.rows, read(CLEAN, &schema).unwrap().rows);
    }
    assert_refused(Source::open(fixtures()), &["fixtures", "folder"]);
    assert_refused(Source::open(fixtures().join("absent.csv")), &["absent.csv", "cannot be read"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_pipe_can_be_read_twice() {
    use std::os::fd::AsRawFd;
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(CLEAN.as_bytes()).unwrap();
    drop(writer);
    let pipe = Source::open(format!("/dev/fd/{}", reader.as_raw_fd())).unwrap();
    assert_eq!(zkv_tables::infer(&pipe, &Options::default()).unwrap().schema, terms(CLEAN));
    assert_refused(Source::open("/dev/zero"), &["binary data"]);
}
