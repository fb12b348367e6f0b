use std::path::PathBuf;

use crate::{Result, console};

/// Operator: make the key to which parties encrypt their openings, and print its public key
#[derive(clap::Args)]
#[command(after_help = "Example:
  zkv keygen operator.key > operator.pub")]
pub struct Args {
    /// A new file for the secret key. It is an age identity, so one from age-keygen serves as well
    file: PathBuf,
}

pub fn run(Args { file }: Args) -> Result<()> {
    console::print(crate::keygen(&file)?)
}
