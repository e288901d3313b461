//! A stop, against a daemon that each test plays by hand, and against a direct line.

use std::os::fd::{AsRawFd, OwnedFd};
use std::thread;
use std::time::Duration;

use nix::sys::socket::{AddressFamily, MsgFlags, SockFlag, SockType, recv, send, socketpair};
use oldwire_client::{
    Call, Cause, Connection, Endpoint, Error, Outcome, Request, Status, Stop, Untyped, Verb,
};

struct Daemon(OwnedFd);

impl Daemon {
    /// The next request's verb, id and `arg`, read by the offsets of the socket protocol.
    fn hear(&self) -> (u8, u32, u32) {
        let mut packet = [0; 256];
        recv(self.0.as_raw_fd(), &mut packet, MsgFlags::empty()).unwrap();
        let number = |at: usize| u32::from_le_bytes(packet[at..at + 4].try_into().unwrap());
        (packet[1], number(4), number(12))
    }

    fn answer(&self, id: u32, outcome: &Outcome) {
        send(self.0.as_raw_fd(), &outcome.encode(id), MsgFlags::empty()).unwrap();
    }

    fn has_heard_all(&self) -> bool {
        recv(self.0.as_raw_fd(), &mut [0], MsgFlags::MSG_DONTWAIT).is_err()
    }
}

fn connected() -> (Endpoint<Untyped>, Daemon, Stop) {
    let flags = SockFlag::SOCK_CLOEXEC;
    let (ours, theirs) = socketpair(AddressFamily::Unix, SockType::SeqPacket, None, flags).unwrap();
    let daemon = Daemon(theirs);
    let stop = Stop::new().unwrap();
    daemon.answer(1, &Outcome::delivered());
    let connection = Connection::from(ours).with_stop(stop.clone());
    let endpoint = Endpoint::untyped(connection, "any", "where").unwrap();
    daemon.hear();
    (endpoint, daemon, stop)
}

fn message() -> Call<Untyped, Outcome> {
    Call::raw(Request::send("text"))
}

#[test]
fn open_calls_are_withdrawn_newest_first_and_keep_their_true_outcomes() {
    let (mut endpoint, daemon, stop) = connected();
    let older = endpoint.start(message()).unwrap();
    let newer = endpoint.start(message()).unwrap();
    let daemon = thread::spawn(move || {
        let ids = [daemon.hear().1, daemon.hear().1];
        stop.request();
        for id in ids.into_iter().rev() {
            let (verb, _, withdrawn) = daemon.hear();
            assert_eq!((verb, withdrawn), (Verb::Cancel as u8, id));
        }
        daemon.answer(ids[1], &Outcome::cancelled());
        daemon.answer(ids[0], &Outcome::delivered());
        daemon
    });
    assert!(endpoint.finish(older).is_ok());
    let error = endpoint.finish(newer).unwrap_err();
    assert!(error.is_stop());
    assert_eq!(error.status(), Some(Status::NotDelivered));
    assert!(daemon.join().unwrap().has_heard_all());
}

#[test]
fn after_a_stop_only_closing_calls_go_out() {
    let (mut endpoint, daemon, stop) = connected();
    stop.request();
    assert!(matches!(endpoint.call(message()), Err(Error::Stopped)));
    assert!(matches!(
        endpoint.try_start(&message()),
        Err(Error::Stopped)
    ));
    assert!(matches!(endpoint.wait_event(None), Err(Error::Stopped)));
    assert!(matches!(endpoint.wait_ready(None), Err(Error::Stopped)));
    assert!(matches!(stop.sleep(Duration::MAX), Err(Error::Stopped)));
    assert!(daemon.has_heard_all());

    let daemon = thread::spawn(move || {
        daemon.answer(daemon.hear().1, &Outcome::delivered());
        daemon
    });
    assert!(
        endpoint
            .closing(|endpoint| endpoint.call(message()))
            .is_ok()
    );
    assert!(matches!(endpoint.call(message()), Err(Error::Stopped)));
    assert!(daemon.join().unwrap().has_heard_all());
}

#[test]
fn a_call_that_outlasts_its_withdrawal_is_unknown() {
    let (mut endpoint, _daemon, stop) = connected();
    let pending = endpoint.start(message()).unwrap();
    stop.request();
    let error = endpoint.finish(pending).unwrap_err();
    let outcome = error.outcome().unwrap();
    assert_eq!(
        (outcome.status, outcome.cause),
        (Status::Unknown, Cause::CANCELLED)
    );
}

#[test]
fn a_closing_call_cannot_hold_a_stopped_job_for_ever() {
    let (mut endpoint, daemon, stop) = connected();
    stop.request();
    let daemon = thread::spawn(move || {
        let (_, id, _) = daemon.hear();
        assert_eq!(daemon.hear().2, id);
        daemon.answer(id, &Outcome::cancelled());
        daemon
    });
    let result = endpoint.closing(|endpoint| endpoint.call(message()));
    assert_eq!(result.unwrap_err().status(), Some(Status::NotDelivered));
    daemon.join().unwrap();
}

#[cfg(feature = "direct")]
mod direct {
    use oldwire_client::x328::{self, Address, X328};
    use oldwire_client::{Error, Line, Stop};

    #[test]
    fn an_endpoint_keeps_its_line_until_that_is_closed() {
        let dryer = Address::named("dryer:20");
        let line = Line::open::<X328>("sim").unwrap();
        let mut endpoint = line.connect::<X328>(&dryer).unwrap();
        drop(line);
        endpoint.call(x328::read("setpoint")).unwrap();

        let line = Line::open::<X328>("sim").unwrap();
        let mut endpoint = line.connect::<X328>(&dryer).unwrap();
        line.close().unwrap();
        assert!(matches!(
            endpoint.call(x328::read("setpoint")),
            Err(Error::Closed)
        ));
    }

    #[test]
    fn a_stop_ends_the_wait_for_a_caller() {
        let stop = Stop::new().unwrap();
        let name = format!("listen:{}", oldwire_testing::free_port());
        let line = Line::open::<X328>(&name).unwrap().with_stop(stop.clone());
        let mut endpoint = line.endpoint::<X328>(&Address::line()).unwrap();
        std::thread::spawn(move || stop.request());
        assert!(matches!(line.wait_up(&mut endpoint), Err(Error::Stopped)));
    }

    #[test]
    fn bad_names_and_settings_are_explained() {
        let fault = |line, protocol, settings| {
            Line::open_named(line, protocol, settings)
                .unwrap_err()
                .to_string()
        };
        assert!(fault("sim", "fax", "").contains("no such protocol"));
        assert!(fault("sim", "bisync", "colour = 1").contains("colour"));
        assert!(fault("sim,hue=2", "pil", "").contains("hue"));
    }
}
