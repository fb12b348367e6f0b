//! A cluster of real processes on loopback.

mod credentials;
mod deployment;
mod disk;
// These need the fault hooks, which release builds lack.
#[cfg(debug_assertions)]
mod faults;
mod fetching;
mod jobs;
pub mod process;
#[cfg(debug_assertions)]
mod queue;
mod refusals;
mod scraping;
mod services;
mod spent;
mod submissions;
pub mod telemetry;
mod uploads;

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;
use zkv_cluster::client::Client;
use zkv_core::market::{JsonFile, Opening, Statement};
use zkv_driver::Witness;
use zkv_net::Credentials;

use self::process::{Process, until};
use crate::support::{Printed, Sandbox};

/// The files of some sealed markets, and in `NAME-alone` their single-node results. In `m`, one provider
/// fills two blocks. `reduced` has a projection, and the others are named for their options.
static MARKETS: LazyLock<Vec<(String, Vec<u8>)>> = LazyLock::new(|| {
    let sandbox = Sandbox::new();
    sandbox.ok("synth --out small --rows 120 --providers 6 --validation-rows 40 --features 4 --classes 3");
    sandbox.ok("synth --out large --rows 8300 --providers 1 --features 4 --classes 3");
    let small = |count| (1..=count).map(|number| format!("small/provider-{number}.csv"));
    let mut files = Vec::new();
    for (market, options, tables) in [
        ("m", "", Vec::from_iter(small(6).chain(["large/provider-1.csv".into()]))),
        ("reduced", "--reduce 2", small(2).collect()),
        ("euclidean", "--distance euclidean", small(2).collect()),
        ("binned", "--label 1 --bins 3", small(2).collect()),
    ] {
        sandbox.ok(&format!("terms small/validation.csv --out {market} --tables 4 --depth 3 {options}"));
        for (number, table) in tables.iter().enumerate() {
            sandbox.ok(&format!(
                "commit {table} --terms {market}/public/terms.json --name site-{number} --out {market}"
            ));
        }
        sandbox.ok(&format!("seal {market}"));
        sandbox.ok(&format!("prove {market} --out {market}-alone"));
        for folder in
            ["/public", "/private", "-alone/public", "-alone/private"].map(|end| format!("{market}{end}"))
        {
            let paths = sandbox.list(&folder).into_iter().map(|name| format!("{folder}/{name}"));
            files.extend(paths.map(|path| (path.clone(), sandbox.read(&path))));
        }
    }
    files
});

struct Cluster {
    coordinator: Process,
    address: String,
    /// Variables for every process.
    environment: Vec<(&'static str, String)>,
    sandbox: Sandbox,
}

impl Cluster {
    /// The markets, credentials in `keys`, and a coordinator with these further options.
    fn start(options: &str) -> Self {
        Self::start_with(options, Vec::new())
    }

    fn start_with(options: &str, environment: Vec<(&'static str, String)>) -> Self {
        let sandbox = Sandbox::new();
        MARKETS.iter().for_each(|(path, bytes)| sandbox.write(path, bytes));
        sandbox.ok("cluster init keys");
        let coordinator =
            Process::spawn(sandbox.command(&coordinator("127.0.0.1:0", options)).envs(environment.clone()));
        Self { address: coordinator.word_after("listening on "), coordinator, environment, sandbox }
    }

    /// Kills the coordinator, does something to its files, and starts it again with these further options.
    fn restart(&mut self, options: &str, meanwhile: impl FnOnce(&Self)) {
        self.coordinator.kill();
        meanwhile(self);
        self.coordinator = Process::spawn(&mut self.command(&coordinator(&self.address, options)));
        self.coordinator.word_after("listening on ");
    }

    fn command(&self, line: &str) -> Command {
        let mut command = self.sandbox.command(line);
        command.envs(self.environment.clone());
        command
    }

    fn worker_line(&self, options: &str) -> String {
        format!("worker --coordinator {} --credentials keys/worker --threads 1 {options}", self.address)
    }

    /// Starts a worker, and waits until the coordinator has it. `fault` is a value of `ZKV_FAULT`.
    fn worker(&self, name: &str, fault: &str, options: &str) -> Process {
        let worker = Process::spawn(
            self.command(&self.worker_line(&format!("--name {name} {options}"))).env("ZKV_FAULT", fault),
        );
        self.await_status(|status| {
            status["workers"].as_array().unwrap().iter().any(|worker| worker["name"] == name)
        });
        worker
    }

    /// A client's command, with the options that find the coordinator.
    fn line(&self, command: &str) -> String {
        format!("{command} --cluster {} --credentials keys/client", self.address)
    }

    /// Runs a client's command to its end, and expects this exit status.
    #[track_caller]
    fn exits(&self, status: i32, command: &str) -> Printed {
        let mut client = self.spawn(command);
        client.exits(status);
        Printed { out: client.out(), err: client.err() }
    }

    fn spawn(&self, command: &str) -> Process {
        Process::spawn(&mut self.command(&self.line(command)))
    }

    /// [`Cluster::exits`], with the credentials in this folder of `keys`.
    #[track_caller]
    fn exits_as(&self, name: &str, status: i32, command: &str) -> Printed {
        self.sandbox.exits(status, &self.line(command).replace("keys/client", &format!("keys/{name}")))
    }

    /// A program's client, with the credentials in this folder of `keys`.
    fn client(&self, name: &str) -> Client {
        let credentials = Credentials::load(&self.sandbox.path(&format!("keys/{name}"))).unwrap();
        Client::connect(self.address.parse().unwrap(), credentials).unwrap()
    }

    /// A market's statement as it now is, with its openings.
    fn witness(&self, market: &str) -> Witness {
        let statement =
            Statement::from_json(&self.sandbox.read(&format!("{market}/public/statement.json"))).unwrap();
        let files = statement
            .roster()
            .parties()
            .map(|party| format!("{market}/private/{}.opening", party.party.name));
        let openings = files.map(|file| Opening::from_bytes(&self.sandbox.read(&file)).unwrap()).collect();
        Witness::new(statement, openings).unwrap()
    }

    fn status(&self) -> Value {
        serde_json::from_str(&self.exits(0, "status --json").out).unwrap()
    }

    #[track_caller]
    fn await_status(&self, holds: impl Fn(&Value) -> bool) {
        until(
            || holds(&self.status()).then_some(()),
            || format!("{}\n{}", self.status(), self.coordinator.err()),
        );
    }

    /// Checks that the results in a market's folder are the single-node ones, byte for byte.
    #[track_caller]
    fn assert_proved(&self, market: &str) {
        let alone = format!("{market}-alone/");
        let results = MARKETS.iter().filter_map(|(path, bytes)| Some((path.strip_prefix(&alone)?, bytes)));
        let results: Vec<_> =
            results.filter(|(path, _)| path.ends_with(".zkv") || path.ends_with(".receipt")).collect();
        assert!(results.len() >= 3);
        for (path, bytes) in results {
            assert!(self.sandbox.read(&format!("{market}/{path}")) == *bytes, "{path} differs");
        }
    }

    #[track_caller]
    fn proves(&self, market: &str) -> Printed {
        let printed = self.exits(0, &format!("prove {market}"));
        self.assert_proved(market);
        printed
    }

    /// The names of the files that the coordinator keeps of its one job.
    fn stored(&self) -> Vec<String> {
        self.sandbox.list(&format!("state/jobs/{}", self.sandbox.list("state/jobs")[0]))
    }
}

/// The whole response to an HTTP request.
pub fn get(address: &str, path: &str) -> String {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "GET {path} HTTP/1.0\r\nHost: localhost\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).map(|_| response).unwrap()
}

fn coordinator(address: &str, options: &str) -> String {
    format!(
        "coordinator --listen {address} --credentials keys/coordinator --state state --idle-timeout 2 {options}"
    )
}
