//! A whole market in one program: `cargo run -p zkv --example market`.

use std::fs;

use zkv::{CheckOptions, Market, PartyName, ProveOptions, ReadOptions, TermsOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let table = |name: &str, rows: &str| {
        let path = folder.path().join(name);
        fs::write(&path, format!("grams,sugar,label\n{rows}")).map(|()| path)
    };
    let validation = table("buyer.csv", "150,14,ripe\n160,15,ripe\n90,6,green\n100,7,green\n")?;
    let providers: [(PartyName, _); 2] = [
        ("orchard-east".parse()?, table("east.csv", "155,13,ripe\n95,6,green\n170,16,ripe\n")?),
        ("orchard-west".parse()?, table("west.csv", "85,5,green\n165,15,green\n")?),
    ];

    // Here the parties share a folder. In a real market each has its own, and they send each other files.
    let market = Market::at(folder.path().join("market"));
    let mut offer = TermsOptions::default();
    offer.budget = 50_000;
    zkv::terms(&validation, &offer, &market)?;
    for (name, data) in &providers {
        zkv::commit(data, &market.terms(), name, &ReadOptions::default(), &market)?;
    }
    let statement = zkv::seal(&market, None)?.statement.ok_or("the roster waits for a beacon")?;

    // Only now do the openings go to the operator, encrypted.
    let key = folder.path().join("operator.key");
    zkv::send(&market, &market.statement(), &zkv::keygen(&key)?)?;

    // A real operator keeps the default, so that its record of proved openings lasts.
    let mut options = ProveOptions::default();
    options.state_dir = Some(folder.path().join("state"));
    (options.key, options.totals_only) = (Some(key), true);
    let proved = zkv::prove(&market, &options)?;

    let verified = zkv::verify(&fs::read(market.proof())?)?;
    assert_eq!(verified.statement.fingerprint(), statement.fingerprint());

    for ((name, data), promised) in providers.iter().zip(&proved.shares) {
        let mut own = CheckOptions::default();
        own.commitment = Some(market.commitment(name));
        let checked = zkv::check_voucher(&market.voucher(name), &market.proof(), &own)?;
        assert_eq!(checked.share, *promised);
        println!("{name} is due {}", checked.share.payout);

        // The buyer pays, and gets the table with its key.
        zkv::accept(data, &market.delivery_key(name), &market.statement(), &ReadOptions::default())?;
    }
    Ok(())
}
