//! The demo's market on a hub of its own.

use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};

use zkv_hub::{Config, Running, Tokens};
use zkv_steps::internal::shell_word;

use super::{CARELESS, DEAL, program};
use crate::{Error, Invitation, Market, Result, TermsOptions, console, hub};

/// Opens the market, and serves it until it is told to stop. `table` gives each party's file.
pub fn serve(root: &Path, table: &dyn Fn(&str) -> PathBuf) -> Result<()> {
    let [(buyer, _), providers @ ..] = DEAL;
    let state = root.join("hub");
    let token = Tokens::create(&state)?.issue("demo")?.secret;
    let running = Running::start(Config::new((Ipv4Addr::LOCALHOST, 0).into(), state))?;
    let url = format!("http://{}", running.address());

    let invite = |(name, _): &(&str, usize)| Ok(Invitation::new(name.parse().map_err(Error::input)?, None));
    let mut options = TermsOptions::default();
    options.invited = Some(providers.iter().map(invite).collect::<Result<_>>()?);
    let listed = hub::terms(&table(buyer), &options, &url, Some(&token), &Market::at(root.join(buyer)))?;

    let zkv = program("zkv");
    let folder = |name: &str| shell_word(root.join(name).display());
    let joins = listed.links.iter().map(|(name, link)| {
        let file = shell_word(table(name.as_str()).display());
        format!("  {zkv} join {} {file} --out {}\n", shell_word(link), folder(name.as_str()))
    });
    let steps = format!(
        "The buyer has opened the market at {url}. In another terminal, join with each clinic's link:\n{}\n\
         Then play the buyer:\n  export ZKV_HUB_TOKEN={}\n  {zkv} status {market}\n  {zkv} seal {market}\n  \
         {zkv} settle {market}\n\nAnd check a clinic's payout:\n  {zkv} check {}\n\nCtrl-C stops the hub.",
        String::from_iter(joins),
        shell_word(&*token),
        folder(CARELESS),
        market = folder(buyer),
    );
    // The hub goes on whether or not anybody reads this.
    running.until_signalled(|_| drop(console::print(steps)))
}
