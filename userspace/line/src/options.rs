//! The options that follow a line's place.

use std::time::Duration;

use oldwire_engine::Kind::{Async, Pil, Sync};
use oldwire_engine::{
    Config, Direction, Kind, MAX_BIT_RATE, MAX_RTS_TIME, Options, Parity, PilLink, Wire,
};
use oldwire_text::{nearest, parse_duration};

const MAX_TIME: Duration = Duration::from_secs(3600);
/// The wait of `echo=remove`: several times the 16 ms for which a USB adapter may hold input back.
const ECHO_TIME: Duration = Duration::from_millis(100);

struct LineOption {
    name: &'static str,
    kinds: &'static [Kind],
    /// What its value must be.
    expects: &'static str,
    /// Takes the value in lower case.
    set: fn(&mut Config, &str) -> Option<()>,
}

const OPTIONS: &[LineOption] = &[
    LineOption {
        name: "baud",
        kinds: &[Pil, Async, Sync],
        expects: "a rate in bit/s, such as 9600",
        set: |config, value| {
            config.bit_rate = value
                .parse()
                .ok()
                .filter(|rate| (1..=MAX_BIT_RATE).contains(rate))?;
            Some(())
        },
    },
    LineOption {
        name: "box",
        kinds: &[Pil],
        expects: "pil-box, tulip, hipi, fpga or acm, on a line that is not a ring",
        set: set_box,
    },
    LineOption {
        name: "format",
        kinds: &[Async, Sync],
        expects: "data bits, parity and stop bits, such as 8N1 or 7E1",
        set: set_format,
    },
    LineOption {
        name: "parity",
        kinds: &[Async],
        expects: "soft or port; `format` says whether it is even or odd",
        set: |config, value| {
            choose(value, &[("soft", true), ("port", false)]).map(|soft| config.soft_parity = soft)
        },
    },
    LineOption {
        name: "turnaround",
        kinds: &[Async, Sync],
        expects: "a time of up to an hour, such as 2ms",
        set: |config, value| time(value).map(|time| config.turnaround = time),
    },
    LineOption {
        name: "gap",
        kinds: &[Async, Sync],
        expects: "a time above zero and up to an hour, such as 100ms",
        set: |config, value| {
            time(value)
                .filter(|time| !time.is_zero())
                .map(|time| config.gap = time)
        },
    },
    LineOption {
        name: "wire",
        kinds: &[Sync],
        expects: "full, bare or bits",
        set: |config, value| {
            let wires = [
                ("full", Wire::Full),
                ("bare", Wire::Bare),
                ("bits", Wire::Bits),
            ];
            choose(value, &wires).map(|wire| config.wire = wire)
        },
    },
    LineOption {
        name: "syns",
        kinds: &[Sync],
        expects: "a count of 0 to 255",
        set: |config, value| value.parse().ok().map(|count| config.syns = count),
    },
    LineOption {
        name: "pads",
        kinds: &[Sync],
        expects: "a count of 0 to 255",
        set: |config, value| value.parse().ok().map(|count| config.pads = count),
    },
    LineOption {
        name: "rs485",
        kinds: &[Async],
        expects: "auto, uart, rts or off",
        set: |config, value| {
            let directions = [
                ("auto", Direction::Auto),
                ("uart", Direction::Uart),
                ("rts", Direction::Rts),
                ("off", Direction::None),
            ];
            choose(value, &directions).map(|direction| config.direction = direction)
        },
    },
    LineOption {
        name: "rts-send",
        kinds: &[Async],
        expects: "on or off",
        set: |config, value| {
            let off = choose(value, &[("on", false), ("off", true)])?;
            config.options = config.options.with(Options::RTS_OFF_TO_SEND, off);
            Some(())
        },
    },
    LineOption {
        name: "rts-before",
        kinds: &[Async],
        expects: "a time of up to 100ms",
        set: |config, value| rts_time(value).map(|time| config.rts_before = time),
    },
    LineOption {
        name: "rts-after",
        kinds: &[Async],
        expects: "a time of up to 100ms",
        set: |config, value| rts_time(value).map(|time| config.rts_after = time),
    },
    LineOption {
        name: "echo",
        kinds: &[Async],
        expects: "remove, keep, or the longest time that the echo takes, such as 250ms",
        set: |config, value| {
            let named = choose(value, &[("remove", ECHO_TIME), ("keep", Duration::ZERO)]);
            let time = named.or_else(|| time(value).filter(|time| !time.is_zero()));
            time.map(|time| config.echo = time)
        },
    },
];

fn choose<T: Copy>(value: &str, choices: &[(&str, T)]) -> Option<T> {
    choices
        .iter()
        .find(|(name, _)| *name == value)
        .map(|&(_, choice)| choice)
}

fn time(value: &str) -> Option<Duration> {
    parse_duration(value).ok().filter(|&time| time <= MAX_TIME)
}

fn rts_time(value: &str) -> Option<Duration> {
    time(value).filter(|&time| time <= MAX_RTS_TIME)
}

fn set_box(config: &mut Config, value: &str) -> Option<()> {
    match value {
        _ if config.pil_link == PilLink::Ring => return None,
        "pil-box" => {}
        "tulip" | "hipi" | "fpga" => config.options |= Options::SPLIT_HIGH,
        "acm" => config.pil_link = PilLink::Acm,
        _ => return None,
    }
    Some(())
}

fn set_format(config: &mut Config, value: &str) -> Option<()> {
    let &[data @ b'5'..=b'8', parity, stop @ b'0'..=b'2'] = value.as_bytes() else {
        return None;
    };
    config.parity = match parity {
        b'n' => Parity::None,
        b'o' => Parity::Odd,
        b'e' => Parity::Even,
        _ => return None,
    };
    (config.data_bits, config.stop_bits) = (data - b'0', stop - b'0');
    Some(())
}

/// `own` are the options of the line's place, which it has taken already.
fn find(name: &str, own: &[&'static str]) -> Result<&'static LineOption, String> {
    let names = || {
        own.iter()
            .copied()
            .chain(OPTIONS.iter().map(|option| option.name))
    };
    OPTIONS
        .iter()
        .find(|option| option.name == name)
        .ok_or_else(|| match nearest(name, names()) {
            Some(meant) => format!("there is no option `{name}`; did you mean `{meant}`?"),
            None => format!(
                "there is no option `{name}`; the options are {}",
                names().collect::<Vec<_>>().join(", ")
            ),
        })
}

/// Checks an option before the kind of line is known.
pub(crate) fn check(name: &str, value: &str, own: &[&'static str]) -> Result<(), String> {
    apply(&mut Config::new(find(name, own)?.kinds[0]), name, value)
}

pub(crate) fn apply(config: &mut Config, name: &str, value: &str) -> Result<(), String> {
    let option = find(name, &[])?;
    if !option.kinds.contains(&config.kind) {
        return Err(format!(
            "`{name}` has no meaning for this protocol; remove it"
        ));
    }
    (option.set)(config, &value.to_ascii_lowercase())
        .ok_or_else(|| format!("`{name}` must be {}, not \"{value}\"", option.expects))
}
