//! A disk that fills up.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use zkv_hub_api::{State, code, route};

use super::sale::Sale;
use super::{Api, Hub, SERVE, files_in};
use crate::cluster::process::{Process, until};
use crate::support::Sandbox;

#[test]
#[ignore = "needs a system that lets a process mount a file system of its own"]
fn on_a_full_disk_the_hub_refuses_clearly_and_loses_nothing() {
    let sandbox = Sandbox::new();
    let script = format!(
        "mkdir hub && mount -t tmpfs -o size=8m tmpfs hub && \"$0\" hub token acme --state hub >token && exec \"$0\" {SERVE}"
    );
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--mount", "sh", "-c", &script, env!("CARGO_BIN_EXE_zkv")]);
    let process = Process::spawn(command.current_dir(sandbox.path("")).env_remove("ZKV_CLUSTER"));
    let state = PathBuf::from(format!("/proc/{}/cwd/hub", process.child.id()));
    let hub = Hub { api: Api::of(&process), process, token: sandbox.text("token").trim().into(), sandbox };
    let filler = state.join("filler");
    let fill = |spare: u64| {
        let mut file = File::options().append(true).create(true).open(&filler).unwrap();
        while file.write_all(&[1; 4096]).is_ok() {}
        file.set_len(file.metadata().unwrap().len() - spare).unwrap();
    };

    let (sale, mut joinings) = Sale::joined(&hub, &hub.token, |_| {});
    let other = Sale::draw_up(&hub, &hub.token, |_| {});
    let replacement = sale.joining(0, 2);
    sale.upload(&hub, &replacement).ok();
    let seal = sale.seal_of(&joinings, &[]);
    sale.send_opening(&hub, &seal).ok();
    let before = sale.status(&hub);
    fill(0);
    other.put(&hub, route::MARKET, &other.new_market()).refused(507, code::DISK_FULL);
    sale.upload(&hub, &sale.joining(1, 2)).refused(507, code::DISK_FULL);
    sale.enter(&hub, &replacement).refused(507, code::DISK_FULL);
    sale.withdraw(&hub, &joinings[2], &sale.keys[2]).refused(507, code::DISK_FULL);
    sale.put(&hub, route::SEAL, &seal).refused(507, code::DISK_FULL);
    assert_eq!(sale.status(&hub), before);
    assert_eq!(files_in(&state.join("drafts")), [] as [PathBuf; 0]);

    // Room for the seal, and not for a proof.
    fs::remove_file(&filler).unwrap();
    sale.enter(&hub, &replacement).ok();
    joinings[0] = replacement;
    let seal = sale.seal_of(&joinings, &[]);
    fill(100 << 10);
    sale.seal(&hub, &seal).ok();
    until(|| hub.process.err().split_once("a market is sealed")?.1.find("ERROR"), || hub.process.err());
    assert_ne!(sale.status(&hub).state, State::Proved);
    fs::remove_file(&filler).unwrap();
    sale.settle(&hub, &seal);
    other.put(&hub, route::MARKET, &other.new_market()).ok();
}
