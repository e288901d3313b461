//! The kinds of device.

/// What a device is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceKind {
    /// A drive on an image file.
    Drive,
    /// A drive that presents a folder.
    Folder,
    /// A printer that appends to a file.
    Printer,
    /// A display and keyboard.
    Terminal,
    /// A device whose data is a socket.
    Port,
    /// An HP 7470A, each of whose sheets is a file.
    Plotter,
}

impl DeviceKind {
    pub(super) fn stem(self) -> &'static str {
        match self {
            Self::Drive | Self::Folder => "drive",
            Self::Printer => "printer",
            Self::Terminal => "terminal",
            Self::Port => "port",
            Self::Plotter => "plotter",
        }
    }
}

/// What a printer makes of its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PrinterModel {
    /// ASCII text.
    Plain,
    /// Nothing: it keeps them.
    Raw,
    /// What an HP 82162A would.
    Thermal,
    /// What an HP 2225B would.
    ThinkJet,
}
