//! The SVG or PDF files of a printer or a plotter.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};

use oldwire_drawing::numbered;
use oldwire_pil::devices::Tray;

use crate::DriverError;

/// So many files may have one name, with their numbers.
const MAX_FILES: u32 = 9999;
/// As many as the kernel follows.
const MAX_LINKS: usize = 40;

/// What changes when a file is replaced or edited.
type Version = (u64, u64, u64, i64, i64);

fn version(file: &Metadata) -> Version {
    (
        file.dev(),
        file.ino(),
        file.len(),
        file.mtime(),
        file.mtime_nsec(),
    )
}

/// A series of files. Each takes a name that is free, so none is ever written over.
pub(super) struct Files {
    first: PathBuf,
    /// The number of the last file. Looking on from there keeps a series in order.
    number: u32,
    /// The open file, as it was left.
    open: Option<(PathBuf, Version)>,
}

/// Where a symbolic link leads, even if nothing is there yet.
fn target(mut path: PathBuf) -> PathBuf {
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(link) => path = path.parent().unwrap_or(Path::new("")).join(link),
            Err(_) => break,
        }
    }
    path
}

/// A hidden file beside `path`, which is removed unless it has been renamed.
struct Draft(PathBuf);

impl Draft {
    fn write(path: &Path, bytes: &[u8]) -> io::Result<(Self, Version)> {
        // A program may run several lines, each on its own thread.
        static DRAFTS: AtomicU32 = AtomicU32::new(0);
        let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
        let name = format!(".oldwire-{}-{number}.partial", std::process::id());
        let draft = Self(path.with_file_name(name));
        // An earlier process of this number may have been killed just here.
        let _ = fs::remove_file(&draft.0);
        let mut file = File::create_new(&draft.0)?;
        if let Ok(old) = path.metadata() {
            // A file system that has no modes, such as FAT, has none to keep.
            let _ = file.set_permissions(old.permissions());
        }
        file.write_all(bytes)?;
        Ok((draft, version(&file.metadata()?)))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<Version> {
    let (draft, version) = Draft::write(path, bytes)?;
    fs::rename(&draft.0, path)?;
    Ok(version)
}

fn create(path: &Path, bytes: &[u8]) -> io::Result<Version> {
    let (draft, version) = Draft::write(path, bytes)?;
    // Unlike a rename, a link cannot replace a file that has been made meanwhile. FAT has no links.
    match fs::hard_link(&draft.0, path) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => fs::rename(&draft.0, path)?,
        linked => linked?,
    }
    Ok(version)
}

fn about(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

impl Files {
    /// Finds what is wrong with the name, changing nothing.
    pub(super) fn check(first: &Path) -> Result<(), DriverError> {
        super::paper::check(first)?;
        if first.metadata().is_ok_and(|file| !file.is_file()) {
            let name = first.display();
            return Err(
                format!("{name} must be an ordinary file, since it is written afresh").into(),
            );
        }
        Ok(())
    }

    /// No file is made until there is something to put in it.
    pub(super) fn open(first: PathBuf) -> Result<Self, DriverError> {
        Draft::write(&target(first.clone()), &[]).map_err(|error| {
            format!("cannot write in the folder of {}: {error}", first.display())
        })?;
        Ok(Self {
            first,
            number: 1,
            open: None,
        })
    }

    fn start(&mut self, bytes: &[u8]) -> io::Result<(PathBuf, Version)> {
        for number in (self.number..=MAX_FILES).chain(1..self.number) {
            let path = target(numbered(&self.first, number));
            let made = match path.symlink_metadata() {
                Ok(file) if file.is_file() && file.len() == 0 => replace(&path, bytes),
                Ok(_) => continue,
                Err(_) => create(&path, bytes),
            };
            let version = made.map_err(|error| about(&path, &error))?;
            tracing::info!("drawing in {}", path.display());
            self.number = number;
            return Ok((path, version));
        }
        let name = self.first.display();
        Err(io::Error::other(format!(
            "there are {MAX_FILES} files like {name}; move some away"
        )))
    }
}

impl Tray for Files {
    fn store(&mut self, bytes: &[u8]) -> io::Result<()> {
        let stored = match &self.open {
            Some((path, _)) if !self.is_taken() => {
                let version = replace(path, bytes).map_err(|error| about(path, &error))?;
                (path.clone(), version)
            }
            _ => self.start(bytes)?,
        };
        self.open = Some(stored);
        Ok(())
    }

    fn is_taken(&self) -> bool {
        let is_as_left = |path: &Path, left| path.metadata().is_ok_and(|now| version(&now) == left);
        self.open
            .as_ref()
            .is_some_and(|(path, left)| !is_as_left(path, *left))
    }

    fn close(&mut self) -> io::Result<()> {
        if let Some((path, _)) = self.open.as_ref().filter(|_| !self.is_taken()) {
            let synced = File::open(path).and_then(|file| file.sync_all());
            synced.map_err(|error| about(path, &error))?;
        }
        self.open = None;
        Ok(())
    }
}

/// A tray for a device that is made only to be looked at.
pub(super) struct Nowhere;

impl Tray for Nowhere {
    fn store(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn is_taken(&self) -> bool {
        false
    }

    fn close(&mut self) -> io::Result<()> {
        Ok(())
    }
}
