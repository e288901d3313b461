//! Images and folders that the command line names.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use oldwire_lif::{
    Access, Dump, Error, Image, Locked, MAX_IMAGE, RescueMap, Volume, edit_dump, write_whole,
};

use crate::runner::{self, Input, Output, is_dash};

const PATIENCE: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_millis(50);

/// What to call an image in a message.
pub fn name(path: &Path) -> String {
    match is_dash(path) {
        true => "standard input".into(),
        false => path.display().to_string(),
    }
}

/// Waits for a drive to go idle. Unlike the library's own wait, a signal ends this one.
fn lock(path: &Path, access: Access) -> anyhow::Result<Locked> {
    let deadline = Instant::now() + PATIENCE;
    let mut has_said = false;
    loop {
        if let Some(locked) = Locked::try_open(path, access)? {
            return Ok(locked);
        }
        ensure!(Instant::now() < deadline, Error::InUse);
        if !std::mem::replace(&mut has_said, true) {
            eprintln!("waiting for the drive or command that is using the image");
        }
        runner::stop().sleep(RETRY)?;
    }
}

/// Reads an image of any kind, with its map.
pub fn read_dump(path: &Path) -> anyhow::Result<Dump> {
    // A pipe, such as the shell's `<(...)`, has no lock and no map.
    if is_dash(path) || fs::metadata(path).is_ok_and(|file| !file.is_file() && !file.is_dir()) {
        return Ok(Dump::from_bytes(Input::open(path)?.read_all(MAX_IMAGE)?)?);
    }
    let _lock = lock(path, Access::Read)?;
    Ok(Dump::read(path, || {})?)
}

pub fn read(
    path: &Path,
    action: impl FnOnce(&mut Volume<Image>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let volume = read_dump(path).and_then(|dump| Ok(Volume::from_dump(dump)?));
    let result = volume.and_then(|mut volume| action(&mut volume));
    result.with_context(|| name(path))
}

/// Changes an image all at once or not at all. For `-`, it goes from standard input to standard output.
pub fn change(
    path: &Path,
    action: impl FnOnce(&mut Dump) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let unless_stopped = |dump: &mut Dump| {
        action(dump)?;
        runner::stop().check().context("nothing was changed")
    };
    let result = match is_dash(path) {
        true => read_dump(path).and_then(|mut dump| {
            dump.refuse_container()?;
            unless_stopped(&mut dump)?;
            pipe(path, &dump.image)
        }),
        false => wait_to_write(path).and_then(|()| edit_dump(path, || {}, unless_stopped)),
    };
    result.with_context(|| name(path))
}

pub fn edit(
    path: &Path,
    action: impl FnOnce(&mut Volume<Image>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    change(path, |dump| dump.edit(action))
}

/// The library says why a write-protected image cannot be changed.
fn wait_to_write(path: &Path) -> anyhow::Result<()> {
    match fs::metadata(path)?.permissions().readonly() {
        true => Ok(()),
        false => lock(path, Access::Write).map(drop),
    }
}

fn pipe(path: &Path, image: &Image) -> anyhow::Result<()> {
    ensure!(
        !(is_dash(path) && Output::stdout()?.is_terminal()),
        "an image is not text; redirect it to a file"
    );
    Output::write_whole(path, false, &image.0)
}

/// Fails unless a new image may be written to `path`.
fn check_creatable(path: &Path, force: bool) -> anyhow::Result<()> {
    match path
        .metadata()
        .ok()
        .filter(|old| old.is_file() && !is_dash(path))
    {
        Some(_) if !force => bail!("it exists; choose another name, or erase it with --force"),
        Some(old) if old.permissions().readonly() => {
            bail!("it is write-protected; allow writing with `chmod u+w`")
        }
        _ => Ok(()),
    }
}

/// Writes a new image. The map of the one that it replaces would only mislead, so that goes too.
pub fn create(path: &Path, image: &Image, force: bool) -> anyhow::Result<()> {
    check_creatable(path, force)?;
    let old = path.metadata().ok();
    if is_dash(path) || old.as_ref().is_some_and(|old| !old.is_file()) {
        return pipe(path, image);
    }
    let _lock = old.map(|_| lock(path, Access::Write)).transpose()?;
    // A file that only has a map's name is not ours to remove, and this refuses it.
    let old_map = RescueMap::load(path)?.and(RescueMap::locate(path));
    runner::stop().check()?;
    write_whole(path, &image.0)?;
    Ok(old_map.map_or(Ok(()), fs::remove_file)?)
}

/// Whether both are names of one file.
pub fn is_same(path: &Path, other: &Path) -> bool {
    let identity = |path: &Path| {
        let file = fs::metadata(path).ok().filter(|_| !is_dash(path))?;
        Some((file.dev(), file.ino()))
    };
    identity(path).is_some() && identity(path) == identity(other)
}

/// An image is often named `.lif`, as are the files that come out of it, and it may be the only copy.
pub fn refuse_same(path: &Path, image: Option<&Path>) -> anyhow::Result<()> {
    ensure!(
        !image.is_some_and(|image| is_same(path, image)),
        "{} is the image itself; write somewhere else",
        path.display()
    );
    Ok(())
}

/// The folder that a volume's files are written to.
pub struct Folder<'a> {
    path: &'a Path,
    force: bool,
    /// The image that they come from.
    pub image: Option<&'a Path>,
}

impl<'a> Folder<'a> {
    pub fn new(path: &'a Path, force: bool, image: Option<&'a Path>) -> anyhow::Result<Self> {
        ensure!(
            !is_dash(path),
            "--to takes a folder; `get --output -` writes one file to standard output"
        );
        Ok(Self { path, force, image })
    }

    /// Fails if [`save`](Self::save) would refuse `name`.
    pub fn check(&self, name: &Path) -> anyhow::Result<PathBuf> {
        let path = self.path.join(name);
        refuse_same(&path, self.image)?;
        let is_free = self.force || path.symlink_metadata().is_err();
        ensure!(
            is_free,
            "{} exists; replace it with --force",
            path.display()
        );
        Ok(path)
    }

    pub fn save(&self, name: &Path, bytes: &[u8]) -> anyhow::Result<PathBuf> {
        let path = self.check(name)?;
        // A name from a volume must not lead out of the folder, even through a link.
        let ready = match path.is_symlink() {
            true => fs::remove_file(&path),
            false => path.parent().map_or(Ok(()), fs::create_dir_all),
        };
        let written = ready.and_then(|()| write_whole(&path, bytes));
        written.with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }
}
