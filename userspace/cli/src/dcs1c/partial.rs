//! Keeps a transmission in a `.partial` file until it is known to be whole.

use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use oldwire_client::dcs1c::Store;
use oldwire_text::printable_bytes;

use crate::runner::Output;

const SCRATCH_NAME: &str = "oldwire";
/// The most of a line that is spelt out for a terminal at a time.
const MAX_PIECE: u64 = 64 << 10;

/// If it is dropped unfinished, the file stays, and the command's failure names it.
pub struct Partial {
    file: Output,
    goal: Goal,
}

enum Goal {
    File {
        path: PathBuf,
        force: bool,
    },
    /// What is written to it cannot be taken back, and its reader could take a part for the whole.
    Stream(Output),
}

impl Partial {
    pub fn create(path: &Path, force: bool) -> anyhow::Result<Self> {
        let output = Output::create(path, force)?;
        if output.partial().is_none() {
            return Ok(Self {
                file: Output::scratch(SCRATCH_NAME)?,
                goal: Goal::Stream(output),
            });
        }
        let path = path.to_owned();
        Ok(Self {
            file: output,
            goal: Goal::File { path, force },
        })
    }

    /// The folder that the file is in.
    pub fn folder(&self) -> PathBuf {
        let parent = self.file.partial().and_then(Path::parent);
        Path::new(".").join(parent.unwrap_or(Path::new("")))
    }

    /// Gives the file its name, or passes it on to the stream.
    pub fn finish(self) -> anyhow::Result<()> {
        let Goal::Stream(mut stream) = self.goal else {
            return self.file.finish();
        };
        let mut file = self.file.file();
        file.rewind()?;
        match stream.is_terminal() {
            true => spell_out(BufReader::new(file), &mut stream)?,
            false => drop(io::copy(&mut file, &mut stream)?),
        }
        stream.finish()?;
        self.file.discard();
        Ok(())
    }
}

/// Copies text with its control codes spelt out, but for the ends of its lines.
fn spell_out(mut text: impl BufRead, out: &mut impl Write) -> io::Result<()> {
    let mut piece = Vec::new();
    while text
        .by_ref()
        .take(MAX_PIECE)
        .read_until(b'\n', &mut piece)?
        > 0
    {
        let ending = piece.pop_if(|last| *last == b'\n').map_or("", |_| "\n");
        out.write_all((printable_bytes(&piece) + ending).as_bytes())?;
        piece.clear();
    }
    Ok(())
}

impl Write for Partial {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Store for Partial {
    /// The old file goes only when a new one has all of it, so that a kill finds one or the other.
    fn rewrite(
        &mut self,
        fill: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let new = match &self.goal {
            Goal::File { path, force } => Output::create(path, *force),
            Goal::Stream(_) => Output::scratch(SCRATCH_NAME),
        };
        let mut new = new.map_err(io::Error::other)?;
        let filled = fill(&mut new);
        if filled.is_ok() {
            std::mem::swap(&mut self.file, &mut new);
        }
        new.discard();
        filled
    }
}
