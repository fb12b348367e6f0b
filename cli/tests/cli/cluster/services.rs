//! The coordinator, the worker and the hub, as a supervisor runs them.

use std::fs::{self, File};
use std::net::UdpSocket;
use std::os::unix::fs::MetadataExt;

use serde_json::Value;

use super::get;
use super::process::{Process, until};
use crate::support::{Sandbox, assert_says};

const SERVICES: [&str; 3] = [
    "coordinator --listen 127.0.0.1:0 --credentials keys/coordinator --state state",
    "hub serve --listen 127.0.0.1:0 --state hub",
    "worker --coordinator ADDRESS --credentials keys/worker",
];

/// A folder with credentials, and a port at which no coordinator answers.
struct Machine {
    sandbox: Sandbox,
    silent: UdpSocket,
}

impl Machine {
    fn new() -> Self {
        let sandbox = Sandbox::new();
        sandbox.ok("cluster init keys");
        Self { sandbox, silent: UdpSocket::bind("127.0.0.1:0").unwrap() }
    }

    fn line(&self, service: &str, options: &str) -> String {
        format!("{} {options}", service.replace("ADDRESS", &self.silent.local_addr().unwrap().to_string()))
    }

    /// Runs a service with both outputs in one file that passes for the journal, until it ends or has said something.
    /// Returns each line's priority and the rest of it.
    fn journal(&self, line: &str, last_words: &str) -> Vec<(char, String)> {
        let path = self.sandbox.path("journal");
        let journal = File::create(&path).unwrap();
        let metadata = journal.metadata().unwrap();
        let mut command = self.sandbox.command(line);
        command.env("JOURNAL_STREAM", format!("{}:{}", metadata.dev(), metadata.ino()));
        command.env("OTEL_PROPAGATORS", "b3").stdout(journal.try_clone().unwrap()).stderr(journal);
        let mut child = command.spawn().unwrap();
        let read = || fs::read_to_string(&path).unwrap();
        until(|| read().contains(last_words).then_some(()), read);
        let _ = (child.kill(), child.wait());
        let split = |line: &str| match line.as_bytes() {
            [b'<', priority, b'>', ..] => (char::from(*priority), line[3..].to_owned()),
            _ => panic!("no priority: {line}"),
        };
        read().lines().map(split).collect()
    }
}

#[test]
fn a_service_outlives_sighup_and_takes_the_last_of_an_option() {
    let machine = Machine::new();
    for service in SERVICES {
        let options = "--log-level off --threads 2 --health 127.0.0.1:0 --log-level info --threads 1";
        let mut process = Process::spawn(&mut machine.sandbox.command(&machine.line(service, options)));
        let health = process.word_after("serving health checks address=");
        if !service.starts_with("worker") {
            process.word_after("listening on ");
        }
        process.signal("HUP");
        process.word_after("SIGHUP changes nothing");
        assert_says(&get(&health, "/healthz?probe=1"), &[" 200 OK"]);
        assert_says(&get(&health, "/elsewhere"), &[" 404 Not Found"]);
        process.signal("TERM");
        process.exits(0);
    }
}

#[test]
fn the_journal_gets_only_json_and_each_lines_level() {
    let machine = Machine::new();
    for service in SERVICES {
        let ready = if service.starts_with("worker") { "serving health checks" } else { "listening on " };
        let unusable =
            if service.starts_with("hub") { "--state keys/worker/ca.pem" } else { "--credentials none" };
        for (options, last_words, priorities) in [
            ("--health 127.0.0.1:0", ready, "46"),
            (unusable, "ERROR", "3"),
            ("--no-such-option", "ERROR", "3"),
        ] {
            let lines =
                machine.journal(&machine.line(service, &format!("--log-format=json {options}")), last_words);
            for (priority, line) in &lines {
                let level = serde_json::from_str::<Value>(line).expect(line)["level"].clone();
                assert_eq!(level, ["ERROR", "WARN", "", "INFO"][*priority as usize - '3' as usize], "{line}");
            }
            assert!(priorities.chars().all(|wanted| lines.iter().any(|line| line.0 == wanted)), "{lines:?}");
        }
        let text = machine.journal(&machine.line(service, "--no-such-option"), "Usage");
        assert!(text.len() > 1 && text.iter().all(|line| line.0 == '3'), "{text:?}");
    }
}

#[test]
fn a_script_still_gets_the_address_and_an_inherited_journal_changes_nothing() {
    let machine = Machine::new();
    let mut command = machine.sandbox.command(&machine.line(SERVICES[0], "--log-format json"));
    let process = Process::spawn(command.env("JOURNAL_STREAM", "8:12345"));
    let address = process.word_after("listening on ");
    assert_eq!(process.out(), format!("listening on {address}\n"));
    assert!(process.err().starts_with('{'), "{}", process.err());
}
