//! Submitting, waiting, and exiting by the outcome.

use std::fs;

use socket2::{Domain, Socket, Type};

use crate::common::*;
use crate::host::{Call, Desk, EOT, listen};

const JOB: &str = "//A JOB\n";
/// A listing of two blocks, whose lines are `A` and `END`.
const LISTING: [&str; 2] = ["02 27 61 C1 1E 32 26", "02 27 61 C5 D5 C4 1E 32 03"];

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("a", JOB);
    desk.write("long", "CARD\n".repeat(13));
    desk
}

#[test]
fn each_simulated_host_lists_each_deck() {
    for host in ["jes2", "rscs", "power", "nos"] {
        let desk = desk();
        desk.write("b", "PUNCH\n".repeat(30));
        let options = "--submit a --submit b --listings 2 --wait 90s";
        let names = succeeds(&mut desk.rje("sim", host, options));
        let listings = names.lines().filter(|name| name.ends_with(".lst"));
        let listings: Vec<_> = listings.map(|name| desk.read(name)).collect();
        assert!(listings[0].contains("//A JOB\n"), "{host}: {listings:?}");
        assert_eq!(listings[1].matches("PUNCH").count(), 30, "{host}");
        assert!(
            listings
                .iter()
                .all(|listing| listing.ends_with("NOTHING WAS RUN.\n"))
        );
        let punched = names.lines().filter(|name| name.ends_with(".pun")).count();
        assert_eq!(punched, usize::from(host != "nos"), "{host}");
    }
}

#[test]
fn each_bisync_host_gets_its_own_cards_each_in_a_transmission_of_its_own() {
    let jes2 = format!("{:72}SECRET", "/*SIGNON       R1");
    for (host, user, transmissions) in [
        ("jes2", "", &[&jes2, "//A JOB", "/*$DA", "/*SIGNOFF"][..]),
        (
            "power",
            "",
            &[
                "* .. SIGNON R1 SECRET",
                "//A JOB",
                "* .. DA",
                "* .. SIGNOFF",
            ],
        ),
        (
            "rscs",
            "--user cmsuser",
            &[
                "SIGNON R1 3780 B512 P120 TRSY PCHY PWD=SECRET",
                "ID       CMSUSER\n//A JOB",
                "DA",
            ],
        ),
    ] {
        let desk = desk();
        let (listener, line) = listen();
        let mut command = desk.rje(
            &line,
            host,
            &format!("--submit a --command DA --listings 0 {user}"),
        );
        let mut rje = Process::start(command.env("OLDWIRE_RJE_PASSWORD", "SECRET"));
        let mut call = Call::accept(&listener);
        for expected in transmissions {
            assert_eq!(call.deck().join("\n"), *expected);
        }
        if host == "rscs" {
            assert_eq!(call.hear().unwrap(), [0x10, EOT]);
        }
        assert!(rje.wait().success());
    }
}

#[test]
fn each_piece_of_output_has_a_file_of_its_own_and_none_is_replaced() {
    let desk = desk();
    desk.write("out/0007.lst", "OLD");
    let (listener, line) = listen();
    let mut rje =
        Process::start(&mut desk.rje(&line, "jes2", "--submit a --wait 90s --listings 1"));
    let mut call = Call::signed_on(&listener);
    call.deck();
    call.send(&[]);
    call.send(&["02 03"]);
    call.send(&["02 27 61 5B C8 C1 E2 D7 F1 F0 F0 40 C1 1E 03"]);
    call.send(&["02 12 32 26", "10 02 02 C5 E2 C4 00 10 10 10 03"]);
    call.send(&["02 12 C3 1E 03", "02 11 27 61 C1 1E 26", "02 03"]);
    assert_eq!(call.deck(), ["/*SIGNOFF"]);
    assert!(rje.wait().success());
    let files = ["0007.lst", "0008.msg", "0009.bin", "0010.pun", "0011-A.lst"];
    assert_eq!(desk.files("out"), files);
    assert_eq!(
        fs::read(desk.path("out/0009.bin")).unwrap(),
        b"\x02\xC5\xE2\xC4\x00\x10"
    );
    assert_eq!(
        desk.read("out/0010.pun") + &desk.read("out/0011-A.lst"),
        "C\nA\n"
    );
    assert_eq!(rje.stdout(), "out/0009.bin\nout/0010.pun\nout/0011-A.lst\n");
    assert!(rje.stderr().contains("host: $HASP100 A"));
}

#[test]
fn a_dropped_line_is_called_again_and_a_broken_listing_is_whole_only_if_it_comes_again() {
    for (again, status, files) in [
        (&LISTING[..], 0, &["0002-A.lst"][..]),
        (&LISTING[1..], 5, &["0001.lst.partial", "0002.lst"]),
    ] {
        let desk = desk();
        let (listener, line) = listen();
        let mut command = desk.rje(&line, "jes2", "--submit a --wait 90s --listings 1");
        let mut rje = Process::start(&mut command);
        let mut call = Call::signed_on(&listener);
        call.deck();
        call.offer(&LISTING[..1]);
        drop(call);
        let mut call = Call::signed_on(&listener);
        call.send(again);
        assert_eq!(call.deck(), ["/*SIGNOFF"]);
        assert_eq!(rje.wait().code(), Some(status));
        assert_eq!(desk.files("out"), files);
    }
}

#[test]
fn a_deck_is_sent_again_only_if_the_host_can_have_none_of_it() {
    for (acknowledged, status) in [(0, 0), (1, 5), (2, 5)] {
        let desk = desk();
        let (listener, line) = listen();
        let mut command = desk.rje(&line, "jes2", "--submit long a --listings 0");
        let mut rje = Process::start(&mut command);
        let mut call = Call::signed_on(&listener);
        for _ in 0..acknowledged {
            let heard = call.hear().unwrap();
            call.acknowledge(&heard).unwrap();
        }
        call.hear().unwrap();
        drop(call);
        let mut call = Call::signed_on(&listener);
        if acknowledged == 0 {
            assert_eq!(call.deck().len(), 13);
        }
        assert_eq!(call.deck(), ["//A JOB"]);
        assert_eq!(call.deck(), ["/*SIGNOFF"]);
        assert_eq!(rje.wait().code(), Some(status));
        assert_eq!(
            rje.stderr().contains("long may or may not have reached"),
            status == 5
        );
    }
}

#[test]
fn a_host_that_hangs_up_on_the_sign_on_has_refused_it() {
    let desk = desk();
    let (listener, line) = listen();
    let mut rje = Process::start(&mut desk.rje(&line, "jes2", "--submit a --wait 90s"));
    for _ in 0..3 {
        drop(Call::signed_on(&listener));
    }
    assert_eq!(rje.wait().code(), Some(3));
    assert!(
        rje.stderr()
            .contains("check the remote's name and the password")
    );
}

#[test]
fn an_absent_host_has_nothing_and_a_silent_one_fails_the_wait() {
    let desk = desk();
    let unheard = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    let loopback: std::net::SocketAddr = "127.0.0.1:0".parse().unwrap();
    unheard.bind(&loopback.into()).unwrap();
    let line = format!("tcp:{}", unheard.local_addr().unwrap().as_socket().unwrap());
    let mut rje = Process::start(&mut desk.rje(&line, "nos", "--submit a --timeout 1s"));
    assert_eq!(rje.wait().code(), Some(4));

    let (listener, line) = listen();
    let mut rje = Process::start(&mut desk.rje(&line, "jes2", "--submit a --wait 200ms"));
    let mut call = Call::signed_on(&listener);
    call.deck();
    assert_eq!(call.deck(), ["/*SIGNOFF"]);
    assert_eq!(rje.wait().code(), Some(5));
    assert!(rje.stderr().contains("no output came"));
}

#[test]
fn a_bad_deck_is_refused_before_the_line_is_opened() {
    let (listener, line) = listen();
    for (host, deck, words) in [
        ("rscs", "A\n5 €", "bad: line 2, column 3"),
        (
            "jes2",
            "//A JOB\n/*SIGNOFF\n",
            "line 2: the workstation signs on and off",
        ),
        ("power", "\n\x1a", "no cards"),
        ("nos", "A\n~raw\n", "line 2, column 1"),
        ("nos", "~include bad\n", "include itself"),
    ] {
        let desk = desk();
        desk.write("bad", deck);
        let error = fails(&mut desk.rje(&line, host, "--submit a bad"));
        assert!(error.contains(words), "{error}");
    }
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn a_nos_deck_has_dtcybers_lines() {
    let desk = desk();
    desk.write(
        "decks/main",
        "~* a comment\nJOB.\n~\n~include parts/data\n~eoi\n",
    );
    desk.write("decks/parts/data", "data 1\r\n\x1a");
    let name = succeeds(&mut desk.rje("sim", "nos", "--submit decks/main --listings 1 --wait 90s"));
    let cards = "    1  JOB.\n    2  *EOR\n    3  DATA 1\n    4  *EOF\n\n";
    assert!(desk.read(name.trim()).contains(cards));
}

#[test]
fn a_password_is_in_no_message_and_a_capture_of_it_is_warned_of() {
    for host in ["jes2", "nos"] {
        let desk = desk();
        desk.write("password", "\u{FEFF}SECRET\r\n");
        // The simulated host repeats a command, as a real one may repeat a sign-on.
        let options = "--password-file password --capture c -vv --command XSECRET --console";
        let (input, keyboard) = std::io::pipe().unwrap();
        let mut rje = Process::start(desk.rje("sim", host, options).stdin(input));
        rje.wait_for_output("HOST READ");
        rje.signal(nix::sys::signal::Signal::SIGTERM);
        rje.wait();
        drop(keyboard);
        let said = rje.stdout() + &rje.stderr();
        assert!(said.contains("the capture will hold the password") && said.contains("X********"));
        assert!(!said.contains("SECRET"), "{said}");
    }
    let desk = desk();
    let mut command = desk.rje("sim", "jes2", "--submit a");
    command.env("OLDWIRE_RJE_PASSWORD", "FARTOOLONG");
    assert!(!fails(&mut command).contains("FARTOOLONG"));
}

#[test]
fn it_works_on_a_daemons_line() {
    let desk = desk();
    let (listener, line) = listen();
    let daemon = Daemon::start(&format!(
        "[lines.host]\nprotocol = \"bsc\"\nline = \"{line}\"\ndcs1c.reply_timeout = \"30s\""
    ));
    let mut command = desk.rje("@host", "jes2", "--submit a --listings 1 --wait 90s --json");
    command.env("OLDWIRE_DIR", daemon.dir.path());
    let mut rje = Process::start(command.env("OLDWIRE_RJE_PASSWORD", "SECRET"));
    let mut call = Call::signed_on(&listener);
    call.deck();
    call.send(&LISTING);
    call.deck();
    assert!(rje.wait().success());
    assert!(rje.stderr().contains("any monitor or capture of @host"));
    let event = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["event"].clone();
    let stdout = rje.stdout();
    let events: Vec<_> = stdout.lines().map(event).collect();
    assert_eq!(events, ["signed on", "submitted", "received", "signed off"]);
}
