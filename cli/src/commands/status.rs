use std::path::PathBuf;

use serde_json::json;
use zkv_steps::internal::shell_word;

use super::{cluster, summary};
use crate::hub::{self, Actor, ProviderStatus, State, Status};
use crate::{Market, Result, console};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The folder that zkv terms --hub or zkv join made. A buyer's token comes from ZKV_HUB_TOKEN
    #[arg(conflicts_with_all = ["cluster", "credentials"])]
    dir: Option<PathBuf>,
    #[command(flatten)]
    of_cluster: cluster::status::Args,
}

pub fn run(Args { dir, of_cluster }: Args) -> Result<()> {
    let Some(dir) = dir else { return cluster::status::run(of_cluster) };
    let market = Market::at(dir);
    let status = hub::status(&market, None).inspect_err(|error| {
        if of_cluster.json {
            console::json_error(error.to_json(), error);
        }
    })?;
    console::notices(&status.notices);
    if of_cluster.json {
        return console::json_with(summary::terms_json(&status.contract, json!(status)), &status.notices);
    }

    let mut rows = vec![vec!["provider".into(), String::new()]];
    rows.extend(
        status.providers.iter().map(|each| vec![each.name.to_string(), standing(each, status.state).into()]),
    );
    let joined = status.providers.iter().filter(|provider| provider.joined).count();
    let facts = summary::facts([
        ("title", status.contract.clauses.as_ref().and_then(|clauses| clauses.title.clone())),
        ("hub", Some(status.hub.clone())),
        ("state", Some(status.state.to_string())),
        ("joined", Some(format!("{joined} of {}", status.providers.len()))),
        (
            "your roster",
            status.roster_kept.then(|| "checked and kept: zkv check holds the proof to it".into()),
        ),
    ]);
    console::print(format!("{}\n\n{facts}\n\n{}", console::table(&rows, 2), next(&status, &market)))
}

fn standing(provider: &ProviderStatus, state: State) -> &'static str {
    match provider {
        ProviderStatus { dropped: true, .. } => "dropped",
        ProviderStatus { on_roster: true, .. } => "on the roster",
        ProviderStatus { joined: false, .. } => "has not joined",
        _ if state == State::Open => "joined",
        _ => "left out",
    }
}

/// Who must act next, and what the folder's party can do.
pub fn next(status: &Status, market: &Market) -> String {
    let folder = shell_word(market.root().display());
    let is_buyer = status.provider.is_none();
    let last_step = format!("zkv {} {folder}", if is_buyer { "settle" } else { "check" });
    match (status.state, status.next) {
        (State::Open, Actor::Providers) if is_buyer => {
            format!("Some providers have yet to join. To go on without them, run: zkv seal {folder}")
        }
        (State::Open, Actor::Providers) => {
            "Some providers have yet to join, and then the buyer seals.".into()
        }
        (State::Open, _) if is_buyer => format!("It is your turn. Run: zkv seal {folder}"),
        (State::Waiting, Actor::Buyer) if is_buyer => {
            format!(
                "The roster waits for its beacon. When that has spoken, run: zkv seal {folder} --beacon HEX"
            )
        }
        (State::Held, _) if is_buyer => {
            let problems = status
                .problems
                .iter()
                .map(|problem| format!("\n  - {}: \"{}\". {}", problem.name, problem.text, problem.remedy()));
            format!("The market is held until you decide:{}", String::from_iter(problems))
        }
        (_, Actor::Buyer) => "It is the buyer's turn.".into(),
        (State::Waiting, _) => {
            let time = status.contract.terms.round().map(|round| format!(" of {}", round.time_text()));
            format!(
                "The hub waits for the drand round{}, and then proves. Then run: {last_step}",
                time.unwrap_or_default()
            )
        }
        (State::Failed, _) => {
            let reason = status.failure.as_ref().map(|reason| format!(", and says \"{reason}\""));
            format!(
                "The hub could not prove this market{}. Its operator must see to that.",
                reason.unwrap_or_default()
            )
        }
        (State::Proved, _) => format!("The hub has the proof. Run: {last_step}"),
        _ => format!("The hub screens and proves by itself. Then run: {last_step}"),
    }
}
