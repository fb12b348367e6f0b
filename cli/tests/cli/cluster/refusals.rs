//! What the coordinator turns down, and that it goes on working afterwards.

use zkv_net::message::{Blob, Call, Hello, MAX_SMALL_FRAME, Response};
use zkv_net::{Credentials, Receiver, Sender};

use super::Cluster;
use super::process::Process;
use crate::support::assert_says;

impl Cluster {
    /// Speaks on one stream as a client that has gone wrong, and returns the coordinator's refusal.
    fn refusal(&self, speak: impl AsyncFnOnce(Sender, &mut Receiver)) -> String {
        let credentials = Credentials::load(&self.sandbox.path("keys/client")).unwrap();
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
            let (connection, _) =
                zkv_net::dial(&self.address.parse().unwrap(), &credentials, &Hello::Client).await.unwrap();
            let (sender, mut receiver) = connection.open().await.unwrap();
            speak(sender, &mut receiver).await;
            match receiver.receive(MAX_SMALL_FRAME).await.unwrap() {
                Response::Refused(reason) => reason,
                other => panic!("{other:?}"),
            }
        })
    }
}

#[test]
fn other_authorities_and_wrong_roles_are_refused() {
    let cluster = Cluster::start("");
    let (sandbox, worker) = (&cluster.sandbox, cluster.worker_line(""));
    sandbox.ok("cluster init other");
    sandbox.fails(2, &cluster.line("status").replace("keys/", "other/"), &["same `zkv cluster init`"]);
    // This worker trusts our coordinator, so the refusal is the coordinator's.
    sandbox.write("other/worker/ca.pem", sandbox.read("keys/worker/ca.pem"));
    let foreign = Process::spawn(&mut cluster.command(&worker.replace("keys/", "other/")));
    foreign.word_after("the peer says");
    sandbox.write("other/client/ca.pem", sandbox.read("keys/client/ca.pem"));
    sandbox.fails(2, &cluster.line("status").replace("keys/", "other/"), &["the peer says"]);

    sandbox.fails(2, &worker.replace("keys/worker", "keys/client"), &["cannot act as a worker"]);
    for command in ["prove reduced", "job fetch reduced", "status"] {
        sandbox.fails(
            2,
            &cluster.line(command).replace("keys/client", "keys/worker"),
            &["cannot act as a client"],
        );
    }
    assert_eq!(cluster.status(), serde_json::json!({"workers": [], "jobs": []}));
    let _worker = cluster.worker("rack-1", "", "");
    cluster.proves("reduced");
}

#[test]
fn oversized_frames_and_broken_uploads_are_refused() {
    let cluster = Cluster::start("");
    let oversized =
        cluster.refusal(async |mut sender, _| drop(sender.send(&Blob::from(vec![0; MAX_SMALL_FRAME])).await));
    assert_says(&oversized, &["over the limit"]);
    assert_says(&cluster.refusal(async |mut sender, _| drop(sender.send(&u64::MAX).await)), &["malformed"]);

    let (witness, other) = (cluster.witness("reduced"), cluster.witness("binned"));
    for (secrets, bytes, refusal) in [
        (other.secrets(), None, "belong to another statement"),
        (witness.secrets(), Some(32), "cut short"),
        (witness.secrets(), Some(1 << 20), "over the limit"),
    ] {
        let reason = cluster.refusal(async |mut sender, receiver| {
            sender.send(&Call::Submit { trace: None }).await.unwrap();
            sender.send(&Blob::from(witness.job().statement().to_bytes())).await.unwrap();
            assert_eq!(receiver.receive(MAX_SMALL_FRAME).await, Ok(Response::Proceed));
            sender.send(&Some((secrets, [0u8; 32]))).await.unwrap();
            if let Some(bytes) = bytes {
                assert_eq!(receiver.receive(MAX_SMALL_FRAME).await, Ok(Response::Proceed));
                let _ = sender.send_bytes(vec![1; bytes].into()).await;
            }
        });
        assert_says(&reason, &[refusal]);
        assert!(
            cluster.sandbox.list("state/incoming").is_empty()
                && cluster.sandbox.list("state/jobs").is_empty()
        );
    }
    let _worker = cluster.worker("rack-1", "", "");
    cluster.proves("reduced");
}

#[test]
fn each_limit_is_named_in_its_refusal() {
    let cluster = Cluster::start("--max-jobs 1 --max-upload 100KiB");
    cluster.exits(0, "prove reduced --detach");
    assert_says(&cluster.exits(1, "prove m").err, &["queue is full", "--max-jobs"]);
    cluster.exits(0, "job cancel reduced");
    assert_says(&cluster.exits(1, "prove m").err, &["--max-upload of 100.0 KiB"]);

    let _small = cluster.worker("small", "", "--memory 1KiB");
    assert_says(
        &cluster.exits(1, "prove reduced").err,
        &["the job needs", "iB of workers' memory", "offers 1.0 KiB"],
    );
    let _large = cluster.worker("large", "", "");
    cluster.proves("reduced");
}
