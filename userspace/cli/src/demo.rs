//! `oldwire demo`.

use std::io::{Write, stdout};
use std::path::Path;
use std::{fs, thread};

use anyhow::Context;
use oldwire_client::Line;
use oldwire_daemon::Config;

use crate::protocols::{self, Protocol};
use crate::runner;

pub fn run() -> anyhow::Result<()> {
    let dir = tempfile::Builder::new().prefix("oldwire-").tempdir()?;
    let mut text = String::from("socket_dir = \".\"\n");
    for Protocol { name, .. } in protocols::ALL {
        text += &format!("\n[lines.{name}]\nprotocol = \"{name}\"\nline = \"sim\"\n");
    }
    let path = dir.path().join("demo.toml");
    fs::write(&path, text)?;
    let server = crate::serve::prepare(&Config::load(&path)?)?;
    let handle = server.handle();
    let daemon = thread::spawn(|| server.run());
    let shown = show(dir.path());
    handle.stop()?;
    // A panic there has been printed already.
    daemon.join().ok().transpose()?;
    shown
}

/// Makes an exchange through each of the sockets in `dir`.
fn show(dir: &Path) -> anyhow::Result<()> {
    let mut out = stdout().lock();
    writeln!(
        out,
        "The daemon is running, with simulated equipment on each line."
    )?;
    for protocol in protocols::ALL {
        let name = protocol.name;
        let socket = dir.join(format!("{name}.sock")).display().to_string();
        writeln!(out, "\n{}, through {socket}", protocol.equipment)?;
        let line = Line::of_daemon(&socket).with_stop(runner::stop().clone());
        let story =
            (protocol.demo)(&line).with_context(|| format!("the {name} exchange failed"))?;
        for sentence in story {
            writeln!(out, "    {}", oldwire_text::printable(&sentence))?;
        }
        writeln!(out, "  Try: {}", protocol.sim_command)?;
    }
    Ok(())
}
