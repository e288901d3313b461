//! Blocks and buffers in words.

use oldwire_station::engine::{Flags, Record};

use super::{Code, DLE, ETX, ITB, Reader, Rules, SOH, STX, Signal, Token};
use crate::{CodePage, Terminal};

impl Code {
    /// The control characters that have names in scripts and listings.
    pub(crate) fn names(self) -> [(&'static str, u8); 12] {
        [
            ("SOH", SOH),
            ("STX", STX),
            ("ETX", ETX),
            ("ETB", self.etb()),
            ("ENQ", self.enq()),
            ("EOT", self.eot()),
            ("NAK", self.nak()),
            ("SYN", self.syn()),
            ("DLE", DLE),
            ("ITB", ITB),
            ("IRS", 0x1e),
            ("ESC", self.esc()),
        ]
    }
}

/// Writes characters as a script would: names, quoted text, and hexadecimal for the rest.
///
/// The result is printable ASCII whatever the input.
pub fn spell(code: Code, characters: &[u8]) -> String {
    if let Some(signal) = Signal::parse(code, characters) {
        return signal.name().into();
    }
    let page = CodePage::usual(code);
    let names = code.names();
    let printable = |&byte: &u8| page.decode(byte).filter(|c| matches!(c, ' '..='~'));
    let runs = characters.chunk_by(|a, b| printable(a).and(printable(b)).is_some());
    let words = runs.map(|run| {
        let text: String = run.iter().filter_map(printable).collect();
        match names.iter().find(|(_, value)| *value == run[0]) {
            Some((name, _)) => (*name).into(),
            None if text.is_empty() => format!("{:02X}", run[0]),
            None => format!("\"{}\"", text.replace('"', "\"\"")),
        }
    });
    words.collect::<Vec<String>>().join(" ")
}

/// What a transmission is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// It carries text, or is TTD.
    Text,
    /// ENQ, alone or after an address: a bid, poll, selection or request for the last reply.
    Enquiry,
    /// EOT or WACK: the sender has nothing to give, or nothing yet.
    Nothing,
    /// Any other control sequence.
    Control,
}

/// What a data record of a bisync line holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Description {
    /// Its characters as [`spell`] has them, and then its faults.
    pub words: String,
    /// What it is for.
    pub purpose: Purpose,
    /// It has a parity or block check error, or is unfinished.
    pub faulty: bool,
}

/// Says what a data record of a bisync line holds, and what is wrong with it.
pub fn describe(record: &Record<'_>, terminal: Terminal) -> Description {
    let code = Code::of(record.flags);
    let rules = Rules {
        code,
        lrc: terminal == Terminal::Nontransparent,
        ibm: true,
    };
    let mut reader = Reader::new(rules, !record.flags.has(Flags::UNCHECKED), record.data);
    let mut characters = Vec::new();
    let mut is_text = false;
    for token in &mut reader {
        is_text |= !matches!(token, Token::Control(_));
        match token {
            Token::Enter => characters.extend([DLE, STX]),
            Token::Leave(ending) => characters.extend([DLE, ending]),
            Token::Control(c) | Token::Text(c) | Token::End(c) | Token::Data(c) => {
                characters.push(c);
            }
        }
    }
    let opens_multileaving = characters == [SOH, code.enq()];
    let remark = if opens_multileaving {
        " (HASP multileaving)"
    } else {
        ""
    };
    let faults = [
        (reader.bad_parity, " (parity error)"),
        (reader.bad_check, " (block check error)"),
        (!reader.ended(), " (unfinished)"),
    ];
    let faults = faults.iter().filter(|fault| fault.0);
    let purpose = match Signal::parse(code, &characters) {
        Some(Signal::Eot | Signal::Wack) => Purpose::Nothing,
        _ if is_text => Purpose::Text,
        _ if characters.last() == Some(&code.enq()) => Purpose::Enquiry,
        _ => Purpose::Control,
    };
    Description {
        purpose,
        faulty: faults.clone().next().is_some(),
        words: faults.fold(spell(code, &characters) + remark, |words, fault| {
            words + fault.1
        }),
    }
}
