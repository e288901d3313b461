//! Against pyILPER, which nobody here wrote.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::process::Command;

use nix::poll::{PollFd, PollFlags, poll};
use oldwire_pil::sim::{BoxModel, PilBox, Segment};
use oldwire_station::engine::{Config, Kind, PilLink};
use oldwire_station::{Equipment, Hosted, Instant, Request};

use crate::bench::{Bench, assert_has, noise, wait_until_listening};
use crate::common::{PATIENCE, Process, python, repository, succeeds};
use crate::lines::pty;

const SHIPPED: [&str; 4] = ["PILHP75", "ROMCOPY", "KEYBOARD", "PILTERM"];

fn peer() -> Command {
    let mut command = python();
    command.arg(repository("tests/peers/pyilper_peer.py"));
    command
}

/// A bench with copies of the images that pyILPER ships.
fn with_images() -> Bench {
    let (bench, images) = (Bench::new(), succeeds(peer().arg("images")));
    for image in fs::read_dir(Path::new(images.trim()))
        .unwrap()
        .map(Result::unwrap)
    {
        bench.write(
            image.file_name().to_str().unwrap(),
            fs::read(image.path()).unwrap(),
        );
    }
    bench
}

fn start(bench: &Bench, link: &str, arguments: &[String]) -> Process {
    Process::start(
        peer()
            .arg(link)
            .arg(bench.dir.path())
            .arg(bench.path("PILIMAGE.DAT"))
            .args(arguments),
    )
}

fn start_on_ring(bench: &Bench) -> Process {
    let process = start(
        bench,
        "ring",
        &[bench.ports[1], bench.ports[0]].map(|port| port.to_string()),
    );
    wait_until_listening(bench.ports[1]);
    process
}

#[test]
fn its_images_are_listed_rightly() {
    let bench = with_images();
    assert_eq!(
        bench.ok("lif ls PILIMAGE.DAT"),
        "NAME        TYPE                        BYTES  START  SECTORS  CREATED\n\
         PILHP75     E088 HP-75 BASIC              512     15        2  2019-01-13 12:43:26\n\
         ROMCOPY     E208 HP-71 LEX               1727     17        7  2000-01-01 00:30:27\n\
         KEYBOARD    E208 HP-71 LEX               1401     24        6  2016-01-03 09:32:33\n\
         PILTERM     E214 HP-71 BASIC              602     30        3  2000-09-14 19:48:22\n\
         4 files of 104; 2431 of 2464 sectors free\n"
    );
    for (image, directory, sectors) in [
        ("CASSETTE", 19, 512),
        ("FLOPPY", 63, 2464),
        ("HDRIVE1", 63, 2560),
        ("HDRIVE2", 125, 8000),
        ("HDRIVE4", 250, 16000),
        ("HDRIVE8", 250, 32000),
        ("HDRIVE16", 250, 64000),
    ] {
        let summary = format!(
            "\n0 files of {}; {} of {sectors} sectors free\n",
            directory * 8,
            sectors - directory - 2
        );
        assert_has(&bench.ok(&format!("lif ls {image}.DAT")), &summary);
    }
}

#[test]
fn our_controller_uses_its_drive_and_printer() {
    let bench = with_images();
    let _pyilper = start_on_ring(&bench);
    let scan = bench.ok("pil scan --line NEAR");
    assert_has(
        &scan,
        "1        10         drive       HDRIVE1\n2        2E         printer     PRINTER\n",
    );
    assert_has(
        &bench.ok("pil status --line NEAR -d drive"),
        "HDRIVE1       00      idle",
    );
    assert_eq!(
        bench.ok("pil ls --line NEAR"),
        bench.ok("lif ls PILIMAGE.DAT")
    );

    bench.ok("pil get --line NEAR ROMCOPY -o romcopy.raw");
    assert_eq!(
        bench.read("romcopy.raw"),
        bench.read("PILIMAGE.DAT")[17 * 256..][..1727]
    );

    bench.write("big.bin", noise(20_000));
    bench.ok("pil put --line NEAR big.bin --type E214");
    assert_eq!(
        bench.read("PILIMAGE.DAT")[33 * 256..][..20_000],
        noise(20_000)
    );
    bench.ok("pil rm --line NEAR PILTERM");
    bench.ok("pil get --line NEAR BIG -o back.raw");
    assert_eq!(bench.read("back.raw"), noise(20_000));
    assert_eq!(
        bench.names("lif ls PILIMAGE.DAT"),
        ["PILHP75", "ROMCOPY", "KEYBOARD", "BIG"]
    );

    bench.ok("pil image --line NEAR copy.dat --sectors 33");
    assert_eq!(
        bench.read("copy.dat"),
        bench.read("PILIMAGE.DAT")[..33 * 256]
    );
    assert_has(
        &bench.ok("pil scan --line NEAR --addressing extended"),
        "1.1      2E",
    );
    bench.ok("pil write --line NEAR --addressing extended HELLO");
    bench.wait_for_text("Printer1.log", "HELLO\n");
}

#[test]
fn our_controller_formats_its_disc_and_restores_an_image() {
    let bench = with_images();
    let shipped = bench.read("PILIMAGE.DAT");
    bench.write("shipped.dat", &shipped);
    let _pyilper = start_on_ring(&bench);
    bench.ok("pil format --line NEAR --label NEW --force");
    assert_has(&bench.ok("lif ls PILIMAGE.DAT"), "NEW: 0 files of 128");
    bench.ok("pil restore --line NEAR shipped.dat --force");
    assert!(bench.read("PILIMAGE.DAT").starts_with(&shipped));
}

#[test]
fn it_is_the_host_of_our_simulated_box() {
    let (bench, (mut master, _slave, path)) = (with_images(), pty());
    let _pyilper = start(&bench, "box", &[path]);
    let mut config = Config::new(Kind::Pil);
    config.pil_link = PilLink::Ring;
    let controller = Hosted::new(
        oldwire_pil::Controller::new(Default::default(), config),
        config,
    );
    let mut pil_box = PilBox::new(BoxModel::PilBox, Segment::new([]), controller);
    let began = std::time::Instant::now();
    let turn = |pil_box: &mut PilBox<_, _>, master: &mut File| {
        assert!(began.elapsed() < PATIENCE, "pyILPER did not answer");
        let (mut input, mut output) = ([0; 64], Vec::new());
        let waiting =
            poll(&mut [PollFd::new(master.as_fd(), PollFlags::POLLIN)], 10_u8).unwrap() > 0;
        let len = if waiting {
            master.read(&mut input).unwrap()
        } else {
            0
        };
        pil_box.run(Instant::ZERO + began.elapsed(), &input[..len], &mut output);
        master.write_all(&output).unwrap();
    };
    let mut call = |address: &str, request: Request| loop {
        while !pil_box.controller.is_up() {
            turn(&mut pil_box, &mut master);
        }
        let (endpoint, _) = pil_box.controller.open(address).unwrap();
        let ticket = pil_box.controller.request(endpoint, request.clone());
        while pil_box.controller.outcomes.is_empty() {
            turn(&mut pil_box, &mut master);
        }
        match pil_box.controller.take_outcome(ticket).unwrap() {
            outcome if outcome.is_delivered() => break outcome.data,
            // pyILPER sets the box's mode a moment before its devices are on the loop.
            outcome => assert_eq!(
                outcome.status,
                oldwire_station::Status::NotDelivered,
                "{outcome}"
            ),
        }
    };
    let read = Request::control(oldwire_pil::code::READ_SECTORS, 4_u32.to_le_bytes());
    assert_eq!(call("drive", read), bench.read("PILIMAGE.DAT")[..1024]);
    call(
        "drive",
        Request::control(oldwire_pil::code::WRITE_SECTORS, noise(512)).with_arg(40),
    );
    assert_eq!(bench.read("PILIMAGE.DAT")[40 * 256..], noise(512));
    call("printer", Request::send("THROUGH THE BOX\r\n"));
    bench.wait_for_text("Printer1.log", "THROUGH THE BOX\n");
}

#[test]
fn a_bridge_puts_it_on_a_calculators_loop() {
    let bench = with_images();
    let _pyilper = start_on_ring(&bench);
    let _bridge = bench.start("pil bridge --line sim --ring NEAR");
    bench.wait_for_text(
        "Printer1.log",
        &format!("CATALOG\n{}\n", SHIPPED.join("\n")),
    );
}
