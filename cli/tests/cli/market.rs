//! A small market that other tests build on.

use std::fs;
use std::sync::LazyLock;

use serde_json::Value;

use crate::support::{Printed, Sandbox};

/// Each provider's name and number of rows. Its table is `NAME.csv`, and the buyer's is `buyer.csv`.
pub const PROVIDERS: [(&str, usize); 3] = [("east", 30), ("north", 17), ("west", 5)];
pub const TABLES: &str =
    "--validation buyer.csv --provider east=east.csv --provider north=north.csv --provider west=west.csv";
pub const SHAPE: &str = "--tables 6 --depth 3 --budget 1000000000000000";

/// Three classes, each of which raises one of four noisy features.
pub fn table(mut state: u64, rows: usize) -> String {
    let mut text = String::from("a,b,c,d,label\n");
    for class in (0..3).cycle().take(rows) {
        for feature in 0..4 {
            state = (state * 1_103_515_245 + 12_345) % (1 << 31);
            text += &format!("{},", (state >> 16) as i64 % 41 - 20 + if feature == class { 30 } else { 0 });
        }
        text += ["ash\n", "birch\n", "cedar\n"][class];
    }
    text
}

/// The paths and contents of the files of one proved market, made once for all tests.
static PROVED: LazyLock<Vec<(String, Vec<u8>)>> = LazyLock::new(|| {
    let sandbox = Sandbox::sealed();
    sandbox.ok("prove m");
    let folder = |folder| sandbox.list(folder).into_iter().map(move |name| format!("{folder}/{name}"));
    folder("m/public").chain(folder("m/private")).map(|path| (path.clone(), sandbox.read(&path))).collect()
});

impl Sandbox {
    pub fn with_tables() -> Self {
        let sandbox = Self::new();
        for (seed, (name, rows)) in (1..).zip([("buyer", 24)].into_iter().chain(PROVIDERS)) {
            sandbox.write(&format!("{name}.csv"), table(seed, rows));
        }
        sandbox
    }

    /// The tables, and in `m` the terms with these further options, and every commitment and opening.
    pub fn committed(options: &str) -> Self {
        let sandbox = Self::with_tables();
        sandbox.ok(&format!("terms buyer.csv --out m {SHAPE} {options}"));
        for (name, _) in PROVIDERS {
            sandbox.commit(name, "m");
        }
        sandbox
    }

    pub fn commit(&self, name: &str, out: &str) {
        self.ok(&format!("commit {name}.csv --terms m/public/terms.json --name {name} --out {out}"));
    }

    /// Makes an operator's `NAME.key` and `NAME.pub`.
    pub fn keygen(&self, name: &str) {
        self.write(&format!("{name}.pub"), self.ok(&format!("keygen {name}.key")).out);
    }

    pub fn sealed() -> Self {
        let sandbox = Self::committed("");
        sandbox.ok("seal m");
        sandbox
    }

    /// The tables, and a copy in `m` of a market that was proved under another account.
    pub fn proved() -> Self {
        let sandbox = Self::with_tables();
        PROVED.iter().for_each(|(path, bytes)| sandbox.write(path, bytes));
        sandbox
    }

    pub fn copy(&self, from: &str, to: &str) {
        self.write(to, self.read(from));
    }

    pub fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).unwrap();
    }

    /// Replaces the first `old` in a text file, which must have one.
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        assert!(self.text(name).contains(old), "no {old:?} in {name}");
        self.write(name, self.text(name).replacen(old, new, 1));
    }

    /// The names in a folder, in order. A missing folder has none.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs `zkv-verify` on a file, and expects this exit status.
    #[track_caller]
    pub fn verify(&self, status: u8, proof: &str, options: &str) -> Printed {
        let args = ["zkv-verify".into(), self.path(proof).into()].into_iter();
        let (mut out, mut err) = (Vec::new(), Vec::new());
        let found =
            zkv_verify::run(args.chain(options.split_whitespace().map(Into::into)), &mut out, &mut err);
        let [out, err] = [out, err].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(found, status, "{out}\n{err}");
        Printed { out, err }
    }
}

impl Printed {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

/// One column of a CSV text that has no quotes, without its heading.
pub fn column(csv: &str, index: usize) -> Vec<&str> {
    csv.lines().skip(1).map(|line| line.split(',').nth(index).unwrap()).collect()
}
