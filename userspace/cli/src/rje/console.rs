//! The operator's console: a line of standard input is a command.

use std::io::{IsTerminal, Read, stdin};
use std::os::fd::AsFd;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use oldwire_client::rje::{Deck, News, Remote, Wait, Workstation};

use crate::runner::Input;

/// Longer than any path and its verb.
const MAX_LINE: usize = 8192;
const HELP: &str = "\
submit FILE    send a deck; also s
command TEXT   give the host an operator's command; also c, or begin the line with $
status         say how things stand
quit           finish what is on its way, and sign off; also q, or Ctrl-D";

/// Runs until `quit`, the end of the input or a stop. If a piped command was wrong, it fails at the end.
pub fn run(
    workstation: &mut Workstation,
    remote: &Remote,
    wait: Wait,
    tell: &mut dyn FnMut(News<'_>),
) -> anyhow::Result<()> {
    let is_typed = stdin().is_terminal();
    if is_typed {
        eprintln!("This is the console. Type `submit FILE`, `command TEXT`, `help` or `quit`.");
    }
    let mut input = Input::stdin()?;
    let mut pending = Vec::new();
    let mut mistakes = 0;
    let mut has_quit = false;
    while !has_quit {
        if !workstation.step(Some(input.as_fd()), None, tell) {
            return Ok(());
        }
        let mut ready = [PollFd::new(input.as_fd(), PollFlags::POLLIN)];
        if poll(&mut ready, PollTimeout::ZERO) != Ok(1) {
            continue;
        }
        let mut bytes = [0; 1024];
        let len = input.read(&mut bytes).context("cannot read the console")?;
        pending.extend(&bytes[..len]);
        if len == 0 {
            pending.extend(b"\nquit\n");
        }
        while let Some(end) = pending
            .iter()
            .position(|&byte| byte == b'\n')
            .filter(|_| !has_quit)
        {
            let line: Vec<u8> = pending.drain(..=end).collect();
            match obey(workstation, remote, &String::from_utf8_lossy(&line), tell) {
                Ok(quits) => has_quit = quits,
                Err(error) => {
                    mistakes += 1;
                    tell(News::Warning(&remote.hide_passwords(&format!("{error:#}"))));
                }
            }
        }
        ensure!(
            pending.len() <= MAX_LINE,
            "a console command is at most {MAX_LINE} bytes"
        );
    }
    // An operator who has no session is not kept waiting for one.
    if !is_typed || (workstation.is_signed_on() && workstation.is_busy()) {
        workstation.run(wait, tell);
    }
    ensure!(
        is_typed || mistakes == 0,
        "{mistakes} console command(s) could not be carried out"
    );
    Ok(())
}

/// Carries out one line. True if that is to quit.
fn obey(
    workstation: &mut Workstation,
    remote: &Remote,
    line: &str,
    tell: &mut dyn FnMut(News<'_>),
) -> anyhow::Result<bool> {
    let line = line.trim_start_matches('\u{FEFF}').trim();
    let (verb, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let rest = rest.trim();
    match verb.to_ascii_lowercase().as_str() {
        "" => {}
        "q" | "quit" | "exit" => return Ok(true),
        "s" | "submit" => {
            let path = Path::new(rest.trim_matches(['"', '\'']));
            // Reading a pipe or a device could keep the line waiting.
            ensure!(
                path.is_file(),
                "\"{}\" is not a file; give a deck's name",
                path.display()
            );
            workstation.submit(Deck::read(remote, path)?);
        }
        "c" | "command" => workstation.command(rest)?,
        _ if line.starts_with('$') => workstation.command(line)?,
        "status" => tell(News::Warning(&status(workstation))),
        "h" | "help" | "?" => eprintln!("{HELP}"),
        // It is not repeated, since it may be a password that was typed in the wrong place.
        _ => bail!("that is no console command; `help` lists them"),
    }
    Ok(false)
}

fn status(workstation: &Workstation) -> String {
    let summary = workstation.summary();
    format!(
        "{}; submitted {}, to send {}, listings {}, punched decks {}",
        if workstation.is_signed_on() {
            "signed on"
        } else {
            "not signed on"
        },
        summary.submitted,
        workstation.waiting(),
        summary.listings,
        summary.punched,
    )
}
