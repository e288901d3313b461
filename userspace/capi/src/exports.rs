//! The functions of `oldwire.h`. All the library's `unsafe` is here, and trusts what any C library
//! must: a pointer that is not null points to what the header says.

use std::ffi::{CStr, c_char, c_int, c_ulong, c_void};
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, IntoRawFd};
use std::sync::Arc;
use std::time::Duration;

use nix::errno::Errno;
use oldwire_client::{Error, MAX_DATA, Outcome, Request, Verb};

use crate::failure::{Failure, Result};
use crate::header::*;
use crate::report::{self, returning};
use crate::socket::{Socket, inode};
use crate::{lines, table};

fn invalid(note: &str) -> Failure {
    Failure::local(Errno::EINVAL, note)
}

fn not_null<T>(pointer: *const T) -> Result<*mut T> {
    match pointer.is_null() {
        true => Err(Failure::local(Errno::EFAULT, "a pointer is NULL")),
        false => Ok(pointer.cast_mut()),
    }
}

fn check_flags(flags: c_int, known: c_int) -> Result<()> {
    match flags & !known {
        0 => Ok(()),
        _ => Err(invalid("unknown flags; use this function's OLDWIRE_ ones")),
    }
}

fn timeout(millis: u32) -> Option<Duration> {
    (millis != 0).then(|| Duration::from_millis(millis.into()))
}

/// # Safety
///
/// `text` is null, or a C string that outlives the result.
unsafe fn text<'a>(text: *const c_char) -> Result<&'a str> {
    // SAFETY: it is not null, and the caller vouches for the rest.
    let text = unsafe { CStr::from_ptr(not_null(text)?) };
    text.to_str().map_err(|_| invalid("a name is not UTF-8"))
}

/// # Safety
///
/// `data` is null, or has `len` bytes that outlive the result.
unsafe fn bytes<'a>(data: *const c_void, len: usize) -> Result<&'a [u8]> {
    match len {
        0 => Ok(&[]),
        // SAFETY: it is not null, and the caller vouches for the rest.
        1..=MAX_DATA => Ok(unsafe { std::slice::from_raw_parts(not_null(data)?.cast(), len) }),
        _ => Err(Error::TooLong.into()),
    }
}

fn find(fd: c_int) -> Result<Arc<Socket>> {
    let mut stat = MaybeUninit::uninit();
    // SAFETY: `fstat` takes any number, and fills `stat` if it returns 0.
    let stat = unsafe { (libc::fstat(fd, stat.as_mut_ptr()) == 0).then(|| stat.assume_init()) };
    table::find(fd, stat.map(inode))
}

fn call(socket: &Socket, request: Request, flags: c_int) -> Result<()> {
    check_flags(flags, DONTWAIT | MORE)?;
    let request = request.with_more(flags & MORE != 0);
    socket
        .call(&request, flags & DONTWAIT != 0)
        .map(report::outcome)
}

fn done((): ()) {
    report::outcome(Outcome::delivered());
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oldwire_socket(protocol: *const c_char, flags: c_int) -> c_int {
    returning(|| {
        check_flags(flags, NONBLOCK | READ_AHEAD)?;
        // SAFETY: the header asks for a string.
        let protocol = unsafe { text(protocol) }?;
        let (socket, fd) = Socket::new(protocol, flags & NONBLOCK != 0, flags & READ_AHEAD != 0)?;
        table::insert(fd.as_raw_fd(), socket);
        done(());
        Ok(fd.into_raw_fd())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oldwire_connect(
    fd: c_int,
    line: *const c_char,
    address: *const c_char,
) -> c_int {
    returning(|| {
        // SAFETY: the header asks for strings.
        let (line, address) = unsafe { (text(line)?, text(address)?) };
        let connected = find(fd)?.connect(line, address, |fresh| {
            // SAFETY: `find` has shown that `fd` is the descriptor that we gave out.
            Errno::result(unsafe { libc::dup3(fresh.as_raw_fd(), fd, libc::O_CLOEXEC) }).map(drop)
        });
        connected.map(done).and(Ok(0))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oldwire_open(
    protocol: *const c_char,
    line: *const c_char,
    address: *const c_char,
    settings: *const c_char,
    flags: c_int,
) -> c_int {
    returning(|| {
        check_flags(flags, NONBLOCK | READ_AHEAD)?;
        // SAFETY: the header asks for strings.
        let (protocol, line, address) = unsafe { (text(protocol)?, text(line)?, text(address)?) };
        let settings = match settings.is_null() {
            true => "",
            // SAFETY: likewise.
            false => unsafe { text(settings) }?,
        };
        let line = lines::open(protocol, line, settings)?;
        let nonblocking = flags & NONBLOCK != 0;
        let opened = Socket::on(line, address, nonblocking, flags & READ_AHEAD != 0);
        let (socket, fd) = opened.inspect_err(|_| lines::tidy())?;
        table::insert(fd.as_raw_fd(), socket);
        done(());
        Ok(fd.into_raw_fd())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oldwire_send(
    fd: c_int,
    data: *const c_void,
    len: usize,
    flags: c_int,
) -> isize {
    returning(|| {
        // SAFETY: the header asks for `len` bytes.
        let request = Request::send(unsafe { bytes(data, len) }?);
        call(&*find(fd)?, request, flags).and(Ok(len as isize))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oldwire_recv(
    fd: c_int,
    buffer: *mut c_void,
    size: usize,
    flags: c_int,
) -> isize {
    returning(|| {
        check_flags(flags, DONTWAIT)?;
        let buffer = not_null(buffer)?.cast::<u8>();
        let mut message = find(fd)?.receive(size, flags & DONTWAIT != 0)?;
        let data = std::mem::take(&mut message.data);
        // SAFETY: the header asks for room for `size` bytes, and `receive` gives no more.
        unsafe { buffer.copy_from_nonoverlapping(data.as_ptr(), data.len()) };
        report::outcome(message);
        Ok(data.len() as isize)
    })
}

/// # Safety
///
/// `given.data` is null, or has `given.len` bytes.
unsafe fn request(given: &CallerRequest) -> Result<Request> {
    let verb = [Verb::Send, Verb::Receive, Verb::Control]
        .into_iter()
        .find(|&verb| verb as u16 == given.verb)
        .ok_or_else(|| invalid("the verb is OLDWIRE_SEND, OLDWIRE_RECEIVE or OLDWIRE_CONTROL"))?;
    // SAFETY: the caller vouches for it.
    let mut request = Request::new(verb, unsafe { bytes(given.data, given.len) }?);
    request.timeout = timeout(given.timeout_ms);
    Ok(request.with_code(given.code).with_arg(given.arg))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oldwire_ioctl(fd: c_int, command: c_ulong, arg: *mut c_void) -> c_int {
    returning(|| {
        let socket = find(fd)?;
        match command {
            CALL => {
                // SAFETY: the header asks for this structure.
                let given = unsafe { not_null(arg)?.cast::<CallerRequest>().read() };
                // SAFETY: and for its `len` bytes of data.
                call(&socket, unsafe { request(&given) }?, given.flags)?;
            }
            FINISH => report::outcome(socket.finish()?),
            WITHDRAW => socket.withdraw().map(done)?,
            SET_TIMEOUT => {
                // SAFETY: the header asks for a `uint32_t`.
                let millis = unsafe { not_null(arg)?.cast::<u32>().read() };
                socket.set_timeout(timeout(millis)).map(done)?;
            }
            NEXT_EVENT => {
                let place = not_null(arg)?.cast::<CallerEvent>();
                let event = report::event(socket.next_event()?);
                // SAFETY: the header asks for this structure.
                unsafe { place.write(event) };
            }
            GET_LINE => {
                let (place, line) = (not_null(arg)?.cast::<u32>(), socket.line()?);
                // SAFETY: the header asks for a `uint32_t`.
                unsafe { place.write(line.arg) };
                report::outcome(line);
            }
            _ => return Err(Failure::local(Errno::ENOTTY, "there is no such request")),
        }
        Ok(0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn oldwire_close(fd: c_int) -> c_int {
    returning(|| {
        find(fd)?;
        table::remove(fd);
        // SAFETY: `find` has shown that `fd` is the descriptor that we gave out.
        Ok(Errno::result(unsafe { libc::close(fd) })?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn oldwire_outcome() -> *const CallerOutcome {
    report::last()
}
