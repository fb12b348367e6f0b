//! Where a cluster's processes run: on loopback, or each in a container with a share of one core.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// A container's share is enforced over this many microseconds. A long period would let it run ahead.
const PERIOD: f64 = 20_000.0;

pub enum Site {
    /// This program, on this machine.
    Loopback(PathBuf),
    Containers(Containers),
}

/// An image and a network of their own, with one name. Dropping this removes them.
pub struct Containers {
    name: String,
    share: f64,
}

impl Containers {
    /// Builds an image of this program, whose containers each get this share of a core.
    pub fn new(program: &Path, share: f64) -> Result<Self> {
        let containers = Self { name: format!("zkv-bench-{}", std::process::id()), share };
        let (binaries, build) =
            (tempfile::tempdir()?, concat!(env!("CARGO_MANIFEST_DIR"), "/../deploy/build-image"));
        std::fs::copy(program, binaries.path().join("zkv"))?;
        output(Command::new(build).arg(binaries.path()).arg(&containers.name))
            .context("this needs Docker")?;
        let jumbo_frames = "--opt=com.docker.network.driver.mtu=9000";
        output(Command::new("docker").args([
            "network",
            "create",
            "--internal",
            jumbo_frames,
            &containers.name,
        ]))?;
        Ok(containers)
    }
}

impl Drop for Containers {
    fn drop(&mut self) {
        for kind in ["network", "image"] {
            let _ = output(Command::new("docker").args([kind, "rm", &self.name]));
        }
    }
}

impl Site {
    /// The address on which the coordinator listens, and the host by which the others dial it.
    pub fn addresses(&self) -> (&'static str, &'static str) {
        match self {
            Self::Loopback(_) => ("127.0.0.1:0", "127.0.0.1"),
            Self::Containers(_) => ("0.0.0.0:7400", "process-0"),
        }
    }

    /// The command for a cluster's process of this number, in this folder. The coordinator is the first.
    pub fn command(&self, number: usize, folder: &Path, arguments: &str) -> Result<Command> {
        let mut command = match self {
            Self::Loopback(program) => Command::new(std::path::absolute(program)?),
            Self::Containers(Containers { name, share }) => {
                let (owner, path) = (folder.metadata()?, folder.display());
                let (core, quota) = (number % std::thread::available_parallelism()?, PERIOD * share);
                let mut command = Command::new("docker");
                command.args(["run", "--rm", "--env=ZKV_STATE_DIR"]).args([
                    format!("--name={name}-{number}"),
                    format!("--network={name}"),
                    format!("--network-alias=process-{number}"),
                    format!("--cpuset-cpus={core}"),
                    format!("--cpu-period={PERIOD}"),
                    format!("--cpu-quota={quota:.0}"),
                    format!("--user={}:{}", owner.uid(), owner.gid()),
                    format!("--volume={path}:{path}"),
                    format!("--workdir={path}"),
                    name.clone(),
                ]);
                command
            }
        };
        command
            .args(arguments.split(' '))
            .current_dir(folder)
            .env("ZKV_STATE_DIR", "spent")
            .stdin(Stdio::null());
        Ok(command)
    }

    /// Ends the container of this number, if there is one. It would outlive the command that started it.
    pub fn stop(&self, number: usize) {
        if let Self::Containers(Containers { name, .. }) = self {
            let _ = output(Command::new("docker").args(["rm", "--force", &format!("{name}-{number}")]));
        }
    }
}

/// What a command prints, if it succeeds.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(output.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}
