//! The steps that the page can ask for.

use bytes::Bytes;
use hex::FromHex;
use serde::Deserialize;
use serde_json::{Value, json};
use zkv_core::keys::MarketId;
use zkv_hub_client::CheckOptions;
use zkv_hub_client::internal::{
    Address, Host, Standing, buyer_status, check_on, join_on, kept_link, public_proof, standing, withdraw_on,
};
use zkv_steps::internal::Input;
use zkv_steps::internal::hub::{Link, token_hash};
use zkv_steps::{Error, ErrorCode, Result};

use crate::browser::Browser;
use crate::mailbox::{self, Message};
use crate::saved::{Folder, market};
use crate::table::{Table, party};
use crate::{views, wording};

/// Its first file is the remembered folder, which is empty if there is none. Any others are the user's.
#[derive(Deserialize)]
#[serde(tag = "step", rename_all = "snake_case")]
enum Step {
    /// Reads a link, or a market's address.
    Open {
        address: String,
    },
    /// Gives the link that a key file was made with.
    Identify,
    /// Takes a key file in place of what is remembered.
    Restore {
        link: String,
    },
    Stand {
        link: String,
    },
    Inspect {
        contract: String,
        name: String,
        table: Table,
    },
    Doubt {
        contract: String,
        name: String,
        table: Table,
    },
    Join {
        link: String,
        table: Table,
    },
    Withdraw,
    Check,
    /// Checks a receipt by the provider's table.
    Score {
        table: Table,
    },
    Deliver {
        name: String,
    },
    Audit {
        address: String,
    },
    Oversee {
        address: String,
        token: String,
    },
}

/// Runs the step that the first message names. The folder is stored even if that fails.
pub async fn run() -> Message {
    let Message { json, mut files } = mailbox::receive().await;
    let step = Step::deserialize(json).expect("the page asks only for these");
    let remembered = files.remove(0);
    let outcome = async {
        let folder = if remembered.is_empty() { Folder::default() } else { Folder::unpack(&remembered)? };
        let browser = Browser::new(folder.clone());
        let outcome = take(step, &browser, folder, files).await;
        browser.flush().await?;
        outcome
    };
    match outcome.await {
        Ok(Message { json, files }) => Message { json: json!({ "done": json }), files },
        Err(error) => json!({ "failed": wording::failure(&error) }).into(),
    }
}

async fn take(step: Step, host: &dyn Host, folder: Folder, files: Vec<Bytes>) -> Result<Message> {
    let market = &market();
    let json = match step {
        Step::Open { address } => open(&address)?,
        Step::Identify => kept_link(&Browser::new(Folder::unpack(&files[0])?), market)?.to_text().into(),
        Step::Restore { link } => return restore(&link.parse()?, Folder::unpack(&files[0])?, folder),
        // A proof that is kept needs no hub.
        Step::Stand { .. } if host.exists(&market.proof()) => Value::Null,
        Step::Stand { link } => {
            let Standing { name, status, held } = standing(host, link.parse()?, market).await?;
            json!({ "name": name, "status": views::status(&status), "rows": held.map(|held| held.party.rows) })
        }
        Step::Inspect { contract, name, table } => table.inspect(files, &contract, &name)?,
        Step::Doubt { contract, name, table } => table.doubt(files, &contract, &name)?,
        Step::Join { link, table } => {
            let data = Input::Held(table.source(files)?);
            let joined = join_on(host, link.parse()?, &data, &table.options(), market).await?;
            json!({ "notices": wording::notices(&joined.committed.notices) })
        }
        Step::Withdraw => json!(withdraw_on(host, market).await?),
        Step::Check => {
            let outcome = check_on(host, market, &CheckOptions::default()).await?;
            views::payout(&outcome, host.exists(&market.receipt(&outcome.vouched.share.name)))
        }
        Step::Score { table } => {
            let outcome = check_on(host, market, &CheckOptions::default()).await?;
            table.score(files, host, &outcome.vouched.share.name)?
        }
        Step::Deliver { name } => {
            let key = host.read(&market.delivery_key(&party(&name)?))?;
            return Ok(Message { json: Value::Null, files: vec![key.bytes.to_vec().into()] });
        }
        Step::Audit { address } => {
            let (hub, id) = place(&address)?;
            let Some((audit, proof)) = public_proof(host, hub, id).await? else {
                return Ok(Value::Null.into());
            };
            return Ok(Message { json: views::audit(&audit), files: vec![proof.into()] });
        }
        Step::Oversee { address, token } => {
            let (hub, id) = place(&address)?;
            views::status(&buyer_status(host, hub, id, token).await?)
        }
    };
    Ok(json.into())
}

/// The hub and the market. A link also has a `slot`, which names it among those that a browser remembers.
fn open(address: &str) -> Result<Value> {
    if !address.contains('#') {
        let (hub, id) = place(address)?;
        return Ok(json!({ "hub": hub.to_string(), "address": format!("{hub}/m/{id}"), "link": null }));
    }
    let link: Link = address.parse()?;
    let hub: Address = link.hub().parse()?;
    Ok(json!({
        "hub": hub.to_string(),
        "address": format!("{hub}/m/{}", link.market()),
        "link": { "text": link.to_text(), "slot": hex::encode(token_hash(&link.token())) },
    }))
}

/// Reads a link that has no fragment.
fn place(address: &str) -> Result<(Address, MarketId)> {
    let parts = address.trim().trim_end_matches('/').rsplit_once("/m/");
    let Some((hub, Ok(id))) = parts.map(|(hub, id)| (hub, FromHex::from_hex(id))) else {
        return Err(
            Error::input("this is not a market's link").remedy("Copy all of it from the buyer's message.")
        );
    };
    Ok((hub.parse()?, MarketId(id)))
}

fn restore(link: &Link, given: Folder, remembered: Folder) -> Result<Message> {
    if kept_link(&Browser::new(given.clone()), &market())?.token() != link.token() {
        return Err(Error::new(ErrorCode::BadFile, "this key file was made with another link")
            .remedy("Choose the one of this market."));
    }
    Ok(Message { json: Value::Null, files: vec![given.over(remembered)?.pack()?.into()] })
}
