//! `oldwire monitor`.

use std::io::{BufWriter, stdout};
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, bail};
use oldwire_capture::{Direction, Kind, Packet, Source, Writer};
use oldwire_client::{Connection, Error, Event, Request, Stop};
use oldwire_line::{Place, Spec};
use oldwire_text::printable;

use super::spoken::{self, Spoken};
use super::view::{Style, View};
use crate::decoders::x328::Names;
use crate::runner::{self, Output};
use crate::session::{LINE_HELP, LineArg};

/// A pause after which what is half gathered is shown.
const PAUSE: Duration = Duration::from_millis(250);
/// How long a stopped monitor goes on reading from a line that is never quiet.
const DRAIN_TIME: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire monitor --line @plant", "oldwire monitor --line /dev/ttyUSB0,baud=9600 --protocol x328 -w bus.pcapng"])]
pub struct Args {
    /// @NAME for a line of the daemon; any other line is tapped, and nothing is sent on it
    #[arg(long, value_name = "LINE", long_help = LINE_HELP)]
    line: Spec,
    #[command(flatten)]
    spoken: Spoken,
    /// Also record the traffic in a new pcapng file; `-` sends that to standard output instead of the listing
    #[arg(long, short, value_name = "FILE")]
    write: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "write")]
    force: bool,
    #[command(flatten)]
    style: Style,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    runner::runs_until_stopped();
    let line = LineArg {
        line: args.line.clone(),
        capture: None,
    };
    let mut names = args.spoken.names()?;
    let session = line.open_with(|| Ok(line.setup(args.spoken.driver(&names)?)?.passive()))?;
    if line.is_daemons() {
        spoken::ask_daemon(&session, &mut names);
    }
    let mut connection = session.connection()?;
    let state = connection.request(&Request::control(Request::MONITOR, []))?;
    if !state.is_delivered() {
        return Err(Error::Failed(state).into());
    }
    if state.arg == Event::FAILED && matches!(args.line.place(), Place::Device(_)) {
        return Err(Error::LineDown(state.note).into());
    }
    let mut sinks = Sinks::open(args, names)?;
    eprintln!(
        "monitoring {}{}{}",
        args.line,
        if state.note.is_empty() { "" } else { ": " },
        printable(&state.note)
    );
    let ended = sinks.follow(&mut connection);
    if ended.as_ref().is_err_and(runner::failure::is_stop) {
        sinks.drain(connection)?;
    }
    sinks.finish()?;
    match ended {
        Err(error) if matches!(error.downcast_ref(), Some(Error::Closed)) => {
            bail!("the daemon has closed the line")
        }
        ended => ended,
    }
}

struct Sinks {
    view: Option<View<std::io::Stdout>>,
    file: Option<Writer<BufWriter<Output>>>,
    source: Source,
}

impl Sinks {
    fn open(args: &Args, names: Names) -> anyhow::Result<Self> {
        let open = |path: &PathBuf| Output::in_place(path, args.force);
        let output = args.write.as_ref().map(open).transpose()?;
        let piped = output.as_ref().is_some_and(Output::is_stdout);
        let file = output
            .map(|output| Writer::new(BufWriter::new(output), &args.line.to_string()))
            .transpose()?;
        let view = (!piped).then(|| View::new(args.style.clone(), names, stdout()));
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
            self.hear(&event)?;
        }
    }

    /// Takes the traffic that had come when the stop did.
    fn drain(&mut self, connection: Connection) -> anyhow::Result<()> {
        let mut connection = connection.with_stop(Stop::new()?);
        let began = Instant::now();
        while began.elapsed() < DRAIN_TIME
            && let Ok(Some(event)) = connection.wait_event(Some(Duration::ZERO))
        {
            self.hear(&event)?;
        }
        Ok(())
    }

    fn hear(&mut self, event: &Event) -> anyhow::Result<()> {
        match event.code {
            Event::TRAFFIC => {
                Packet::unbatch(&event.data).try_for_each(|packet| self.take(&packet))?
            }
            Event::EVENTS_LOST => {
                let now = SystemTime::UNIX_EPOCH.elapsed()?;
                let note = b"traffic is missing here: the monitor fell behind";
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
        self.flush_file()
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

    fn finish(mut self) -> anyhow::Result<()> {
        self.pause(true)?;
        let Some(file) = self.file else {
            return Ok(());
        };
        file.into_inner().into_parts().0.finish()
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
