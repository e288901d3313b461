//! Plots and paper, as Poppler, librsvg and QPDF read them.

use std::fs;
use std::process::Command;

use nix::sys::signal::Signal;

use crate::bench::{Bench, Hand, assert_has};
use crate::common::{repository, wait_for};

const VEE: &[u8] = b"\x1B*b14G\x01\x02\x04\x08\x10\x20\x40\x40\x20\x10\x08\x04\x02\x01\r";

/// Runs a foreign reader, which must have no complaint.
#[track_caller]
fn read_with(bench: &Bench, words: &str) -> Vec<u8> {
    let mut words = words.split(' ');
    let mut reader = Command::new(words.next().unwrap());
    let output = reader.args(words).current_dir(bench.dir.path()).output();
    let output = output.expect("the readers in tests/packages.txt are installed");
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && complaint.is_empty(),
        "{reader:?}: {complaint}"
    );
    output.stdout
}

/// The name of a sound PDF of the picture. That of an SVG is librsvg's own work.
#[track_caller]
fn as_pdf(bench: &Bench, name: &str) -> String {
    if name.ends_with(".pdf") {
        read_with(bench, &format!("qpdf --check {name}"));
        return name.into();
    }
    read_with(
        bench,
        &format!("rsvg-convert -f pdf -o converted.pdf {name}"),
    );
    "converted.pdf".into()
}

/// The words that a search would find in it.
#[track_caller]
fn words_in(bench: &Bench, name: &str) -> String {
    let pdf = as_pdf(bench, name);
    let mut text = String::from_utf8(read_with(bench, &format!("pdftotext {pdf} -"))).unwrap();
    if name.ends_with(".svg") {
        // librsvg has found it well formed, but leaves out text in clear ink.
        let svg = String::from_utf8(bench.read(name)).unwrap();
        let pieces = svg
            .split("</text>")
            .filter_map(|piece| piece.rsplit('>').next());
        text = pieces.collect::<Vec<_>>().join(" ");
    }
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The top left of a picture's first page, at ten pixels to the millimetre.
struct Pixels {
    width: usize,
    greys: Vec<u8>,
}

impl Pixels {
    #[track_caller]
    fn of(bench: &Bench, name: &str) -> Self {
        let pdf = as_pdf(bench, name);
        let pgm = read_with(
            bench,
            &format!("pdftoppm -gray -r 254 -l 1 -W 2000 -H 2000 {pdf}"),
        );
        let mut parts = pgm.splitn(5, u8::is_ascii_whitespace);
        let width = String::from_utf8_lossy(parts.nth(1).unwrap())
            .parse()
            .unwrap();
        let greys = parts.nth(2).unwrap().into();
        Self { width, greys }
    }

    /// Rows of `#` for the ink in a grid of square cells, whose corner and pitch are in millimetres.
    fn grid(&self, [left, top]: [f64; 2], pitch: f64, [columns, rows]: [u8; 2]) -> Vec<String> {
        let pixel =
            |start: f64, cell: u8| ((start + (f64::from(cell) + 0.5) * pitch) * 10.0) as usize;
        let row = |y| {
            let grey = |x| self.greys[pixel(top, y) * self.width + pixel(left, x)];
            (0..columns)
                .map(|x| if grey(x) < 128 { '#' } else { '.' })
                .collect()
        };
        (0..rows).map(row).collect()
    }
}

fn send(bench: &Bench, device: &str, bytes: &[u8]) {
    bench.write("sent", bytes);
    bench.ok(&format!(
        "pil write --line NEAR -d {device} --raw --file sent"
    ));
}

#[test]
fn the_thermal_printers_dots_are_read_while_it_runs_and_after_a_kill() {
    for name in ["tape.pdf", "tape.svg"] {
        let bench = Bench::new();
        let mut devices = bench.start_far(&format!("pil devices --line FAR --thermal {name}"));
        send(&bench, "printer", &[b"\x1B|T\x7E\xFC", VEE].concat());
        assert_eq!(words_in(&bench, name), "TΣ");
        // More than one page of PDF, and one stream that is compressed.
        send(
            &bench,
            "printer",
            &[&b"MORE\r".repeat(100)[..], b"LAST\r"].concat(),
        );
        devices.signal(Signal::SIGKILL);
        devices.wait();
        assert_eq!(
            words_in(&bench, name),
            format!("TΣ {}LAST", "MORE ".repeat(100))
        );
        assert_eq!(
            Pixels::of(&bench, name).grid([3.3, 4.6], 0.3, [28, 7]),
            [
                ".#####..#####.#............#",
                "...#....#......#..........#.",
                "...#.....#......#........#..",
                "...#......#......#......#...",
                "...#.....#........#....#....",
                "...#....#..........#..#.....",
                "...#....#####.......##......",
            ],
            "{name}"
        );
    }
}

#[test]
fn the_thinkjets_text_and_graphics_are_read_after_a_kill() {
    for name in ["jet.pdf", "jet.svg"] {
        let bench = Bench::new();
        let mut devices = bench.start_far(&format!(
            "pil devices --line FAR --thinkjet {name} --paper letter"
        ));
        let page =
            b"\x1B*rA\x1B*b2W\x1B\n\x1B*b1W\xF0\x1B*rB\r\n\x0Ecaf\xC5\x0F <&>\r\x0C\x1B&dDtwo\r\n";
        send(&bench, "HP2225B", page);
        devices.signal(Signal::SIGKILL);
        devices.wait();
        assert_eq!(
            words_in(&bench, name).replace("&lt;&amp;&gt;", "<&>"),
            "café <&> two"
        );
        let corner = [(8.5 - 640.0 / 96.0) / 2.0 * 25.4, 12.7];
        let dots = Pixels::of(&bench, name).grid(corner, 25.4 / 96.0, [16, 3]);
        assert_eq!(
            dots,
            ["...##.##....#.#.", "####............", "................"],
            "{name}"
        );
    }
}

#[test]
fn a_kill_in_the_middle_of_printing_leaves_a_sound_file() {
    let bench = Bench::new();
    let mut devices = bench.start_far("pil devices --line FAR --thermal tape.pdf");
    bench.write("long.txt", "LINE\n".repeat(200_000));
    let _writer = bench.start("pil write --line NEAR --file long.txt");
    wait_for("the paper", || bench.path("tape.pdf").exists());
    for _ in 0..3 {
        fs::copy(bench.path("tape.pdf"), bench.path("copy.pdf")).unwrap();
        assert_has(&words_in(&bench, "copy.pdf"), "LINE");
    }
    devices.signal(Signal::SIGKILL);
    devices.wait();
    assert_has(&words_in(&bench, "tape.pdf"), "LINE");
}

#[test]
fn no_file_is_ever_written_over() {
    let bench = Bench::new();
    bench.write("tape.pdf", "mine");
    let mut devices = bench.start_far("pil devices --line FAR --thermal tape.pdf");
    send(&bench, "printer", b"ONE\r");
    fs::rename(bench.path("tape.2.pdf"), bench.path("kept.pdf")).unwrap();
    send(&bench, "printer", b"TWO\r");
    assert_eq!(words_in(&bench, "tape.2.pdf"), "TWO");
    bench.write("tape.2.pdf", "edited");
    send(&bench, "printer", b"UNENDED");
    devices.signal(Signal::SIGTERM);
    assert!(devices.wait().success());
    assert_eq!(
        [bench.read("tape.pdf"), bench.read("tape.2.pdf")].concat(),
        b"mineedited"
    );
    assert_eq!(words_in(&bench, "kept.pdf"), "ONE");
    assert_eq!(words_in(&bench, "tape.3.pdf"), "UNENDED");
}

#[test]
fn the_plotter_in_a_config_answers_and_gives_a_file_for_each_sheet() {
    let bench = Bench::new();
    let [near, far] = bench.ports;
    let config = format!(
        "[lines.loop]\nprotocol = 'pil'\nline = 'ring:{far},next=127.0.0.1:{near}'\n\
         [[lines.loop.pil.devices]]\nkind = 'plotter'\npath = 'plot.svg'\npaper = 'letter'\n"
    );
    bench.write("oldwire.toml", config);
    let mut daemon = bench.start_far("serve oldwire.toml");
    assert_eq!(
        bench.ok("pil query --line NEAR -d plotter OW;"),
        "0,0,10300,7650\n"
    );
    send(
        &bench,
        "plotter",
        b"IN;PA99,99;LBONE\x03IN;PA99,99;LBTWO\x03DP;",
    );
    bench.ok("pil panel --line @loop enter 500 600");
    assert_eq!(
        bench.ok("pil query --line NEAR -d plotter OD;"),
        "500,600,0\n"
    );
    bench.ok("pil panel --line @loop sheet");
    send(&bench, "plotter", b"LBTHREE\x03XX;");
    wait_for("the error", || {
        daemon.stderr().contains("error 1: XX is not")
    });
    daemon.signal(Signal::SIGKILL);
    daemon.wait();
    let sheets = ["plot.svg", "plot.2.svg", "plot.3.svg"].map(|name| words_in(&bench, name));
    assert_eq!(sheets, ["ONE", "TWO", "THREE"]);
}

#[test]
fn the_keys_and_the_switch_are_worked_while_it_runs() {
    let bench = Bench::new();
    let _devices = bench.start_far("pil devices --line FAR --thermal tape.txt --socket loop.sock");
    wait_for("the socket", || bench.path("loop.sock").exists());
    bench.ok("pil panel --line @loop mode trace");
    bench.ok("pil panel --line @loop feed");
    assert_eq!(bench.read("tape.txt"), b"\n");
    bench.fails("pil panel --line @loop tear", "writes text");
    let mut hand = Hand::join(&bench);
    hand.run("AAD1>AAD2 TAD1 SST>DAB10 DAB10>DAB60 DAB60>ETO");
    bench.fails("pil panel --line @loop print --wait 100ms", "did not look");
    let mut press = bench.start("pil panel --line @loop print --wait 10m");
    wait_for("the request", || {
        hand.pass("600".parse().unwrap()).bits() == 0x700
    });
    hand.run("SST>DAB52 DAB52>DAB60 DAB60>ETO");
    assert!(press.wait().success());
}

#[test]
fn settings_are_taken_or_refused_by_name() {
    let bench = Bench::new();
    bench.fails(
        "pil devices --line FAR --plotter plot.png",
        "must end in .svg or .pdf",
    );
    bench.fails(
        "pil devices --line FAR --plotter none/plot.svg",
        "there is no folder",
    );
    let _devices = bench.start_far("pil devices --line FAR --printer p.txt --charset hp41");
    send(&bench, "printer", b"01\x00\x1C+\r\n");
    bench.wait_for_text("p.txt", "01♦Σ+\n");
}

#[test]
fn a_file_of_hpgl_is_drawn_in_its_place_with_its_labels_as_text() {
    let bench = Bench::new();
    // The sheet's edges are 490 units left of the origin, and 8,025 above it.
    bench.write(
        "a.plt",
        "PU260,7225;PD710,7225,710,6775;PU;CS1;PA3000,3000;LB2{r (a)\x03",
    );
    for name in ["a.pdf", "a.svg"] {
        bench.ok(&format!("plot a.plt -o {name}"));
        assert_eq!(words_in(&bench, name).replace(' ', ""), "2πr(a)");
        let ink = Pixels::of(&bench, name).grid([12.5, 12.5], 5.0, [5, 5]);
        assert_eq!(ink, [".....", ".###.", "...#.", "...#.", "....."], "{name}");
    }
    fs::copy(repository("examples/response.hpgl"), bench.path("r.hpgl")).unwrap();
    bench.ok("plot r.hpgl --strict --format pdf");
    assert_has(&words_in(&bench, "r.pdf"), "GAIN, dB");
}

#[test]
fn plot_writes_every_sheet_or_none_and_says_what_it_left_out() {
    let bench = Bench::new();
    bench.write("a.plt", "IN;PD9,9;ZZ;IN;PD5,5;");
    bench.write("a.2.svg", "mine");
    bench.fails("plot a.plt", "a.2.svg exists");
    bench.fails(
        "plot a.plt --strict --force",
        "ZZ is not a known instruction",
    );
    bench.fails("plot a.plt -o -", "2 sheets");
    bench.fails("plot a.plt -o a.png", "--format");
    assert!(!bench.path("a.svg").exists());
    let mut plot = bench.start("plot a.plt --force");
    assert!(plot.wait().success());
    assert_has(&plot.stderr(), "ZZ is not a known instruction");
    assert_has(&String::from_utf8_lossy(&bench.read("a.2.svg")), "L5 7645");
    assert_has(
        &bench.ok("plot a.plt --overlay -o -"),
        "L9 7641M0 7650L5 7645",
    );
    bench.write("wide.plt", b"\xFF\xFEP\0D\x001\x002\0,\x003\0;\0");
    assert_has(&bench.ok("plot wide.plt -o -"), "L12 7647");
    bench.write("prose.txt", "Dear Sir");
    bench.fails("plot prose.txt", "draws nothing");
}
