//! `hub token`, `hub tokens` and `hub revoke`.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use zkv_hub::{TokenRecord, Tokens};

use crate::{Result, console};

#[derive(clap::Args)]
struct Common {
    /// The hub's folder
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// Print the result, or the error, as one JSON object
    #[arg(long)]
    json: bool,
}

/// Make a token for a buyer, who sets ZKV_HUB_TOKEN to it
///
/// It is shown this once, since the hub keeps only its hash. All tokens of one name reach the same markets.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  zkv hub token acme --state hub")]
pub struct IssueArgs {
    /// The buyer
    name: String,
    #[command(flatten)]
    common: Common,
}

pub fn issue(IssueArgs { name, common }: IssueArgs) -> Result<()> {
    let token = Tokens::create(&common.state)?.issue(&name)?;
    match common.json {
        true => console::json(&json!({ "id": token.id, "name": name, "token": *token.secret })),
        false => console::print(&*token.secret),
    }
}

/// List the buyers' tokens
#[derive(clap::Args)]
#[command(after_help = "Example:\n  zkv hub tokens --state hub")]
pub struct ListArgs {
    #[command(flatten)]
    common: Common,
}

pub fn list(ListArgs { common }: ListArgs) -> Result<()> {
    show(&Tokens::open(&common.state)?.list()?, &common)
}

/// Revoke one token, or all of a buyer's
///
/// A running hub refuses them at once. The buyer's markets stay, for any new token of that name.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  zkv hub revoke acme --state hub")]
pub struct RevokeArgs {
    /// A token's ID, as `zkv hub tokens` lists it, or a buyer's name
    #[arg(value_name = "ID|NAME")]
    which: String,
    #[command(flatten)]
    common: Common,
}

pub fn revoke(RevokeArgs { which, common }: RevokeArgs) -> Result<()> {
    show(&Tokens::open(&common.state)?.revoke(&which)?, &common)
}

fn show(tokens: &[TokenRecord], common: &Common) -> Result<()> {
    if common.json {
        let describe = |TokenRecord { id, name, created, revoked }: &TokenRecord| json!({ "id": id, "name": name, "created": time(*created), "revoked": revoked.map(time) });
        return console::json(&json!({ "tokens": Value::from_iter(tokens.iter().map(describe)) }));
    }
    let mut rows = vec![["id", "buyer", "created", "revoked"].map(String::from).to_vec()];
    rows.extend(tokens.iter().map(|TokenRecord { id, name, created, revoked }| {
        vec![id.clone(), name.clone(), time(*created), revoked.map(time).unwrap_or_default()]
    }));
    console::print(console::table(&rows, rows[0].len()))
}

fn time(seconds: u64) -> String {
    humantime::format_rfc3339_seconds(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).to_string()
}
