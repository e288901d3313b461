//! Where a password comes from. Anyone on the machine can read a command line, so it is never there.

use std::io::{IsTerminal, Read, stdin};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use nix::sys::termios::{LocalFlags, SetArg, tcgetattr, tcsetattr};
use oldwire_client::rje::{Password, Remote};
use oldwire_text::printable;

use crate::runner::{Input, Terminal, log};

const VARIABLE: &str = "OLDWIRE_RJE_PASSWORD";
const LINE_VARIABLE: &str = "OLDWIRE_RJE_LINE_PASSWORD";
const MAX_LEN: u64 = 4096;
const OTHERS_READ: u32 = 0o004;

#[derive(clap::Args)]
#[command(next_help_heading = "Passwords")]
pub struct Passwords {
    /// Take the password from the first line of this file, and not from OLDWIRE_RJE_PASSWORD
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// Ask for the password on the terminal
    #[arg(long, conflicts_with = "password_file")]
    ask_password: bool,
    /// For jes2: take the line's own password from this file, and not from OLDWIRE_RJE_LINE_PASSWORD
    #[arg(long, value_name = "FILE")]
    line_password_file: Option<PathBuf>,
}

impl Passwords {
    pub fn give(&self, remote: &mut Remote) -> anyhow::Result<()> {
        remote.password = match self.ask_password {
            true => Some(ask(&remote.name)?),
            false => find(self.password_file.as_deref(), VARIABLE)?,
        };
        remote.line_password = find(self.line_password_file.as_deref(), LINE_VARIABLE)?;
        Ok(())
    }
}

fn find(file: Option<&Path>, variable: &str) -> anyhow::Result<Option<Password>> {
    let Some(path) = file else {
        let value = std::env::var_os(variable).filter(|value| !value.is_empty());
        return Ok(value.map(|value| Password::new(&value.to_string_lossy())));
    };
    let mut input = Input::open(path)?;
    let bytes = input.read_all(MAX_LEN)?;
    let name = printable(input.name());
    let is_public =
        |file: std::fs::Metadata| file.is_file() && file.permissions().mode() & OTHERS_READ != 0;
    if path.metadata().is_ok_and(is_public) {
        eprintln!("warning: anyone can read {name}; give it mode 600");
    }
    // The decoder's own words would quote a byte of the password.
    let text =
        oldwire_text::decode(&bytes).or(Err(anyhow!("{name} is not text; save it as UTF-8")))?;
    let line = oldwire_cards::cards(text.as_bytes())
        .next()
        .map(|line| line.text);
    Ok(Some(Password::new(&String::from_utf8_lossy(
        line.unwrap_or_default(),
    ))))
}

fn ask(name: &str) -> anyhow::Result<Password> {
    ensure!(
        stdin().is_terminal(),
        "there is no terminal to ask on; give --password-file"
    );
    let _restore = Terminal::save("");
    let mut settings = tcgetattr(stdin())?;
    settings.local_flags.remove(LocalFlags::ECHO);
    tcsetattr(stdin(), SetArg::TCSANOW, &settings)?;
    log::say(&format!("Password for {name}: "));
    // A terminal gives one line to each read.
    let mut line = [0; MAX_LEN as usize];
    let len = Input::stdin()?.read(&mut line);
    log::say("\n");
    let len = len.context("cannot read the password")?;
    Ok(Password::new(&String::from_utf8_lossy(&line[..len])))
}
