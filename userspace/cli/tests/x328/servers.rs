//! Lines through Debian's ser2net, with simulated equipment on the far side of a pty.

use std::fs;
use std::process::Command;

use nix::sys::termios::{BaudRate, cfgetospeed, tcgetattr};
use tempfile::TempDir;

use crate::common::{Process, free_port, oldwire, succeeds, wait_for, wait_until_listening};

struct Server {
    /// `HOST:PORT`.
    address: String,
    dir: TempDir,
    ser2net: Process,
    _others: [Process; 2],
}

impl Server {
    /// Waits until ser2net has closed the port behind its last client.
    fn wait_until_free(&self) {
        let port = fs::canonicalize(self.dir.path().join("near")).unwrap();
        let descriptors = format!("/proc/{}/fd", self.ser2net.child.id());
        wait_for("ser2net to close the port", || {
            let mut open = fs::read_dir(&descriptors).unwrap().flatten();
            !open.any(|fd| fs::read_link(fd.path()).is_ok_and(|path| path == port))
        });
    }
}

/// The simulator must not give up on a control station that a busy machine has held up.
const PATIENT: &str = "--timer-a 60s --timer-b 60s --timer-d 60s";

/// Runs `oldwire` with `equipment` at one end of a pair of ptys, and ser2net at the other.
fn serve(equipment: &str, options: &str) -> Server {
    let dir = TempDir::new().unwrap();
    let [near, far] = ["near", "far"].map(|name| dir.path().join(name).display().to_string());
    let ends = [&near, &far].map(|path| format!("pty,rawer,ignoreeof,link={path}"));
    let socat = Process::start(Command::new("socat").args(ends));
    wait_for("the ptys", || {
        fs::exists(&near).unwrap() && fs::exists(&far).unwrap()
    });
    let words: Vec<&str> = equipment.split(' ').collect();
    let mut equipment = Process::start(oldwire(&words).arg(format!("--line={far}{options}")));
    equipment.wait_for_output("connected");
    let port = free_port();
    let config = format!(
        "%YAML 1.1\n---\nconnection: &port\n  accepter: telnet(rfc2217),tcp,127.0.0.1,{port}\n  \
         connector: serialdev,{near},300n81,local\n  options:\n    kickolduser: true\n    \
         mdns: false\n"
    );
    let path = dir.path().join("ser2net.yaml");
    fs::write(&path, config).unwrap();
    let ser2net = Process::start(
        Command::new("/usr/sbin/ser2net")
            .args(["-n", "-d", "-u", "-c"])
            .arg(path),
    );
    let address = format!("127.0.0.1:{port}");
    // A trial connection would have it open the port, and still be closing that when the test calls.
    wait_until_listening(port);
    Server {
        address,
        dir,
        ser2net,
        _others: [equipment, socat],
    }
}

fn command(words: &str, line: &str) -> Command {
    let mut command = oldwire(&words.split(' ').collect::<Vec<_>>());
    command.args(["--line", line]);
    command
}

#[test]
fn a_value_with_ff_in_it_crosses_at_the_lines_rate() {
    let server = serve(&format!("x328 simulate {PATIENT}"), "");
    let line = format!("rfc2217:{},baud=19200", server.address);
    let point = "--station dryer:20 --command setpoint --timer-a 60s";
    // 127.5 is 42 FF 00 00.
    succeeds(&mut command(&format!("x328 select {point} 127.5"), &line));
    server.wait_until_free();
    let mut watch = Process::start(&mut command(&format!("x328 watch {point}"), &line));
    watch.wait_for_output(",127.5,,ok,");
    let near = fs::File::open(server.dir.path().join("near")).unwrap();
    assert_eq!(cfgetospeed(&tcgetattr(&near).unwrap()), BaudRate::B19200);
}

#[test]
fn soft_parity_crosses_a_server_that_has_none() {
    let server = serve(
        &format!("x328 simulate --dialect eurotherm {PATIENT}"),
        ",parity=soft",
    );
    let line = format!("rfc2217:{},parity=soft", server.address);
    let poll = "x328 poll --station eurotherm:01 --command SL --timer-a 60s";
    assert_eq!(succeeds(&mut command(poll, &line)), "280.0\n");
}

#[test]
fn telnet_on_a_plain_tcp_line_is_named() {
    let server = serve("x328 simulate", "");
    let line = format!("tcp:{}", server.address);
    let mut watch = Process::start(&mut command("x328 watch dryer:20/flow", &line));
    watch.wait_for_output(&format!(
        "speaks Telnet, which spoils each byte FF; use rfc2217:{}",
        server.address
    ));
}

#[test]
fn the_other_protocols_cross_too() {
    for (protocol, words, shown) in [
        ("pil", "pil scan", "PRINTER"),
        ("mode4", "mode4 write --station 7A --device 61 HELLO", ""),
        ("dcs1c", "bsc send deck.txt", ""),
    ] {
        let server = serve(&format!("simulate {protocol}"), "");
        let line = format!("rfc2217:{}", server.address);
        fs::write(server.dir.path().join("deck.txt"), "A CARD\n").unwrap();
        assert!(succeeds(command(words, &line).current_dir(&server.dir)).contains(shown));
    }
}
