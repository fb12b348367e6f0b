//! Public data sets, which are not in the repository.
//!
//! `ZKV_DATA` names a folder with `sets/` and `as-saved/`. Run these tests with `--ignored`.

use crate::*;

/// A file's rows, features and classes, and all that is said about it.
type Outcome = Result<([usize; 3], Vec<Notice>), Error>;

fn open(name: &str, label: Option<&str>) -> Outcome {
    let folder = PathBuf::from(std::env::var_os("ZKV_DATA").expect("ZKV_DATA names the folder"));
    let file = Source::open(folder.join(name))?;
    let found = zkv_tables::infer(&file, &options(|options| options.label = label.map(String::from)))?;
    let Table { rows, notices, .. } = zkv_tables::read(&file, &found.schema, &ReadOptions::default())?;
    Ok(([rows.len(), rows.width, found.schema.classes.len()], [found.notices, notices].concat()))
}

#[test]
#[ignore = "needs the data sets that ZKV_DATA names"]
fn clean_sets() {
    for (name, shape) in [
        ("phoneme.csv.gz", [5404, 5, 2]),
        ("2dplanes.csv.gz", [10_000, 10, 2]),
        ("click.csv.gz", [10_000, 11, 2]),
        ("wind.csv.gz", [6574, 14, 2]),
        ("cpu_act.csv.gz", [8192, 21, 2]),
        ("creditcard_default.csv.gz", [10_000, 23, 2]),
        ("fraud.csv.gz", [10_000, 30, 2]),
        ("pol.csv.gz", [10_000, 48, 2]),
        ("apsfail.csv.gz", [10_000, 170, 2]),
        ("letter.csv.gz", [12_000, 16, 26]),
        ("pendigits.csv.gz", [10_992, 16, 10]),
        ("mnist-vit.npz", [2000, 768, 10]),
        ("cifar10-vit.npz", [2000, 768, 10]),
    ] {
        assert_eq!(open(&format!("sets/{name}"), None).unwrap().0, shape, "{name}");
    }
}

#[test]
#[ignore = "needs the data sets that ZKV_DATA names"]
fn files_as_their_keepers_saved_them() {
    let open = |name: &str, label| open(&format!("as-saved/{name}"), label);
    for (name, label, shape, told) in [
        ("sonar.csv", None, [208, 60, 2], "no header"),
        ("ecoli.data", None, [336, 7, 8], "ID, left out"),
        ("glass.data", None, [214, 10, 6], "--id"),
        ("segmentation.data", Some("1"), [210, 19, 7], ""),
        ("penguins_raw.csv", Some("Species"), [344, 16, 3], "\"Date Egg\" is left out"),
        ("soybean.arff", None, [683, 100, 19], "2337 missing"),
        ("iris.parquet", None, [150, 4, 3], ""),
        ("iris_data.npy", None, [100, 2, 2], "is taken for the label"),
    ] {
        let (found, notices) = open(name, label).unwrap();
        assert_eq!(found, shape, "{name}");
        if told.is_empty() { assert_eq!(notices, []) } else { assert_told(&notices, &[told]) }
    }
    assert_refused(open("horse-colic.csv", Some("23")), &["row 133", "label is missing", "delete the row"]);
    assert_refused(open("segmentation.data", None), &["last column does not look like labels", "--label"]);
    assert_refused(open("iris.npy", None), &["pickled", "save it again"]);
}
