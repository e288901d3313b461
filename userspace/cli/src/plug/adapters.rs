//! `oldwire adapters`. Every string here but the kernel's names is the device's own text.

use std::collections::BTreeMap;
use std::io::{Write, stdout};
use std::path::{Path, PathBuf};

use oldwire_text::printable;
use serde::Serialize;

use super::system::{System, attribute, device_number, entries, file_name};

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire adapters"])]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    system: System,
}

/// A serial port.
#[derive(Serialize)]
pub struct Adapter {
    pub device: String,
    pub driver: Option<String>,
    /// `VENDOR:PRODUCT`.
    pub usb_id: Option<String>,
    pub manufacturer: Option<String>,
    pub product: Option<String>,
    pub serial: Option<String>,
    /// Where it is plugged in: udev's `ID_PATH`.
    pub port: Option<String>,
    pub latency_ms: Option<u32>,
    /// What a rule has named it.
    pub name: Option<String>,
    /// The module's line on it.
    pub line: Option<String>,
    #[serde(skip)]
    pub kernel: String,
    /// Which of its USB interface's ports it is.
    #[serde(skip)]
    pub port_number: Option<u32>,
    #[serde(skip)]
    pub properties: BTreeMap<String, String>,
    /// The device numbers of the tty, and of the module's line on it.
    #[serde(skip)]
    numbers: Vec<String>,
}

impl Adapter {
    fn read(system: &System, tty: &Path) -> Option<Self> {
        // Consoles and ptys have no device, and a UART that the kernel only allowed for has no type.
        let parent = tty.join("device").canonicalize().ok()?;
        if attribute(tty.join("type")).as_deref() == Some("0") {
            return None;
        }
        let (kernel, number) = (file_name(tty), attribute(tty.join("dev"))?);
        let usb = parent.ancestors().find(|dir| dir.join("idVendor").exists());
        let of_usb = |name| attribute(usb?.join(name));
        let count = |name| attribute(parent.join(name))?.parse().ok();
        let properties = system.properties(&number);
        let line = line_on(system, tty);
        let line_number = line.as_ref().and_then(|line| attribute(line.join("dev")));
        Some(Self {
            device: format!("/dev/{kernel}"),
            driver: driver(&parent),
            usb_id: of_usb("idVendor")
                .zip(of_usb("idProduct"))
                .map(|(v, p)| format!("{v}:{p}")),
            manufacturer: of_usb("manufacturer"),
            product: of_usb("product"),
            serial: of_usb("serial"),
            port: properties.get("ID_PATH").cloned(),
            latency_ms: count("latency_timer"),
            name: properties.get("OLDWIRE_NAME").cloned(),
            line: line.map(|line| format!("/dev/{}", file_name(&line))),
            kernel,
            port_number: count("port_number"),
            properties,
            numbers: [number].into_iter().chain(line_number).collect(),
        })
    }

    /// Whether `path` leads to this port, or to the module's line on it.
    pub fn is_at(&self, path: &Path) -> bool {
        device_number(path).is_some_and(|number| self.numbers.contains(&number))
    }

    pub fn property(&self, key: &str) -> Option<&str> {
        self.properties.get(key).map(String::as_str)
    }

    fn row(&self) -> [String; 5] {
        let words: Vec<_> = [&self.manufacturer, &self.product]
            .into_iter()
            .flatten()
            .cloned()
            .collect();
        let what = Some(words.join(" "))
            .filter(|what| !what.is_empty())
            .or(self.driver.clone());
        let device = Some(self.device.clone());
        [&device, &self.usb_id, &self.serial, &self.name, &what]
            .map(|cell| printable(cell.as_deref().unwrap_or("-")))
    }
}

/// Since Linux 6.5 a UART's nearest drivers are the serial core's own.
fn driver(device: &Path) -> Option<String> {
    let links = device
        .ancestors()
        .filter_map(|dir| dir.join("driver").read_link().ok());
    links
        .map(|link| file_name(&link))
        .find(|name| !["port", "ctrl"].contains(&name.as_str()))
}

fn line_on(system: &System, tty: &Path) -> Option<PathBuf> {
    let tty = tty.canonicalize().ok()?;
    entries(&system.path("/sys/class/oldwire")).find(|line| {
        line.join("device")
            .canonicalize()
            .is_ok_and(|parent| parent == tty)
    })
}

/// Every serial port, those on USB first.
pub fn all(system: &System) -> Vec<Adapter> {
    let ttys = entries(&system.path("/sys/class/tty"));
    let mut adapters: Vec<_> = ttys.filter_map(|tty| Adapter::read(system, &tty)).collect();
    adapters.sort_by_key(|it| (it.usb_id.is_none(), it.kernel.len(), it.kernel.clone()));
    adapters
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let adapters = all(&args.system);
    let mut out = stdout().lock();
    if args.json {
        return Ok(writeln!(out, "{}", ascii_json(&adapters)?)?);
    }
    if adapters.is_empty() {
        eprintln!(
            "No serial port was found. Plug the adapter in; `sudo dmesg` then says what the kernel made of it."
        );
        return Ok(());
    }
    let head = ["DEVICE", "USB ID", "SERIAL", "NAME", "ADAPTER"].map(String::from);
    let rows: Vec<_> = [head]
        .into_iter()
        .chain(adapters.iter().map(Adapter::row))
        .collect();
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    for row in &rows {
        let cells = row
            .iter()
            .enumerate()
            .map(|(at, cell)| format!("{cell:<0$}  ", width(at)));
        writeln!(out, "{}", cells.collect::<String>().trim_end())?;
    }
    Ok(())
}

/// JSON that is safe on a terminal too: `serde_json` leaves DEL, the C1 controls and the marks that
/// reorder text as they are.
pub fn ascii_json(value: &impl Serialize) -> serde_json::Result<String> {
    let escape = |unit: u16| match u8::try_from(unit) {
        Ok(byte @ ..0x7F) => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    Ok(serde_json::to_string_pretty(value)?
        .encode_utf16()
        .map(escape)
        .collect())
}
