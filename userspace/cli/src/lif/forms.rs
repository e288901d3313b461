//! The options that choose a file's form on the host.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, bail};
use oldwire_lif::{Form, Functions};
use oldwire_text::printable_bytes;

use crate::runner::{Input, Output};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum As {
    /// A single LIF file, which loses nothing
    Lif,
    /// UTF-8 lines; out of a volume, whichever form can be read
    Text,
    /// The bytes alone
    Raw,
    /// An HP-41 program's listing
    Listing,
    /// The values of a data file (SDATA)
    #[value(alias = "sdata")]
    Csv,
    /// Text that is in the HP-41's characters
    Hp41Text,
    /// Text that is in the HP-71B's characters
    Hp71Text,
    /// An HP-75's text file
    Hp75Text,
    /// A ROM page; into a volume, two bytes to a word
    Rom,
    /// A ROM page that the volume has in HEPAX's layout
    Hepax,
    /// A ROM page that the volume has in Eramco's layout
    Eramco,
}

impl From<As> for Form {
    fn from(form: As) -> Self {
        match form {
            As::Lif => Self::Lif,
            As::Text => Self::Text,
            As::Raw => Self::Raw,
            As::Listing => Self::Listing,
            As::Csv => Self::Csv,
            As::Hp41Text => Self::Hp41Text,
            As::Hp71Text => Self::Hp71Text,
            As::Hp75Text => Self::Hp75Text,
            As::Rom => Self::Rom,
            As::Hepax => Self::Hepax,
            As::Eramco => Self::Eramco,
        }
    }
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Xroms {
    /// More names for an HP-41's functions: a table, or a module's .rom or .mod file
    #[arg(long, value_name = "FILE")]
    xrom: Vec<PathBuf>,
}

impl Xroms {
    pub fn read(&self) -> anyhow::Result<Functions> {
        let mut functions = Functions::default();
        for path in &self.xrom {
            let mut input = Input::open(path)?;
            let bytes = input.read_all(Functions::MAX_FILE_LEN as u64)?;
            functions
                .add(&bytes)
                .with_context(|| input.name().to_owned())?;
        }
        Ok(functions)
    }
}

/// Writes a file in `form` to standard output.
pub fn show(bytes: &[u8], form: Form) -> anyhow::Result<()> {
    let mut out = Output::stdout()?;
    match (out.is_terminal(), form.is_readable()) {
        (false, _) => out.write_all(bytes)?,
        (true, true) => {
            for line in bytes.split_inclusive(|&byte| byte == b'\n') {
                let line = line.strip_suffix(b"\n").unwrap_or(line);
                writeln!(out, "{}", printable_bytes(line))?;
            }
        }
        (true, false) => bail!("this is not text; redirect it to a file"),
    }
    out.finish().context("the copy may not be whole")
}
