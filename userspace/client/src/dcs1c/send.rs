//! Sending a deck, a listing or any file as one message.

use std::time::Duration;

use oldwire_dcs1c::records::{BadText, Layout, is_sign_on};

use super::calls::{self, Bisync, Sent, Text};
use super::line::begin;
use crate::{Endpoint, JobError, Progress};

/// A file that has been found fit to send, so that nothing in it can stop a transfer half way.
#[derive(Clone, Debug)]
pub struct Document {
    layout: Layout,
    body: Body,
    blocks: u64,
}

#[derive(Clone, Debug)]
enum Body {
    Text(String),
    Binary(Vec<u8>),
}

impl Document {
    /// Cards or print lines, each ending in LF, in the records and blocks of `layout`.
    pub fn text(layout: Layout, text: impl Into<String>) -> Result<Self, BadText> {
        let text = text.into();
        let blocks = layout
            .pack(&text)
            .try_fold(0, |count, block| block.map(|_| count + 1))?;
        Ok(Self {
            blocks: blocks + u64::from(selection(&layout).is_some()),
            layout,
            body: Body::Text(text),
        })
    }

    /// Any bytes, as transparent text in the blocks of `layout`.
    pub fn binary(mut layout: Layout, bytes: impl Into<Vec<u8>>) -> Self {
        layout.transparent = true;
        let bytes = bytes.into();
        let blocks = binary_blocks(&layout, &bytes).chain(selection(&layout));
        let blocks = blocks.count() as u64;
        Self {
            layout,
            body: Body::Binary(bytes),
            blocks,
        }
    }

    /// How many blocks it makes.
    pub fn blocks(&self) -> u64 {
        self.blocks
    }

    pub(crate) fn texts(&self) -> impl Iterator<Item = Text> + '_ {
        let layout = &self.layout;
        let blocks: Box<dyn Iterator<Item = Vec<u8>>> = match &self.body {
            Body::Text(text) => Box::new(layout.pack(text).flatten()),
            Body::Binary(bytes) => Box::new(binary_blocks(layout, bytes)),
        };
        let data = blocks.map(|block| Text {
            transparent: layout.transparent,
            record_len: layout.record_len().map(|len| len as u16),
            ..Text::normal(block)
        });
        let texts = selection(layout).map(Text::normal).into_iter().chain(data);
        texts.zip(1..).map(|(text, number)| Text {
            one_block: true,
            more: number < self.blocks,
            ..text
        })
    }
}

/// The block that goes before transparent text to select its device, which that text itself cannot do.
fn selection(layout: &Layout) -> Option<Vec<u8>> {
    let device = layout.device.filter(|_| layout.transparent)?;
    Some(device.selection(layout.format, &layout.page)).filter(|block| !block.is_empty())
}

/// An empty file is one empty block. A deck of raw cards may begin with a sign-on card, which ends its block.
fn binary_blocks<'a>(layout: &Layout, bytes: &'a [u8]) -> impl Iterator<Item = Vec<u8>> + use<'a> {
    let block_len = layout.binary_block();
    let card = &bytes[..bytes.len().min(layout.columns()).min(block_len)];
    let character = |&byte: &u8| layout.page.decode(byte).unwrap_or_default();
    let signs_on = is_sign_on(&card.iter().map(character).collect::<String>());
    let first = (signs_on || bytes.is_empty()).then_some(card);
    let rest = bytes[first.map_or(0, <[u8]>::len)..].chunks(block_len);
    first.into_iter().chain(rest).map(Vec::from)
}

/// Sends `document` as one message, which no other client's can enter. `timeout` is how long the
/// transfer may take to begin.
///
/// Only the last block ends in ETX, and a transfer that fails or is stopped before it is aborted. So the
/// other end never has reason to take a part for the whole.
///
/// ```
/// use oldwire_client::Line;
/// use oldwire_client::dcs1c::{self, Bisync, Code, CodePage, Document, Layout, Peer};
///
/// let deck = Document::text(Layout::new(CodePage::usual(Code::Ebcdic)), "//HELLO JOB\n")?;
/// let line = Line::open::<Bisync>("sim")?;
/// dcs1c::send_document(&mut line.connect(&Peer::OtherEnd)?, &deck, None, |_| {})?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn send_document(
    endpoint: &mut Endpoint<Bisync>,
    document: &Document,
    timeout: Option<Duration>,
    mut tell: impl FnMut(Progress),
) -> Result<Sent, JobError> {
    let mut progress = Progress::new(0, "block").of(document.blocks);
    let mut whole = Sent {
        interrupted: false,
        repeated: false,
    };
    for text in document.texts() {
        let sent = match progress.done {
            0 => begin(endpoint, &calls::send(text), timeout),
            _ => endpoint.call(calls::send(text)),
        };
        let sent = sent.map_err(|error| {
            // A direct line closes with this job, so the abort is seen off first. If that fails, the
            // other end still lacks the ETX.
            let _ = endpoint.closing(|endpoint| endpoint.call(calls::end_transmission()));
            JobError::new(error, progress)
        })?;
        whole.interrupted |= sent.interrupted;
        whole.repeated |= sent.repeated;
        progress.done += 1;
        tell(progress);
    }
    Ok(whole)
}
