//! Manual pages and shell completions, from the definitions that parse the command line.

use std::fs;
use std::io::{Write, stdout};
use std::path::PathBuf;

use anyhow::Context;
use clap::Command;
use clap_complete::Shell;

#[derive(clap::Subcommand)]
pub enum Args {
    /// Print a shell's completion script
    #[command(after_help = examples!["oldwire completions bash > ~/.local/share/bash-completion/completions/oldwire"])]
    Completions {
        #[arg(ignore_case = true)]
        shell: Shell,
    },
    /// Write a manual page for each command
    #[command(after_help = examples!["oldwire manuals ~/.local/share/man/man1"])]
    Manuals {
        /// The folder, such as ~/.local/share/man/man1
        dir: PathBuf,
    },
}

pub fn run(args: &Args, mut command: Command) -> anyhow::Result<()> {
    match args {
        Args::Completions { shell } => {
            // The generator panics if it cannot write.
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut command, "oldwire", &mut script);
            Ok(stdout().write_all(&script)?)
        }
        Args::Manuals { dir } if crate::runner::is_dash(dir) => {
            anyhow::bail!("each page is a file, so name a folder")
        }
        Args::Manuals { dir } => fs::create_dir_all(dir)
            .and_then(|()| clap_mangen::generate_to(command, dir))
            .with_context(|| format!("cannot write in {}", dir.display())),
    }
}
