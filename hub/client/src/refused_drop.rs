//! A drop that a hub says has come too late.
//!
//! Nothing shows whether that is true, and the hub may have both signed statements. So the drop stands in the buyer's
//! folder, and nothing is paid on the earlier statement, until the buyer itself takes the drop back.

use zkv_core::market::{BuyerKey, JsonFile, Lineup, PartyName, Sighting, Statement};
use zkv_files::Access;
use zkv_hub_api::SealedRoster;
use zkv_steps::folder::Market;
use zkv_steps::folder::internal::{load, load_any};
use zkv_steps::internal::{name_list, shell_word};
use zkv_steps::{Error, ErrorCode, Notice, Result};

use crate::buyer::{Record, on_roster};

/// The providers that the buyer has dropped since this statement, if that is all that its last seal changed.
pub fn since(statement: &Statement, sealed: &SealedRoster) -> Option<Vec<PartyName>> {
    Sighting::from(statement).followed_by(sealed.sighting()).ok()?;
    Some(on_roster(sealed.lineup().dropped(), statement.lineup())).filter(|names| !names.is_empty())
}

/// The error for a statement from before these providers were dropped.
pub fn stands(code: ErrorCode, names: &[PartyName]) -> Error {
    let cause = format!(
        "you have signed a drop of {}, and the hub keeps to the statement from before it",
        name_list(names)
    );
    let flags = Vec::from_iter(names.iter().map(|name| format!("--take-back {}", shell_word(name))));
    Error::new(code, cause).about(&names[0]).remedy(format!(
        "Ask the operator why. To pay by that statement after all, run zkv seal with {} once the hub is proving.",
        flags.join(" ")
    ))
}

/// Records that these providers stay against the buyer's wish.
pub fn note(market: &Market, names: &[PartyName]) -> Result<()> {
    let mut record: Record = load(&Record::file(market))?;
    record.refused_drops.extend_from_slice(names);
    record.refused_drops.sort_unstable();
    record.refused_drops.dedup();
    record.store(market)
}

/// Makes `earlier` the buyer's statement again, and keeps the seal that the hub refused.
pub fn take_back(market: &Market, refused: &SealedRoster, earlier: &Statement, key: &BuyerKey) -> Result<()> {
    note(market, &on_roster(refused.lineup().dropped(), earlier.lineup()))?;
    let kept = market.private().join("refused-drop.json");
    zkv_files::replace(&kept, Access::Private, refused.to_json().as_bytes())?;

    let mut files = Vec::new();
    if market.roster().exists() {
        files.push((market.roster(), earlier.lineup().to_json()));
    }
    if market.pledge().exists() {
        files.push((market.pledge(), earlier.lineup().pledge(key).map_err(Error::input)?.to_json()));
    }
    // The statement says most, so it is written first: with it the drop is taken back.
    for (path, text) in [(market.statement(), earlier.to_json())].into_iter().chain(files) {
        zkv_files::replace(&path, Access::Public, text.as_bytes())?;
    }
    Ok(())
}

/// A warning, if this roster has providers whom the buyer wanted to drop.
pub fn warning(market: &Market, lineup: &Lineup) -> Result<Option<Notice>> {
    let record = load_any::<Record>(&Record::file(market))?;
    let names = record.map(|record| on_roster(&record.refused_drops, lineup)).unwrap_or_default();
    Ok((!names.is_empty()).then(|| {
        Notice::warning(format!(
            "this market pays {}, whose drop the hub refused as too late. Publish the fingerprint that you pay by",
            name_list(&names)
        ))
    }))
}
