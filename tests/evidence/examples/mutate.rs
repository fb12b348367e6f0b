//! Verifies 10,000 seeded mutations of a valid proof. Fails unless each is rejected within a second.

use std::collections::BTreeMap;
use std::error::Error;
use std::time::{Duration, Instant};

use zkv_core::{Rejection, verify};

const MUTATIONS: usize = 10_000;
const PATIENCE: Duration = Duration::from_secs(1);

fn main() -> Result<(), Box<dyn Error>> {
    let proof = std::fs::read(std::env::args_os().nth(1).ok_or("usage: mutate PROOF")?)?;
    verify(&proof)?;
    let (mut slowest, mut reasons) = (Duration::ZERO, BTreeMap::<_, usize>::new());
    for number in 0..MUTATIONS {
        let mutant = zkv_evidence::mutate(&proof, number);
        let start = Instant::now();
        let reason = match verify(&mutant).err().ok_or(format!("mutation {number} was accepted"))? {
            Rejection::Format(_) => "format check: the statement or the file's length".into(),
            other => other.to_string(),
        };
        slowest = slowest.max(start.elapsed());
        if slowest > PATIENCE {
            return Err(format!("mutation {number} took {slowest:?}").into());
        }
        *reasons.entry(reason).or_default() += 1;
    }
    reasons.iter().for_each(|(reason, count)| println!("{count:>6}  {reason}"));
    println!("{MUTATIONS} mutations of {} bytes were rejected, the slowest in {slowest:.0?}", proof.len());
    Ok(())
}
