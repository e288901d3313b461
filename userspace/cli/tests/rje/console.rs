//! The console, on a real terminal and on a pipe.

use std::fs::File;
use std::io::{Read, Write};

use nix::pty::{Winsize, openpty};

use crate::common::*;
use crate::host::Desk;

/// Reads the screen until it shows `text`.
fn expect(terminal: &mut File, screen: &mut String, text: &str) {
    while !screen.contains(text) {
        let mut ready = [nix::poll::PollFd::new(
            std::os::fd::AsFd::as_fd(terminal),
            nix::poll::PollFlags::POLLIN,
        )];
        let patience = nix::poll::PollTimeout::try_from(PATIENCE).unwrap();
        assert_eq!(
            nix::poll::poll(&mut ready, patience),
            Ok(1),
            "no {text:?} in {screen}"
        );
        let mut bytes = [0; 4096];
        let len = terminal.read(&mut bytes).unwrap();
        screen.push_str(&String::from_utf8_lossy(&bytes[..len]));
    }
}

#[test]
fn on_a_terminal_it_asks_for_the_password_takes_commands_and_shows_progress() {
    let desk = Desk::new();
    desk.write("my deck", format!("//A JOB\n{}", "CARD\n".repeat(30)));
    let size = Winsize {
        ws_row: 24,
        ws_col: 100,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    let pty = openpty(&size, None).unwrap();
    let end = || pty.slave.try_clone().unwrap();
    let mut command = desk.rje("sim", "jes2", "--ask-password");
    command
        .stdin(end())
        .stdout(end())
        .stderr(end())
        .env("TERM", "xterm");
    let mut rje = command.spawn().unwrap();
    let mut terminal = File::from(pty.master);
    let mut screen = String::new();
    for (shown, typed) in [
        ("Password for R1: ", "SECRET\n"),
        ("signed on as R1", "frobnicate\n"),
        ("no console command", "submit my deck\n"),
        ("received listing out/0001-A.lst", "$da\n"),
        ("HOST READ /*$DA", "status\n"),
        ("submitted 1, to send 0, listings 1", "quit\n"),
        ("signed off", ""),
    ] {
        expect(&mut terminal, &mut screen, shown);
        terminal.write_all(typed.as_bytes()).unwrap();
    }
    assert!(rje.wait().unwrap().success());
    assert!(
        screen.contains("sending my deck: 1 of 6 blocks"),
        "{screen}"
    );
    assert!(!screen.contains("SECRET"));
}

#[test]
fn piped_commands_are_a_script_whose_mistakes_fail_it() {
    for (commands, status) in [("s a\r\nsubmit a", 0), ("s a\ns missing\ns a\n", 1)] {
        let desk = Desk::new();
        desk.write("a", "JOB.\n");
        desk.write("commands", commands);
        let mut command = desk.rje("sim", "nos", "--console --listings 2 --wait 90s");
        let mut rje = Process::start(command.stdin(File::open(desk.path("commands")).unwrap()));
        assert_eq!(rje.wait().code(), Some(status));
        assert_eq!(desk.files("out"), ["0001.lst", "0002.lst"]);
    }
}
