//! The watched folder, and real kills.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::net::TcpListener;

use nix::sys::signal::Signal;

use crate::common::*;
use crate::host::{Call, Desk, ENQ, EOT, ETX, cards, listen};

/// Plays the host for `steps` transmissions of one call, or until the caller goes. It counts each deck
/// whose first block it has, and each whose last block it has. With `steps` spent, it leaves the last unanswered.
fn take(call: &mut Call, steps: usize, seen: &mut BTreeMap<String, (u32, u32)>) {
    let mut name = None;
    for step in 1..=steps {
        let Ok(heard) = call.hear() else {
            return;
        };
        let first = cards(&heard).into_iter().next();
        if let Some(job) = first.and_then(|card| Some(card.strip_prefix("JOB ")?.to_owned())) {
            seen.entry(job.clone()).or_default().0 += 1;
            name = Some(job);
        }
        if let Some(name) = name.take_if(|_| heard.ends_with(&[ETX])) {
            seen.entry(name).or_default().1 += 1;
        }
        if step < steps && heard != [EOT] && call.acknowledge(&heard).is_err() {
            return;
        }
    }
}

fn service(desk: &Desk, line: &str) -> Process {
    Process::start(&mut desk.rje(line, "jes2", "--watch in"))
}

/// A deck is a bid, two blocks and EOT. The kills fall on each of those, and between them.
#[test]
fn after_any_kill_no_deck_goes_twice_and_none_is_lost_in_silence() {
    const DECKS: usize = 24;
    let desk = Desk::new();
    for deck in 0..DECKS {
        let cards = format!("JOB {deck:02}\n{}", "CARD\n".repeat(9));
        desk.write(&format!("in/{deck:02}"), cards);
    }
    let mut seen = BTreeMap::new();
    let mut random = fastrand::Rng::with_seed(18);
    for steps in 1..=8 {
        let (listener, line) = listen();
        let mut rje = service(&desk, &line);
        let mut call = Call::signed_on(&listener);
        take(&mut call, steps, &mut seen);
        if steps > 4 {
            // This only spreads the kills over the moves of the files. No check depends on it.
            std::thread::sleep(std::time::Duration::from_micros(random.u64(..3000)));
        }
        rje.signal(Signal::SIGKILL);
        rje.wait();
        take(&mut call, usize::MAX, &mut seen);
    }
    let (listener, line) = listen();
    let mut rje = service(&desk, &line);
    std::thread::scope(|scope| {
        scope.spawn(|| take(&mut Call::signed_on(&listener), usize::MAX, &mut seen));
        wait_for("every deck to be dealt with", || {
            desk.files("in/sent").len() + desk.files("in/doubtful").len() / 2 == DECKS
        });
        rje.signal(Signal::SIGTERM);
        assert!(rje.wait().success());
    });
    let sent = desk.files("in/sent");
    let doubtful = desk.files("in/doubtful");
    assert!(doubtful.len() >= 2 * 6, "{doubtful:?}");
    for name in (0..DECKS).map(|deck| format!("{deck:02}")) {
        let (begun, whole) = seen.get(&name).copied().unwrap_or_default();
        assert!(begun <= 1, "{name} went twice");
        match sent.contains(&name) {
            true => assert_eq!(whole, 1, "{name}"),
            false => assert!(
                rje.stderr()
                    .contains(&format!("in/doubtful/{name} may or may not"))
            ),
        }
    }
}

#[test]
fn a_signal_has_it_bid_to_sign_off_and_end_well_even_if_nothing_answers() {
    let desk = Desk::new();
    let (listener, line) = listen();
    let mut rje = service(&desk, &line);
    let mut call = Call::signed_on(&listener);
    rje.wait_for_output("signed on");
    rje.signal(Signal::SIGTERM);
    assert_eq!(call.hear().unwrap(), [ENQ]);
    assert!(rje.wait().success());
    assert!(rje.stderr().contains("the sign-off failed"));
}

fn call_with_deck_begun(listener: &TcpListener) -> (Call, Vec<u8>) {
    let mut call = Call::signed_on(listener);
    assert_eq!(call.hear().unwrap(), [ENQ]);
    call.acknowledge(&[ENQ]).unwrap();
    let block = call.hear().unwrap();
    (call, block)
}

#[test]
fn a_kill_in_mid_listing_leaves_all_that_was_acknowledged_and_the_next_run_says_so() {
    let desk = Desk::new();
    let (listener, line) = listen();
    let mut rje = service(&desk, &line);
    Call::signed_on(&listener).offer(&["02 27 61 C1 1E 26", "02 27 61 C2 1E 26"]);
    rje.signal(Signal::SIGKILL);
    rje.wait();
    assert_eq!(desk.read("out/0001.lst.partial"), "A\nB\n");
    service(&desk, "sim").wait_for_output("out/0001.lst.partial is incomplete");
}

#[test]
fn a_line_that_drops_puts_back_an_unsent_deck_and_sets_aside_one_in_doubt() {
    let desk = Desk::new();
    desk.write("in/a", "CARD\n");
    let (listener, line) = listen();
    let mut rje = service(&desk, &line);
    assert_eq!(Call::signed_on(&listener).hear().unwrap(), [ENQ]);
    drop(call_with_deck_begun(&listener));
    rje.wait_for_output("in/doubtful/a may or may not");
    assert!(desk.read("in/doubtful/a.why").contains("line was lost"));
    assert!(
        rje.stderr()
            .contains("in/a was not sent, and will be tried again")
    );
}

#[test]
fn only_finished_ordinary_files_are_sent_and_none_is_replaced() {
    let desk = Desk::new();
    desk.write("secret", "//SECRET JOB\n");
    desk.write("in/sent/slow", "EARLIER\n");
    let mut slow = File::create(desk.path("in/slow")).unwrap();
    slow.write_all(b"//SLOW JOB\n").unwrap();
    for name in [".hidden", "copy.part", "bad"] {
        desk.write(&format!("in/{name}"), "5 €\n");
    }
    std::os::unix::fs::symlink("../secret", desk.path("in/link")).unwrap();
    desk.write("in/z", "//Z JOB\n");
    let mut rje = service(&desk, "sim");
    rje.wait_for_output("out/0001-Z.lst");
    assert!(fails(&mut desk.rje("sim", "jes2", "--watch in")).contains("another workstation"));
    slow.write_all(b"LAST CARD\n").unwrap();
    drop(slow);
    rje.wait_for_output("out/0002-SLOW.lst");
    rje.signal(Signal::SIGTERM);
    assert!(rje.wait().success());
    assert!(desk.read("out/0002-SLOW.lst").contains("LAST CARD"));
    assert_eq!(desk.files("in"), [".hidden", "copy.part"]);
    assert_eq!(desk.files("in/sent"), ["slow", "slow.1", "z"]);
    assert_eq!(
        desk.files("in/failed"),
        ["bad", "bad.why", "link", "link.why"]
    );
    fs::remove_dir_all(desk.path("in")).unwrap();
    assert!(fails(&mut desk.rje("sim", "jes2", "--watch out")).contains("other than the spool"));
}
