use std::fs;
use std::time::Duration;

use tempfile::TempDir;
use zkv_net::message::{Batch, Blob, Hello, MAX_SMALL_FRAME, Offer, Order, Version, Welcome};
use zkv_net::{Address, Connection, Credentials, Listener, NetError, dial};

pub fn authority() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    Credentials::init(folder.path(), &[]).unwrap();
    folder
}

pub fn load(authority: &TempDir, role: &str) -> Credentials {
    Credentials::load(&authority.path().join(role)).unwrap()
}

fn worker() -> Hello {
    Hello::Worker(Offer { name: "rack-1".into(), instance: 0, threads: 1, memory: 1 })
}

/// A listener that welcomes whoever passes the greeting.
fn listen(credentials: &Credentials, host: &str) -> Address {
    let listener = Listener::bind(format!("{host}:0").parse().unwrap(), credentials, Duration::from_secs(9));
    let listener = listener.unwrap();
    let address = listener.address().unwrap().to_string().parse().unwrap();
    tokio::spawn(async move {
        while let Some(knock) = listener.accept().await {
            if let Ok(caller) = knock.authenticate().await {
                let connection = caller.welcome(&Welcome { cookie: Blob::default() }).await.unwrap();
                tokio::spawn(async move { connection.closed().await });
            }
        }
    });
    address
}

#[tokio::test]
async fn a_certificate_serves_only_its_own_role() {
    let ours = authority();
    let address = listen(&load(&ours, "coordinator"), "127.0.0.1");
    for (role, hello, refusal) in [
        ("client", worker(), "a client certificate cannot act as a worker"),
        ("worker", Hello::Client, "a worker certificate cannot act as a client"),
        ("coordinator", Hello::Client, "TLS handshake failed"),
    ] {
        let error = dial(&address, &load(&ours, role), &hello).await.unwrap_err();
        assert!(error.to_string().contains(refusal) && !error.is_transient(), "{error}");
    }
    dial(&address, &load(&ours, "client"), &Hello::Client).await.unwrap();
    dial(&address, &load(&ours, "worker"), &worker()).await.unwrap();
}

#[tokio::test]
async fn each_side_refuses_another_authority() {
    let (ours, theirs) = (authority(), authority());
    let address = listen(&load(&ours, "coordinator"), "127.0.0.1");
    let error = dial(&address, &load(&theirs, "client"), &Hello::Client).await.unwrap_err();
    assert!(matches!(&error, NetError::Certificate(why) if !why.contains("peer says")), "{error}");

    fs::copy(ours.path().join("client/ca.pem"), theirs.path().join("client/ca.pem")).unwrap();
    let error = dial(&address, &load(&theirs, "client"), &Hello::Client).await.unwrap_err();
    assert!(matches!(&error, NetError::Certificate(why) if why.contains("peer says")), "{error}");
}

#[tokio::test]
async fn the_dialled_host_must_be_in_the_certificate() {
    let ours = authority();
    let address = listen(&load(&ours, "coordinator"), "127.0.0.2");
    let error = dial(&address, &load(&ours, "client"), &Hello::Client).await.unwrap_err();
    assert!(error.to_string().contains("not valid for name"), "{error}");
}

#[tokio::test]
async fn another_version_or_an_oversized_greeting_is_told_why() {
    let ours = authority();
    let address = listen(&load(&ours, "coordinator"), "127.0.0.1");
    for (release, refusal) in [("9.0.0".into(), "zkv 9.0.0 with wire version 99"), ("9".repeat(999), "limit")]
    {
        let connection = Connection::to(&address, &load(&ours, "client")).await.unwrap();
        let (mut sender, mut receiver) = connection.open().await.unwrap();
        sender.send(&Version { wire: 99, release }).await.unwrap();
        let error = receiver.receive::<Welcome>(MAX_SMALL_FRAME).await.unwrap_err();
        assert!(matches!(&error, NetError::Refused(why) if why.contains(refusal)), "{error}");
    }
}

#[tokio::test]
async fn the_first_releases_worker_is_told_why_in_a_way_that_keeps_it_dialling() {
    let ours = authority();
    let address = listen(&load(&ours, "coordinator"), "127.0.0.1");
    let connection = Connection::to(&address, &load(&ours, "worker")).await.unwrap();
    let (mut sender, mut receiver) = connection.open().await.unwrap();
    sender.send(&Version { wire: 1, release: "0.1.0".into() }).await.unwrap();
    let error = receiver.receive::<Welcome>(MAX_SMALL_FRAME).await.unwrap_err();
    assert!(error.is_transient() && error.to_string().contains("with wire version 1"), "{error}");
}

#[tokio::test]
async fn blobs_of_every_size_arrive_in_their_places() {
    let ours = authority();
    let local = "127.0.0.1:0".parse().unwrap();
    let listener = Listener::bind(local, &load(&ours, "coordinator"), Duration::from_secs(9)).unwrap();
    let address = listener.address().unwrap().to_string().parse().unwrap();
    let batch = |size: usize| Batch { shards: [7].into(), command: vec![size as u8; size].into() };
    let order = Order::Apply([(3 << 20) + 1, 0, 5, 1 << 14].map(batch).into());
    let send = async {
        let caller = listener.accept().await.unwrap().authenticate().await.unwrap();
        let connection = caller.welcome(&Welcome { cookie: Blob::default() }).await.unwrap();
        let sent = connection.open().await.unwrap().0.send_cargo(order.clone()).await.unwrap();
        (connection, sent as u64)
    };
    let receive = async {
        let (connection, _) = dial(&address, &load(&ours, "worker"), &worker()).await.unwrap();
        let (_, mut receiver) = connection.accept().await.unwrap();
        (receiver.receive_cargo::<Order>().await.unwrap(), receiver.received())
    };
    let ((_connection, sent), received) = tokio::join!(send, receive);
    assert_eq!(received, (order, sent));
}

#[tokio::test]
async fn a_dial_that_nothing_answers_is_made_afresh_from_a_new_socket() {
    let ours = authority();
    let silent = tokio::net::UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let address = silent.local_addr().unwrap().to_string().parse().unwrap();
    let credentials = load(&ours, "client");
    let second_socket = async {
        let (_, first) = silent.recv_from(&mut [0; 2048]).await.unwrap();
        while silent.recv_from(&mut [0; 2048]).await.unwrap().1 == first {}
    };
    tokio::select! {
        biased;
        () = second_socket => {}
        result = Connection::to(&address, &credentials) => panic!("{result:?}"),
    }
}
