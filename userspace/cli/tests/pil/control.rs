//! The commands for copying, device dependent commands, parallel polls, passing control and ports.

use std::net::{TcpListener, TcpStream};

use oldwire_pil::Frame;

use crate::bench::{Bench, Hand, assert_has, wait_until_listening};
use crate::common::{PATIENCE, Process};

/// A daemon with a controller, `loop`, whose ring is its own line `far`.
fn daemon(bench: &Bench) -> Process {
    let [near, far] = bench.ports;
    let config = format!(
        r#"
        [lines.loop]
        protocol = "pil"
        line = "ring:{near},next=127.0.0.1:{far}"
        pil = {{ timeout = "60s" }}
        [lines.far]
        protocol = "pil"
        line = "ring:{far},next=127.0.0.1:{near}"
        pil.devices = [
            {{ kind = "port", accessory = "5F 01 02", answer_time = "0s" }},
            {{ kind = "port" }},
            {{ kind = "printer", path = "paper" }},
        ]
        "#
    );
    bench.write("d.toml", config);
    let mut daemon = bench.start("serve d.toml");
    daemon.wait_for_output("loop: the line is up");
    daemon.wait_for_output("far: the line is up");
    daemon
}

#[test]
fn a_copy_reaches_each_listener_and_a_port_is_played_by_commands() {
    let bench = Bench::new();
    let _daemon = daemon(&bench);
    assert_has(&bench.ok("pil scan --line @loop"), "5F:01:02");
    let mut talker = bench.start("pil port --line @far send HELLO");
    let copy = "pil copy --line @loop --from accessory=5F:01:02 --to 2 --to printer --wait 60s";
    assert_eq!(bench.ok(copy), "HELLO\n");
    assert!(talker.wait().success());
    bench.wait_for_text("paper", "HELLO\n");

    let mut listener = bench.start("pil port --line @far -d port2 receive --count 2");
    listener.wait_for_output("HELLO");
    bench.ok("pil control --line @loop -d 1 trigger --with 2");
    bench.ok("pil ddl --line @loop -d 2 7 41 42");
    assert!(listener.wait().success());
    assert_eq!(listener.stdout(), "HELLO\nAB\n");
    assert_has(&listener.stderr(), "triggered\nDDL7\n");
    bench.fails("pil copy --line @loop -d 2 --to 2", "both the talker and");
    bench.fails("pil ddt --line @loop -d 1 0 --count 1", "had no data");
}

#[test]
fn a_parallel_poll_shows_the_bits_that_devices_were_given() {
    let bench = Bench::new();
    let _daemon = daemon(&bench);
    let poll = |words: &str| bench.ok(&format!("pil parallel-poll --line @loop {words}"));
    assert_eq!(poll("--enable 1=3 --inverted 2=D8"), "80: D8\n");
    bench.ok("pil port --line @far status 81");
    bench.ok("pil port --line @far request-service");
    assert_eq!(poll(""), "84: D3 D8; a device wants service\n");
    assert_eq!(
        poll("--disable 2 --json"),
        "{\"bits\":[3],\"byte\":4,\"service\":true}\n"
    );
    let status = bench.ok("pil status --line @loop -d 1");
    assert_has(&status, "wants service; low battery");
    bench.ok("pil port --line @far withdraw-request");
    assert_eq!(poll(""), "00: no bit is set\n");
    bench.fails("pil parallel-poll --line sim --enable 3=9", "from 1 to 8");
}

#[test]
fn ddl_and_ddt_work_a_drive_by_hand() {
    let bench = Bench::new();
    bench.write(
        "d.toml",
        "[lines.loop]\nprotocol = \"pil\"\nline = \"sim\"\n",
    );
    let mut daemon = bench.start("serve d.toml");
    daemon.wait_for_output("is up");
    bench.ok("pil ddl --line @loop -d drive 4 00 02");
    let position = bench.ok("pil ddt --line @loop -d drive 3 --count 3");
    assert_eq!(position, "00 02 00\n");
    let name = bench.ok("pil ddt --line @loop -d drive 2 --count 6 --raw");
    assert_eq!(name, "README");
}

#[test]
fn control_is_passed_and_what_comes_meanwhile_is_printed() {
    let bench = Bench::new();
    let listener = TcpListener::bind(("127.0.0.1", bench.ports[1])).unwrap();
    let mut command = bench.start("pil pass-control --line NEAR -d 1 --wait 60s --timeout 60s");
    let (back, _) = listener.accept().unwrap();
    back.set_read_timeout(Some(PATIENCE)).unwrap();
    wait_until_listening(bench.ports[0]);
    let out = TcpStream::connect(("127.0.0.1", bench.ports[0])).unwrap();
    out.set_nodelay(true).unwrap();
    let mut hand = Hand { out, back };

    // A device that takes address 1, and then control.
    let frame = |name: &str| name.parse::<Frame>().unwrap();
    let mut came = hand.take();
    while came != frame("TCT") {
        let is_address = came == frame("AAD1");
        came = hand.pass(if is_address { frame("AAD2") } else { came });
    }
    hand.run("AAU AAD7>AAD8 LAD7 DAB48 END49 UNL TAD7 TCT>NOP");
    assert!(command.wait().success());
    assert_eq!(command.stdout(), "HI\n");
    bench.fails("pil pass-control --line sim -d 3", "would not take control");
}
