//! The files that a proof is handed out in.

use std::borrow::Cow;
use std::io::Write;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use zeroize::Zeroizing;
use zkv_core::market::{JsonFile, Receipt, Statement, Voucher};
use zkv_files::{Access, Pending};

use super::{Market, ProveOptions};
use crate::prove::{Results, RowNames};
use crate::report::{Account, Assurance};
use crate::{Error, ErrorCode, Notice, Proved, Result};

/// Results of this statement are the same every time, and may be replaced. Another market's may not.
pub(super) fn ensure_no_others(out: &Market, statement: &Statement) -> Result<()> {
    let market_of = |bytes: &[u8]| {
        let of_receipt = Receipt::from_bytes(bytes).map(|receipt| receipt.fingerprint);
        of_receipt.or_else(|_| Voucher::from_json(bytes).map(|voucher| voucher.fingerprint))
    };
    for kind in ["receipt", "voucher"] {
        for path in zkv_files::list(&out.private(), kind).unwrap_or_default() {
            let market = market_of(&Zeroizing::new(zkv_files::read(&path)?));
            if market.is_ok_and(|other| other != statement.fingerprint()) {
                let cause = format!("this {kind} is another market's, whose results would be overwritten");
                return Err(Error::new(ErrorCode::FileExists, cause)
                    .in_file(&path)
                    .remedy("Give --out another folder."));
            }
        }
    }
    Ok(())
}

/// Writes the results. `names` is asked for the rows of each provider that gets its scores, by its place in the roster.
///
/// The proof comes last, so a folder that has one has everything.
pub(super) fn write<'a>(
    out: &Market,
    mut results: Results,
    options: &ProveOptions,
    names: impl Fn(usize) -> Result<Cow<'a, RowNames>> + Sync,
) -> Result<Proved> {
    let mut providers = results.proved.shares.iter().map(|share| &share.name);
    if providers.any(|name| !options.gives_scores_to(name) && out.receipt(name).exists()) {
        let stale = "receipts and scores from an earlier run are still in this folder";
        results.proved.notices.push(Notice::warning(stale));
    }
    let Proved { statement, pool, shares, .. } = &results.proved;
    let private = |path: PathBuf, bytes: &[u8]| zkv_files::replace(&path, Access::Private, bytes);
    if statement.format().has_vouchers() {
        let write = |voucher: &Voucher| private(out.voucher(&voucher.name), voucher.to_json().as_bytes());
        results.vouchers.par_iter().try_for_each(write)?;
    }
    let receipts = results.receipts.par_iter().filter(|receipt| options.gives_scores_to(&receipt.name));
    receipts.try_for_each(|receipt @ Receipt { name, scores, .. }| -> Result<()> {
        let provider = statement.roster().provider_index(name).expect("a receipt is a provider's");
        let names = names(provider)?;
        let RowNames { labels, ids } = &*names;
        let account = Account { statement, pool: *pool, share: &shares[provider], scores, labels, ids };
        private(out.receipt(name), &receipt.to_bytes())?;
        write_scores(&out.scores(name), &account)?;
        Ok(private(out.provider_report(name), account.html(Assurance::Operator).as_bytes())?)
    })?;
    private(out.report(), results.report_html().as_bytes())?;
    zkv_files::replace(&out.proof(), Access::Public, &results.proof)?;
    Ok(results.proved)
}

fn write_scores(path: &Path, account: &Account) -> zkv_files::Result<()> {
    let scores = Pending::new(path, Access::Private)?;
    let written = account.csv_pieces().try_for_each(|piece| scores.file().write_all(piece.as_bytes()));
    written.map_err(|error| zkv_files::Error::unwritable(path, error))?;
    scores.replace()
}
