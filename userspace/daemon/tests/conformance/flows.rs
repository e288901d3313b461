//! The ways that a message can go.

use oldwire_station::Request;

/// A station, and a client's place at it.
#[derive(Clone, Copy)]
pub struct End {
    pub protocol: &'static str,
    /// Its table in the config.
    pub table: &'static str,
    pub address: &'static str,
    /// Another name for the same device.
    pub alias: &'static str,
}

#[derive(Clone, Copy)]
pub struct Flow {
    pub name: &'static str,
    pub sender: End,
    pub receiver: End,
    /// The data that carries a number.
    pub data: fn(u32) -> String,
    /// Whether a message can be sent in several packets.
    pub sends_parts: bool,
    /// Whether a long message is received in several packets.
    pub receives_parts: bool,
    /// An address with nothing behind it, if the sender is the one who calls.
    pub absent: Option<&'static str>,
}

impl Flow {
    /// A message, or with `more` a part of one, that carries `number`.
    pub fn send(&self, number: u32, more: bool) -> Request {
        Request::send((self.data)(number)).with_more(more)
    }

    /// A message that is received in parts.
    pub fn send_all(&self, numbers: &[u32]) -> Request {
        Request::send(numbers.iter().map(|&n| (self.data)(n)).collect::<String>())
    }
}

/// The numbers that received data carries. Each has three digits.
pub fn numbers(data: &[u8]) -> Vec<u32> {
    let text = String::from_utf8_lossy(data).replace(".0", "");
    let digits: Vec<u32> = text.chars().filter_map(|c| c.to_digit(10)).collect();
    assert_eq!(digits.len() % 3, 0, "{text:?} has part of a number");
    let value = |digits: &[u32]| digits.iter().fold(0, |sum, digit| sum * 10 + digit);
    digits.chunks(3).map(value).collect()
}

const PIL_CONTROLLER: End = End {
    protocol: "pil",
    table: "",
    address: "interface",
    alias: "1",
};
const PIL_PORT: End = End {
    protocol: "pil",
    table: r#"devices = [{ kind = "port", name = "port" }]"#,
    address: "port",
    alias: "PORT",
};
const MODE4_CONTROL: End = End {
    protocol: "mode4",
    table: "",
    address: "7A:61",
    alias: "0x7a:61",
};
const MODE4_TERMINAL: End = End {
    protocol: "mode4",
    table: r#"terminals.7A.devices = { 61 = { kind = "display" }, 63 = { kind = "reader" } }"#,
    ..MODE4_CONTROL
};
const BISYNC: End = End {
    protocol: "dcs1c",
    table: "code = 'ascii'\nblock_size = 240",
    address: "bisync",
    alias: "",
};

const fn reader(end: End) -> End {
    End {
        address: "7A:63",
        alias: "7a:63",
        ..end
    }
}

fn word(number: u32) -> String {
    format!("{number:03}")
}

/// Three of these fill a block in both Mode 4 and bisync.
fn card(number: u32) -> String {
    format!("{number:03}{}\n", "X".repeat(76))
}

const USUAL: Flow = Flow {
    name: "",
    sender: PIL_CONTROLLER,
    receiver: PIL_PORT,
    data: word,
    sends_parts: true,
    receives_parts: false,
    absent: None,
};

pub const FLOWS: [Flow; 8] = [
    Flow {
        name: "HP-IL controller to port",
        absent: Some("printer"),
        ..USUAL
    },
    Flow {
        name: "HP-IL port to controller",
        sender: PIL_PORT,
        receiver: PIL_CONTROLLER,
        ..USUAL
    },
    Flow {
        name: "Mode 4 control station to display",
        sender: MODE4_CONTROL,
        receiver: MODE4_TERMINAL,
        absent: Some("7B:61"),
        ..USUAL
    },
    Flow {
        name: "Mode 4 keyboard to control station",
        sender: MODE4_TERMINAL,
        receiver: MODE4_CONTROL,
        ..USUAL
    },
    Flow {
        name: "Mode 4 card reader to control station",
        sender: reader(MODE4_TERMINAL),
        receiver: reader(MODE4_CONTROL),
        data: card,
        receives_parts: true,
        ..USUAL
    },
    Flow {
        name: "X3.28 control station to tributary",
        sender: End {
            protocol: "x328",
            table: "",
            address: "dryer:20",
            alias: "22:20",
        },
        receiver: End {
            protocol: "x328",
            table: "role = 'tributary'",
            address: "dryer:20",
            alias: "22:20",
        },
        data: |number| format!("setpoint={number}"),
        sends_parts: false,
        absent: Some("dryer:33"),
        ..USUAL
    },
    Flow {
        name: "bisync, point to point",
        sender: End {
            table: "code = 'ascii'\nblock_size = 240\nrole = 'primary'",
            ..BISYNC
        },
        receiver: BISYNC,
        data: card,
        receives_parts: true,
        ..USUAL
    },
    Flow {
        name: "bisync control station to tributary",
        sender: End {
            table: "code = 'ascii'\nblock_size = 240\nrole = 'control'",
            address: "bisync:4141",
            alias: "bisync:4141:6161",
            ..BISYNC
        },
        receiver: End {
            table: "code = 'ascii'\nrole = 'tributary'\naddress = '4141'",
            ..BISYNC
        },
        data: card,
        receives_parts: true,
        absent: Some("bisync:4242"),
        ..USUAL
    },
];

/// Asks one question of each flow. A failure's output names the flow.
pub fn each(question: impl Fn(Flow)) {
    for flow in FLOWS {
        println!("{}", flow.name);
        question(flow);
    }
}
