//! The buyer waits for the proof, verifies it, and learns what to pay.

use std::time::{Duration, Instant};

use zkv_core::market::{JsonFile, PartyName, Statement, Voucher};
use zkv_files::{Access, Lock};
use zkv_hub_api::{Actor, SealedRoster, State};
use zkv_steps::folder::Market;
use zkv_steps::folder::internal::{load_any, read};
use zkv_steps::internal::Document;
use zkv_steps::{Error, ErrorCode, Notice, Result, Share};
use zkv_verify::internal::{Audit, Refusal};

use crate::buyer::{Buyer, is_of};
use crate::check::keep_refused;
use crate::connection::tamed;
use crate::native::{Machine, finish, pause};
use crate::refused_drop;
use crate::remote::Remote;
use crate::status::Status;

const FIRST_POLL: Duration = Duration::from_millis(100);
const SLOWEST_POLL: Duration = Duration::from_secs(5);
/// How long a hub that has answered may then be away, as for an upgrade.
const OUTAGE_PATIENCE: Duration = Duration::from_secs(120);

/// A proof of the buyer's own statement, with vouchers that account for its whole pool.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settled {
    /// What was proved.
    pub statement: Statement,
    /// The sum of all providers' non-negative totals.
    pub pool: u64,
    /// Each provider's total and payout, in the roster's order.
    pub shares: Vec<Share>,
    /// The payment list, as `zkv-verify --csv` writes it.
    pub csv: String,
    /// What the buyer should know.
    pub notices: Vec<Notice>,
}

/// The buyer's third step: waits for the proof, verifies it and every voucher, and keeps them in `market`, where
/// `zkv-verify` can check them with no hub. From then on it reads those.
///
/// It fails at once if somebody must act first. `observe` is told each status while it waits. With no `token`, it
/// takes `ZKV_HUB_TOKEN`.
pub fn settle(market: &Market, token: Option<&str>, observe: impl FnMut(&Status)) -> Result<Settled> {
    let buyer = Buyer::load(market)?;
    let sealed = sealed(&buyer)?;
    if market.proof().exists() {
        let providers = sealed.lineup().roster().providers.iter();
        let vouchers = providers.map(|provider| load_any(&market.voucher(&provider.party.name)));
        let vouchers = vouchers.filter_map(Result::transpose).collect::<Result<Vec<_>>>()?;
        return audit(market, &read(&market.proof())?, &vouchers, &sealed);
    }

    let remote = buyer.connect(token)?;
    wait(&buyer, &remote, observe)?;
    let proof = finish(remote.proof())?;
    let vouchers = Vec::from_iter(finish(remote.vouchers())?.vouchers.into_iter().map(|file| file.0));
    // The buyer may have sealed again meanwhile.
    let _lock = Lock::alone(&market.private())?;
    let settled = audit(market, &proof, &vouchers, &self::sealed(&buyer)?);
    let settled = settled.map_err(|error| keep_refused(&Machine, error, market, &proof))?;

    for voucher in &vouchers {
        zkv_files::replace(&market.voucher(&voucher.name), Access::Private, voucher.to_json().as_bytes())?;
    }
    zkv_files::replace(&market.statement(), Access::Public, settled.statement.to_json().as_bytes())?;
    zkv_files::replace(&market.proof(), Access::Public, &proof.bytes)?;
    Ok(settled)
}

fn sealed(buyer: &Buyer) -> Result<SealedRoster> {
    let unsealed =
        || Error::new(ErrorCode::NotProved, "this market is not sealed").remedy("Run zkv seal first.");
    buyer.sealed()?.ok_or_else(unsealed)
}

fn wait(buyer: &Buyer, remote: &Remote, mut observe: impl FnMut(&Status)) -> Result<()> {
    let mut interval = FIRST_POLL;
    let mut last_answer: Option<Instant> = None;
    loop {
        let may_be_away = last_answer.is_some_and(|time| time.elapsed() < OUTAGE_PATIENCE);
        match finish(Status::fetch(remote, &buyer.listing)) {
            Ok(status) if status.state == State::Proved => return Ok(()),
            Ok(status) => {
                ensure_under_way(&status)?;
                observe(&status);
                last_answer = Some(Instant::now());
            }
            Err(error) if error.code() == ErrorCode::HubUnreachable && may_be_away => {}
            Err(error) => return Err(error),
        }
        pause(interval);
        interval = SLOWEST_POLL.min(interval + interval / 4);
    }
}

/// Refuses a market that no waiting will prove.
fn ensure_under_way(status: &Status) -> Result<()> {
    let stuck = |cause: &str, remedy: &str| Err(Error::new(ErrorCode::NotProved, cause).remedy(remedy));
    match status.state {
        State::Open => stuck("the hub does not have your seal", "Run zkv seal again."),
        State::Waiting if status.next == Actor::Buyer => {
            stuck("the roster waits for its beacon's value", "Run zkv seal with --beacon.")
        }
        State::Held => {
            let held = |cause: String| Error::new(ErrorCode::MarketHeld, cause);
            Error::all(status.problems.iter().map(|problem| {
                let cause = format!("the market is held over {}: \"{}\"", problem.name, problem.text);
                Err::<(), _>(held(cause).about(&problem.name).remedy(problem.remedy()))
            }))?;
            Err(held("the market is held, and the hub does not say why".into()).remedy("Ask its operator."))
        }
        State::Failed => {
            let reason = status.failure.as_deref().unwrap_or_default();
            Err(Error::failed(format!("the hub could not prove this market, and says \"{reason}\""))
                .remedy("Tell its operator, and settle again when that is put right."))
        }
        _ => Ok(()),
    }
}

fn audit(market: &Market, proof: &Document, vouchers: &[Voucher], sealed: &SealedRoster) -> Result<Settled> {
    let mut audit = Audit::of(&proof.bytes).map_err(|refusal| {
        rejection(ErrorCode::InvalidProof, "the proof is not valid", &refusal).in_file(&proof.name)
    })?;
    ensure_own(&audit.verified().statement, sealed).map_err(|error| error.in_file(&proof.name))?;
    for voucher in vouchers {
        let name = &voucher.name;
        audit.add_voucher(voucher.to_json().as_bytes()).map_err(|refusal| {
            rejection(ErrorCode::BadVoucher, &format!("the voucher of {name} is false"), &refusal).about(name)
        })?;
    }
    audit
        .require_whole_pool()
        .map_err(|refusal| rejection(ErrorCode::BadVoucher, "pay nothing yet", &refusal))?;
    let payouts = audit.payouts().ok_or_else(|| {
        Error::new(ErrorCode::BadVoucher, "there is no voucher").remedy("Ask the operator for them.")
    })?;

    let statement = &audit.verified().statement;
    let pool = audit.verified().pool;
    let roster = statement.roster();
    let rows =
        |name: &PartyName| roster.provider_index(name).map_or(0, |index| roster.providers[index].party.rows);
    let shares = payouts
        .payments()
        .map(|paid| Share::new(paid.name.clone(), rows(&paid.name), paid.total, statement, pool));
    let absent =
        payouts.absent().into_iter().map(|name| format!("{name} has no voucher, and is owed nothing"));
    let mut notices = Vec::from_iter(audit.warnings().into_iter().chain(absent).map(Notice::warning));
    notices.extend(refused_drop::warning(market, statement.lineup())?);
    Ok(Settled { statement: statement.clone(), pool, shares: shares.collect(), csv: payouts.csv(), notices })
}

fn ensure_own(statement: &Statement, sealed: &SealedRoster) -> Result<()> {
    if is_of(statement, sealed) {
        return Ok(());
    }
    if let Some(names) = refused_drop::since(statement, sealed) {
        return Err(refused_drop::stands(ErrorCode::RosterChanged, &names));
    }
    let error = if statement.lineup().first_hash() == sealed.lineup().first_hash() {
        let cause = "this is not the statement that you last sealed: its drops or its seed differ";
        Error::new(ErrorCode::RosterChanged, cause)
    } else {
        Error::new(
            ErrorCode::OtherMarket,
            format!("this is the proof of another market, {}", statement.fingerprint()),
        )
    };
    Err(error.remedy("Pay nothing on it, and ask the operator why."))
}

fn rejection(code: ErrorCode, verdict: &str, refusal: &Refusal) -> Error {
    Error::new(code, format!("{verdict}: {}", tamed(refusal))).remedy(refusal.remedy())
}
