//! From a device's settings to its node.

use std::path::{Path, PathBuf};
use std::time::Duration;

use oldwire_drawing::Paper;
use oldwire_lif::{Form, Geometry};
use oldwire_pil::devices::{
    Charset, Drive, Keyboard, Medium, Memory, Model, Port, PrintMode, Terminal,
};
use oldwire_pil::{Address, Capabilities, Device, Function, Node, Profile, Switch};
use oldwire_text::{Time, parse_hex, parse_hex_byte};
use serde::Deserialize;

use super::folder::{Folder, Forms};
use super::image::ImageFile;
use super::kind::{DeviceKind, PrinterModel};
use super::paper;
use super::value::Value;
use crate::DriverError;

const USUAL_WIDTH: u8 = 80;
const USUAL_ANSWER_TIME: Duration = Duration::from_secs(1);
const MAX_ID_LEN: usize = 60;

/// A `[[lines.NAME.pil.devices]]` table.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DeviceSettings {
    /// What it is.
    pub kind: Value<DeviceKind>,
    /// The name that clients connect to.
    pub name: Option<String>,
    /// Its image, folder or printer file.
    pub path: Option<PathBuf>,
    /// A drive's kind of medium.
    pub medium: Option<Value<Geometry>>,
    /// A drive refuses writes.
    pub protected: Option<bool>,
    /// The folder of the images that clients may insert in a drive.
    pub shelf: Option<PathBuf>,
    /// The form in which a folder gets the programs that an HP-41 saves.
    pub programs: Option<Value<Form>>,
    /// The tables or modules that name more functions, for a folder's listings.
    pub xrom: Option<Vec<PathBuf>>,
    /// A printer's model.
    pub model: Option<Value<PrinterModel>>,
    /// An 82162A's mode switch.
    pub mode: Option<Value<PrintMode>>,
    /// The size of a ThinkJet's or a plotter's sheets.
    pub paper: Option<Value<Paper>>,
    /// A plotter stays on the same sheet at `IN`.
    pub overlay: Option<bool>,
    /// A terminal's or a plain printer's characters.
    pub charset: Option<Value<Charset>>,
    /// A terminal's key codes.
    pub keyboard: Option<Value<Keyboard>>,
    /// A terminal's line length.
    pub width: Option<u8>,
    /// How long a port holds SDA for a client.
    pub answer_time: Option<Time>,
    /// A port ends each message with an END byte.
    pub end: Option<bool>,
    /// How many secondary addresses a port with AM1 takes.
    pub functions: Option<u8>,
    /// Its device ID.
    pub id: Option<String>,
    /// Its accessory ID, in hexadecimal.
    pub accessory: Option<String>,
    /// Its address until it is given one.
    pub address: Option<Value<Address>>,
    /// Its interface functions.
    pub capabilities: Option<Value<Capabilities>>,
    /// Its talk-only or listen-only switch.
    pub switch: Option<Value<Switch>>,
}

impl DeviceSettings {
    /// A device with its usual settings.
    pub fn new(kind: DeviceKind, path: Option<PathBuf>) -> Self {
        Self {
            kind: Value(kind),
            name: None,
            path,
            medium: None,
            protected: None,
            shelf: None,
            programs: None,
            xrom: None,
            model: None,
            mode: None,
            paper: None,
            overlay: None,
            charset: None,
            keyboard: None,
            width: None,
            answer_time: None,
            end: None,
            functions: None,
            id: None,
            accessory: None,
            address: None,
            capabilities: None,
            switch: None,
        }
    }

    fn misplaced_key(&self) -> Option<&'static str> {
        use DeviceKind::{Drive, Folder, Plotter, Port, Printer, Terminal};
        let is = |kinds: &[DeviceKind]| kinds.contains(&self.kind.0);
        let model = self.printer_model();
        let keys = [
            (
                "path",
                self.path.is_some(),
                is(&[Drive, Folder, Printer, Plotter]),
            ),
            ("medium", self.medium.is_some(), is(&[Drive, Folder])),
            ("protected", self.protected.is_some(), is(&[Drive, Folder])),
            ("shelf", self.shelf.is_some(), is(&[Drive])),
            ("programs", self.programs.is_some(), is(&[Folder])),
            ("xrom", self.xrom.is_some(), is(&[Folder])),
            ("model", self.model.is_some(), is(&[Printer])),
            (
                "mode",
                self.mode.is_some(),
                model == Some(PrinterModel::Thermal),
            ),
            (
                "paper",
                self.paper.is_some(),
                is(&[Plotter]) || model == Some(PrinterModel::ThinkJet),
            ),
            ("overlay", self.overlay.is_some(), is(&[Plotter])),
            (
                "charset",
                self.charset.is_some(),
                is(&[Terminal]) || model == Some(PrinterModel::Plain),
            ),
            ("keyboard", self.keyboard.is_some(), is(&[Terminal])),
            ("width", self.width.is_some(), is(&[Terminal])),
            ("answer_time", self.answer_time.is_some(), is(&[Port])),
            ("end", self.end.is_some(), is(&[Port])),
            ("functions", self.functions.is_some(), is(&[Port])),
        ];
        keys.into_iter()
            .find_map(|(key, given, fits)| (given && !fits).then_some(key))
    }

    fn path(&self, base: &Path) -> Result<PathBuf, DriverError> {
        match &self.path {
            Some(path) if path == Path::new(paper::STDOUT) => Ok(path.clone()),
            Some(path) => Ok(base.join(path)),
            None => Err("it needs a `path`".into()),
        }
    }

    fn geometry(&self) -> Option<Geometry> {
        self.medium.map(|medium| medium.0)
    }

    fn forms(&self, base: &Path) -> Result<Forms, DriverError> {
        let mut forms = Forms::default();
        forms.programs = self.programs.map_or(forms.programs, |form| form.0);
        for table in self.xrom.iter().flatten() {
            forms.add_functions(&base.join(table))?;
        }
        Ok(forms)
    }

    fn image(&self, base: &Path) -> Result<ImageFile, DriverError> {
        let shelf = self.shelf.as_ref().map(|shelf| base.join(shelf));
        if let Some(shelf) = shelf.as_ref().filter(|shelf| !shelf.is_dir()) {
            return Err(format!("the shelf {} is not a folder", shelf.display()).into());
        }
        Ok(ImageFile::new(
            self.path(base)?,
            self.geometry(),
            self.protected == Some(true),
            shelf,
        )?)
    }

    /// Finds what is wrong, changing nothing.
    pub(super) fn check(&self, base: &Path) -> Result<(), DriverError> {
        if let Some(key) = self.misplaced_key() {
            return Err(format!("`{key}` means nothing to this kind of device; remove it").into());
        }
        if self.width == Some(0) {
            return Err("`width` must be 1 to 255".into());
        }
        if self.kind.0 == DeviceKind::Terminal && self.charset == Some(Value(Charset::Roman8)) {
            return Err("a terminal's `charset` is hp71 or hp41".into());
        }
        let medium = Memory::new([0; 3], Vec::new());
        self.profile(self.device(Box::new(medium), None)?.profile())?;
        match self.kind.0 {
            DeviceKind::Drive => self.image(base).map(drop),
            DeviceKind::Folder => Folder::check(&self.path(base)?).and(self.forms(base).map(drop)),
            DeviceKind::Printer | DeviceKind::Plotter => self.check_paper(&self.path(base)?),
            DeviceKind::Terminal | DeviceKind::Port => Ok(()),
        }
    }

    pub(super) fn open(&self, base: &Path) -> Result<Node, DriverError> {
        let medium: Box<dyn Medium> = match self.kind.0 {
            DeviceKind::Drive => {
                let mut image = self.image(base)?;
                image.report_damage();
                Box::new(image)
            }
            DeviceKind::Folder => Box::new(Folder::open(
                self.path(base)?,
                self.geometry(),
                self.forms(base)?,
            )?),
            _ => Box::new(Memory::new([0; 3], Vec::new())),
        };
        let paper = match self.kind.0 {
            DeviceKind::Printer | DeviceKind::Plotter => Some(self.path(base)?),
            _ => None,
        };
        let device = self.device(medium, paper.as_deref())?;
        Ok(Node::with_profile(self.profile(device.profile())?, device))
    }

    /// The device, which uses `medium` if it is a drive and any `paper` if it prints or plots.
    fn device(
        &self,
        medium: Box<dyn Medium>,
        paper: Option<&Path>,
    ) -> Result<Box<dyn Device>, DriverError> {
        Ok(match self.kind.0 {
            DeviceKind::Drive | DeviceKind::Folder => self.drive(medium),
            DeviceKind::Printer | DeviceKind::Plotter => self.printing(paper)?,
            DeviceKind::Terminal => Box::new(Terminal::new(
                self.charset.map_or(Charset::Hp71, |charset| charset.0),
                self.keyboard.map_or(Keyboard::Hp71, |keyboard| keyboard.0),
                self.width.unwrap_or(USUAL_WIDTH),
            )),
            DeviceKind::Port => {
                let answer_time = self.answer_time.map_or(USUAL_ANSWER_TIME, |time| time.0);
                Box::new(Port::new(
                    Port::usual_profile(),
                    answer_time,
                    self.end == Some(true),
                ))
            }
        })
    }

    fn drive(&self, medium: Box<dyn Medium>) -> Box<dyn Device> {
        let model = match self.geometry() {
            Some(Geometry::CASSETTE) => Model::Cassette,
            Some(Geometry::HP9114) => Model::Hp9114,
            _ => Model::Hdrive,
        };
        Box::new(Drive::new(model, medium, self.protected == Some(true)))
    }

    /// A device's own profile, with the settings' changes.
    fn profile(&self, mut profile: Profile) -> Result<Profile, DriverError> {
        if let Some(id) = &self.id {
            if id.len() > MAX_ID_LEN || !id.is_ascii() {
                return Err(format!("`id` must be up to {MAX_ID_LEN} ASCII characters").into());
            }
            profile.id = id.clone().into();
        }
        if let Some(accessory) = &self.accessory {
            let bytes = parse_hex_byte(accessory)
                .map(|byte| vec![byte])
                .or_else(|_| parse_hex(accessory))
                .map_err(|error| format!("`accessory`: {error}"))?;
            let Some((&first, rest)) = bytes.split_first().filter(|_| bytes.len() <= MAX_ID_LEN)
            else {
                return Err(format!("`accessory` must be 1 to {MAX_ID_LEN} bytes").into());
            };
            profile.accessory = first;
            profile.accessory_rest = rest.into();
        }
        profile.preset = self.address.map(|address| address.0).or(profile.preset);
        profile.capabilities = self
            .capabilities
            .map_or(profile.capabilities, |given| given.0);
        profile.switch = self.switch.map_or(profile.switch, |switch| switch.0);
        profile.functions = self.functions.unwrap_or(profile.functions);
        let has = |functions: [Function; 2], subset| {
            functions
                .iter()
                .any(|&f| profile.capabilities.has(f, subset))
        };
        let problem = match (profile.switch, profile.functions) {
            (Switch::TalkOnly, _) if !has([Function::T, Function::Te], 5) => {
                "talk-only needs T5 in `capabilities`"
            }
            (Switch::ListenOnly, _) if !has([Function::L, Function::Le], 2) => {
                "listen-only needs L2 in `capabilities`"
            }
            (_, 0 | 32..) => "`functions` must be 1 to 31",
            (_, 2..) if !profile.capabilities.has(Function::Am, 1) => {
                "`functions` needs AM1 in `capabilities`"
            }
            _ if profile.capabilities.has(Function::C, 1) => {
                "a device cannot be a controller; remove C from `capabilities`"
            }
            _ => return Ok(profile),
        };
        Err(problem.into())
    }
}
