//! A listening socket.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg};
use nix::unistd::Group;
use oldwire_packet::{Cause, Outcome};
use oldwire_text::printable;
use socket2::{Domain, SockAddr, Socket, Type};

use crate::Error;
use crate::setup::{Binding, SocketSetup};

/// What `sun_path` holds, less its closing zero.
pub(crate) const MAX_PATH_LEN: usize = 107;
const MODE: u32 = 0o660;
/// Anyone may reach a socket, whose own mode says who may use it. Only we may replace one.
const FOLDER_MODE: u32 = 0o755;
const BACKLOG: i32 = 1024;
/// How often, and how far apart, the folder's lock is tried.
const LOCK_TRIES: u32 = 100;
const LOCK_PAUSE: Duration = Duration::from_millis(2);

/// A descriptor held in reserve, so that a caller can be told when there are no others.
static SPARE: Mutex<Option<File>> = Mutex::new(None);

pub(crate) struct Listener {
    pub(crate) socket: Socket,
    pub(crate) binding: Option<Binding>,
    pub(crate) called: bool,
    pub(crate) path: PathBuf,
    /// The device and inode of the file that we made. No other file gets them while the socket is open.
    file: (u64, u64),
}

impl Listener {
    pub(crate) fn open(setup: &SocketSetup) -> Result<Self, Error> {
        Self::try_open(setup).map_err(|error| {
            let cure = match error.kind() {
                ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
                    "; set `socket_dir` to a folder that you can write to"
                }
                ErrorKind::InvalidInput => {
                    "; a socket's path has at most 107 bytes, so set a shorter `socket_dir`"
                }
                _ => "",
            };
            Error::Socket {
                path: setup.path.clone(),
                problem: format!("{error}{cure}"),
            }
        })
    }

    fn try_open(setup: &SocketSetup) -> io::Result<Self> {
        let address = SockAddr::unix(&setup.path)?;
        let folder = setup.path.parent().unwrap_or(Path::new(""));
        make_folder(folder)?;
        let _lock = lock_folder(folder);
        remove_stale(&setup.path, &address)?;
        let socket = new_socket()?;
        socket.bind(&address)?;
        let listener = Self {
            socket,
            binding: setup.binding.clone(),
            called: false,
            path: setup.path.clone(),
            file: identity(&setup.path)?,
        };
        // Nobody can connect before `listen`, so the socket is never open to more than its group.
        fs::set_permissions(&listener.path, Permissions::from_mode(MODE))?;
        if let Some(name) = &setup.group {
            set_group(&listener.path, name)?;
        }
        listener.socket.listen(BACKLOG)?;
        SPARE
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .get_or_insert(File::open("/dev/null")?);
        Ok(listener)
    }

    /// Takes one caller, if there is one and room for it.
    pub(crate) fn answer(&mut self) -> Option<Socket> {
        let error = match self.socket.accept() {
            Ok((socket, _)) => return Some(socket),
            Err(error) => error,
        };
        self.called = match Errno::from_raw(error.raw_os_error().unwrap_or(0)) {
            Errno::EINTR | Errno::ECONNABORTED => true,
            Errno::EMFILE | Errno::ENFILE => self.turn_one_away(),
            _ => false,
        };
        None
    }

    fn turn_one_away(&self) -> bool {
        let mut spare = SPARE.lock().unwrap_or_else(PoisonError::into_inner);
        *spare = None;
        let reason = "the daemon has no descriptors left; close some clients, or raise its limit";
        let called = self
            .socket
            .accept()
            .map(|(socket, _)| self.refuse(&socket, reason))
            .is_ok();
        *spare = File::open("/dev/null").ok();
        called
    }

    /// Tells a caller why it is about to be closed, if its packets can carry that.
    pub(crate) fn refuse(&self, socket: &Socket, reason: &str) {
        if self.binding.is_none() {
            let flags = nix::libc::MSG_DONTWAIT | nix::libc::MSG_NOSIGNAL;
            // The caller may have gone already.
            let _ = socket.send_with_flags(
                &Outcome::not_delivered(Cause::BUSY, reason).encode(0),
                flags,
            );
        }
        tracing::info!(
            "{}: a client was turned away: {reason}",
            self.path.display()
        );
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        // If our file was deleted, the one that is there now may be another daemon's.
        if identity(&self.path).is_ok_and(|file| file == self.file) {
            // One that is left behind is removed at the next start.
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn identity(path: &Path) -> io::Result<(u64, u64)> {
    fs::symlink_metadata(path).map(|file| (file.dev(), file.ino()))
}

/// Makes what is missing of `path`, with the same mode under any umask. What exists keeps its own.
fn make_folder(path: &Path) -> io::Result<()> {
    if path.as_os_str().is_empty() || path.is_dir() {
        return Ok(());
    }
    path.parent().map_or(Ok(()), make_folder)?;
    match DirBuilder::new().mode(FOLDER_MODE).create(path) {
        Err(_) if path.is_dir() => Ok(()),
        Err(error) => Err(error),
        Ok(()) => {
            // A set-group-ID bit comes from the parent, and is somebody's choice.
            let inherited = fs::metadata(path)?.mode() & 0o7000;
            fs::set_permissions(path, Permissions::from_mode(inherited | FOLDER_MODE))
        }
    }
}

/// Between `bind` and `listen` a socket looks like a dead daemon's, so daemons that start together
/// take turns. Anyone who can read the folder can hold its lock, so the wait has an end.
fn lock_folder(path: &Path) -> Option<Flock<File>> {
    let mut folder = File::open(Path::new(".").join(path)).ok()?;
    for _ in 0..LOCK_TRIES {
        match Flock::lock(folder, FlockArg::LockExclusiveNonblock) {
            Ok(lock) => return Some(lock),
            Err((same, Errno::EWOULDBLOCK)) => folder = same,
            Err(_) => break,
        }
        std::thread::sleep(LOCK_PAUSE);
    }
    None
}

fn new_socket() -> io::Result<Socket> {
    Socket::new(Domain::UNIX, Type::SEQPACKET.nonblocking(), None)
}

/// Removes the socket of a daemon that has died, and nothing else.
fn remove_stale(path: &Path, address: &SockAddr) -> io::Result<()> {
    let Ok(metadata) = fs::symlink_metadata(path) else {
        return Ok(());
    };
    if !metadata.file_type().is_socket() {
        return Err(io::Error::other(
            "something that is not a socket is there; move it, or choose another path",
        ));
    }
    match new_socket()?.connect(address) {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Err(error),
        _ => Err(io::Error::other(
            "another program listens there; stop it, or set another `socket_dir`",
        )),
    }
}

/// The number of the group `name`, which may be a number itself.
pub(crate) fn find_group(name: &str) -> io::Result<u32> {
    let known = Group::from_name(name.trim())?.map(|group| group.gid.as_raw());
    let missing = || {
        format!(
            "the group `{}` does not exist; create it, or change `group`",
            printable(name)
        )
    };
    known
        .or(name.trim().parse().ok())
        .ok_or_else(|| io::Error::other(missing()))
}

fn set_group(path: &Path, name: &str) -> io::Result<()> {
    std::os::unix::fs::chown(path, None, Some(find_group(name)?)).map_err(|_| {
        io::Error::other(format!(
            "this user is not in the group `{}`; join it, or change `group`",
            printable(name)
        ))
    })
}
