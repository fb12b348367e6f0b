//! Writes valid files of each kind into a folder: whole proofs, and a seed corpus for each fuzz target.

use std::error::Error;
use std::path::PathBuf;
use std::time::SystemTime;

use zkv_core::code::Code;
use zkv_core::keys::Key;
use zkv_core::market::{
    Clauses, Commitment, Currency, Format, FormatError, Invitation, JsonFile, Lineup, Pledge, Receipt,
    Sighting,
};
use zkv_core::proof::{FiatShamir, header};
use zkv_evidence::{CODE, Cheat, Plain, Spec, buyer_key, clauses};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("usage: samples FOLDER")?);
    let unground = Code { queries: 172, grinding_bits: 0, ..CODE };
    let plain = Spec { code: unground, ..Spec::default() };
    let every_clause = every_clause(&plain)?;
    let markets = [
        ("projected", Spec::projected(), None),
        ("plain", plain.clone(), None),
        ("clauses", plain, Some(&every_clause)),
    ];
    for (name, spec, clauses) in markets {
        let write = |kind: &str, file: &str, bytes: &[u8]| {
            std::fs::create_dir_all(folder.join(kind))?;
            std::fs::write(folder.join(kind).join(format!("{name}-{file}")), bytes)
        };
        let mut market = spec.market(1);
        let sealed = market.seal_under(Format::NEWEST, clauses, &mut Cheat::default());
        let attempt = Plain::new(&sealed, Cheat::default()).attempt(&mut FiatShamir::new(&sealed.statement));
        let statement = attempt.verdict?.statement;
        write("whole", "proof", &attempt.proof)?;
        write("proof", "start", &attempt.proof[..header(&statement).len() + 2048])?;
        write("statement", "bytes", &statement.to_bytes())?;
        write("json", "statement", statement.to_json().as_bytes())?;
        write("json", "roster", statement.lineup().to_json().as_bytes())?;
        write("json", "terms", statement.contract().to_json().as_bytes())?;
        write("json", "commitment", statement.roster().buyer.to_json().as_bytes())?;
        let dropped = statement.lineup().without(&[market.openings[1].party.name.clone()])?;
        let resealed = dropped.seal(Format::NEWEST, vec![1], &buyer_key())?;
        let sighting = Sighting::from(&resealed).seen_at(SystemTime::UNIX_EPOCH).sent_to("age1operator");
        write("statement", "dropped", &resealed.to_bytes())?;
        write("json", "sighting", sighting.to_json().as_bytes())?;

        // The targets for private files add the checksum themselves.
        let unchecked = |kind, file, bytes: &[u8]| write(kind, file, &bytes[..bytes.len() - 32]);
        unchecked("sighting", "sighting", &sighting.to_bytes())?;
        market.openings[1].ids = ["a", "b", "c"].map(String::from).into();
        unchecked("opening", "provider", &market.openings[1].to_bytes())?;
        unchecked("opening", "buyer", &market.openings[3].to_bytes())?;
        let (name, secret) = (market.openings[1].party.name.clone(), Key::new([1; 32]));
        let (fingerprint, score_key) = (statement.fingerprint(), secret.derive("scores", 0));
        let receipt = Receipt { fingerprint, name, secret, score_key, scores: vec![5, -1, 0] };
        unchecked("receipt", "receipt", &receipt.to_bytes())?;
        unchecked("receipt", "key", &buyer_key().to_bytes())?;
    }
    Ok(std::fs::write(folder.join("json/pledge"), pledge()?.to_json())?)
}

fn every_clause(spec: &Spec) -> Result<Clauses, FormatError> {
    let mut clauses = clauses(spec.classes, 1);
    clauses.buyer = Some("A buyer".into());
    clauses.title = Some("A title".into());
    clauses.operator = Some("age1operator".into());
    clauses.currency = Some(Currency::new("EUR", 2)?);
    let invite = |provider: Commitment| Invitation::new(provider.party.name, Some(provider.party.rows));
    clauses.invited = Some(spec.roster().providers.into_iter().map(invite).collect());
    Ok(clauses)
}

fn pledge() -> Result<Pledge, FormatError> {
    let mut roster = Spec::default().roster();
    roster.terms.beacon = Some("drand-quicknet:1".into());
    for commitment in roster.providers.iter_mut().chain([&mut roster.buyer]) {
        commitment.party.terms = roster.terms.hash();
    }
    Lineup::from(roster).pledge(&buyer_key())
}
