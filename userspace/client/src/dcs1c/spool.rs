//! Turns blocks into a file as they come.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use oldwire_dcs1c::records::{Device, Layout, Unpacker};

use super::calls::Text;

/// What becomes of the text that is received.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoding {
    /// As `Text`, but transparent text is kept as it came unless all of it reads as cards.
    #[default]
    Auto,
    /// Lines of UTF-8, as the layout says.
    Text,
    /// The bytes as they came, less any device selection.
    Binary,
}

/// Where a [`Spool`] writes. It should not buffer, since what it has taken is then acknowledged.
pub trait Store: Write {
    /// Replaces all that has been written with what `fill` writes, and goes on after that. This
    /// happens at most once, when text that began like cards turns out to be something else.
    fn rewrite(&mut self, fill: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>)
    -> io::Result<()>;
}

impl Store for Vec<u8> {
    fn rewrite(
        &mut self,
        fill: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut new = Vec::new();
        fill(&mut new)?;
        *self = new;
        Ok(())
    }
}

impl Store for File {
    /// In place, and from the start of the file.
    fn rewrite(
        &mut self,
        fill: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        self.rewind()?;
        self.set_len(0)?;
        fill(self)
    }
}

/// Decodes each block of a transmission into a [`Store`].
#[derive(Debug)]
pub struct Spool<S> {
    store: S,
    layout: Layout,
    unpacker: Unpacker,
    decoding: Decoding,
    /// The blocks as they came, for as long as it is in question whether they are cards.
    journal: Option<Journal>,
    transparent: bool,
}

impl<S: Store> Spool<S> {
    /// A spool that writes to `store`. [`Decoding::Auto`] also needs a nameless file in `folder`.
    pub fn new(store: S, layout: &Layout, decoding: Decoding, folder: &Path) -> io::Result<Self> {
        let journal = (decoding == Decoding::Auto).then(|| Journal::new(folder));
        Ok(Self {
            store,
            layout: layout.clone(),
            unpacker: Unpacker::new(layout),
            decoding,
            journal: journal.transpose()?,
            transparent: false,
        })
    }

    /// Writes out a block.
    pub fn add(&mut self, text: &Text) -> io::Result<()> {
        if text.transparent && self.journal.is_some() && !self.unpacker.is_text(&text.data) {
            self.give_up_cards()?;
        }
        if let Some(journal) = &mut self.journal {
            journal.add(text)?;
        }
        self.transparent |= text.transparent;
        match self.decoding == Decoding::Binary || (text.transparent && self.keeps_bytes()) {
            true if text.transparent => self.store.write_all(&text.data),
            true => {
                let (_, data) = Device::selected_by(&text.data, &self.layout.page);
                self.store.write_all(data)
            }
            false => self.store.write_all(&lines(&mut self.unpacker, text)),
        }
    }

    /// Puts back as it came the transparent text that was taken for cards, if there was any.
    fn give_up_cards(&mut self) -> io::Result<()> {
        let Some(mut journal) = self.journal.take().filter(|_| self.transparent) else {
            return Ok(());
        };
        self.unpacker = Unpacker::new(&self.layout);
        let unpacker = &mut self.unpacker;
        self.store.rewrite(&mut |out| {
            journal.replay(|text| match text.transparent {
                true => out.write_all(&text.data),
                false => out.write_all(&lines(unpacker, text)),
            })
        })
    }

    /// Whether any of the blocks were transparent.
    pub fn had_transparent_text(&self) -> bool {
        self.transparent
    }

    /// Whether transparent text is written as it came.
    pub fn keeps_bytes(&self) -> bool {
        self.decoding != Decoding::Text && self.journal.is_none()
    }

    /// The store, with all that has come.
    pub fn into_store(self) -> S {
        self.store
    }
}

fn lines(unpacker: &mut Unpacker, text: &Text) -> Vec<u8> {
    let mut lines = String::new();
    unpacker.unpack(&text.data, text.transparent, &mut lines);
    lines.into_bytes()
}

/// Blocks in a nameless file, each as a flag byte, a four-byte length and its text.
#[derive(Debug)]
struct Journal {
    file: File,
    blocks: u64,
}

impl Journal {
    fn new(folder: &Path) -> io::Result<Self> {
        let file = tempfile::tempfile_in(folder)?;
        Ok(Self { file, blocks: 0 })
    }

    fn add(&mut self, text: &Text) -> io::Result<()> {
        let len = (text.data.len() as u32).to_le_bytes();
        let entry = [&[text.transparent.into()], &len[..], &text.data].concat();
        self.file.write_all(&entry)?;
        self.blocks += 1;
        Ok(())
    }

    fn replay(&mut self, mut each: impl FnMut(&Text) -> io::Result<()>) -> io::Result<()> {
        self.file.rewind()?;
        let mut entries = BufReader::new(&self.file);
        for _ in 0..self.blocks {
            let mut header = [0; 5];
            entries.read_exact(&mut header)?;
            let [flag, len @ ..] = header;
            let mut text = Text::normal(vec![0; u32::from_le_bytes(len) as usize]);
            text.transparent = flag != 0;
            entries.read_exact(&mut text.data)?;
            each(&text)?;
        }
        Ok(())
    }
}
