//! Every round of a job on some workers, timed on one thread of this machine.
//!
//! The driver is the real one, with the real plan and placement. Of shards that are alike, only the first
//! does the work, and the others are given its replies and its times. So the proof comes out wrong, but a
//! market far too large for this machine can be timed at its true size.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use zkv_core::layout::{Step, TreeId};
use zkv_driver::{Fleet, FleetError, ProveError, Request, Witness};
use zkv_kernels::{Command, Job, Plan, Reply, Shard, ShardId};
use zkv_payload::{Parcel, Payload, Response};

/// This many alike blocks hash their own rows, so that the groups see a true spread of keys.
const HASHED_BLOCKS: usize = 32;

/// One worker's part in a round.
#[derive(Clone, Copy, Default)]
pub struct Turn {
    /// Its shards' seconds on one thread.
    pub seconds: f64,
    pub bytes_to: f64,
    pub bytes_from: f64,
}

/// The driver's seconds, and then a turn for each worker. A worker that is not asked is sent no bytes.
pub struct Round {
    pub driver: f64,
    pub turns: Vec<Turn>,
}

pub struct Rehearsal {
    pub rounds: Vec<Round>,
    /// The driver's seconds on the receipts' roots, for which no round waits.
    pub beside: f64,
    /// The bytes that the client uploads and fetches.
    pub client_bytes: f64,
}

impl Rehearsal {
    /// For workers with these threads.
    pub fn new(witness: &Witness, threads: &[u32]) -> Result<Self> {
        let job =
            Arc::new(witness.job().planned(Plan::new(witness.job(), threads)).context("the plan fits")?);
        let mut workers =
            zkv_cluster::coordinator::internal::placement(&job, threads).context("every shard has room")?;
        let sizes = Vec::from_iter(
            witness.job().standing_shards().map(|shard| parcel(witness, shard).to_bytes().len() as f64),
        );
        let mut loading = Round { driver: 0.0, turns: vec![Turn::default(); threads.len()] };
        for (shard, &worker) in job.shards().zip(&workers) {
            loading.turns[worker].bytes_to += sizes[job.origin(shard).index()];
        }
        // Blocks are spread evenly, so each task is taken to be done where its first block is.
        for task in job.shards().filter_map(|shard| job.task(shard)) {
            workers.push(workers[job.layout().segments[task.segment].start]);
        }
        let mut stage = Stage {
            cast: cast(&job),
            job: job.clone(),
            witness,
            workers,
            leads: HashMap::new(),
            rounds: vec![loading],
            since: Instant::now(),
            verified: Arc::default(),
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        let outcome = pool.install(|| zkv_driver::prove_with(&job, witness.secrets(), &mut stage, &mut ()));
        ensure!(
            matches!(outcome, Ok(_) | Err(ProveError::Rejected(_))),
            "the rehearsal broke off: {outcome:?}"
        );
        let verified = *stage.verified.get().context("the rehearsal never came to its last round")?;
        stage.rounds.push(Round { driver: (verified - stage.since).as_secs_f64(), turns: Vec::new() });
        let result = zkv_core::proof_size(job.statement()) + size_of::<i64>() * job.layout().training_rows;
        let client_bytes = sizes.iter().sum::<f64>() + result as f64;
        Ok(Self { rounds: stage.rounds, beside: verified.elapsed().as_secs_f64(), client_bytes })
    }

    /// Each step's least time in several rehearsals. One shard stands for many, so its every hiccup would too.
    pub fn steady(witness: &Witness, threads: &[u32], runs: usize) -> Result<Self> {
        let mut least = Self::new(witness, threads)?;
        for _ in 1..runs {
            for (least, round) in least.rounds.iter_mut().zip(Self::new(witness, threads)?.rounds) {
                least.driver = least.driver.min(round.driver);
                for (least, turn) in least.turns.iter_mut().zip(round.turns) {
                    least.seconds = least.seconds.min(turn.seconds);
                }
            }
        }
        Ok(least)
    }

    pub fn turns(&self) -> impl Iterator<Item = &Turn> {
        self.rounds.iter().flat_map(|round| &round.turns).filter(|turn| turn.bytes_to > 0.0)
    }

    pub fn driver(&self) -> f64 {
        self.rounds.iter().map(|round| round.driver).sum()
    }
}

fn parcel(witness: &Witness, shard: ShardId) -> Parcel {
    Parcel(witness.input(shard), witness.crown(shard).cloned())
}

/// For each shard, the first that is like it, and how many like it come before it.
fn cast(job: &Job) -> Vec<(ShardId, usize)> {
    let (layout, mut seen) = (job.layout(), HashMap::new());
    let role = |(shard, part): (ShardId, &zkv_kernels::internal::Part)| {
        let kind =
            [layout.training_blocks, layout.blocks.len(), layout.ledger()].map(|end| part.origin < end);
        let rows = layout.blocks.get(part.origin).map(|block| block.rows.len());
        let task = job.task(shard).map(|task| {
            let blocks = &layout.blocks[layout.segments[task.segment].clone()];
            (task.tree == TreeId::Rows, Vec::from_iter(blocks.iter().map(|block| block.rows.len())))
        });
        let likeness = (kind, rows, task, part.lanes.len(), job.origin(shard) == shard);
        *seen.entry(likeness).and_modify(|(_, before)| *before += 1).or_insert((shard, 0))
    };
    job.shards().zip(job.parts()).map(role).collect()
}

struct Stage<'a> {
    witness: &'a Witness,
    job: Arc<Job>,
    cast: Vec<(ShardId, usize)>,
    /// Each shard's worker.
    workers: Vec<usize>,
    /// The shards that do the work.
    leads: HashMap<ShardId, Shard>,
    rounds: Vec<Round>,
    /// When the driver last had an answer.
    since: Instant,
    /// When it had verified the proof.
    verified: Arc<OnceLock<Instant>>,
}

impl Stage<'_> {
    fn play(
        &mut self,
        requests: &[Request],
        merges: bool,
        mut sink: impl FnMut(ShardId, Reply),
    ) -> Result<(), FleetError> {
        let (mut driver, mut turns) =
            (self.since.elapsed(), vec![Turn::default(); self.rounds[0].turns.len()]);
        let mut played = HashMap::new();
        for Request { shards, command } in requests {
            let (command_bytes, mut asked) = (command.to_bytes().len() as f64, vec![false; turns.len()]);
            for &shard in shards {
                let ((lead, before), worker) = (self.cast[shard.index()], self.workers[shard.index()]);
                let is_its_own = match **command {
                    // The driver holds these roots to the statement.
                    Command::Commit(Step::Statement) => true,
                    Command::Locate => before < HASHED_BLOCKS,
                    _ => before == 0,
                };
                let key = (lead, if is_its_own { before } else { before % HASHED_BLOCKS });
                if is_its_own {
                    let (seconds, reply) = self.perform(shard, command)?;
                    played.insert(key, (seconds, Response::Ok(reply.clone()).to_bytes().len() as f64, reply));
                }
                let (seconds, reply_bytes, reply) =
                    played.get(&key).unwrap_or_else(|| &played[&(lead, 0)]).clone();

                let (turn, is_first) = (&mut turns[worker], !std::mem::replace(&mut asked[worker], true));
                turn.seconds += seconds;
                turn.bytes_to += if is_first { command_bytes } else { 0.0 };
                let start = Instant::now();
                sink(shard, reply);
                // The driver would be sent one sum from each worker.
                if is_first || !merges {
                    turn.bytes_from += reply_bytes;
                    driver += start.elapsed();
                }
            }
            if matches!(**command, Command::Open(_)) {
                // The one thread turns to this when the driver is done, and only then to the receipts.
                let verified = self.verified.clone();
                rayon::spawn(move || _ = verified.set(Instant::now()));
            }
        }
        drop(played);
        self.rounds.push(Round { driver: driver.as_secs_f64(), turns });
        self.since = Instant::now();
        Ok(())
    }

    /// A shard's seconds and its reply. Only a lead is kept for further commands.
    fn perform(&mut self, shard: ShardId, command: &Command) -> Result<(f64, Reply), FleetError> {
        let fresh = || parcel(self.witness, self.job.origin(shard)).start(self.job.clone(), shard);
        let failed = |error| FleetError::Shard { shard, error };
        let mut state = self.leads.remove(&shard).map_or_else(fresh, Ok).map_err(failed)?;
        let played = crate::measure::timed(|| state.apply(command)).map_err(failed);
        self.leads.extend((self.cast[shard.index()].0 == shard).then_some((shard, state)));
        played
    }
}

impl Fleet for Stage<'_> {
    fn exchange(
        &mut self,
        requests: &[Request],
        sink: &mut (dyn FnMut(ShardId, Reply) + Send),
    ) -> Result<(), FleetError> {
        self.play(requests, false, sink)
    }

    fn add_up(
        &mut self,
        requests: &[Request],
        sink: &mut (dyn FnMut(&[ShardId], Reply) + Send),
    ) -> Result<(), FleetError> {
        self.play(requests, true, |shard, reply| sink(&[shard], reply))
    }
}
