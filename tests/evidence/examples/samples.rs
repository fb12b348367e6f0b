//! Writes valid files of each kind into a folder: whole proofs, and a seed corpus for each fuzz target.

use std::error::Error;
use std::path::PathBuf;

use zkv_core::code::Code;
use zkv_core::keys::Key;
use zkv_core::market::{Format, JsonFile, Receipt};
use zkv_core::proof::{FiatShamir, header};
use zkv_evidence::{CODE, Cheat, Plain, Spec, buyer_key};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("usage: samples FOLDER")?);
    let unground = Code { queries: 172, grinding_bits: 0, ..CODE };
    for (name, spec) in
        [("projected", Spec::projected()), ("plain", Spec { code: unground, ..Spec::default() })]
    {
        let write = |kind: &str, file: &str, bytes: &[u8]| {
            std::fs::create_dir_all(folder.join(kind))?;
            std::fs::write(folder.join(kind).join(format!("{name}-{file}")), bytes)
        };
        let mut market = spec.market(1);
        let sealed = market.seal_as(Format::NEWEST, &mut Cheat::default());
        let attempt = Plain::new(&sealed, Cheat::default()).attempt(&mut FiatShamir::new(&sealed.statement));
        let statement = attempt.verdict?.statement;
        write("whole", "proof", &attempt.proof)?;
        write("proof", "start", &attempt.proof[..header(&statement).len() + 2048])?;
        write("statement", "bytes", &statement.to_bytes())?;
        write("json", "statement", statement.to_json().as_bytes())?;
        write("json", "roster", statement.roster().to_json().as_bytes())?;
        write("json", "terms", statement.terms().to_json().as_bytes())?;
        write("json", "commitment", statement.roster().buyer.to_json().as_bytes())?;

        // The targets for private files add the checksum themselves.
        let unchecked = |kind, file, bytes: &[u8]| write(kind, file, &bytes[..bytes.len() - 32]);
        market.openings[1].ids = ["a", "b", "c"].map(String::from).into();
        unchecked("opening", "provider", &market.openings[1].to_bytes())?;
        unchecked("opening", "buyer", &market.openings[3].to_bytes())?;
        let (name, secret) = (market.openings[1].party.name.clone(), Key::new([1; 32]));
        let (fingerprint, score_key) = (statement.fingerprint(), secret.derive("scores", 0));
        let receipt = Receipt { fingerprint, name, secret, score_key, scores: vec![5, -1, 0] };
        unchecked("receipt", "receipt", &receipt.to_bytes())?;
        unchecked("receipt", "key", &buyer_key().to_bytes())?;
    }
    Ok(())
}
