//! Markets in which each provider has one link to a hub.

mod entries;
mod held;
mod lies;
mod line;
mod proxy;
mod round;
mod whole;

use std::io::{BufRead, BufReader};
use std::ops::Deref;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use self::proxy::Proxy;
use crate::market::{PROVIDERS, SHAPE, column};
use crate::support::{Printed, Sandbox};

/// A program that serves until it is dropped.
pub struct Serving {
    child: Child,
    /// What it printed, up to the line that was waited for.
    pub printed: String,
}

impl Serving {
    pub fn start(command: &mut Command, last_line_has: &str) -> Self {
        let mut serving =
            Self { child: command.stdout(Stdio::piped()).spawn().unwrap(), printed: String::new() };
        let mut out = BufReader::new(serving.child.stdout.as_mut().unwrap());
        while !serving.printed.contains(last_line_has) {
            assert_ne!(out.read_line(&mut serving.printed).unwrap(), 0, "it ended: {}", serving.printed);
        }
        serving
    }

    /// The first `HOST:PORT` on loopback that it printed.
    pub fn address(&self) -> String {
        let port = self.printed.split_once("127.0.0.1:").unwrap().1;
        format!("127.0.0.1:{}", port.split(|c: char| !c.is_ascii_digit()).next().unwrap())
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The usual tables, and a hub that parties reach through a proxy.
struct Stage {
    proxy: Proxy,
    hub: Serving,
    sandbox: Sandbox,
}

impl Deref for Stage {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

impl Stage {
    fn new(hub_options: &str) -> Self {
        let sandbox = Sandbox::with_tables();
        sandbox.write("providers.csv", "name\neast\nnorth\nwest\n");
        let serve = format!("hub serve --state hub --listen 127.0.0.1:0 --threads 1 {hub_options}");
        let hub = Serving::start(sandbox.command(&serve).stderr(Stdio::null()), "127.0.0.1:");
        sandbox.write("token", sandbox.ok("hub token acme --state hub").out);
        Self { proxy: Proxy::to(hub.address()), hub, sandbox }
    }

    /// A market in `m` that every provider has joined from a folder of its name.
    fn joined() -> Self {
        let stage = Self::new("");
        stage.open_and_join("m", "");
        stage
    }

    fn terms(&self, buyer: &str, options: &str) -> String {
        format!(
            "terms buyer.csv --hub {} --invite providers.csv --out {buyer} {SHAPE} {options}",
            self.proxy.url
        )
    }

    fn open_and_join(&self, buyer: &str, options: &str) {
        self.ok(&self.terms(buyer, options));
        for (name, _) in PROVIDERS {
            let folder = if buyer == "m" { name.into() } else { format!("{buyer}-{name}") };
            self.ok(&format!("join {} {name}.csv --out {folder}", self.link(buyer, name)));
        }
    }

    fn link(&self, buyer: &str, name: &str) -> String {
        let invitations = self.text(&format!("{buyer}/private/invitations.csv"));
        let row = column(&invitations, 0).iter().position(|invited| *invited == name).unwrap();
        column(&invitations, 1)[row].into()
    }

    /// The command by which a provider of `m` joins with this table.
    fn join(&self, name: &str, table: &str) -> String {
        format!("join {} {table} --out {name}", self.link("m", name))
    }

    fn json(&self, line: &str) -> Value {
        self.ok(&format!("{line} --json")).json()
    }

    /// Runs a command with `--json`, and expects this exit status and this error's code.
    #[track_caller]
    fn refuses(&self, status: i32, line: &str, code: &str) -> Printed {
        let printed = self.exits(status, &format!("{line} --json"));
        assert_eq!(printed.json()["code"], code, "{}", printed.err);
        printed
    }

    /// The status of `m`, once it is in this state.
    fn wait_for(&self, state: &str) -> Value {
        for _ in 0..1200 {
            let status = self.json("status m");
            if status["state"] == state {
                return status;
            }
            std::thread::sleep(Duration::from_millis(100));
        }
        panic!("the market never came to {state}");
    }
}

/// The names of the providers in some JSON that have this flag.
fn those(json: &Value, flag: &str) -> Vec<String> {
    let providers = json["providers"].as_array().unwrap().iter();
    providers
        .filter(|provider| provider[flag] == true)
        .map(|provider| provider["name"].as_str().unwrap().into())
        .collect()
}
