//! Keeping the programs and the binary data that a terminal's station is sent.

use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::bail;
use oldwire_client::mode4::terminal::{self, Binary, Operator};
use oldwire_client::{Endpoint, Error};

use crate::runner::{self, Output, is_dash};

/// How long a terminal that is ending waits to see that nothing more has come.
const TICK: Duration = Duration::from_millis(200);

pub struct Files<'a> {
    /// Each program replaces this file.
    program: Option<&'a Path>,
    data: Option<Output>,
    /// A display fills the screen, which a message would spoil.
    pub is_quiet: bool,
}

impl<'a> Files<'a> {
    /// `None` if neither is wanted.
    pub fn open(
        program: Option<&'a Path>,
        data: Option<&Path>,
        force: bool,
    ) -> anyhow::Result<Option<Self>> {
        if let Some(path) = program.filter(|path| !is_dash(path)) {
            // A fault shows now, and not when the program has been acknowledged.
            if path.exists() && !path.is_file() {
                bail!("{} is not an ordinary file; name one, or -", path.display());
            }
            Output::create(path, force)?.discard();
        }
        let data = data.map(Output::append).transpose()?;
        Ok((program.is_some() || data.is_some()).then_some(Self {
            program,
            data,
            is_quiet: false,
        }))
    }

    fn put(&mut self, binary: &Binary) -> anyhow::Result<()> {
        let count = binary.values.len();
        let news = match (binary.is_program, self.program, &mut self.data) {
            (true, Some(path), _) => {
                Output::write_whole(path, true, &binary.values)?;
                format!("a program of {count} values has been loaded")
            }
            (true, None, _) => format!("a program of {count} values came; --program keeps one"),
            (false, _, Some(data)) => return Ok(data.write_all(&binary.values)?),
            (false, _, None) => format!("{count} binary values came; --binary-data keeps them"),
        };
        if !self.is_quiet {
            eprintln!("{news}");
        }
        Ok(())
    }

    /// Keeps all that comes, until `ended` and nothing is left.
    fn keep(mut self, station: &mut Endpoint<Operator>, ended: &AtomicBool) -> anyhow::Result<()> {
        loop {
            let is_last = ended.load(Ordering::SeqCst);
            // Tentative, so that a daemon keeps what could not be stored.
            let next = terminal::next_binary().timeout(TICK).tentative();
            match station.closing(|station| station.call(next)) {
                Ok(binary) => self.put(&binary)?,
                Err(Error::Failed(_)) if is_last => break,
                Err(Error::Failed(_)) => {}
                Err(error) => return Err(error.into()),
            }
            while station.take_event().is_some() {}
        }
        self.data.map_or(Ok(()), Output::finish)
    }

    /// Keeps what `station` is sent for as long as `terminal` runs. A file that fails stops that.
    pub fn keep_during(
        self,
        mut station: Endpoint<Operator>,
        terminal: impl FnOnce() -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let ended = AtomicBool::new(false);
        std::thread::scope(|scope| {
            let keeper = scope.spawn(|| {
                let kept = self.keep(&mut station, &ended);
                kept.inspect_err(|_| runner::stop().request())
            });
            let result = terminal();
            ended.store(true, Ordering::SeqCst);
            let kept = keeper.join();
            kept.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                .and(result)
        })
    }
}
