//! `oldwire x328 tributary`, and the options of a poll or select.

use std::fs::File;
use std::io::{Seek, Write};

use crate::common::{Process, fails, succeeds};
use crate::pty::{Pty, Wire};
use crate::x328;

const TIMERS: &str = "--timer-a 60s --timer-d 120s";

fn dryer(pty: &Pty, args: &str, input: &str) -> Process {
    let mut file: File = tempfile::tempfile().unwrap();
    file.write_all(input.as_bytes()).unwrap();
    file.rewind().unwrap();
    let line = &pty.path;
    let mut command = x328(&format!(
        "tributary --line {line} --station dryer:20 {TIMERS} {args}"
    ));
    let mut process = Process::start(command.stdin(file));
    process.wait_for_output("playing");
    process
}

#[test]
fn it_answers_refuses_and_interrupts_as_it_is_told() {
    let mut pty = Pty::new();
    let rules = "--strict --refuse 20:32=not-ready --interrupt 20:34 --count 1";
    let mut command = dryer(&pty, &format!("setpoint=32 {rules}"), "");
    let line = &mut pty.master;
    line.say("04 22 20 20 30 20 05")
        .expect("10 01 22 20 20 30 20 20 10 02 42 00 00 00 10 03 E5 9C");
    line.say("04 22 20 20 33 20 05").expect("60 15");
    line.say("04 22 20 FE FD 20 05").expect("2C 15");
    line.say("04 22 20 FE FC 20 05")
        .expect("10 01 22 20 FE FC 20 2C 10 02 10 03");
    let _check = [line.byte(), line.byte()];
    let value = "10 02 42 82 00 00 10 03 76 10";
    line.say("04 22 20 20 35 20 05")
        .expect("22 20 20 35 20 10 30");
    line.say(value).expect("04");
    line.say("04 22 20 20 31 20 05")
        .expect("22 20 20 31 20 10 30");
    // Two bytes are no float.
    line.say("10 02 41 42 10 03 B5 20").expect("A4 15");
    line.say(value).expect("10 31");
    assert!(command.wait().success());
    assert_eq!(command.stdout(), "setpoint=65.0\n");
}

#[test]
fn an_offer_ends_the_command_and_a_bad_line_of_input_fails_it() {
    let mut pty = Pty::new();
    let args = "--offer temperature=1 --err temperature=not-ready --stdin";
    let mut command = dryer(&pty, args, "setpoint=32\r\n\nsetpiont=1\n");
    command.wait_for_output("line 3 of standard input");
    let line = &mut pty.master;
    line.say("04 22 20 20 30 20 05")
        .expect("10 01 22 20 20 30 20 20 10 02 42 00 00 00 10 03 E5 9C");
    line.say("10 31").expect("04");
    line.say("04 22 20 20 70 20 05")
        .expect("10 01 22 20 20 70 20 60 10 02 3F 80 00 00 10 03");
    let _check = [line.byte(), line.byte()];
    line.say("10 31").expect("04");
    assert_eq!(command.wait().code(), Some(1));
}

#[test]
fn a_select_can_be_aborted_and_a_list_read_backwards() {
    let select = "select --line sim --station dryer:20 --command setpoint --abort 150";
    let words = fails(&mut x328(&format!("{select} {TIMERS}")));
    assert!(words.contains("aborted, and nothing set"), "{words}");

    let names = |args: &str| -> Vec<String> {
        let poll = format!("poll --line sim --station eurotherm:01 {TIMERS} {args}");
        let rows = succeeds(&mut x328(&poll));
        rows.lines().map(|row| row[..2].into()).collect()
    };
    let mut forwards = names("--command PV --next 1 --once --urgent");
    let backwards = names(&format!("--command {} --previous 1", forwards[1]));
    forwards.reverse();
    assert_eq!(backwards, forwards);
}
