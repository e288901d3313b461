//! Boxes on a tty, rings, and the bridge between them.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsFd, OwnedFd};

use nix::poll::{PollFd, PollFlags, poll};
use nix::pty::openpty;
use nix::sys::signal::Signal;
use nix::sys::socket::{setsockopt, sockopt};
use nix::sys::termios::{BaudRate, SetArg, cfgetospeed, cfmakeraw, tcgetattr, tcsetattr};
use oldwire_pil::Node;
use oldwire_pil::sim::{BoxModel, Meter, PilBox, Segment};
use oldwire_station::{Equipment, Instant};

use crate::bench::{Bench, Hand, assert_has, wait_until_listening};
use crate::common::{PATIENCE, Process};

/// A pseudo-terminal's master, its slave, and the slave's path.
pub fn pty() -> (File, OwnedFd, String) {
    let pty = openpty(None, None).unwrap();
    let mut settings = tcgetattr(&pty.slave).unwrap();
    cfmakeraw(&mut settings);
    tcsetattr(&pty.slave, SetArg::TCSANOW, &settings).unwrap();
    let path = nix::unistd::ttyname(&pty.slave)
        .unwrap()
        .display()
        .to_string();
    (pty.master.into(), pty.slave, path)
}

/// Plays a box that hears only at its own rate, until the host ends. It gives all that it heard.
fn play_box(master: &mut File, model: BoxModel, rate: BaudRate, host: &mut Process) -> Vec<u8> {
    let mut pil_box = PilBox::new(
        model,
        Segment::new([Node::new(Box::new(Meter::default()))]),
        Segment::new([]),
    );
    let (began, mut heard) = (std::time::Instant::now(), Vec::new());
    loop {
        assert!(began.elapsed() < PATIENCE);
        let ended = host.child.try_wait().unwrap().is_some();
        let (mut input, mut output) = ([0; 64], Vec::new());
        if poll(&mut [PollFd::new(master.as_fd(), PollFlags::POLLIN)], 20_u8).unwrap() > 0 {
            let len = master.read(&mut input).unwrap();
            if cfgetospeed(&tcgetattr(&*master).unwrap()) == rate {
                pil_box.run(Instant::ZERO, &input[..len], &mut output);
                heard.extend(&input[..len]);
            }
            master.write_all(&output).unwrap();
        } else if ended {
            return heard;
        }
    }
}

#[test]
fn a_box_is_found_at_each_rate_and_released_afterwards() {
    let boxes = [
        (BoxModel::PilBox, BaudRate::B230400),
        (BoxModel::Old, BaudRate::B115200),
        (BoxModel::Slow, BaudRate::B9600),
    ];
    for (model, rate) in boxes {
        let (mut master, _slave, path) = pty();
        let bench = Bench::new();
        let mut query = bench.start(&format!("pil query --line {path} F2"));
        let heard = play_box(&mut master, model, rate, &mut query);
        assert_eq!(query.stdout(), "+2.30100E+2\n");
        assert!(heard.starts_with(&[0x32, 0x94, 0x32, 0x96]) && heard.ends_with(&[0x32, 0x94]));
    }
}

#[test]
fn a_port_with_no_box_says_so() {
    let (_master, _slave, path) = pty();
    Bench::new().fails(
        &format!("pil scan --line {path},baud=9600"),
        "no PIL-Box answers",
    );
}

#[test]
fn devices_serve_a_calculator_through_each_kind_of_box() {
    for option in ["box=pil-box", "baud=9600", "box=fpga", "box=acm"] {
        let bench = Bench::new();
        let _devices = bench.start(&format!(
            "pil devices --line sim,{option} --printer paper.txt"
        ));
        bench.wait_for_text("paper.txt", "CATALOG\n");
    }
}

#[test]
fn a_ring_survives_split_frames_and_resets() {
    let bench = Bench::new();
    let _devices = bench.start_far("pil devices --line FAR --printer paper.txt");
    let mut hand = Hand::join(&bench);
    for byte in [0x05, 0x81] {
        hand.out.write_all(&[byte]).unwrap();
        hand.wait_until_read();
    }
    assert_eq!(hand.take().to_string(), "AAD2");
    hand.run("LAD1 DAB41");
    // Half a frame, and then both connections are reset.
    hand.out.write_all(&[0x04]).unwrap();
    for stream in [&hand.out, &hand.back] {
        setsockopt(
            stream,
            sockopt::Linger,
            &nix::libc::linger {
                l_onoff: 1,
                l_linger: 0,
            },
        )
        .unwrap();
    }
    drop(hand);
    Hand::join(&bench).run("AAD1 LAD1 DAB42 END0A");
    assert_eq!(bench.read("paper.txt"), b"AB\n");
}

#[test]
fn the_controller_may_start_before_the_devices_and_outlive_them() {
    let bench = Bench::new();
    let [near, far] = bench.ports;
    bench.write(
        "d.toml",
        format!("[lines.loop]\nprotocol = \"pil\"\nline = \"ring:{near},next=127.0.0.1:{far}\"\n"),
    );
    let mut daemon = bench.start("serve d.toml");
    daemon.wait_for_output("ready:");
    bench.fails("pil scan --line @loop", "refused");
    for (option, id) in [("--printer", "PRINTER"), ("--thermal", "(HP 82162A)")] {
        let mut devices = bench.start_far(&format!("pil devices --line FAR {option} paper.txt"));
        devices.wait_for_output("is up");
        crate::common::wait_for("the loop", || {
            bench
                .command("pil scan --line @loop")
                .output()
                .unwrap()
                .status
                .success()
        });
        assert_has(&bench.ok("pil scan --line @loop"), id);
    }
}

#[test]
fn a_ring_that_does_not_come_back_is_a_broken_loop() {
    let bench = Bench::new();
    let _deaf = std::net::TcpListener::bind(("127.0.0.1", bench.ports[1])).unwrap();
    bench.fails(
        "pil ls --line NEAR",
        "the loop is broken: nothing that was sent came back. Check",
    );
}

#[test]
fn a_bridge_lets_a_controller_on_the_ring_use_the_boxs_devices() {
    let bench = Bench::new();
    let mut bridge = bench.start("pil bridge --line sim --ring FAR --controller ring");
    wait_until_listening(bench.ports[1]);
    assert_eq!(bench.names("pil ls --line NEAR"), ["README", "DOUBLE"]);
    bridge.signal(Signal::SIGTERM);
    assert!(bridge.wait().success());
}
