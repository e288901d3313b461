//! What each command says to bad input.

use std::io::Write;
use std::net::TcpStream;

use crate::common::*;
use crate::peers::*;

#[test]
fn a_bad_command_line_is_refused_with_its_cure() {
    let (_taken, port) = listener();
    let line = format!("listen:{}", free_port());
    let control = format!("bsc 3270 --line {line} --to {port}");
    for (command, words) in [
        (format!("bsc 3270 --line sim --to {port}"), "simulate 3270"),
        (
            format!("bsc 3270 --line /dev/absent --to {port}"),
            "cannot open",
        ),
        (
            format!("bsc 3270 --line {line} --to mainframe"),
            "HOST:PORT",
        ),
        (format!("{control} --station 60"), "0 to 31"),
        (format!("{control} --device 0,32"), "0 to 31"),
        (format!("{control} --terminal-type É"), "IBM-3278-2"),
        (format!("{control} --reply-timeout 0"), "from 10ms"),
        (
            format!("simulate 3270 --line {line} --listen {port}"),
            "another port",
        ),
        (
            format!("simulate mode4 --line {line} --listen {port}"),
            "only for",
        ),
    ] {
        let error = fails(&mut oldwire(&command.split(' ').collect::<Vec<_>>()));
        assert!(error.contains(words), "{command}: {error}");
    }
}

#[test]
fn an_ascii_line_is_refused() {
    let config = "[lines.a]\nprotocol = \"bsc\"\nline = \"sim\"\ndcs1c = { code = \"ascii\" }\n";
    let daemon = Daemon::start(config);
    let to = free_port().to_string();
    let error = fails(&mut daemon.oldwire(&["bsc", "3270", "--line", "@a", "--to", &to]));
    assert!(error.contains("EBCDIC"), "{error}");
}

#[test]
fn a_plain_telnet_client_is_turned_away() {
    let mut simulator = Simulator::start("");
    let mut client = TcpStream::connect(("127.0.0.1", simulator.port)).unwrap();
    client
        .write_all(b"\xFF\xFB\x18\xFF\xFA\x18\x00XTERM\xFF\xF0")
        .unwrap();
    simulator
        .process
        .wait_for_output("its terminal type is \"XTERM\"");
}
