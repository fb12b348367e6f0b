//! Taking sealed markets, one at a time, through the screen to a proof.
//!
//! Two proofs of one opening under different statements give its rows away. So a market is *fixed* on the disk
//! before a proof can exist, and only if it is still what was screened. A fixed market takes no other statement,
//! and the same statement gives the same bytes however often a kill makes the hub start over.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};
use zkv_cluster::client::Client;
use zkv_core::keys::MarketId;
use zkv_hub_api::{Problem, Seal, SealedRoster, State};
use zkv_steps::folder::ProveOptions;
use zkv_steps::folder::internal::{Case, Delegated, Delegation, ensure_unproved};
use zkv_steps::internal::Results;
use zkv_steps::{Error, ErrorCode};
use zkv_system::stop::{Switch, checkpoint};

use super::{Found, Worker, cluster, retry_time, screening};
use crate::Cluster;
use crate::fault::Result;
use crate::hub::Hub;
use crate::metrics::METRICS;
use crate::store::MarketRecord;

const LONGEST_WAIT: Duration = Duration::from_secs(60 * 60);
/// The lowest priority, so that a call is answered at once while every core proves.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 19;

pub struct Prover {
    pool: ThreadPool,
    cluster: Option<Cluster>,
    options: ProveOptions,
}

/// Where a market is proved.
enum Way<'a> {
    Here(Box<Case>),
    OnCluster(&'a Cluster, Box<Client>, Box<Delegated>),
}

/// How a try ended, if nothing failed.
enum End {
    Proved,
    Held(Vec<Problem>),
    /// The buyer changed the market meanwhile, so it is due again.
    Overtaken,
}

impl Prover {
    pub fn new(
        hub: &Hub,
        cluster: Option<Cluster>,
        memory: Option<u64>,
        switch: &Switch,
    ) -> Result<Self, Error> {
        hub.store.write(|records| records.retry_failures())?;
        let switch = switch.clone();
        let pool =
            ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).start_handler(move |_| {
                switch.obey();
                // Only Linux gives each thread a priority of its own. Where this is refused, calls are merely slower.
                #[cfg(target_os = "linux")]
                let _ = rustix::process::setpriority_process(None, NICENESS);
            });
        let pool = pool.build().map_err(|error| Error::failed(format!("cannot start threads: {error}")))?;
        let mut options = ProveOptions::default();
        options.state_dir = Some(hub.folder.steps_state());
        options.key = Some(hub.folder.operator_key());
        options.memory = memory;
        Ok(Self { pool, cluster, options })
    }

    fn try_market(&self, hub: &Hub, market: &MarketRecord, seal: &Seal) -> Result<End, Error> {
        let id = market.id;
        let SealedRoster::Statement(statement) = &seal.roster else {
            return Err(Error::failed("the store has no statement of this market"));
        };
        if !market.is_fixed {
            let _span = tracing::info_span!("screen").entered();
            screening::lay_out(hub, id, seal, statement)?;
            let problems = screening::problems(hub, id, seal, statement)?;
            if !problems.is_empty() {
                return Ok(End::Held(problems));
            }
        }
        let folder = hub.folder.market(id);
        let way = match &self.cluster {
            None => Way::Here(Case::load_within(&folder, &self.options)?.into()),
            Some(cluster) => {
                let market = Delegation::load(&folder, &self.options)?.open()?;
                Way::OnCluster(cluster, cluster.connect()?.into(), market.into())
            }
        };
        let in_folder = match &way {
            Way::Here(case) => case.statement(),
            Way::OnCluster(_, _, market) => market.statement(),
        };
        if in_folder != statement {
            return Err(Error::failed(
                "the statement in this market's folder is not the one that was sealed",
            ));
        }
        let fix = |market: MarketRecord| MarketRecord { is_fixed: true, ..market.in_state(State::Proving) };
        if !change_unless_overtaken(hub, market, fix)? {
            return Ok(End::Overtaken);
        }

        let fingerprint = statement.fingerprint();
        let _span = tracing::info_span!("prove", %fingerprint).entered();
        tracing::info!("proving");
        let keep = |results: Results| keep(hub, id, seal, &results);
        match way {
            Way::Here(case) => {
                case.prove_with(&self.options, |witness| Ok(zkv_driver::prove(witness, &mut ())?), keep)?
            }
            Way::OnCluster(cluster, mut client, mut market) => {
                market.record_submission(&cluster.address.to_string())?;
                keep(cluster::prove(&mut client, &mut market, &seal.receipts)?)?;
                cluster::forget(&mut client, fingerprint);
            }
        }
        Ok(End::Proved)
    }
}

impl Worker for Prover {
    fn step(&mut self, hub: &Hub) -> Result<Found> {
        let Some((market, seal)) = take_next(hub)? else { return Ok(Found::Nothing) };
        let span = tracing::info_span!("market", market = %market.id);
        let attempt = || span.in_scope(|| self.try_market(hub, &market, &seal));
        let end = catch_unwind(AssertUnwindSafe(|| self.pool.install(attempt))).unwrap_or_else(|_| {
            // A stop unwinds again here, and is no failure.
            self.pool.install(checkpoint);
            Err(Error::failed("a thread panicked"))
        });
        let _span = span.enter();
        match end {
            Ok(End::Proved) => tracing::info!("a market is proved"),
            Ok(End::Overtaken) => {}
            Ok(End::Held(problems)) => hold(hub, &market, problems)?,
            Err(error) => match screening::bad_openings(&error) {
                // A prover that meets a bad opening stops, and the folder shows that no proof came of it.
                Some(problems) if ensure_unproved(&hub.folder.market(market.id)).is_ok() => {
                    hold(hub, &market, problems)?;
                }
                _ => fail(hub, &market, &error)?,
            },
        }
        Ok(Found::Work)
    }
}

/// The next market that is due. The attempt is counted first, in case it kills the process.
fn take_next(hub: &Hub) -> Result<Option<(MarketRecord, Seal)>> {
    if hub.store.read(|records| records.next_to_prove())?.is_none() {
        return Ok(None);
    }
    hub.store.write(|records| {
        let Some(market) = records.next_to_prove()? else { return Ok(None) };
        let state = if market.is_fixed { State::Proving } else { State::Screening };
        let market = MarketRecord { attempts: market.attempts + 1, ..market.in_state(state) };
        records.update_market(&market)?;
        Ok(records.seal(market.id)?.map(|seal| (market, seal)))
    })
}

/// Changes a market if it is still what was `taken`, and says whether it was.
fn change_unless_overtaken(
    hub: &Hub,
    taken: &MarketRecord,
    change: impl FnOnce(MarketRecord) -> MarketRecord,
) -> Result<bool> {
    hub.store.write(|records| {
        let market = records.market(taken.id)?;
        if market.revision != taken.revision || market.state == State::Proved {
            return Ok(false);
        }
        records.update_market(&change(market)).map(|()| true)
    })
}

fn hold(hub: &Hub, taken: &MarketRecord, problems: Vec<Problem>) -> Result<()> {
    tracing::info!(problems = problems.len(), "a market is held");
    let held =
        |market: MarketRecord| MarketRecord { problems, is_fixed: false, ..market.in_state(State::Held) };
    change_unless_overtaken(hub, taken, held).map(drop)
}

fn fail(hub: &Hub, taken: &MarketRecord, error: &Error) -> Result<()> {
    tracing::error!(%error, "a market has failed, and will be tried again");
    let failure = match error.code() {
        ErrorCode::NotEnoughMemory => "the hub has too little memory for this market",
        ErrorCode::WriteFailed => "the hub's disk is full or failing",
        ErrorCode::ProvedAlready => "these openings have been proved under another statement",
        _ => "the hub could not make the proof. Its operator's log says why",
    };
    let due = Some(retry_time(taken.attempts, LONGEST_WAIT));
    let failed = |market: MarketRecord| MarketRecord {
        due,
        failure: Some(failure.into()),
        ..market.in_state(State::Failed)
    };
    change_unless_overtaken(hub, taken, failed).map(drop)
}

/// Stores the proof, the vouchers, and the named receipts encrypted. No score reaches the disk in the clear.
fn keep(hub: &Hub, id: MarketId, seal: &Seal, results: &Results) -> Result<(), Error> {
    for notice in &results.proved.notices {
        tracing::warn!("{notice}");
    }
    for receipt in results.receipts.iter().filter(|receipt| seal.receipts.contains(&receipt.name)) {
        let name = &receipt.name;
        let entry = hub.store.read(|records| records.seat(id, name))?.entry;
        let entry = entry.ok_or_else(|| Error::failed(format!("the store has no entry of {name}")))?;
        let encrypted = entry.encrypt_for_provider(&receipt.to_bytes())?;
        hub.folder.write(&hub.folder.encrypted_receipt(id, name), &encrypted)?;
    }
    hub.folder.write(&hub.folder.market(id).proof(), &results.proof)?;
    hub.store.write(|records| {
        results.vouchers.iter().try_for_each(|voucher| records.set_voucher(id, voucher))?;
        records.update_market(&records.market(id)?.in_state(State::Proved))
    })?;
    METRICS.proofs.record(results.proved.elapsed.as_secs_f64(), &[]);
    Ok(())
}
