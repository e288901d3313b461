//! What the tests and benchmarks of several crates share.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::Range;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{self, UnixDatagram};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use socket2::{Domain, Socket, Type};

/// These are below the range that outgoing connections and `bind` to port 0 draw from.
const PORTS: Range<u16> = 10_000..27_000;

/// A loopback port on which nothing listens, for a program that must be told its port in advance.
///
/// No other caller gets it while this process lives, in this process or any other. The claim is a name
/// in the abstract socket namespace, which the kernel frees however the process ends.
///
/// # Panics
///
/// If every port is taken.
pub fn free_port() -> u16 {
    static CLAIMS: Mutex<Vec<UnixDatagram>> = Mutex::new(Vec::new());
    static TRIED: AtomicUsize = AtomicUsize::new(0);
    // Each process starts elsewhere, so that a port is not soon used again.
    let start = std::process::id() as usize % PORTS.len() * 211;
    for _ in PORTS {
        let offset = (start + TRIED.fetch_add(1, Ordering::Relaxed)) % PORTS.len();
        let port = PORTS.start + offset as u16;
        if let Ok(claim) = claim(port) {
            CLAIMS.lock().unwrap().push(claim);
            return port;
        }
    }
    panic!("no loopback port in {PORTS:?} is free");
}

fn claim(port: u16) -> io::Result<UnixDatagram> {
    let name = net::SocketAddr::from_abstract_name(format!("oldwire-test-port-{port}"))?;
    let claim = UnixDatagram::bind_addr(&name)?;
    // A child that another thread is starting holds a copy of this probe for a moment. It does not
    // listen, so that cannot keep the port from its real user.
    let probe = Socket::new(Domain::IPV4, Type::STREAM, None)?;
    probe.set_reuse_address(true)?;
    probe.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, port)).into())?;
    Ok(claim)
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;

    #[test]
    fn a_port_that_was_given_is_usable_and_cannot_be_claimed_again() {
        let port = free_port();
        assert_eq!(claim(port).unwrap_err().kind(), io::ErrorKind::AddrInUse);
        assert_ne!(free_port(), port);
        TcpListener::bind(("127.0.0.1", port)).unwrap();
    }

    #[test]
    fn a_port_that_listens_is_not_given() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        assert!(claim(listener.local_addr().unwrap().port()).is_err());
    }
}
