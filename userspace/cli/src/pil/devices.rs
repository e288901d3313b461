//! `oldwire pil devices` and `oldwire pil medium`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::ensure;
use oldwire_client::pil::device::{self, PilDevice};
use oldwire_daemon::LineSetup;
use oldwire_daemon::protocols::pil::{DeviceKind, DeviceSettings, PrinterModel, Settings, Value};
use oldwire_drawing::Paper;
use oldwire_lif::{Form, Geometry};
use oldwire_pil::devices::{Charset, Keyboard, PrintMode};

use super::options::require_running;
use super::terminal;
use crate::runner::is_dash;
use crate::session::LineArg;

#[derive(clap::Args)]
#[command(
    after_help = concat!(
        "The devices are on the loop in the order of these options, whatever order they are given in.\n\n",
        examples!["oldwire pil devices --line sim --drive work.dat --printer -"]
    )
)]
#[command(group = clap::ArgGroup::new("any").required(true).multiple(true))]
#[command(group = clap::ArgGroup::new("sheets").multiple(true))]
#[command(group = clap::ArgGroup::new("characters").multiple(true).args(["printer", "terminal"]))]
pub struct Args {
    #[command(flatten)]
    line: LineArg,
    /// A drive on this image
    #[arg(long, value_name = "IMAGE", group = "any")]
    drive: Vec<PathBuf>,
    /// A drive that shows this folder's files
    #[arg(long, value_name = "FOLDER", group = "any")]
    folder: Vec<PathBuf>,
    /// A printer that appends text to this file, or - for standard output
    #[arg(long, value_name = "FILE", group = "any")]
    printer: Vec<PathBuf>,
    /// An HP 82162A thermal printer. It draws a file that ends in .pdf or .svg, and appends text to any other
    #[arg(long, value_name = "FILE", group = "any")]
    thermal: Vec<PathBuf>,
    /// An HP 2225B ThinkJet printer, likewise
    #[arg(long, value_name = "FILE", groups = ["any", "sheets"])]
    thinkjet: Vec<PathBuf>,
    /// An HP 7470A plotter, whose first sheet is this .svg or .pdf file, and whose second is NAME.2.svg
    #[arg(long, value_name = "FILE", groups = ["any", "sheets"])]
    plotter: Vec<PathBuf>,
    /// This terminal as a display and keyboard; Ctrl-] ends it
    #[arg(long, group = "any")]
    terminal: bool,
    /// A device whose data is the packets of this SOCK_SEQPACKET socket
    #[arg(long, value_name = "SOCKET", group = "any")]
    port: Vec<PathBuf>,
    /// The drives' medium: cassette (an HP 82161A), 9114, hdrive1, 2, 4, 8 or 16 [default: the image's]
    #[arg(long)]
    medium: Option<Value<Geometry>>,
    /// Write-protect the drives
    #[arg(long)]
    protected: bool,
    /// How the folders get the programs that an HP-41 saves: lif, raw or listing [default: lif]
    #[arg(long, value_name = "FORM", requires = "folder")]
    programs: Option<Value<Form>>,
    /// More names for the functions in the folders' listings: a table, or a module's .rom or .mod
    #[arg(long, value_name = "FILE", requires = "folder")]
    xrom: Vec<PathBuf>,
    /// The thermal printers' mode switch: man, norm or trace
    #[arg(long, value_name = "MODE", requires = "thermal")]
    print_mode: Option<Value<PrintMode>>,
    /// The size of the ThinkJets' and plotters' sheets: a4 or letter [default: a4]
    #[arg(long, value_name = "SIZE", requires = "sheets")]
    paper: Option<Value<Paper>>,
    /// The plotters stay on the same sheet at IN
    #[arg(long, requires = "plotter")]
    overlay: bool,
    /// The terminal's key codes: hp71, hp75 or raw
    #[arg(long, requires = "terminal")]
    keyboard: Option<Value<Keyboard>>,
    /// The terminal's characters, hp71 or hp41. With no terminal, it is --printer-charset
    #[arg(long, requires = "characters")]
    charset: Option<Value<Charset>>,
    /// The plain printers' characters: hp41, hp71 or roman8 [default: ASCII]
    #[arg(long, value_name = "CHARSET", requires = "printer")]
    printer_charset: Option<Value<Charset>>,
    /// Take requests, such as `oldwire pil medium --line @SOCKET`, on this socket
    #[arg(long, value_name = "SOCKET")]
    socket: Option<PathBuf>,
    /// The folder of the images that may be inserted
    #[arg(long, value_name = "FOLDER", requires_all = ["socket", "drive"])]
    shelf: Option<PathBuf>,
}

impl Args {
    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        let mut add = |kind, path: Option<&PathBuf>, adjust: &dyn Fn(&mut DeviceSettings)| {
            let mut device = DeviceSettings::new(kind, path.cloned());
            adjust(&mut device);
            settings.devices.push(device);
        };
        let medium = |device: &mut DeviceSettings| {
            device.medium = self.medium;
            device.protected = Some(self.protected);
        };
        for image in &self.drive {
            add(DeviceKind::Drive, Some(image), &|device| {
                medium(device);
                device.shelf.clone_from(&self.shelf);
            });
        }
        for folder in &self.folder {
            add(DeviceKind::Folder, Some(folder), &|device| {
                medium(device);
                device.programs = self.programs;
                device.xrom = Some(self.xrom.clone());
            });
        }
        for file in &self.printer {
            add(DeviceKind::Printer, Some(file), &|device| {
                device.charset = self
                    .printer_charset
                    .or(self.charset.filter(|_| !self.terminal));
            });
        }
        for file in &self.thermal {
            add(DeviceKind::Printer, Some(file), &|device| {
                device.model = Some(Value(PrinterModel::Thermal));
                device.mode = self.print_mode;
            });
        }
        for file in &self.thinkjet {
            add(DeviceKind::Printer, Some(file), &|device| {
                device.model = Some(Value(PrinterModel::ThinkJet));
                device.paper = self.paper;
            });
        }
        for file in &self.plotter {
            add(DeviceKind::Plotter, Some(file), &|device| {
                device.paper = self.paper;
                device.overlay = Some(self.overlay);
            });
        }
        if self.terminal {
            add(DeviceKind::Terminal, None, &|device| {
                device.keyboard = self.keyboard;
                device.charset = self.charset;
                device.width = terminal::width();
            });
        }
        self.port
            .iter()
            .for_each(|_| add(DeviceKind::Port, None, &|_| {}));
        settings
    }

    fn setup(&self) -> anyhow::Result<LineSetup> {
        let mut places = [&self.drive, &self.folder, &self.port]
            .into_iter()
            .flatten()
            .chain(&self.socket)
            .chain(&self.shelf);
        ensure!(
            !places.any(|path| is_dash(path)),
            "only a printer can be -; a drive needs a file or a folder, and a socket a name"
        );
        let mut setup = self.line.setup(Arc::new(self.settings()))?;
        for (number, path) in (1..).zip(&self.port) {
            setup = setup.with_bound_socket(path.clone(), &format!("port{number}"));
        }
        Ok(self
            .socket
            .iter()
            .fold(setup, |setup, path| setup.with_socket(path.clone())))
    }

    pub fn run(&self) -> anyhow::Result<()> {
        if self.line.is_daemons() || !self.terminal {
            return self.line.serve_with(|| self.setup());
        }
        let session = self.line.open_with(|| self.setup())?;
        terminal::attach(&mut session.endpoint(&terminal::USUAL_NAME.to_owned())?)
    }
}

#[derive(clap::Subcommand)]
enum Change {
    /// Put in an image from the drive's shelf, or the one that was taken out
    #[command(after_help = examples!["oldwire pil medium --line @loop insert games.dat"])]
    Insert { image: Option<String> },
    /// Take the medium out
    #[command(after_help = examples!["oldwire pil medium --line @loop eject"])]
    Eject,
    /// Refuse writes
    #[command(after_help = examples!["oldwire pil medium --line @loop protect"])]
    Protect,
    /// Allow writes again
    #[command(after_help = examples!["oldwire pil medium --line @loop unprotect"])]
    Unprotect,
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil medium --line @loop insert games.dat"])]
pub struct Medium {
    #[command(flatten)]
    line: LineArg,
    /// The drive's name
    #[arg(long, short, default_value = "drive1")]
    device: String,
    #[command(subcommand)]
    change: Change,
}

impl Medium {
    pub fn run(&self) -> anyhow::Result<()> {
        require_running(&self.line)?;
        let mut drive = self
            .line
            .open(Settings::default())?
            .endpoint::<PilDevice>(&self.device)?;
        let call = match &self.change {
            Change::Insert { image } => device::insert(image.as_deref()),
            Change::Eject => device::eject(),
            Change::Protect => device::protect(true),
            Change::Unprotect => device::protect(false),
        };
        Ok(device::call_when_idle(&mut drive, &call)?)
    }
}
