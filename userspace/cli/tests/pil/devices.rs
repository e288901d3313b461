//! `oldwire pil devices`, and devices in the daemon's config.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::process::Stdio;

use nix::sys::signal::Signal;
use nix::sys::socket::{AddressFamily, SockFlag, SockType, UnixAddr, connect, socket};
use oldwire_lif::{Access, Locked};
use oldwire_pil::Frame;

use crate::bench::{Bench, Hand, assert_has, noise};
use crate::common::{PATIENCE, Process, repository, wait_for};

#[test]
fn drives_come_first_and_each_medium_has_its_size() {
    let bench = Bench::new();
    bench.ok("lif new short.dat --medium hdrive4");
    bench.write("dos.img", noise(630_784));
    bench.write("blank.img", "");
    let _devices = bench.start_far("pil devices --line FAR --printer p.txt --drive short.dat --drive dos.img --drive blank.img");
    assert_has(
        &bench.ok("pil scan --line NEAR"),
        "3        10         drive       HDRIVE1\n4        2E",
    );
    bench.fails("pil ls --line NEAR -d drive#2", "not a LIF volume");
    let mut hand = Hand::join(&bench);
    hand.run(
        "IFC TAD1 DDT7 SDA>DAB3E DAB3E>DAB7F DAB7F>ETO TAD2 DDT7 SDA>DAB09 DAB09>DAB9F DAB9F>ETO",
    );
    // What a short image lacks is zeros, and a format fills the whole medium.
    hand.run("LAD1 DDL4 DAB30 DAB00 TAD1 DDT2 SDA>DAB00 NRD DAB00>ETO LAD3 DDL5 TAD3 SST>DAB00 DAB00>ETO");
    assert_eq!(bench.read("blank.img"), [0xFF; 655_360]);
}

#[test]
fn an_acknowledged_sector_outlives_a_kill() {
    let bench = Bench::new();
    bench.ok("lif new a.dat --medium cassette");
    let data = noise(512);
    let mut devices = bench.start_far("pil devices --line FAR --drive a.dat --medium cassette");
    let mut hand = Hand::join(&bench);
    hand.run("AAD1>AAD2 TAD1 SDI LAD1 DDL4 DAB01 DABFE DDL2");
    data.iter()
        .for_each(|&byte| assert_eq!(hand.pass(Frame::data(byte, false)).byte(), byte));
    devices.signal(Signal::SIGKILL);
    devices.wait();
    assert_eq!(bench.read("a.dat")[510 * 256..], data);
    bench.ok("lif check a.dat");
}

#[test]
fn an_edit_and_the_drive_lock_each_other_out_and_the_cache_is_cleared() {
    let bench = Bench::new();
    bench.write("one.txt", "1");
    bench.ok("lif new a.dat");
    let _devices = bench.start_far("pil devices --line FAR --drive a.dat");
    let mut hand = Hand::join(&bench);
    let editor = Locked::try_open(&bench.path("a.dat"), Access::Write)
        .unwrap()
        .unwrap();
    hand.run("AAD1>AAD2 TAD1 SST>DAB14 DAB14>ETO");
    drop(editor);
    hand.run("LAD1 DDL4 DAB00 DAB02 TAD1 DDT2 LAD1 DDL9 TAD1 DDT1 SDA>DABFF NRD DABFF>ETO");

    let mut put = bench.start("lif put a.dat one.txt");
    wait_for("the put to wait", || {
        hand.run("SST>DAB00 DAB00>ETO");
        put.stderr().contains("waiting for the drive")
    });
    assert_eq!(bench.read("a.dat")[512], 0xFF);
    assert!(put.wait().success());
    hand.run("SST>DAB00 DAB00>ETO DDT1 SDA>DAB00 NRD DAB00>ETO LAD1 DDL4 DAB00 DAB02 TAD1 DDT2 SDA>DAB4F");
}

#[test]
fn the_medium_is_changed_while_running() {
    let bench = Bench::new();
    for name in ["one", "two"] {
        bench.write(&format!("discs/{name}.txt"), name);
        bench.ok(&format!("lif new discs/{name}.dat"));
        bench.ok(&format!("lif put discs/{name}.dat discs/{name}.txt"));
    }
    fs::set_permissions(
        bench.path("discs/two.dat"),
        fs::Permissions::from_mode(0o444),
    )
    .unwrap();
    let _devices = bench
        .start_far("pil devices --line FAR --drive discs/one.dat --socket loop.sock --shelf discs");
    wait_for("the socket", || bench.path("loop.sock").exists());
    bench.fails("pil medium --line @loop insert ../loop.sock", "bare name");
    bench.ok("pil medium --line @loop eject");
    bench.fails("pil ls --line NEAR", "no medium");
    bench.ok("pil medium --line @loop insert");
    assert_eq!(bench.names("pil ls --line NEAR"), ["ONE"]);
    bench.ok("pil medium --line @loop insert two.dat");
    assert_eq!(bench.names("pil ls --line NEAR"), ["TWO"]);
    bench.fails("pil put --line NEAR discs/one.txt", "write-protected");
}

#[test]
fn an_image_that_is_moved_or_copied_over_is_the_new_medium_at_once() {
    let bench = Bench::new();
    for name in ["a", "b", "c"] {
        bench.write(&format!("{name}.txt"), name);
        bench.ok(&format!("lif new {name}.dat"));
        bench.ok(&format!("lif put {name}.dat {name}.txt"));
    }
    let _devices = bench.start_far("pil devices --line FAR --drive a.dat");
    let mut hand = Hand::join(&bench);
    hand.run("AAD1>AAD2");
    let mut first_letter = || {
        // The status is 23 if the drive was still in use, and otherwise 0.
        hand.run("TAD1");
        let status = hand.pass("SST".parse().unwrap());
        hand.pass(status);
        hand.run("LAD1 DDL4 DAB00 DAB02 TAD1 DDT2");
        hand.pass("SDA".parse().unwrap()).byte()
    };
    assert_eq!(first_letter(), b'A');
    fs::rename(bench.path("b.dat"), bench.path("a.dat")).unwrap();
    assert_eq!(first_letter(), b'B');
    bench.write("a.dat", bench.read("c.dat"));
    assert_eq!(first_letter(), b'C');
}

fn seqpacket(bench: &Bench, name: &str) -> UnixStream {
    use std::os::fd::AsRawFd;
    let fd = socket(
        AddressFamily::Unix,
        SockType::SeqPacket,
        SockFlag::SOCK_CLOEXEC,
        None,
    )
    .unwrap();
    wait_for("the socket", || {
        connect(fd.as_raw_fd(), &UnixAddr::new(&bench.path(name)).unwrap()).is_ok()
    });
    let stream = UnixStream::from(fd);
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

#[test]
fn a_program_with_only_a_socket_is_a_device() {
    let bench = Bench::new();
    let _devices = bench.start_far("pil devices --line FAR --port gadget");
    let mut program = seqpacket(&bench, "gadget");
    // The program stays on the loop while controllers come and go.
    bench.ok("pil scan --line NEAR");
    let mut query = bench.start("pil query --line NEAR -d interface --wait 60s TIME?");
    let mut packet = [0; 64];
    let len = program.read(&mut packet).unwrap();
    assert_eq!(&packet[..len], b"TIME?\r\n");
    program.write_all(b"NOON\x1B[2J\r\n").unwrap();
    assert!(query.wait().success());
    assert_eq!(query.stdout(), "NOON\\x1B[2J\n");
}

#[test]
fn a_terminal_shows_the_display_and_sends_keys() {
    let bench = Bench::new();
    let mut terminal = Process::start(
        bench
            .command("pil devices --line FAR --terminal")
            .stdin(Stdio::piped()),
    );
    crate::bench::wait_until_listening(bench.ports[1]);
    bench.ok("pil write --line NEAR -d display >READY");
    terminal.wait_for_output(">READY\r\n");
    let mut keys = terminal.child.stdin.take().unwrap();
    keys.write_all(b"RUN\r").unwrap();
    assert_eq!(
        bench.ok("pil read --line NEAR -d display --raw --wait 60s"),
        "RUN\x1BR"
    );
    keys.write_all(b"\x1D").unwrap();
    assert!(terminal.wait().success());
}

#[test]
fn the_example_config_serves_its_devices() {
    let bench = Bench::new();
    let [near, far] = bench.ports;
    let example = fs::read_to_string(repository("examples/pil-devices.toml")).unwrap();
    bench.write(
        "d.toml",
        example.replace(
            "line = \"/dev/ttyUSB0\"",
            &format!("line = \"ring:{far},next=127.0.0.1:{near}\""),
        ),
    );
    bench.write("shared/.keep", "");
    bench.write("discs/.keep", "");
    bench.ok("lif new discs/work.dat");
    let _daemon = bench.start_far("serve d.toml");
    let scan = bench.ok("pil scan --line NEAR");
    let ids: Vec<_> = scan.lines().skip(1).map(|row| &row[32..]).collect();
    assert_eq!(
        ids,
        [
            "HDRIVE1",
            "HDRIVE1",
            "PRINTER",
            "(HP 82162A)",
            "HP7470A",
            "PILTERM",
            "CLOCK01"
        ]
    );
    bench.write("sigma", b"\x1B|\x7E+\r");
    bench.ok("pil write --line NEAR -d accessory=20 --raw --file sigma");
    assert_eq!(bench.read("tape.txt"), "Σ+\n".as_bytes());
    bench.ok(&format!(
        "check {}",
        repository("examples/pil-controller.toml").display()
    ));
}

#[test]
fn a_bad_config_names_the_key_and_the_cure() {
    let bench = Bench::new();
    bench.ok("lif new big.dat");
    for (table, message) in [
        ("devices = [{ kind = 'disc' }]", "one of drive, folder"),
        (
            "devices = [{ kind = 'drive' }]",
            "drive1: it needs a `path`",
        ),
        (
            "devices = [{ kind = 'Drive', path = 'none.dat' }]",
            "oldwire lif new",
        ),
        (
            "devices = [{ kind = 'drive', path = 'big.dat', medium = 9114 }]",
            "do not fit",
        ),
        ("devices = [{ kind = 'drive', paht = 'big.dat' }]", "`path`"),
        (
            "devices = [{ kind = 'terminal', path = 'x' }]",
            "`path` means nothing",
        ),
        (
            "devices = [{ kind = 'port', capabilities = 'SR1' }]",
            "SR needs T2",
        ),
        (
            "devices = [{ kind = 'terminal', switch = 'talk-only' }]",
            "needs T5",
        ),
        (
            "devices = [{ kind = 'port' }, { kind = 'terminal', name = 'PORT1' }]",
            "two devices are named",
        ),
        (
            "devices = [{ kind = 'port' }], retries = 1",
            "`retries` is for a controller",
        ),
        ("capabilities = 'C1,3'", "needs C2 or C4"),
        ("timeout = '0'", "`timeout` must be"),
        ("fixed_addresses = [31]", "0 to 30"),
    ] {
        bench.write(
            "d.toml",
            format!("[lines.loop]\nprotocol = 'pil'\nline = 'sim'\npil = {{ {table} }}\n"),
        );
        bench.fails("check d.toml", message);
    }
}

/// A daemon whose line `loop` controls the bench's ring.
fn controller(bench: &Bench) -> Process {
    let [near, far] = bench.ports;
    let config =
        format!("[lines.loop]\nprotocol = 'pil'\nline = 'ring:{near},next=127.0.0.1:{far}'");
    bench.write("d.toml", config);
    let mut daemon = bench.start("serve d.toml");
    daemon.wait_for_output("is up");
    daemon
}

/// Reads the next message that a port's program is given, which must be `expected`.
#[track_caller]
fn expect_message(program: &mut UnixStream, expected: &str) {
    let mut packet = [0; 64];
    let len = program.read(&mut packet).unwrap();
    assert_eq!(String::from_utf8_lossy(&packet[..len]), expected);
}

#[test]
fn a_query_never_gets_the_answer_to_a_dead_clients_question() {
    let bench = Bench::new();
    let _devices = bench.start_far("pil devices --line FAR --port gadget");
    let mut program = seqpacket(&bench, "gadget");
    let _daemon = controller(&bench);
    let ask = |text: &str| {
        bench.start(&format!(
            "pil query --line @loop -d interface --wait 60s {text}"
        ))
    };

    let first = ask("A?");
    expect_message(&mut program, "A?\r\n");
    drop(first);
    // Once this has had its turn, the dead client's read is over, and the answer is late.
    bench.ok("pil status --line @loop -d interface");
    let mut second = ask("B?");
    program.write_all(b"a\r\n").unwrap();
    expect_message(&mut program, "B?\r\n");
    program.write_all(b"b\r\n").unwrap();
    assert!(second.wait().success());
    assert_eq!(second.stdout(), "b\n");
}

#[test]
fn long_texts_that_are_written_at_once_are_printed_one_after_the_other() {
    let bench = Bench::new();
    let _devices = bench.start_far("pil devices --line FAR --printer paper");
    let _daemon = controller(&bench);
    let [a, b] = ["A", "B"].map(|letter| format!("{}\n", letter.repeat(99)).repeat(130));
    let writes = [("a", &a), ("b", &b)].map(|(name, text)| {
        bench.write(name, text);
        let input = fs::File::open(bench.path(name)).unwrap();
        Process::start(
            bench
                .command("pil write --line @loop --file -")
                .stdin(input),
        )
    });
    assert!(writes.into_iter().all(|mut write| write.wait().success()));
    let paper = String::from_utf8(bench.read("paper")).unwrap();
    assert!(paper == format!("{a}{b}") || paper == format!("{b}{a}"));
}

#[test]
fn a_ports_program_outlives_a_device_clear_that_discards_its_reply() {
    let bench = Bench::new();
    let _devices = bench.start_far("pil devices --line FAR --port gadget");
    let mut program = seqpacket(&bench, "gadget");
    let mut hand = Hand::join(&bench);
    program.write_all(b"OLD").unwrap();
    // The first byte shows that the port has the reply. The rest of it is left unread.
    hand.run("AAD1>AAD2 TAD1");
    wait_for("the reply", || {
        hand.pass("SDA".parse().unwrap()) == Frame::data(b'O', false)
    });
    hand.run("NRD DAB4F>ETO DCL LAD1 END3F");
    expect_message(&mut program, "?");
    program.write_all(b"N").unwrap();
    hand.run("TAD1");
    wait_for("the next reply", || {
        hand.pass("SDA".parse().unwrap()) == Frame::data(b'N', false)
    });
}
