//! `oldwire demo`.

use std::io::{Write, stdout};

use anyhow::Context;
use oldwire_daemon::Config;

/// One protocol's part of the demo.
pub struct Step {
    /// The protocol's name in the config, which is also the name of its line.
    pub protocol: &'static str,
    /// What the simulated equipment is.
    pub title: &'static str,
    /// A command that does the like without the daemon.
    pub command: &'static str,
    /// Makes an exchange through the socket at this path, and returns what happened, a line each.
    pub run: fn(&str) -> anyhow::Result<Vec<String>>,
}

const STEPS: &[Step] = &[
    crate::pil::DEMO,
    crate::mode4::DEMO,
    crate::x328::DEMO,
    crate::dcs1c::DEMO,
];

pub fn run() -> anyhow::Result<()> {
    let dir = tempfile::Builder::new().prefix("oldwire-").tempdir()?;
    let mut text = String::from("socket_dir = \".\"\n");
    for Step { protocol, .. } in STEPS {
        text += &format!("\n[lines.{protocol}]\nprotocol = \"{protocol}\"\nline = \"sim\"\n");
    }
    let path = dir.path().join("demo.toml");
    std::fs::write(&path, text)?;
    let server = crate::serve::prepare(&Config::load(&path)?)?;
    let handle = server.handle();
    let daemon = std::thread::spawn(|| server.run());
    let shown = show(dir.path());
    handle.stop()?;
    // A panic there has been printed already.
    daemon.join().ok().transpose()?;
    shown
}

fn show(dir: &std::path::Path) -> anyhow::Result<()> {
    let mut out = stdout().lock();
    writeln!(
        out,
        "The daemon is running, with simulated equipment on each line."
    )?;
    for step in STEPS {
        crate::runner::stop().check()?;
        let socket = dir
            .join(format!("{}.sock", step.protocol))
            .display()
            .to_string();
        writeln!(out, "\n{}, through {socket}", step.title)?;
        for line in
            (step.run)(&socket).with_context(|| format!("the {} exchange failed", step.protocol))?
        {
            writeln!(out, "    {}", oldwire_text::printable(&line))?;
        }
        writeln!(out, "  Try: {}", step.command)?;
    }
    Ok(())
}
