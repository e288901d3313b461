//! `oldwire monitor`.

use std::fs::File;
use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use anyhow::{Context, bail, ensure};
use oldwire_capture::{Direction, Kind, Packet, Source, Writer};
use oldwire_client::{Connection, Error, Event, Request};
use oldwire_line::{Place, Spec};
use oldwire_text::printable;

use super::Spoken;
use super::view::{Style, View};
use crate::session::{LINE_HELP, LineArg};

/// A pause after which what is half gathered is shown.
const PAUSE: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub struct Args {
    /// @NAME for a line of the daemon; any other line is tapped, and nothing is sent on it
    #[arg(long, value_name = "LINE", long_help = LINE_HELP)]
    line: Spec,
    #[command(flatten)]
    spoken: Spoken,
    /// Also record the traffic in a new pcapng file; `-` sends that to standard output instead of the listing
    #[arg(long, short, value_name = "FILE")]
    write: Option<PathBuf>,
    #[command(flatten)]
    style: Style,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    crate::runner::runs_until_stopped();
    let line = LineArg {
        line: args.line.clone(),
        capture: None,
    };
    let session = line.open_with(|| Ok(line.setup(args.spoken.driver()?)?.passive()))?;
    let mut connection = session.connection()?;
    let state = connection.request(&Request::control(Request::MONITOR, []))?;
    ensure!(state.is_delivered(), "{state}");
    if state.arg == Event::FAILED && matches!(args.line.place(), Place::Device(_)) {
        bail!("{}", state.note);
    }
    let mut sinks = Sinks::open(args)?;
    eprintln!(
        "monitoring {}{}{}",
        args.line,
        if state.note.is_empty() { "" } else { ": " },
        printable(&state.note)
    );
    let ended = sinks.follow(&mut connection);
    sinks.pause(true)?;
    match ended {
        Err(error) if matches!(error.downcast_ref(), Some(Error::Closed)) => {
            bail!("the daemon has closed the line")
        }
        ended => ended,
    }
}

struct Sinks {
    view: Option<View<std::io::Stdout>>,
    file: Option<Writer<BufWriter<Box<dyn Write>>>>,
    source: Source,
}

impl Sinks {
    fn open(args: &Args) -> anyhow::Result<Self> {
        let piped = args
            .write
            .as_ref()
            .is_some_and(|path| path.as_os_str() == "-");
        let output: Option<Box<dyn Write>> = match &args.write {
            None => None,
            Some(_) if piped => Some(Box::new(stdout())),
            Some(path) => {
                let failed =
                    || format!("cannot create {}, which must be a new file", path.display());
                Some(Box::new(File::create_new(path).with_context(failed)?))
            }
        };
        let file = output
            .map(|output| Writer::new(BufWriter::new(output), &args.line.to_string()))
            .transpose()?;
        let view = (!piped).then(|| View::new(args.style.clone(), stdout()));
        let mut sinks = Self {
            view,
            file,
            source: Source::new("", 0),
        };
        sinks.pause(false)?;
        Ok(sinks)
    }

    fn follow(&mut self, connection: &mut Connection) -> anyhow::Result<()> {
        let mut patience = None;
        loop {
            let Some(event) = connection.wait_event(patience)? else {
                patience = None;
                self.pause(false)?;
                continue;
            };
            patience = Some(PAUSE);
            match event.code {
                Event::TRAFFIC => {
                    Packet::unbatch(&event.data).try_for_each(|packet| self.take(&packet))?
                }
                Event::EVENTS_LOST => {
                    let (now, note) = (
                        SystemTime::UNIX_EPOCH.elapsed()?,
                        b"traffic is missing here: the monitor fell behind",
                    );
                    self.take(&Packet::new(
                        now,
                        self.source,
                        Kind::Note,
                        Direction::Heard,
                        note,
                    ))?;
                }
                _ => {}
            }
            // Whatever ends this process, the file is whole.
            self.flush_file()?;
        }
    }

    fn take(&mut self, packet: &Packet) -> anyhow::Result<()> {
        self.source = packet.source;
        self.file
            .iter_mut()
            .try_for_each(|file| file.write(packet))
            .context("cannot write the capture")?;
        Ok(self
            .view
            .iter_mut()
            .try_for_each(|view| view.show(packet))?)
    }

    fn flush_file(&mut self) -> anyhow::Result<()> {
        self.file
            .iter_mut()
            .try_for_each(Writer::flush)
            .context("cannot write the capture")
    }

    fn pause(&mut self, ended: bool) -> anyhow::Result<()> {
        self.flush_file()?;
        Ok(self
            .view
            .iter_mut()
            .try_for_each(|view| view.pause(ended))?)
    }
}
