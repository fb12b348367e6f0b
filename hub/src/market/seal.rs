//! The buyer fixes the roster, and later drops providers. A drand round's value completes a pledge.

use axum::http::StatusCode;
use zkv_core::keys::MarketId;
use zkv_core::market::{Lineup, PartyName};
use zkv_hub_api::{Refusal, Seal, SealedRoster, State, code};
use zkv_steps::ErrorCode;
use zkv_steps::internal::name_list;

use super::{may_be_proved, uploads};
use crate::fault::{Fault, Result, refusal};
use crate::hub::Hub;
use crate::store::{MarketRecord, Records, seconds};

pub fn seal(hub: &Hub, id: MarketId, mut seal: Seal) -> Result<()> {
    check(hub, id, &seal)?;
    let proved = seal.roster.lineup().roster();
    seal.receipts.retain(|name| proved.provider_index(name).is_some());
    seal.receipts.sort_unstable();
    seal.receipts.dedup();

    hub.store.write(|records| {
        let market = records.market(id)?;
        let Some(earlier) = records.seal(id)? else {
            ensure_entries(records, id, seal.roster.lineup())?;
            if !hub.folder.market(id).encrypted_opening(&PartyName::buyer()).exists() {
                return Err(Fault::conflict(code::NO_UPLOAD, "upload the buyer's opening before the seal"));
            }
            return store(records, market, &seal);
        };
        seal.roster = following(&earlier.roster, seal.roster)?;
        seal.go_on |= earlier.go_on;
        let has_same_roster = seal.roster == earlier.roster;
        if seal == earlier || (market.is_fixed && has_same_roster && seal.receipts == earlier.receipts) {
            return Ok(());
        }
        if market.is_fixed || (!has_same_roster && may_be_proved(hub, &market)) {
            let cause = "proving has begun, so the roster and the receipts cannot change";
            return Err(Fault::conflict(code::SEALED_ALREADY, cause));
        }
        store(records, market, &seal)
    })?;
    uploads::sweep(hub, id);
    Ok(())
}

/// What can be checked with no regard to the market's state.
fn check(hub: &Hub, id: MarketId, seal: &Seal) -> Result<()> {
    let lineup = seal.roster.lineup();
    hub.store.read(|records| records.listing(id))?.admits(lineup).map_err(Fault::of_step)?;
    let terms = &lineup.contract().terms;
    if matches!(seal.roster, SealedRoster::Roster(_)) && (terms.beacon.is_none() || terms.round().is_some()) {
        let cause = "these terms need a statement or a pledge, and not a bare roster";
        return Err(Fault::invalid(ErrorCode::BadFile, cause));
    }
    seal.release.open(lineup, &hub.keys).map_err(Fault::of_step)?;
    match seal.receipts.iter().find(|name| lineup.first().provider_index(name).is_none()) {
        Some(name) => {
            Err(Fault::invalid(ErrorCode::BadName, format!("{name} is not a provider on the roster")))
        }
        None => Ok(()),
    }
}

/// Refuses a roster on which somebody's commitment is not that of its entry.
fn ensure_entries(records: &Records, id: MarketId, lineup: &Lineup) -> Result<()> {
    let entries = records.entries(id)?;
    let changed = lineup.roster().providers.iter().filter(|commitment| {
        entries.get(&commitment.party.name).is_none_or(|entry| entry.commitment != **commitment)
    });
    let changed = Vec::from_iter(changed.map(|commitment| commitment.party.name.clone()));
    if changed.is_empty() {
        return Ok(());
    }
    let cause = format!("the entry of {} has been replaced or withdrawn", name_list(&changed));
    let names = changed.iter().map(PartyName::to_string).collect();
    Err(Fault::Refused(StatusCode::CONFLICT, Refusal { names, ..refusal(code::ENTRY_CHANGED, cause) }.into()))
}

/// The roster after a later seal, which may only drop more providers or bring the beacon's value. The buyer need
/// not know that the hub has the value already.
fn following(earlier: &SealedRoster, later: SealedRoster) -> Result<SealedRoster> {
    let refuse = |cause: &dyn std::fmt::Display| {
        Fault::conflict(
            code::SEALED_ALREADY,
            format!("this market is sealed, and can only lose providers: {cause}"),
        )
    };
    if earlier.lineup().first_hash() != later.lineup().first_hash() {
        return Err(refuse(&"this is another roster"));
    }
    earlier.sighting().followed_by(later.sighting()).map_err(|departure| refuse(&departure))?;
    let SealedRoster::Statement(statement) = earlier else { return Ok(later) };
    match later {
        SealedRoster::Statement(_) => Ok(later),
        _ if later.lineup() == statement.lineup() => Ok(earlier.clone()),
        SealedRoster::Pledge(pledge) => pledge
            .complete(statement.entropy().into())
            .map(SealedRoster::Statement)
            .map_err(|error| refuse(&error)),
        SealedRoster::Roster(_) => Err(refuse(&"a drop needs a new statement")),
    }
}

/// Completes a market's pledge with its round's value.
pub fn add_round(hub: &Hub, id: MarketId, value: &[u8]) -> Result<()> {
    let not_waiting = || Fault::conflict(code::NOT_WAITING, "this market does not wait for a drand round");
    let seal = hub.store.read(|records| records.seal(id))?.ok_or_else(not_waiting)?;
    let round = seal.roster.lineup().contract().terms.round().ok_or_else(not_waiting)?;
    // A pairing is slow, so a false value is refused before it can hold up any write.
    if !round.is_signed_by(value) {
        return Err(Fault::invalid(
            ErrorCode::BadBeaconValue,
            format!("this is not the signature of {round}"),
        ));
    }
    hub.store.write(|records| {
        let seal = records.seal(id)?.ok_or_else(Fault::no_market)?;
        let SealedRoster::Pledge(pledge) = &seal.roster else { return Ok(()) };
        let statement = pledge.complete(value.into());
        let statement = statement.map_err(|error| Fault::invalid(ErrorCode::BadBeaconValue, error))?;
        store(records, records.market(id)?, &Seal { roster: SealedRoster::Statement(statement), ..seal })
    })
}

fn store(records: &Records, market: MarketRecord, seal: &Seal) -> Result<()> {
    let lineup = seal.roster.lineup();
    let market = match &seal.roster {
        SealedRoster::Statement(_) => revised(market, State::Screening),
        SealedRoster::Pledge(_) | SealedRoster::Roster(_) => {
            let due = lineup.contract().terms.round().map(|round| seconds(round.time()));
            MarketRecord { due, ..revised(market, State::Waiting) }
        }
    };
    records.set_seal(market.id, seal)?;
    records.update_market(&market)?;
    let providers = lineup.roster().providers.len();
    tracing::info!(market = %market.id, providers, state = %market.state, "a market is sealed");
    Ok(())
}

/// The market in this state, with any screening that is under way made void.
pub(super) fn revised(market: MarketRecord, state: State) -> MarketRecord {
    MarketRecord { revision: market.revision + 1, attempts: 0, ..market.in_state(state) }
}
