//! A job's [`Links`] over QUIC: one stream to each worker, between the job's thread and the I/O thread.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::AbortHandle;
use zkv_kernels::{Job, ShardId};
use zkv_net::message::{Answers, Blob, Charter, Order};
use zkv_net::{Connection, NetError, Receiver, Sender};
use zkv_payload::Parcel;

use super::report::Reporter;
use super::schedule::{Event, Frame, Halt, Links, Notice, WorkerId};
use super::shared::Shared;
use super::store::Inputs;
use zkv_service::internal::process::{computing, lock};

/// Frames that may wait for the driver. Beyond them, QUIC's flow control holds the workers back.
const WAITING_FRAMES: usize = 8;
/// A frame of this many bytes is decoded off the I/O threads.
const LARGE_FRAME: u64 = 1 << 20;
/// How often a job with no room looks at the pool.
const PAUSE: Duration = Duration::from_millis(20);

enum Outgoing {
    Order(Order),
    Load(u32),
    Lend(u32),
}

enum Incoming {
    /// From the link of this serial number.
    Link(WorkerId, u64, Result<(Frame, OwnedSemaphorePermit), Halt>),
    Lost(WorkerId),
    Wake,
}

/// Stops a job's thread at its next step when dropped.
pub struct CancelOnDrop {
    cancelled: Arc<AtomicBool>,
    wake: mpsc::Sender<Incoming>,
}

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.cancelled.store(true, Ordering::Relaxed);
        let _ = self.wake.send(Incoming::Wake);
    }
}

/// Where a job's thread waits.
pub struct Inbox {
    cancelled: Arc<AtomicBool>,
    sender: mpsc::Sender<Incoming>,
    receiver: mpsc::Receiver<Incoming>,
    runtime: Handle,
}

impl Inbox {
    /// An inbox whose links will run on the current runtime.
    pub fn new() -> (Self, CancelOnDrop) {
        let ((sender, receiver), cancelled) = (mpsc::channel(), Arc::<AtomicBool>::default());
        let cancel = CancelOnDrop { cancelled: cancelled.clone(), wake: sender.clone() };
        (Self { cancelled, sender, receiver, runtime: Handle::current() }, cancel)
    }

    fn check(&self) -> Result<(), Halt> {
        if self.cancelled.load(Ordering::Relaxed) { Err(Halt::Cancelled) } else { Ok(()) }
    }
}

/// What all of a job's links share.
struct Common {
    inputs: Arc<Inputs>,
    charter: Charter,
    room: Arc<Semaphore>,
    inbox: mpsc::Sender<Incoming>,
    reporter: Arc<Reporter>,
}

struct Link {
    serial: u64,
    /// It holds references only: commands are in the journal, and inputs are read as they are sent.
    orders: UnboundedSender<Outgoing>,
    task: AbortHandle,
}

impl Drop for Link {
    fn drop(&mut self) {
        self.task.abort();
    }
}

pub struct QuicLinks {
    shared: Arc<Shared>,
    common: Arc<Common>,
    /// The job, as it is planned for this attempt.
    job: Arc<Job>,
    inbox: Inbox,
    links: BTreeMap<WorkerId, Link>,
    opened: u64,
    began: Instant,
}

impl QuicLinks {
    pub fn new(
        shared: Arc<Shared>,
        inputs: Arc<Inputs>,
        charter: Charter,
        inbox: Inbox,
        reporter: Arc<Reporter>,
    ) -> Self {
        let room = Arc::new(Semaphore::new(WAITING_FRAMES));
        let common = Arc::new(Common { inputs, charter, room, inbox: inbox.sender.clone(), reporter });
        Self {
            shared,
            job: common.inputs.job.clone(),
            common,
            inbox,
            links: BTreeMap::new(),
            opened: 0,
            began: Instant::now(),
        }
    }

    fn queue(&mut self, worker: WorkerId, outgoing: Outgoing) {
        let link = self.links.entry(worker).or_insert_with(|| {
            self.opened += 1;
            let (orders, queued) = unbounded_channel();
            let connection = lock(&self.shared.connections).get(&worker).cloned();
            let carrier =
                Carrier { common: self.common.clone(), job: self.job.clone(), worker, serial: self.opened };
            Link {
                serial: self.opened,
                orders,
                task: self.inbox.runtime.spawn(carrier.run(connection, queued)).abort_handle(),
            }
        });
        // If the task has ended, it has said why in the inbox.
        let _ = link.orders.send(outgoing);
    }
}

impl Links for QuicLinks {
    fn begin(&mut self, job: Arc<Job>) {
        self.job = job;
    }

    fn send(&mut self, worker: WorkerId, order: Order) {
        self.queue(worker, Outgoing::Order(order));
    }

    fn load(&mut self, worker: WorkerId, shard: u32) {
        self.queue(worker, Outgoing::Load(shard));
    }

    fn lend(&mut self, worker: WorkerId, block: u32) {
        self.queue(worker, Outgoing::Lend(block));
    }

    fn close(&mut self, worker: WorkerId) {
        self.links.remove(&worker);
    }

    fn next(&mut self, awaited: WorkerId, until: Option<Duration>) -> Result<Event, Halt> {
        let timeout = self.shared.config.task_timeout;
        loop {
            self.inbox.check()?;
            let patience = until.map(|until| until.saturating_sub(self.now())).filter(|&left| left < timeout);
            let was_stored = self.common.inputs.are_stored();
            match self.inbox.receiver.recv_timeout(patience.unwrap_or(timeout)) {
                Ok(Incoming::Link(worker, serial, news)) => {
                    if self.links.get(&worker).is_some_and(|link| link.serial == serial) {
                        return news.map(|(frame, _permit)| Event::Answers(worker, frame));
                    }
                }
                Ok(Incoming::Lost(worker)) => return Ok(Event::Lost(worker)),
                Ok(Incoming::Wake) => {}
                Err(_) if patience.is_some() => return Ok(Event::Quiet),
                // It may be the client that is slow.
                Err(_) if !was_stored => {}
                Err(_) => {
                    tracing::warn!(
                        worker = lock(&self.shared.pool).name(awaited),
                        "an order passed --task-timeout"
                    );
                    return Ok(Event::Lost(awaited));
                }
            }
        }
    }

    fn now(&self) -> Duration {
        self.began.elapsed()
    }

    fn pause(&mut self) -> Result<(), Halt> {
        std::thread::sleep(PAUSE);
        self.inbox.check()
    }

    fn input(&mut self, shard: u32) -> Result<Blob, Halt> {
        self.inbox.check()?;
        self.common.inputs.shard(self.job.origin(ShardId(shard)).0).map(Blob::from).map_err(unreadable)
    }

    fn notice(&mut self, notice: Notice) {
        self.common.reporter.notice(notice);
    }
}

/// The end of a job whose stored inputs cannot be read.
pub fn unreadable(error: io::Error) -> Halt {
    Halt::Failed(format!("the coordinator cannot read the job's stored inputs: {error}. Submit it again"))
}

/// Why a link ended.
enum Break {
    Worker,
    Job(Halt),
}

impl From<NetError> for Break {
    fn from(error: NetError) -> Self {
        tracing::debug!(%error, "a link broke");
        Self::Worker
    }
}

/// The I/O thread's end of one link.
struct Carrier {
    common: Arc<Common>,
    job: Arc<Job>,
    worker: WorkerId,
    serial: u64,
}

impl Carrier {
    async fn run(self, connection: Option<Connection>, queued: UnboundedReceiver<Outgoing>) {
        let carry = async {
            let (sender, receiver) = connection.ok_or(Break::Worker)?.open().await?;
            tokio::select! {
                end = self.write(sender, queued) => end,
                end = self.read(receiver) => end,
            }
        };
        let _ = self.common.inbox.send(match carry.await {
            Err(Break::Worker) => Incoming::Lost(self.worker),
            Err(Break::Job(halt)) => Incoming::Link(self.worker, self.serial, Err(halt)),
        });
    }

    async fn write(
        &self,
        mut sender: Sender,
        mut queued: UnboundedReceiver<Outgoing>,
    ) -> Result<Infallible, Break> {
        let Common { charter, reporter, .. } = &*self.common;
        reporter.sent(sender.send(charter).await? + sender.send(self.job.plan()).await?);
        loop {
            let order = match queued.recv().await {
                Some(Outgoing::Order(order)) => order,
                Some(Outgoing::Load(shard)) => Order::Load { shard, input: self.input(shard).await?.into() },
                Some(Outgoing::Lend(shard)) => {
                    Order::Load { shard, input: Parcel::without_keys(self.input(shard).await?).into() }
                }
                None => return Err(Break::Job(Halt::Cancelled)),
            };
            match sender.send_cargo(order).await {
                Err(error @ NetError::Oversized { .. }) => {
                    return Err(Break::Job(Halt::Failed(error.to_string())));
                }
                sent => reporter.sent(sent?),
            }
        }
    }

    /// The input that a shard starts from, once its client has sent it.
    async fn input(&self, shard: u32) -> Result<Vec<u8>, Break> {
        let input = self.common.inputs.await_shard(self.job.origin(ShardId(shard)).0).await;
        input.ok_or(Halt::Cancelled).and_then(|input| input.map_err(unreadable)).map_err(Break::Job)
    }

    async fn read(&self, mut receiver: Receiver) -> Result<Infallible, Break> {
        loop {
            let before = receiver.received();
            let answers: Answers = receiver.receive_cargo().await?;
            let size = receiver.received() - before;
            self.common.reporter.received(size);
            let permit = self.common.room.clone().acquire_owned().await.expect("it is never closed");
            let frame = if size < LARGE_FRAME { answers.into() } else { computing(|| answers.into()).await };
            let _ = self.common.inbox.send(Incoming::Link(self.worker, self.serial, Ok((frame, permit))));
        }
    }
}
