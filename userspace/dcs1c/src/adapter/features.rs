//! What an installation has fitted and strapped.

use std::collections::BTreeMap;
use std::time::Duration;

use oldwire_station::engine::{Config, Framing, Kind, Options};

use crate::Code;
use crate::wire::Rules;

/// The most digits in a number that can be dialled.
pub(super) const MAX_DIGITS: usize = 32;

/// The line terminal (UP-7846, 2.2).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Terminal {
    /// F1395-01: CRC-16 throughout.
    #[default]
    Transparent,
    /// F1395-00: an LRC on ASCII text, and no transparent text.
    Nontransparent,
}

/// The adapter's options. A time of zero turns its timer off.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Features {
    /// The code of conversations, and of input on a wire that has no SYNs to tell it by.
    pub code: Code,
    /// The line terminal.
    pub terminal: Terminal,
    /// The polling feature, F1360-00.
    pub polling: bool,
    /// The wired address of the station select feature, F1361-00, if that is fitted.
    pub station_select: Option<u8>,
    /// The line that each string of digits reaches. With none, the dialing adapter is not fitted.
    pub phone_book: BTreeMap<String, String>,
    /// Report only bits 4 to 7 of an ending status, as a 9200 or 9300 sees it.
    pub four_bit_status: bool,
    /// Follow IBM where it adds to the DCS-1C: ITB, DLE STX after a heading, no check after ENQ.
    /// `None` does so in conversations, but not for a program's own commands.
    pub itb: Option<bool>,
    /// Keep input that comes while no command wants it for one that follows soon.
    pub hold_input: bool,
    /// The line really loops back in LOCAL TEST; otherwise the data set's loop is simulated.
    pub loopback_plug: bool,
    /// The interval of SYN fill.
    pub transmit_timer: Duration,
    /// The longest wait for SYN.
    pub receive_timer: Duration,
    /// The longest that a text block may take to come.
    pub text_timer: Duration,
    /// The longest wait for a call to be answered.
    pub abandon_call: Duration,
}

impl Default for Features {
    fn default() -> Self {
        Self {
            code: Code::Ebcdic,
            terminal: Terminal::Transparent,
            polling: true,
            station_select: None,
            phone_book: BTreeMap::new(),
            four_bit_status: false,
            itb: None,
            hold_input: true,
            loopback_plug: false,
            transmit_timer: Duration::from_secs(1),
            receive_timer: Duration::from_secs(3),
            text_timer: Duration::ZERO,
            abandon_call: Duration::from_secs(20),
        }
    }
}

impl Features {
    pub(crate) fn rules(&self, code: Code, ibm: bool) -> Rules {
        let lrc = self.terminal == Terminal::Nontransparent;
        Rules { code, lrc, ibm }
    }

    /// The engine's settings, before the line's own options.
    pub fn engine_config(&self) -> Config {
        let mut config = Config::new(Kind::Sync);
        config.framing = Framing::Bisync;
        config.fill = self.transmit_timer;
        config.sync_limit = self.receive_timer;
        config.block_limit = self.text_timer;
        if !self.receive_timer.is_zero() {
            // A block that lost its ending must be given up before the sender's ENQ comes.
            config.gap = self.receive_timer * 2 / 3;
        }
        config.options = Options::NONE
            .with(Options::EBCDIC, self.code == Code::Ebcdic)
            .with(Options::LRC, self.terminal == Terminal::Nontransparent)
            .with(Options::ITB, self.itb.unwrap_or(true))
            // Only ADPREP and SEARCH outlast a block.
            .with(Options::KEEP_PHASE, self.station_select.is_some());
        config
    }
}

/// The digits of a telephone number. `None` unless it is 1 to 32 digits, with any of `-.() `.
pub fn phone_digits(number: &str) -> Option<String> {
    let digits: String = number.chars().filter(|c| !"-.() ".contains(*c)).collect();
    let valid = (1..=MAX_DIGITS).contains(&digits.len());
    (valid && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(digits)
}
