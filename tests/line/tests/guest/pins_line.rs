//! A line of pins under either engine: the module's, or with `PINS_ENGINE=user` that of userspace.

use std::cell::RefCell;
use std::time::Duration;

use libc::O_NONBLOCK;
use nix::errno::Errno::{self, EAGAIN, EINVAL, ENODEV, ERANGE};
use nix::poll::PollFlags;
use oldwire_engine::RecordType::Ready;
use oldwire_engine::{Config, Counters, Flags, Record, Signals};
use oldwire_line::{Error, Spec};
use oldwire_sys::*;

use crate::host::Hosted;
use crate::raw::{self, Device};
use crate::suite::rig::{Got, PATIENCE};

/// In the order of `OLDWIRE_PIN_*`.
const NAMES: [&str; 9] = [
    "txd", "rxd", "txc", "rxc", "rts", "cts", "dtr", "dsr", "dcd",
];

pub fn in_userspace() -> bool {
    std::env::var("PINS_ENGINE").is_ok_and(|engine| engine == "user")
}

/// The text that a user would write for `request`.
fn text(request: &oldwire_pins) -> String {
    let label = String::from_utf8_lossy(&request.chip).replace('\0', "");
    let mut text = format!("pins:{label},engine=user,lead={}us", request.lead_us);
    let among = |mask: u32| (0..NAMES.len()).filter(move |pin| mask >> pin & 1 != 0);
    for pin in among(request.wired) {
        text += &format!(",{}={}", NAMES[pin], request.offsets[pin]);
    }
    let inverted: Vec<_> = among(request.invert).map(|pin| NAMES[pin]).collect();
    if !inverted.is_empty() {
        text += &format!(",invert={}", inverted.join("+"));
    }
    if request.flags & OLDWIRE_P_DCE != 0 {
        text += ",role=dce";
    }
    if request.flags & OLDWIRE_P_SWITCHED != 0 {
        text += ",carrier=switched";
    }
    text
}

/// Opens `request` in userspace, through the library as the daemon does.
pub fn open_in_userspace(request: &oldwire_pins) -> Result<Hosted, Error> {
    let spec: Spec = text(request).parse().unwrap();
    let config = Config::from_raw(&request.config).unwrap();
    Hosted::at(spec.place().clone(), config, None)
}

/// The error that the module gives for the same cause.
fn errno(error: Error) -> Errno {
    match error {
        Error::NoChip(_) => ENODEV,
        Error::ClockTooFast(_) => ERANGE,
        Error::Attach { error, .. } | Error::Settings(error) | Error::ChipFailed(error) => {
            raw::errno(error)
        }
        other => panic!("{other}"),
    }
}

pub enum PinsLine {
    Module(Device),
    User(Box<RefCell<Hosted>>),
}

impl PinsLine {
    pub fn new(request: oldwire_pins) -> nix::Result<Self> {
        if !in_userspace() {
            let control = raw::open(raw::CONTROL, O_NONBLOCK)?;
            raw::new_pins(&control, request)?;
            return Ok(Self::Module(Device::ready(control)));
        }
        // A user's mistakes in the text are refused as it is read.
        text(&request).parse::<Spec>().map_err(|_| EINVAL)?;
        let hosted = open_in_userspace(&request).map_err(errno)?;
        Ok(Self::User(Box::new(hosted.into())))
    }

    /// The next record, if one comes within `limit`.
    pub fn read_within(&self, limit: Duration) -> nix::Result<Got> {
        match self {
            Self::Module(device) => {
                device.poll(PollFlags::POLLIN, limit);
                device.read()
            }
            Self::User(hosted) => {
                let record = hosted.borrow_mut().record_within(limit);
                record.map_err(errno)?.ok_or(EAGAIN)
            }
        }
    }

    pub fn read(&self) -> nix::Result<Got> {
        self.read_within(Duration::ZERO)
    }

    /// Waits for a record.
    #[track_caller]
    pub fn next(&self) -> Got {
        self.read_within(PATIENCE).unwrap()
    }

    pub fn write(&self, record: Record<'_>) {
        match self {
            Self::Module(device) => device.write(record).unwrap(),
            Self::User(hosted) => hosted.borrow_mut().line.send(&record),
        }
    }

    pub fn counters(&self) -> Counters {
        match self {
            Self::Module(device) => device.counters(),
            Self::User(hosted) => hosted.borrow().line.counters(),
        }
    }

    /// Changes signals, and returns them all.
    pub fn signals(&self, raise: Signals, drop: Signals) -> Signals {
        match self {
            Self::Module(device) => {
                Signals::from_raw(device.signals(raise.raw(), drop.raw()).unwrap())
            }
            Self::User(hosted) => hosted.borrow_mut().line.signals(raise, drop),
        }
        .unwrap()
    }

    pub fn configure(&self, config: oldwire_config) -> nix::Result<()> {
        match self {
            Self::Module(device) => {
                raw::set_config(&device.0, config)?;
                let ready = device.next().is(Ready, Flags::NONE, &[]);
                assert_eq!(ready.arg, config.bit_rate);
                Ok(())
            }
            Self::User(hosted) => {
                let config = Config::from_raw(&config).unwrap();
                hosted.borrow_mut().line.configure(config);
                // A refusal takes the line down.
                self.read().map(drop).or_else(|error| match error {
                    EAGAIN => Ok(()),
                    refusal => Err(refusal),
                })
            }
        }
    }
}
