//! The commands that run a hub.

mod serve;
mod tokens;

use crate::Result;

/// The commands of this module.
#[derive(clap::Subcommand)]
pub enum Command {
    Serve(Box<serve::Args>),
    Token(tokens::IssueArgs),
    Tokens(tokens::ListArgs),
    Revoke(tokens::RevokeArgs),
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Serve(args) => serve::run(*args),
        Command::Token(args) => tokens::issue(args),
        Command::Tokens(args) => tokens::list(args),
        Command::Revoke(args) => tokens::revoke(args),
    }
}
