use clap::CommandFactory;
use clap_complete::Shell;

use crate::{Result, console};

/// Print a script that completes zkv's commands in a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  zkv completions bash > ~/.local/share/bash-completion/completions/zkv
  zkv completions fish > ~/.config/fish/completions/zkv.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: Args) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "zkv", &mut script);
    console::stream(|out| out.write_all(&script))
}
