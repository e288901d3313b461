//! The spool folder: a file for each listing and each punched deck.

use std::fs::{self, File};
use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use super::OutputKind;
use super::files::{entries, failed, move_to};
use crate::dcs1c::{Content, Decoding, Device, Layout, Spool, Text};

const PARTIAL: &str = ".partial";
/// How much of a listing is read to find out whose it is.
const HEAD_LEN: u64 = 256 << 10;

pub(super) struct Stacker {
    folder: PathBuf,
    last_number: u64,
}

impl Stacker {
    /// Makes the folder if need be, and finds out now whether files can be made in it.
    pub fn open(folder: &Path) -> io::Result<Self> {
        let made = fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
        made.map_err(|error| failed("write in", folder, error))?;
        let number = |path: &PathBuf| {
            let name = path.file_name()?.to_str()?;
            name.split(['-', '.']).next()?.parse::<u32>().ok()
        };
        let last_number = entries(folder)?.iter().filter_map(number).max();
        Ok(Self {
            folder: folder.to_owned(),
            last_number: last_number.unwrap_or(0).into(),
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The output that an earlier run left unfinished.
    pub fn leftovers(&self) -> io::Result<Vec<PathBuf>> {
        let mut paths = entries(&self.folder)?;
        paths.retain(|path| path.to_string_lossy().ends_with(PARTIAL));
        Ok(paths)
    }

    /// Begins a file. With no `layout`, what it is given is text already.
    pub fn begin(&mut self, device: Device, layout: Option<&Layout>) -> io::Result<Output> {
        let kind = match device {
            Device::Punch => OutputKind::Cards,
            _ => OutputKind::Listing,
        };
        let (file, partial) = loop {
            self.last_number += 1;
            let name = format!("{:04}.{}{PARTIAL}", self.last_number, kind.ending());
            let partial = self.folder.join(name);
            match File::create_new(&partial) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                file => break (file.map_err(|e| failed("make", &partial, e))?, partial),
            }
        };
        let spool = layout.map(|layout| {
            let mut layout = layout.clone();
            if kind == OutputKind::Cards {
                layout.content = Content::Cards;
            }
            Spool::new(file.try_clone()?, &layout, Decoding::Auto, &self.folder)
        });
        Ok(Output {
            spool: spool.transpose().map_err(|e| failed("make", &partial, e))?,
            number: self.last_number,
            device,
            kind,
            file,
            partial,
            blocks: 0,
            messages: 0,
        })
    }
}

/// A file that is coming. If it is dropped, it stays under its partial name.
pub(super) struct Output {
    pub device: Device,
    pub partial: PathBuf,
    pub blocks: u64,
    /// How many of those ended in ETX.
    pub messages: u64,
    number: u64,
    kind: OutputKind,
    file: File,
    spool: Option<Spool<File>>,
}

impl Output {
    pub fn add(&mut self, text: &Text) -> io::Result<()> {
        let written = match &mut self.spool {
            Some(spool) => spool.add(text),
            None => self.file.write_all(&text.data),
        };
        self.blocks += 1;
        self.messages += u64::from(!text.more);
        // Once its last block is acknowledged, the host purges the output.
        let safe = written.and_then(|()| match text.more {
            true => Ok(()),
            false => self.file.sync_data(),
        });
        safe.map_err(|error| failed("write", &self.partial, error))
    }

    /// What it has turned out to be, as far as its blocks show.
    pub fn kind(&self) -> OutputKind {
        match self.spool.as_ref().is_some_and(Spool::keeps_bytes) {
            true => OutputKind::Binary,
            false => self.kind,
        }
    }

    /// Its start, and whether that is all of it.
    pub fn head(&self) -> io::Result<(String, bool)> {
        let mut head = Vec::new();
        let read = File::open(&self.partial).and_then(|f| f.take(HEAD_LEN).read_to_end(&mut head));
        let len = read.map_err(|error| failed("read", &self.partial, error))?;
        Ok((
            String::from_utf8_lossy(&head).into_owned(),
            (len as u64) < HEAD_LEN,
        ))
    }

    /// Gives it its own name.
    pub fn finish(self, kind: OutputKind, job: Option<&str>) -> io::Result<PathBuf> {
        let synced = self.file.sync_all();
        synced.map_err(|error| failed("write", &self.partial, error))?;
        // A job's name may hold `$` and `#`, which a shell would act on.
        let job = job.map(|job| format!("-{}", job.replace(['$', '#'], "_")));
        let name = format!(
            "{:04}{}.{}",
            self.number,
            job.unwrap_or_default(),
            kind.ending()
        );
        move_to(&self.partial, &self.partial.with_file_name(name))
    }
}

/// Whether the file `whole` begins with all of the file `part`.
pub(super) fn begins_with(whole: &Path, part: &Path) -> io::Result<bool> {
    let mut whole = BufReader::new(File::open(whole)?).bytes();
    for byte in BufReader::new(File::open(part)?).bytes() {
        if whole.next().transpose()? != Some(byte?) {
            return Ok(false);
        }
    }
    Ok(true)
}
