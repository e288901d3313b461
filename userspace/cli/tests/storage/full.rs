//! A full disc, played by a limit on the size of files. That needs no root, cuts a write short as a
//! disc does, and can be lifted. The program also has only 64 MiB of heap.
//! `tests/vm/full-disc.sh` fills real file systems.

use std::fs;
use std::process::Command;

use oldwire_client::Connection;
use oldwire_packet::{Request, Status, Verb};
use oldwire_pil::code;

use crate::bench::{Bench, assert_has, noise};
use crate::common::{Process, fails, free_port, succeeds};

/// No file grows past this many bytes, which leaves room for the log.
const ROOM: usize = 16 << 10;
/// The system status "manual intervention required".
const NEEDS_ATTENTION: u8 = 0x82;
const CAUSE: &str = "File too large";
const POLL: &str = "x328 poll --line @plant --station 22:20 --command 20:30 --as float";

fn cramped(bench: &Bench, words: &str) -> Command {
    let inner = bench.command(words);
    let script = format!(
        "trap '' XFSZ; exec prlimit --fsize={ROOM}: --data={} \"$@\"",
        64 << 20
    );
    let mut command = Command::new("sh");
    command
        .args(["-c", &script, "sh"])
        .arg(inner.get_program())
        .args(inner.get_args());
    command
        .current_dir(&bench.dir)
        .env("OLDWIRE_DIR", bench.dir.path());
    command
}

fn make_room(process: &Process) {
    let pid = process.child.id().to_string();
    succeeds(Command::new("prlimit").args(["--pid", &pid, "--fsize=unlimited:"]));
}

/// A daemon with these lines, and another line whose clients need no disc.
fn serve(bench: &Bench, lines: &str) -> Process {
    bench.write(
        "a.toml",
        format!("[lines.plant]\nprotocol = 'x328'\nline = 'sim'\n{lines}"),
    );
    let mut daemon = Process::start(&mut cramped(bench, "serve a.toml"));
    daemon.wait_for_output("ready:");
    daemon
}

/// A daemon that is both ends of a loop with these devices.
fn serve_loop(bench: &Bench, devices: &str) -> Process {
    let [near, far] = bench.ports;
    let line = |name, own, next| {
        format!("[lines.{name}]\nprotocol = 'pil'\nline = 'ring:{own},next=127.0.0.1:{next}'\n")
    };
    let (near, far) = (line("near", near, far), line("far", far, near));
    serve(bench, &format!("{near}{far}pil.devices = [{devices}]"))
}

fn connect(bench: &Bench, line: &str, address: &str) -> Connection {
    let socket = bench.path(&format!("{line}.sock"));
    let mut connection = Connection::open(socket.to_str().unwrap()).unwrap();
    let outcome = connection
        .request(&Request::new(Verb::Connect, address))
        .unwrap();
    assert!(outcome.is_delivered(), "{outcome}");
    connection
}

fn assert_others_carry_on(bench: &Bench) {
    assert_eq!(bench.ok(POLL).trim(), "160.0");
}

fn names(bench: &Bench) -> Vec<String> {
    let entries = fs::read_dir(&bench.dir).unwrap().map(Result::unwrap);
    let mut names: Vec<_> = entries
        .map(|entry| entry.file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_drive_refuses_the_file_that_does_not_fit_and_keeps_the_rest() {
    let bench = Bench::new();
    bench.write("old.txt", "OLD\n");
    bench.write("big.txt", "A LINE OF A BIG FILE\n".repeat(ROOM / 20));
    bench.ok("lif new a.dat");
    bench.ok("lif put a.dat old.txt");
    let mut daemon = serve_loop(&bench, "{ kind = 'drive', path = 'a.dat' }");
    bench.fails("pil put --line @near big.txt", "drive");
    daemon.wait_for_output(&format!("a.dat: {CAUSE}"));
    let write = Request::control(code::WRITE_SECTORS, noise(256)).with_arg(1000);
    let outcome = connect(&bench, "near", "pil:drive")
        .request(&write)
        .unwrap();
    assert_eq!(outcome.status, Status::Refused, "{outcome}");
    assert_others_carry_on(&bench);
    assert_eq!(bench.names("pil ls --line @near"), ["OLD"]);

    make_room(&daemon);
    bench.ok("pil put --line @near big.txt");
    bench.ok("lif check a.dat");
    assert_eq!(
        bench.ok("lif get a.dat BIG -o -").as_bytes(),
        bench.read("big.txt")
    );
}

#[test]
fn an_hp_il_printer_asks_for_attention_and_then_prints_all_that_it_took_once() {
    let bench = Bench::new();
    let earlier = "x".repeat(ROOM - 4);
    bench.write("paper", &earlier);
    let mut daemon = serve_loop(&bench, "{ kind = 'printer', path = 'paper' }");
    bench.ok("pil scan --line @near");
    let mut printer = connect(&bench, "near", "pil:printer");
    assert!(
        printer
            .request(&Request::send("HELLO WORLD\n"))
            .unwrap()
            .is_delivered()
    );
    daemon.wait_for_output(&format!(
        "a printer or plotter cannot write its file, and keeps trying: {CAUSE}"
    ));
    let status = printer
        .request(&Request::control(code::STATUS, []))
        .unwrap();
    assert_eq!(status.data, [NEEDS_ATTENTION]);
    assert_others_carry_on(&bench);

    make_room(&daemon);
    bench.wait_for_text("paper", "WORLD\n");
    assert_eq!(bench.read("paper"), (earlier + "HELLO WORLD\n").as_bytes());
}

#[test]
fn a_mode_4_printer_fails_the_send_and_leaves_no_part_of_the_block() {
    let (bench, port) = (Bench::new(), free_port());
    let earlier = "x".repeat(ROOM - 4);
    bench.write("paper", &earlier);
    let lines = format!(
        "[lines.far]\nprotocol = 'mode4'\nline = 'listen:{port}'\n\
         mode4.terminals.7A.devices = {{ 61 = {{}}, 62 = {{ kind = 'printer', file = 'paper' }} }}\n\
         [lines.near]\nprotocol = 'mode4'\nline = 'tcp:127.0.0.1:{port}'\nmode4.patience = '3s'\n"
    );
    let mut daemon = serve(&bench, &lines);
    bench.ok("mode4 write --line @near --station 7A HELLO");
    let mut printer = connect(&bench, "near", "mode4:7A:62");
    let outcome = printer.request(&Request::send("FIRST LINE")).unwrap();
    assert_eq!(
        (outcome.status, outcome.arg),
        (Status::Unknown, 0),
        "{outcome}"
    );
    daemon.wait_for_output(CAUSE);
    assert_eq!(bench.read("paper"), earlier.as_bytes());
    assert_others_carry_on(&bench);
    bench.ok("mode4 write --line @near --station 7A HELLO");

    make_room(&daemon);
    let outcome = printer.request(&Request::send("SECOND LINE")).unwrap();
    assert!(outcome.is_delivered(), "{outcome}");
    assert_eq!(bench.read("paper"), (earlier + "SECOND LINE").as_bytes());
}

#[test]
fn a_capture_that_ends_early_fails_the_command_after_its_work() {
    let bench = Bench::new();
    bench.write("big.txt", "A LINE\n".repeat(500));
    let words = "pil put --line sim --capture a.pcapng big.txt";
    let mut put = Process::start(&mut cramped(&bench, words));
    assert_eq!(put.wait().code(), Some(1));
    assert_has(&put.stderr(), "the capture is incomplete");
    assert_has(&put.stderr(), CAUSE);
    assert_has(&put.stderr(), "stored BIG");
    assert_eq!(put.stderr().matches("the capture ends").count(), 1);
    let mut decode = bench.start("decode a.pcapng");
    decode.wait();
    assert_has(&decode.stdout(), "IFC");
}

#[test]
fn a_received_file_never_appears_in_part_and_the_sender_is_told() {
    let (bench, port) = (Bench::new(), free_port());
    bench.write("big.bin", noise(ROOM * 4));
    let words = format!("bsc receive --line listen:{port} --as binary -o got.bin");
    let mut receiver = Process::start(&mut cramped(&bench, &words));
    crate::bench::wait_until_listening(port);
    fails(&mut bench.command(&format!(
        "bsc send --line tcp:127.0.0.1:{port} --as binary big.bin"
    )));
    assert!(!receiver.wait().success());
    assert_has(
        &receiver.stderr(),
        &format!("cannot keep what was received: cannot write got.bin: {CAUSE}"),
    );
    let [_, partial] = &names(&bench)[..] else {
        panic!("{:?}", names(&bench));
    };
    assert!(partial.ends_with(".partial") && receiver.stderr().contains(partial));
    assert!(bench.read("big.bin").starts_with(&bench.read(partial)));
}

#[test]
fn an_edit_or_a_copy_that_does_not_fit_changes_nothing() {
    let bench = Bench::new();
    bench.write("big.txt", "A LINE OF A BIG FILE\n".repeat(ROOM / 10));
    bench.write("new.txt", "NEW\n");
    bench.ok("lif new a.dat");
    bench.ok("lif put a.dat big.txt");
    let before = (names(&bench), bench.read("a.dat"));
    for words in ["lif put a.dat new.txt", "lif get a.dat BIG -o copy.txt"] {
        assert_has(&fails(&mut cramped(&bench, words)), CAUSE);
        assert!((names(&bench), bench.read("a.dat")) == before, "{words}");
    }
}

#[test]
fn a_message_that_cannot_be_written_changes_no_outcome() {
    let bench = Bench::new();
    bench.write("new.txt", "NEW\n");
    bench.ok("lif new a.dat");
    for code in [0, 1] {
        let full = fs::File::create("/dev/full").unwrap();
        let status = bench.command("lif put a.dat new.txt").stderr(full).status();
        assert_eq!(status.unwrap().code(), Some(code));
    }
    assert_eq!(bench.names("lif ls a.dat"), ["NEW"]);
}
