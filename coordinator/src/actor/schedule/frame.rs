//! A worker's answers, decoded and hashed. That takes no state, so each link does it for itself, off the
//! driver's thread.

use zkv_net::message::{Answer, Answers, Digest};
use zkv_payload::merge::{self, Merged, Seed};
use zkv_payload::{Payload, Response};

use zkv_service::internal::host::ReplyHash;

/// One answer.
pub enum Said {
    /// The response of one shard, or the sum of several.
    Response {
        /// Each shard, with what the journal keeps of its reply.
        shards: Vec<(u32, ReplyHash)>,
        /// The seed of a sum.
        seed: Option<Seed>,
        /// `None` if it is malformed.
        response: Option<Response>,
    },
    /// A shard's digest after a replay.
    Attested(u32, Digest),
    /// A sum that its marks contradict, which no honest worker sends.
    FalseSum,
}

/// Some of the answers to a worker's oldest unfinished order.
pub struct Frame {
    pub answers: Vec<Said>,
    /// Whether the order is now finished.
    pub last: bool,
}

impl From<Answers> for Frame {
    fn from(Answers { answers, last }: Answers) -> Self {
        Self { answers: answers.into_iter().map(|(shard, answer)| Said::new(shard, answer)).collect(), last }
    }
}

impl Said {
    fn new(shard: u32, answer: Answer) -> Self {
        match answer {
            Answer::Attested(digest) => Self::Attested(shard, digest),
            Answer::Reply(bytes) if merge::is_merged(&bytes) => {
                let Some(Merged { sum, seed, marks }) = merge::read_merged(&bytes) else {
                    return Self::FalseSum;
                };
                let shards = marks.into_iter().map(|(shard, mark)| (shard, ReplyHash::of(&mark))).collect();
                Self::Response { shards, seed: Some(seed), response: Some(Ok(sum)) }
            }
            Answer::Reply(bytes) => {
                let shards = vec![(shard, ReplyHash::of(&bytes))];
                Self::Response { shards, seed: None, response: Response::from_bytes(&bytes) }
            }
        }
    }

    /// The shards that it answers for.
    pub fn shards(&self) -> Vec<u32> {
        match self {
            Self::Response { shards, .. } => shards.iter().map(|&(shard, _)| shard).collect(),
            Self::Attested(shard, _) => vec![*shard],
            Self::FalseSum => Vec::new(),
        }
    }
}
