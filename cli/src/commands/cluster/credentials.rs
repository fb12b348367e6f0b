//! The commands of the cluster's authority.

use std::path::{Path, PathBuf};

use clap::{ValueEnum, value_parser};
use zkv_net::{Authority, Credentials, Issued, Rights};

use super::status::print_json;
use crate::{Error, Result, console};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make DIR/authority, and a first DIR/coordinator, DIR/worker and DIR/client
    #[command(after_help = "Example:\n  zkv cluster init credentials --host prover.internal")]
    Init {
        /// The folder for the credentials
        dir: PathBuf,
        /// A name or IP address by which the coordinator is dialled. localhost always works
        #[arg(long = "host", value_name = "NAME")]
        hosts: Vec<String>,
    },
    /// Make the credentials of one more worker or client
    #[command(after_help = "Example:\n  zkv cluster issue credentials billing --role client")]
    Issue {
        #[command(flatten)]
        holder: Named,
        /// What it may do
        #[arg(long)]
        role: Kind,
        #[command(flatten)]
        output: Output,
    },
    /// Give a name a new key and certificate. Its old one holds until it expires or is revoked
    #[command(after_help = "Examples:
  zkv cluster renew credentials billing
  zkv cluster renew credentials coordinator --host prover.internal --host 10.0.0.7")]
    Renew {
        #[command(flatten)]
        holder: Named,
        /// For the coordinator, each name by which it is dialled [default: as before]
        #[arg(long = "host", value_name = "NAME")]
        hosts: Vec<String>,
        #[command(flatten)]
        output: Output,
    },
    /// Show every certificate that the authority has signed
    #[command(after_help = "Example:\n  zkv cluster list credentials")]
    List {
        /// The authority's folder, or the one that holds it
        dir: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Revoke a name's certificates. The coordinator cuts them off as soon as it has the new list
    #[command(after_help = "Example:\n  zkv cluster revoke credentials billing")]
    Revoke {
        #[command(flatten)]
        holder: Named,
        /// Spare the latest, and revoke only those that it replaced
        #[arg(long)]
        replaced: bool,
    },
}

#[derive(clap::Args)]
pub struct Named {
    /// The authority's folder, or the one that holds it
    dir: PathBuf,
    /// The holder's name: small letters, digits and hyphens
    name: String,
}

#[derive(clap::Args)]
pub struct Output {
    /// How long the certificate lasts
    #[arg(long, value_name = "N", default_value_t = Authority::DAYS, value_parser = value_parser!(u32).range(1..=3650))]
    days: u32,
    /// The folder for the credentials [default: NAME, beside the authority's]
    #[arg(long, value_name = "DIR2")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Kind {
    /// Hold shards, and so see rows
    Worker,
    /// Submit jobs, and see and control its own
    Client,
    /// Submit jobs, and see and control every job
    Admin,
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Init { dir, hosts } => init(&dir, &hosts),
        Command::Issue { holder: Named { dir, name }, role, output: Output { days, out } } => {
            let rights = match role {
                Kind::Worker => Rights::Worker,
                Kind::Client => Rights::Client,
                Kind::Admin => Rights::Admin,
            };
            let mut authority = Authority::open(&dir).map_err(Error::input)?;
            let folder = authority.issue(&name, rights, days, out.as_deref()).map_err(Error::input)?;
            announce(&authority, &folder, "Keep it secret.")
        }
        Command::Renew { holder: Named { dir, name }, hosts, output: Output { days, out } } => {
            let mut authority = Authority::open(&dir).map_err(Error::input)?;
            let folder = authority.renew(&name, &hosts, days, out.as_deref()).map_err(Error::input)?;
            let next = match name.as_str() {
                "coordinator" => "Put it in place, and restart the coordinator.".into(),
                _ => format!(
                    "Once it is in use, run: zkv cluster revoke {} {name} --replaced",
                    zkv_steps::internal::shell_word(dir.display())
                ),
            };
            announce(&authority, &folder, &next)
        }
        Command::List { dir, json } => {
            list(Authority::open(&dir).map_err(Error::input)?.certificates(), json)
        }
        Command::Revoke { holder: Named { dir, name }, replaced } => {
            let mut authority = Authority::open(&dir).map_err(Error::input)?;
            let count = authority.revoke(&name, replaced).map_err(Error::input)?;
            let delivered = authority
                .deliver_list()
                .map_err(Error::input)?
                .map(|path| format!("The list is in {}.\n", path.display()));
            console::print(format!(
                "Certificates of {name} revoked: {count}.\n{}A coordinator with {} folder, or a --revoked, acts only once you copy {} there.",
                delivered.as_deref().unwrap_or_default(),
                if delivered.is_some() { "another" } else { "its own" },
                authority.list_path().display()
            ))
        }
    }
}

fn init(dir: &Path, hosts: &[String]) -> Result<()> {
    Credentials::init(dir, hosts).map_err(Error::input)?;
    let line = |(role, user): (&str, &str)| vec![dir.join(role).display().to_string(), user.into()];
    let folders = [
        ("coordinator", "for zkv coordinator"),
        ("worker", "for each zkv worker"),
        ("client", "for zkv prove --cluster, zkv status and zkv job, on every job"),
        ("authority", "to issue, renew and revoke. No service needs it, so put it offline"),
    ];
    console::print(format!(
        "{}\n\nKeep all four secret. The first three last {} days. The coordinator can be dialled as: {}",
        console::table(&folders.map(line), 2),
        Authority::DAYS,
        [&["localhost".into()], hosts].concat().join(", ")
    ))
}

fn announce(authority: &Authority, folder: &Path, next: &str) -> Result<()> {
    let latest = authority.certificates().last().expect("one was just signed");
    console::print(format!("{} is for {}, and is {}.\n{next}", folder.display(), latest.name, latest.state()))
}

fn list(certificates: &[Issued], json: bool) -> Result<()> {
    if json {
        return print_json(&certificates);
    }
    let row = |each: &Issued| {
        vec![
            each.name.clone(),
            format!("{:?}", each.role).to_lowercase(),
            hex::encode(each.serial),
            each.state(),
        ]
    };
    let header = ["name", "role", "serial", "state"].map(String::from).to_vec();
    console::print(console::table(
        &Vec::from_iter([header].into_iter().chain(certificates.iter().map(row))),
        4,
    ))
}
