//! What the kernel lets the daemon know of the packets that a dead client never read.

use std::io::Write;
use std::mem::MaybeUninit;
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

use oldwire_client::{Cause, Endpoint, Request, Verb};
use oldwire_daemon::status::{LineStatus, StationStatus};
use socket2::Socket;

use crate::pipe::*;

/// A client that reads only when the test says so.
fn framed(server: &Running) -> Socket {
    let socket = server.socket("line");
    let connect = Request::new(Verb::Connect, "pipe:keyboard");
    socket.send(&connect.encode(1)).unwrap();
    packet(&socket);
    socket
}

fn status(server: &Running) -> LineStatus {
    let request = Request::control(Request::STATUS, []);
    serde_json::from_slice(&server.endpoint().call(call(request)).unwrap().data).unwrap()
}

fn keyboard_count(server: &Running, count: fn(&StationStatus) -> u64) -> u64 {
    let stations = status(server).stations;
    let keyboard = stations
        .iter()
        .find(|station| station.address == "keyboard");
    keyboard.map_or(0, count)
}

fn wait_until(done: impl Fn() -> bool) {
    let start = std::time::Instant::now();
    while !done() {
        assert!(start.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Puts a message in a framed client's socket.
fn give(server: &Running, client: &Socket, peer: &mut TcpStream, message: &[u8]) {
    let before = keyboard_count(server, |station| station.delivered);
    client.send(&Request::receive().encode(2)).unwrap();
    peer.write_all(message).unwrap();
    wait_until(|| keyboard_count(server, |station| station.delivered) > before);
}

fn kill(server: &Running, client: Socket) {
    drop(client);
    wait_until(|| keyboard_count(server, |station| station.clients as u64) == 0);
}

fn wait_for_packet(socket: &Socket) {
    socket.peek(&mut [MaybeUninit::uninit()]).unwrap();
}

fn next_message(reader: &mut Endpoint<Pipe>) -> Vec<u8> {
    let receive = call(Request::receive()).timeout(PATIENCE);
    reader.call(receive).unwrap().data
}

/// The next message is a new one, so nothing else was kept.
fn assert_nothing_is_left(reader: &mut Endpoint<Pipe>, peer: &mut TcpStream) {
    peer.write_all(b"new").unwrap();
    assert_eq!(next_message(reader), b"new");
}

#[test]
fn a_message_that_was_read_is_not_put_back() {
    for with_events in [false, true] {
        let (server, _listener, mut peer) = Running::with_peer();
        let client = framed(&server);
        give(&server, &client, &mut peer, b"one");
        if with_events {
            client
                .send(&Request::control(RAISE_EVENTS, []).with_arg(3).encode(3))
                .unwrap();
        }
        assert!(packet(&client).ends_with(b"one"));
        if with_events {
            wait_for_packet(&client);
        }
        kill(&server, client);
        assert_nothing_is_left(&mut server.endpoint(), &mut peer);
    }
}

#[test]
fn an_unread_message_is_put_back_whatever_would_have_followed_it() {
    let (server, _listener, mut peer) = Running::with_peer();
    let client = framed(&server);
    give(&server, &client, &mut peer, b"one");
    client
        .send(&Request::control(RAISE_EVENTS, []).with_arg(3).encode(3))
        .unwrap();
    wait_until(|| keyboard_count(&server, |station| station.delivered) == 2);
    kill(&server, client);
    let mut reader = server.endpoint();
    assert_eq!(next_message(&mut reader), b"one");
    assert_nothing_is_left(&mut reader, &mut peer);
}

#[test]
fn of_several_unread_messages_all_but_the_last_come_with_a_warning() {
    let (server, _listener, mut peer) = Running::with_peer();
    let client = framed(&server);
    for message in [b"1", b"2", b"3"] {
        give(&server, &client, &mut peer, message);
    }
    assert!(packet(&client).ends_with(b"1"));
    // The daemon has seen that read by the time that it answers a later request.
    status(&server);
    kill(&server, client);
    let mut reader = server.endpoint();
    assert_eq!(
        failure(reader.call(call(Request::receive()))).cause,
        Cause::BROKEN
    );
    assert_eq!(next_message(&mut reader), b"2");
    assert_eq!(next_message(&mut reader), b"3");
    assert_nothing_is_left(&mut reader, &mut peer);
}

#[test]
fn a_bound_sockets_unread_message_is_put_back_even_after_a_half_close() {
    for half_close in [false, true] {
        let (server, _listener, mut peer) = Running::with_peer();
        let client = server.socket("keyboard");
        if half_close {
            client.shutdown(Shutdown::Write).unwrap();
        }
        peer.write_all(b"one").unwrap();
        wait_for_packet(&client);
        kill(&server, client);
        assert_eq!(packet(&server.socket("keyboard")), b"one");
    }
}

#[test]
fn a_message_that_was_put_back_outlasts_the_line() {
    let (server, listener, mut peer) = Running::with_peer();
    let client = framed(&server);
    give(&server, &client, &mut peer, b"one");
    kill(&server, client);
    peer.shutdown(Shutdown::Both).unwrap();
    // The port stays ours, but takes no more calls.
    socket2::SockRef::from(&listener)
        .shutdown(Shutdown::Both)
        .unwrap();
    wait_until(|| status(&server).state != "up");
    assert_eq!(next_message(&mut server.endpoint()), b"one");
}

#[test]
fn a_tentative_message_is_put_back_until_it_is_confirmed() {
    let (server, _listener, mut peer) = Running::with_peer();
    peer.write_all(b"one").unwrap();
    for confirms in [false, true] {
        let mut reader = server.endpoint();
        let message = reader.call(call(Request::receive()).tentative()).unwrap();
        assert_eq!(message.data, b"one");
        if confirms {
            reader.confirm().unwrap();
        }
    }
    assert_nothing_is_left(&mut server.endpoint(), &mut peer);
}

#[test]
fn an_unread_answer_is_counted_as_lost() {
    for (reads, lost) in [(true, 0), (false, 1)] {
        let server = Running::start("sim");
        let client = framed(&server);
        client.send(&Request::send("ask").encode(2)).unwrap();
        wait_for_packet(&client);
        if reads {
            packet(&client);
        }
        kill(&server, client);
        assert_eq!(keyboard_count(&server, |station| station.lost), lost);
    }
}

#[test]
fn two_clients_of_a_bound_socket_each_get_their_own_answers() {
    let server = Running::start("sim");
    std::thread::scope(|scope| {
        for question in [b"a", b"b"] {
            let socket = server.socket("meter");
            scope.spawn(move || {
                for _ in 0..300 {
                    socket.send(question).unwrap();
                    assert_eq!(packet(&socket), question);
                }
            });
        }
    });
}

#[test]
fn a_bound_socket_that_reads_late_still_gets_every_message() {
    let (server, _listener, mut peer) = Running::with_peer();
    let client = server.socket("keyboard");
    for (message, count) in [b"1", b"2", b"3"].into_iter().zip(1..) {
        peer.write_all(message).unwrap();
        wait_until(|| keyboard_count(&server, |station| station.delivered) == count);
    }
    assert_eq!(
        [packet(&client), packet(&client), packet(&client)],
        [b"1", b"2", b"3"]
    );
}
