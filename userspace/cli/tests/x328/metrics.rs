//! The daemon's periodic polls, as Prometheus sees them.

use std::io::{Read, Write};
use std::net::TcpStream;

use nix::sys::signal::Signal;

use crate::common::{Daemon, PATIENCE, free_port, succeeds, wait_for};
use crate::daemon::through;

fn start() -> (Daemon, u16) {
    let port = free_port();
    let config = format!(
        "metrics.listen = {port}
         [lines.plant]\nprotocol = 'x328'\nline = 'sim'
         [[lines.plant.x328.polls]]
         stations = ['dryer:20', 'dryer:21']\ncommands = ['setpoint', 'process-status']\nperiod = '100ms'"
    );
    (Daemon::start(&config), port)
}

fn connect(port: u16) -> TcpStream {
    let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

fn ask(port: u16, request: &[u8]) -> String {
    let (mut stream, mut response) = (connect(port), String::new());
    stream.write_all(request).unwrap();
    stream.read_to_string(&mut response).unwrap();
    response
}

pub fn scrape(port: u16) -> String {
    ask(port, b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n")
}

#[test]
fn live_values_are_served_and_dead_ones_are_not() {
    let (mut daemon, port) = start();
    succeeds(&mut through(
        &daemon,
        "select --line @plant --station dryer:20 --command setpoint 99.9",
    ));
    let live = "line=\"plant\",station=\"dryer:20\",command=";
    let dead = "line=\"plant\",station=\"dryer:21\",command=";
    for sample in [
        format!("oldwire_x328_value{{{live}\"setpoint\"}} 99.9\n"),
        format!("oldwire_x328_up{{{live}\"setpoint\"}} 1\n"),
        format!("oldwire_x328_condition{{{live}\"process-status\",condition=\"running\"}} 1\n"),
        format!("oldwire_x328_condition{{{live}\"process-status\",condition=\"alarm\"}} 0\n"),
        format!("oldwire_x328_up{{{dead}\"setpoint\"}} 0\n"),
    ] {
        wait_for(&sample, || scrape(port).contains(&sample));
    }
    daemon.process.wait_for_output("dryer:21 setpoint: ");
    let page = scrape(port);
    assert!(!page.contains(&format!("oldwire_x328_value{{{dead}")));
    assert!(!page.contains(&format!("{dead}\"setpoint\",result=\"silence\"}} 0\n")));
    daemon.process.signal(Signal::SIGTERM);
    assert!(daemon.process.wait().success());
}

#[test]
fn idle_and_rude_clients_keep_no_one_out() {
    let (daemon, port) = start();
    let mut idle: Vec<_> = (0..100).map(|_| connect(port)).collect();
    idle[99].write_all(b"GET /metr").unwrap();
    for (request, status) in [
        (&b"GET /metrics?x HTTP/1.0\n\n"[..], "200"),
        (b"GET / HTTP/1.1\r\n\r\n", "404"),
        (b"POST /metrics HTTP/1.1\r\n\r\nbody", "405"),
        (b"\xFF\x00\r\n\r\n", "400"),
        (&[b'x'; 10_000], "431"),
    ] {
        assert!(
            ask(port, request).starts_with(&format!("HTTP/1.1 {status}")),
            "{status}"
        );
    }
    assert!(ask(port, b"HEAD /metrics HTTP/1.1\r\n\r\n").ends_with("\r\n\r\n"));
    assert_eq!(
        idle[0].read(&mut [0]).unwrap(),
        0,
        "the oldest has made room"
    );
    succeeds(&mut through(
        &daemon,
        "poll --line @plant --station dryer:20 --command setpoint",
    ));
}
