//! `oldwire attach`.

use std::io::{Write, stdout};
use std::os::fd::AsFd;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use oldwire_engine::{Config, Kind, Options};
use oldwire_line::{Attachment, Place, Spec};

use crate::runner;

const LINE_HELP: &str = "\
What to make lines of:
  /dev/ttyUSB0                              a serial port
  pins:CHIP,txd=17,rxd=27,txc=22,rxc=23     GPIO pins, for a synchronous line
  virtual:2,baud=9600,errors=1e-5           nothing: lines that hear each other";

#[derive(Clone, Copy, clap::ValueEnum)]
enum KindArg {
    Pil,
    Async,
    Sync,
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire attach /dev/ttyUSB0,baud=9600 --name plant", "oldwire attach virtual:2"])]
pub struct Args {
    /// A tty, pins:CHIP,... or virtual:COUNT,...
    #[arg(long_help = LINE_HELP)]
    line: Spec,
    /// Have udev link /dev/oldwire/NAME to the line; virtual lines get NAME0, NAME1 and so on
    #[arg(long)]
    name: Option<String>,
    /// The engine to start with, for a program that sets none [default: async; sync for pins]
    #[arg(long, ignore_case = true)]
    kind: Option<KindArg>,
    /// Let the users of a tty set no higher rate than its `baud`. Pins as a DCE always have that limit
    #[arg(long)]
    ceiling: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let place = args.line.place();
    let kind = match (args.kind, place) {
        (Some(KindArg::Pil), _) => Kind::Pil,
        (Some(KindArg::Sync), _) | (None, Place::Pins(_)) => Kind::Sync,
        (Some(KindArg::Async) | None, _) => Kind::Async,
    };
    let mut config = args.line.apply(Config::new(kind))?;
    if args.ceiling {
        anyhow::ensure!(
            config.bit_rate != 0,
            "--ceiling needs a rate; add ,baud=RATE to the line"
        );
        config.options |= Options::CEILING;
    }

    runner::runs_until_stopped();
    let attachment = Attachment::new(place, &config, args.name.as_deref().unwrap_or_default())?;
    for path in attachment.paths() {
        writeln!(stdout(), "{}", path.display())?;
    }

    // An attachment is never readable until its tty hangs up.
    let mut files = [
        PollFd::new(runner::stop().as_fd(), PollFlags::POLLIN),
        PollFd::new(attachment.as_fd(), PollFlags::POLLIN),
    ];
    while let Err(error) = poll(&mut files, PollTimeout::NONE) {
        if error != Errno::EINTR {
            return Err(error.into());
        }
    }
    if files[1].any() == Some(true) {
        eprintln!("{} has gone", args.line);
    }
    // Leaving the discipline waits for the port's output, without limit. A second signal ends that.
    drop(attachment);
    Ok(())
}
