use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;

use oldwire_daemon::{LineSetup, Server};

use crate::pipe::*;

fn start(setup: &LineSetup) -> Result<Server, String> {
    let mut server = Server::new().unwrap();
    server
        .add(setup)
        .map(|()| server)
        .map_err(|error| error.to_string())
}

#[test]
fn only_a_dead_daemons_socket_is_replaced() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("line");
    let setup = setup("sim").with_socket(path.clone());
    fs::write(&path, "the only copy").unwrap();
    assert!(start(&setup).err().unwrap().contains("not a socket"));
    assert_eq!(fs::read_to_string(&path).unwrap(), "the only copy");

    fs::remove_file(&path).unwrap();
    drop(UnixListener::bind(&path).unwrap());
    let _first = start(&setup).unwrap();
    assert!(
        start(&setup)
            .err()
            .unwrap()
            .contains("another program listens there")
    );
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o660);
}

#[test]
fn a_bad_bound_address_is_found_at_the_start() {
    let dir = tempfile::tempdir().unwrap();
    let setup = setup("sim").with_bound_socket(dir.path().join("x"), "toaster");
    assert!(
        start(&setup)
            .err()
            .unwrap()
            .ends_with("`address`: no such address")
    );
}

#[test]
fn a_daemon_leaves_the_socket_that_has_taken_its_place() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("line");
    let setup = setup("sim").with_socket(path.clone());
    let first = start(&setup).unwrap();
    fs::remove_file(&path).unwrap();
    let second = start(&setup).unwrap();
    drop(first);
    assert!(path.exists());
    drop(second);
    assert!(!path.exists());
}

#[test]
fn of_daemons_that_start_together_one_gets_the_socket() {
    let dir = tempfile::tempdir().unwrap();
    let setup = setup("sim").with_socket(dir.path().join("run/line"));
    let started = std::sync::Barrier::new(4);
    let attempt = || {
        let server = start(&setup);
        started.wait();
        server.is_ok()
    };
    let winners = std::thread::scope(|scope| {
        let threads = [(); 4].map(|()| scope.spawn(attempt));
        threads.map(|thread| thread.join().unwrap())
    });
    assert_eq!(winners.iter().filter(|&&won| won).count(), 1);
}
