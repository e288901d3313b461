//! Prints and decks that are stopped, killed or shared.

use std::fs;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};

use nix::sys::signal::Signal;
use oldwire_client::Endpoint;
use oldwire_client::mode4::Address;
use oldwire_client::mode4::terminal::{self, Operator};

use crate::common::*;
use crate::remote::{Remote, mode4};

const SIGNALS: [Signal; 3] = [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP];

/// A daemon's terminal, and a control station that is either a second daemon or each command's own.
struct Office {
    far: Daemon,
    near: Option<Daemon>,
    line: String,
}

impl Office {
    fn start(through_daemon: bool) -> Self {
        let port = free_port();
        let far = Daemon::start(&format!(
            "[lines.far]\nprotocol = 'mode4'\nline = 'listen:{port}'\n\
             [lines.far.mode4.terminals.7A.devices]\n\
             62 = {{ kind = 'printer', file = 'paper', speed = 20000 }}\n63.kind = 'reader'"
        ));
        let line = format!("tcp:127.0.0.1:{port}");
        if !through_daemon {
            return Self {
                far,
                near: None,
                line,
            };
        }
        let config = format!("[lines.near]\nprotocol='mode4'\nline='{line}'\nmode4.timeout='20s'");
        Self {
            far,
            near: Some(Daemon::start(&config)),
            line: "@near".into(),
        }
    }

    fn dir(&self) -> &Path {
        self.near.as_ref().unwrap_or(&self.far).dir.path()
    }

    fn command(&self, verb: &str, args: &[&str]) -> Command {
        let mut command = mode4(self.dir(), &self.line, verb, args);
        command.env("TMPDIR", self.dir());
        command
    }

    fn file(&self, name: &str) -> String {
        fs::read_to_string(self.dir().join(name)).unwrap_or_default()
    }

    fn paper(&self) -> String {
        fs::read_to_string(self.far.dir.path().join("paper")).unwrap()
    }

    fn operator(&self, device: u8) -> Endpoint<Operator> {
        Endpoint::connect(&self.far.socket("far"), &Address::new(0x7A, device)).unwrap()
    }

    /// Puts cards in the hopper. With `more`, the reader then waits for the rest of their deck.
    /// A deck that is unfinished stays in the hopper for as long as the result is kept.
    fn load(&self, cards: &str, more: bool) -> Endpoint<Operator> {
        let mut operator = self.operator(0x63);
        operator.call(terminal::load_cards(cards, more)).unwrap();
        operator
    }
}

fn numbered(word: &str, lines: std::ops::Range<u32>) -> String {
    lines.map(|n| format!("{word} {n:06}\n")).collect()
}

/// The number that follows `words` in a message.
fn number_after(words: &str, said: &str) -> Option<usize> {
    let rest = said.split_once(words)?.1;
    rest.split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}

#[test]
fn a_stopped_print_names_the_line_to_go_on_from() {
    for through_daemon in [false, true] {
        let office = Office::start(through_daemon);
        let text = numbered("LINE", 1..100_000);
        fs::write(office.dir().join("text"), &text).unwrap();
        let mut from = 1;
        for signal in SIGNALS {
            let before = office.paper().len();
            let args = ["text", "--from", &from.to_string()];
            let mut print = Process::start(&mut office.command("print", &args));
            wait_for("some lines", || office.paper().len() > before);
            print.signal(signal);
            assert_eq!(print.wait().signal(), Some(signal as i32));
            let said = print.stderr();
            let next = number_after("--from ", &said).unwrap();
            let done = numbered("LINE", from as u32..next as u32);
            match said.contains("may have been printed") {
                // Only a machine too busy to empty the printer in time says that.
                true => assert!(office.paper()[before..].starts_with(&done)),
                false => assert_eq!(office.paper()[before..], done),
            }
            // It waits for the printer to be idle.
            succeeds(office.command("write", &["--device=62"]).arg("\n"));
            from = next;
        }
    }
}

#[test]
fn a_print_that_is_stopped_at_a_stopped_printer_bounds_the_lines_in_doubt() {
    let office = Office::start(true);
    fs::write(office.dir().join("text"), numbered("LINE", 1..100_000)).unwrap();
    let mut print = Process::start(&mut office.command("print", &["text", "--json"]));
    wait_for("some lines", || office.paper().len() > 1000);
    office.operator(0x62).call(terminal::stop()).unwrap();
    let status = || succeeds(&mut office.command("status", &["--device=62"]));
    wait_for("a full buffer", || !status().contains("not busy"));
    print.signal(Signal::SIGINT);
    assert_eq!(print.wait().signal(), Some(Signal::SIGINT as i32));
    let failure: serde_json::Value =
        serde_json::from_str(print.stderr().lines().last().unwrap()).unwrap();
    assert_eq!(failure["status"], "unknown");
    let done = failure["progress"]["done"].as_u64().unwrap() as u32;
    assert!(office.paper().starts_with(&numbered("LINE", 1..done + 1)));
    let said = failure["error"].as_str().unwrap();
    let last = number_after(&format!("lines {} to ", done + 1), said).unwrap();
    office.operator(0x62).call(terminal::start()).unwrap();
    wait_for("empty buffers", || status().contains("not busy"));
    assert!(office.paper().lines().count() <= last, "{said}");
}

#[test]
fn two_prints_of_several_parts_never_interleave() {
    let office = Office::start(true);
    let names = ["FIRST", "OTHER"];
    let texts = names.map(|name| numbered(name, 0..1400));
    for (name, text) in names.iter().zip(&texts) {
        fs::write(office.dir().join(name), text).unwrap();
    }
    let prints = names.map(|name| Process::start(&mut office.command("print", &[name])));
    for mut print in prints {
        assert!(print.wait().success());
    }
    let [first, other] = &texts;
    let either = [format!("{first}{other}"), format!("{other}{first}")];
    assert!(either.contains(&office.paper()));
}

#[test]
fn a_deck_whose_reader_was_stopped_or_killed_is_in_partial_files_and_never_passes_for_whole() {
    for through_daemon in [false, true] {
        for signal in [Signal::SIGINT, Signal::SIGKILL] {
            let office = Office::start(through_daemon);
            let start = numbered("CARD", 0..30);
            let mut operator = office.load(&start, true);
            let mut cards = Process::start(&mut office.command("cards", &["-o", "deck"]));
            wait_for("the first cards", || office.file("deck.partial") == start);
            cards.signal(signal);
            assert_eq!(cards.wait().signal(), Some(signal as i32));
            assert_eq!(office.file("deck.partial"), start);
            assert!(!office.dir().join("deck").exists());
            let said = cards.stderr();
            let told = said.contains("after 30 cards") && said.contains("deck.partial");
            assert!(told || signal == Signal::SIGKILL, "{said}");

            let rest = numbered("CARD", 30..60);
            operator.call(terminal::load_cards(&*rest, false)).unwrap();
            let said = fails(&mut office.command("cards", &["-o", "next"]));
            assert!(said.contains("only the rest") && said.contains("next.rest.partial"));
            // The last block may be in both files, since it was not yet acknowledged.
            assert!(office.file("next.rest.partial").ends_with(&rest));
            assert!(!office.dir().join("next").exists());

            office.load(&start, false);
            assert_eq!(succeeds(&mut office.command("cards", &[])), start);
        }
    }
}

#[test]
fn cards_that_cannot_be_written_stay_for_the_next_reader() {
    let office = Office::start(true);
    let deck = numbered("CARD", 0..30);
    office.load(&deck, false);
    fails(&mut office.command("cards", &["-o", "/dev/full"]));
    assert_eq!(succeeds(&mut office.command("cards", &[])), deck);
}

#[test]
fn two_readers_get_a_whole_deck_each() {
    let office = Office::start(true);
    let mut readers = [(); 2].map(|()| Process::start(&mut office.command("cards", &[])));
    let decks = ["FIRST", "OTHER"].map(|word| numbered(word, 0..100));
    for deck in &decks {
        office.load(deck, false);
    }
    assert!(readers.iter_mut().all(|reader| reader.wait().success()));
    let mut read = readers.each_ref().map(Process::stdout);
    read.sort();
    assert_eq!(read, decks);
}

#[test]
fn poll_reads_a_deck_to_its_end_or_fails() {
    let office = Office::start(false);
    let deck = numbered("CARD", 0..30);
    office.load(&deck, false);
    let poll = |wait| office.command("poll", &["--device=63", "--wait", wait]);
    assert_eq!(succeeds(&mut poll("60s")), deck);
    let _operator = office.load(&deck, true);
    let mut stalled = Process::start(poll("5s").arg("--detailed-exit"));
    assert_eq!(stalled.wait().code(), Some(5));
    assert!(stalled.stderr().contains("after 30 cards"));
}

#[test]
fn exit_statuses_tell_the_outcomes_apart() {
    let status = |args: &[&str]| {
        let mut command = oldwire(&["mode4"]);
        command.args(args).args(["--line=sim", "--detailed-exit"]);
        Process::start(&mut command).wait().code()
    };
    assert_eq!(
        status(&["write", "--station=7A", "--device=6E", "A"]),
        Some(3)
    );
    assert_eq!(status(&["config", "--station=7A", "--device=6E"]), Some(3));
    assert_eq!(
        status(&["write", "--station=70", "--reply-timeout=10ms", "A"]),
        Some(4)
    );
    assert_eq!(
        status(&["scan", "--last=70", "--reply-timeout=10ms"]),
        Some(4)
    );
    assert_eq!(
        status(&["poll", "--station=7A", "--count=9", "--wait=3s"]),
        Some(5)
    );
}

#[test]
fn a_dash_is_a_terminals_standard_input_or_output() {
    let port = free_port();
    let devices = ["--printer=62=-", "--reader=63=-"];
    let dir = tempfile::tempdir().unwrap();
    let mut command = mode4(dir.path(), &format!("listen:{port}"), "terminal", &devices);
    let mut terminal = Process::start(command.stdin(Stdio::piped()));
    let mut deck = terminal.child.stdin.take().unwrap();
    deck.write_all(b"A CARD\n").unwrap();
    drop(deck);
    terminal.wait_for_output("is ready");
    let line = format!("tcp:127.0.0.1:{port}");
    let command = |verb, args| mode4(dir.path(), &line, verb, args);
    assert_eq!(succeeds(&mut command("cards", &["-o", "-"])), "A CARD\n");
    succeeds(&mut command("write", &["--device=62", "ON PAPER\n"]));
    succeeds(&mut command("write", &["ON THE SCREEN"]));
    terminal.signal(Signal::SIGTERM);
    assert!(terminal.wait().success());
    assert_eq!(terminal.stdout(), "ON PAPER\n");
    assert!(terminal.stderr().contains("ON THE SCREEN"));
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0);
}

#[test]
fn a_follower_ends_well_at_a_signal_and_its_message_is_not_sent_again() {
    let mut remote = Remote::start(&[], &[]);
    remote.types("ONCE");
    let mut follower = Process::start(&mut remote.command("poll", &["--follow"]));
    follower.wait_for_output("ONCE");
    follower.signal(Signal::SIGINT);
    assert!(follower.wait().success());
    assert_eq!(succeeds(&mut remote.command("poll", &["--wait=200ms"])), "");
}

#[test]
fn verbose_says_why_a_station_tried_again_and_gave_up() {
    let write = [
        "mode4",
        "write",
        "--line=sim",
        "--station=70",
        "--reply-timeout=10ms",
        "A",
    ];
    assert!(!fails(&mut oldwire(&write)).contains("trying again"));
    let said = fails(oldwire(&write).arg("-v"));
    for words in ["no reply came in time", "retry 3 of 3", "giving up"] {
        assert!(said.contains(words), "{said}");
    }
}
