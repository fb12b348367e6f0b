//! Vouchers' files, and the payouts that they show.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use zkv_core::market::{FormatError, JsonFile, Voucher};
use zkv_core::{Verified, limits, valuation};

use crate::{Failure, read};

/// Far more than any voucher takes.
const MOST_BYTES: usize = 1 << 16;
const HEADER: &str = "name,total,payout\n";

/// Each of these files, and the vouchers in each of these folders, with their bytes.
pub fn read_all(paths: &[PathBuf]) -> Result<Vec<(PathBuf, Vec<u8>)>, Failure> {
    let files = paths.iter().map(|path| if path.is_dir() { list(path) } else { Ok(vec![path.clone()]) });
    let files = files.collect::<Result<Vec<_>, _>>()?.concat();
    files.into_iter().map(|path| read(&path, MOST_BYTES).map(|bytes| (path, bytes))).collect()
}

fn list(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        entries.map_err(|error| Failure::wrong_call(folder, format!("cannot read it: {error}")))?;
    let is_hidden =
        |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    paths.retain(|path| {
        path.extension().is_some_and(|end| end.eq_ignore_ascii_case("voucher")) && !is_hidden(path)
    });
    paths.sort();
    if paths.is_empty() { Err(Failure::wrong_call(folder, "it holds no NAME.voucher")) } else { Ok(paths) }
}

/// Reads a voucher. A longer file was read only in part, so it is refused whatever it starts with.
pub fn parse(bytes: &[u8]) -> Result<Voucher, FormatError> {
    limits::check("the length in bytes of a voucher", bytes.len(), 0..=MOST_BYTES)?;
    Voucher::from_json(bytes)
}

/// Good vouchers with their payouts, in the roster's order. One that was given twice counts once.
pub struct Payouts<'a> {
    verified: &'a Verified,
    paid: Vec<(Voucher, u64)>,
}

impl<'a> Payouts<'a> {
    pub fn check(verified: &'a Verified, files: &[(PathBuf, Vec<u8>)]) -> Result<Self, Failure> {
        let mut paid = BTreeMap::new();
        for (path, bytes) in files {
            let checked = parse(bytes)
                .map_err(Into::into)
                .and_then(|voucher| verified.payout(&voucher).map(|payout| (voucher, payout)));
            let (voucher, payout) = checked.map_err(|cause| {
                Failure::rejected(path, cause, "Pay nothing on it: ask the operator for the true voucher")
            })?;
            paid.insert(verified.statement.roster().provider_index(&voucher.name), (voucher, payout));
        }
        Ok(Self { verified, paid: paid.into_values().collect() })
    }

    /// The part of the pool that belongs to providers whose vouchers are not here.
    fn unaccounted(&self) -> u64 {
        let totals = Vec::from_iter(self.paid.iter().map(|(voucher, _)| voucher.total));
        self.verified.pool - valuation::pool(&totals)
    }

    pub fn is_whole(&self) -> bool {
        self.unaccounted() == 0
    }

    pub fn verdict(&self) -> String {
        let (given, all) = (self.paid.len(), self.verified.statement.roster().providers.len());
        let (sum, budget) =
            (self.paid.iter().map(|(_, payout)| payout).sum::<u64>(), self.verified.statement.terms().budget);
        let account = if self.is_whole() {
            "account for the whole pool".into()
        } else {
            format!("do not account for the whole pool: {} of it is missing", self.unaccounted())
        };
        format!(
            "The vouchers of {given} of {all} providers pay {sum} of the budget of {budget}. They {account}."
        )
    }

    pub fn text(&self) -> String {
        let line = |(voucher, payout): &(Voucher, u64)| {
            format!("{payout:>20}  {:>20}  {}\n", voucher.total, voucher.name)
        };
        let lines: String = self.paid.iter().map(line).collect();
        format!("\n{:>20}  {:>20}  provider\n{lines}\n{}", "payout", "total", self.verdict())
    }

    pub fn json(&self) -> Value {
        let entry = |(voucher, payout): &(Voucher, u64)| json!({ "name": voucher.name, "total": voucher.total.to_string(), "payout": payout.to_string() });
        self.paid.iter().map(entry).collect()
    }

    /// A name holds no quote or line end. An apostrophe disarms one that a spreadsheet would run, and is
    /// doubled where a name starts with one, so that no two names become the same.
    pub fn csv(&self) -> String {
        let line = |(voucher, payout): &(Voucher, u64)| {
            let name = voucher.name.as_str();
            let apostrophe = if name.trim_start().starts_with(['=', '+', '-', '@', '\'']) { "'" } else { "" };
            let quote = if name.contains([',', ';']) { "\"" } else { "" };
            format!("{quote}{apostrophe}{name}{quote},{},{payout}\n", voucher.total)
        };
        [HEADER.into()].into_iter().chain(self.paid.iter().map(line)).collect()
    }

    /// Replaces only an earlier payment list, so that a slip cannot cost a proof or a table.
    pub fn save(&self, path: &Path) -> Result<(), Failure> {
        if path.is_file() && !HEADER.as_bytes().starts_with(&read(path, HEADER.len() - 1)?) {
            return Err(Failure::wrong_call(
                path,
                "it exists, and is not a payment list. Choose another name.",
            ));
        }
        fs::write(path, self.csv())
            .map_err(|error| Failure::wrong_call(path, format!("cannot write it: {error}")))
    }
}
