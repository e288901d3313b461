//! From the settings of a printer or a plotter to the device.

use std::io;
use std::path::Path;

use oldwire_drawing::Format;
use oldwire_pil::Device;
use oldwire_pil::devices::{Pictures, Plotter, Printer, Tray};

use super::device::DeviceSettings;
use super::kind::{DeviceKind, PrinterModel};
use super::paper;
use super::tray::{Files, Nowhere};
use crate::DriverError;

impl DeviceSettings {
    /// What it is, if it is a printer.
    pub(super) fn printer_model(&self) -> Option<PrinterModel> {
        let model = self.model.map_or(PrinterModel::Plain, |model| model.0);
        (self.kind.0 == DeviceKind::Printer).then_some(model)
    }

    /// The format that it draws in, unless it writes text.
    fn format(&self) -> Option<Format> {
        match self.printer_model() {
            Some(PrinterModel::Plain | PrinterModel::Raw) => None,
            _ => Format::of(self.path.as_ref()?),
        }
    }

    pub(super) fn check_paper(&self, path: &Path) -> Result<(), DriverError> {
        match (self.format(), self.kind.0) {
            (Some(_), _) => Files::check(path),
            (None, DeviceKind::Plotter) => Err("a plotter's file must end in .svg or .pdf".into()),
            (None, _) => paper::check(path),
        }
    }

    /// The printer or plotter, which writes to `path` if that is given.
    pub(super) fn printing(&self, path: Option<&Path>) -> Result<Box<dyn Device>, DriverError> {
        let mut text: Box<dyn io::Write + Send> = Box::new(io::sink());
        let mut tray: Box<dyn Tray> = Box::new(Nowhere);
        match (path, self.format()) {
            (None, _) => {}
            (Some(path), Some(_)) => tray = Box::new(Files::open(path.into())?),
            (Some(path), None) => {
                if Format::of(path).is_some() && self.printer_model() == Some(PrinterModel::Plain) {
                    let name = path.display();
                    tracing::warn!("{name} will be text; only an 82162A or a ThinkJet draws");
                }
                text = paper::open(path)?;
            }
        }
        let size = self.paper.map(|size| size.0).unwrap_or_default();
        let mode = self.mode.map(|mode| mode.0).unwrap_or_default();
        let printer = match (self.printer_model(), self.charset) {
            (Some(PrinterModel::Plain), None) => Printer::plain(text),
            (Some(PrinterModel::Plain), Some(charset)) => Printer::with_charset(text, charset.0),
            (Some(PrinterModel::Raw), _) => Printer::raw(text),
            (Some(PrinterModel::Thermal), _) => Printer::thermal(text, mode),
            (Some(PrinterModel::ThinkJet), _) => Printer::thinkjet(text, size),
            (None, _) => {
                let mut options = oldwire_hpgl::Options::default();
                options.paper = size;
                options.overlay = self.overlay == Some(true);
                let pictures = Pictures::new(self.format().unwrap_or(Format::Svg), tray);
                return Ok(Box::new(Plotter::new(pictures, options)));
            }
        };
        Ok(Box::new(match self.format() {
            Some(format) => printer.drawing(Pictures::new(format, tray)),
            None => printer,
        }))
    }
}
