//! The daemon's Modbus server, as Debian's mbpoll sees it, and byte for byte.

use std::fs;
use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::{
    Daemon, PATIENCE, Process, fails, free_port, oldwire, repository, succeeds, wait_for,
    wait_until_listening,
};
use crate::daemon::through;
use crate::listening::poll_until;
use crate::pty::{Pty, Wire};
use crate::x328;

/// The mould controller refuses `flow`. The line `a` comes second in the file, but first by name.
const LINES: &str = "
    [lines.plant]\nprotocol = 'x328'\nline = 'sim'\nx328.timer_a = '60s'
    [[lines.plant.x328.polls]]
    stations = ['dryer:20', 'mould-controller:21']\ncommands = ['setpoint', 'flow']\nperiod = '100ms'
    [lines.a]\nprotocol = 'x328'\nline = 'sim'\nx328.timer_a = '60s'
    x328.polls = [{ stations = ['dryer:20'], commands = ['dew-point'], period = '100ms' }]";

fn config(port: u16, more: &str) -> String {
    format!("{LINES}\n[modbus]\nlisten = {port}\nstale_after = '1h'\n{more}")
}

/// The values that mbpoll reads, with spaces between; or its complaint.
fn mbpoll(port: u16, args: &str) -> String {
    let args = format!("-1 -0 -q -o 10 -p {port} 127.0.0.1 {args}");
    let mut process = Process::start(Command::new("mbpoll").args(args.split(' ')));
    process.wait();
    let output = process.stdout();
    let values = output.lines().filter_map(|line| line.split_once("]:"));
    let values: Vec<_> = values.map(|(_, value)| value.trim()).collect();
    values.join(" ") + &process.stderr()
}

#[track_caller]
fn comes_to_read(port: u16, args: &str, wanted: &str) {
    wait_for(&format!("{args} to give {wanted}"), || {
        let read = mbpoll(port, args);
        // It is shown if the test fails.
        println!("{read}");
        read == wanted || (read.contains("failed") && read.contains(wanted))
    });
}

fn connect(port: u16) -> TcpStream {
    let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

#[test]
fn value_n_is_a_float_at_2n_and_one_that_failed_is_nan() {
    let port = free_port();
    let daemon = Daemon::start(&config(port, ""));
    comes_to_read(port, "-t 3:float -B -r 0 -c 5", "160 150 180 nan -40");
    comes_to_read(port, "-t 4:float -B -r 8 -a 255", "-40");
    comes_to_read(port, "-t 3:float -r 6", "-nan");
    comes_to_read(port, "-t 1 -r 0 -c 10", "1 1 1 1 1 1 0 0 1 1");
    let select = "select --line @plant --station dryer:20 --command setpoint 171.5";
    succeeds(&mut through(&daemon, select));
    comes_to_read(port, "-t 3:float -B -r 0", "171.5");

    for refused in [
        "-t 3 -r 7",
        "-t 3 -r 0 -c 3",
        "-t 3 -r 8 -c 4",
        "-t 1 -r 10",
    ] {
        comes_to_read(port, refused, "Illegal data address");
    }
    for write in ["-t 4 -r 0 1", "-t 4:float -B -r 0 99", "-t 0 -r 0 1"] {
        comes_to_read(port, write, "Illegal function");
    }
    comes_to_read(port, "-t 3:float -B -r 0", "171.5");
    // That finds it only on loopback.
    wait_until_listening(port);
}

#[test]
fn mapped_values_have_their_types_and_an_integer_that_is_no_good_is_an_exception() {
    let port = free_port();
    let map = "word_order = 'low-first'\non_failure = 'exception'\nmap = [
        { register = 100, line = 'plant', point = '22:20/20:30' },
        { register = 102, line = 'a', point = 'dryer:20/dew-point', type = 'int32', scale = 0.5 },
        { register = 104, line = 'plant', point = 'dryer:20/flow', type = 'uint16', scale = 10 },
        { register = 105, line = 'a', point = 'dryer:20/dew-point', type = 'uint16' },
        { register = 106, line = 'plant', point = 'mould-controller:21/flow', type = 'int16' },
        { register = 65534, line = 'plant', point = 'mould-controller:21/flow' }]";
    let _daemon = Daemon::start(&config(port, map));
    comes_to_read(port, "-t 3:float -r 100", "160");
    comes_to_read(port, "-t 3:int -r 102", "-20");
    comes_to_read(port, "-t 3 -r 104", "1500");
    for bad in ["-t 3 -r 105", "-t 3 -r 106", "-t 3:float -r 65534"] {
        comes_to_read(port, bad, "Target device failed to respond");
    }
    comes_to_read(port, "-t 1 -r 103 -c 4", "1 1 0 0");
    comes_to_read(port, "-t 3:float -r 0", "Illegal data address");
}

#[test]
fn a_value_is_lost_with_its_line() {
    let port = free_port();
    let line = free_port();
    let mut plant = Process::start(&mut x328(&format!("simulate --line listen:{line}")));
    plant.wait_for_output(&line.to_string());
    let config = config(port, "").replacen("'sim'", &format!("'tcp:127.0.0.1:{line}'"), 1);
    let _daemon = Daemon::start(&config);
    comes_to_read(port, "-t 3:float -B -r 0 -c 5", "160 150 180 nan -40");
    drop(plant);
    comes_to_read(port, "-t 3:float -B -r 0 -c 5", "nan nan nan nan -40");
}

#[test]
fn an_overheard_value_goes_stale_when_the_master_stops_asking() {
    let port = free_port();
    let mut pty = Pty::new();
    let _daemon = Daemon::start(&format!(
        "[lines.tap]\nprotocol = 'x328'\nline = '{}'\nx328.role = 'listen'
         [modbus]\nlisten = {port}\nmap = [{{ register = 0, point = 'dryer:20/setpoint' }}]",
        pty.path
    ));
    let float = "-t 3:float -B -r 0";
    comes_to_read(port, float, "nan");
    let mut heard = 0;
    poll_until(&mut pty, || {
        heard += usize::from(mbpoll(port, float) == "32");
        heard == 4
    });
    comes_to_read(port, float, "nan");
}

#[test]
fn a_zone_is_served_by_name_and_a_reload_keeps_clients_and_tells_of_a_moved_value() {
    let port = free_port();
    let dir = TempDir::new().unwrap();
    let plant = "[stations.'rkc:02'.values]\n'setpoint.1' = 10.0\n'setpoint.2' = 20.0";
    fs::write(dir.path().join("plant.toml"), plant).unwrap();
    let list = dir.path().join("points.csv");
    // In Windows-1252, as Excel saves it.
    let rows = |zone: &str| {
        let head = b"name;station;command;unit;register;register type;register scale\r\nTIC-1.SP;2;S1;\xB0C\r\n";
        [
            &head[..],
            format!("ONE;2;S1.{zone};;5;int16;0,5\r\n").as_bytes(),
        ]
        .concat()
    };
    fs::write(&list, rows("1")).unwrap();
    let config = format!(
        "[lines.oven]\nprotocol = 'x328'\nline = 'sim'
         x328 = {{ dialect = 'rkc', plant = 'plant.toml', points = 'points.csv', timer_a = '60s' }}
         [modbus]\nlisten = {port}\nstale_after = '1h'
         map = [{{ register = 0, point = 'tic-1.sp.2' }}, {{ register = 2, point = 'TIC-1.SP' }}]"
    );
    let mut daemon = Daemon::start_in(dir, &config);
    comes_to_read(port, "-t 3:float -B -r 0 -c 2", "20 nan");
    daemon.process.wait_for_output("TIC-1.SP has zones");
    comes_to_read(port, "-t 3 -r 5", "5");
    let mut client = connect(port);
    let request = "00 01 00 00 00 06 01 04 00 05 00 01";
    client
        .say(request)
        .expect("00 01 00 00 00 05 01 04 02 00 05");

    fs::write(&list, rows("2")).unwrap();
    daemon.process.signal(Signal::SIGHUP);
    comes_to_read(port, "-t 3 -r 5", "10");
    client
        .say(request)
        .expect("00 01 00 00 00 05 01 04 02 00 0A");
    fs::write(
        &list,
        String::from_utf8_lossy(&rows("2"))
            .replace("ONE", "TWO")
            .replace('\u{FFFD}', "°"),
    )
    .unwrap();
    daemon.process.signal(Signal::SIGHUP);
    daemon
        .process
        .wait_for_output("register 5 now holds another value");
}

#[test]
fn requests_may_come_in_pieces_or_together_and_faulty_ones_are_refused() {
    let port = free_port();
    let _daemon = Daemon::start(&config(port, ""));
    comes_to_read(port, "-t 3:float -B -r 0", "160");
    let mut client = connect(port);
    client.set_nodelay(true).unwrap();
    for byte in "AB CD 00 00 00 06 00 04 00 00 00 02".split(' ') {
        client.say(byte);
    }
    client.expect("AB CD 00 00 00 07 00 04 04 43 20 00 00");
    let exchanges = [
        ("06 01 04 00 00 00 00", "84 03"),
        ("06 01 03 00 00 00 7E", "83 03"),
        ("04 01 04 00 00", "84 03"),
        ("06 01 04 FF FF 00 02", "84 02"),
        ("02 01 11", "91 01"),
        ("02 01 FF", "FF 01"),
    ];
    client.say(
        &exchanges
            .map(|(request, _)| format!("00 01 00 00 00 {request}"))
            .join(" "),
    );
    for (_, response) in exchanges {
        client.expect(&format!("00 01 00 00 00 03 01 {response}"));
    }
    for header in [
        "00 01 00 01 00 06 01",
        "00 01 00 00 00 01 01",
        "00 01 00 00 FF FF 01",
    ] {
        assert_eq!(connect(port).say(header).read(&mut [0]).unwrap(), 0);
    }
}

#[test]
fn clients_that_idle_or_never_read_keep_out_neither_a_plc_nor_the_bus() {
    let port = free_port();
    let mut daemon = Daemon::start(&config(port, ""));
    let request = "00 01 00 00 00 06 01 04 00 06 00 02";
    let nan = "00 01 00 00 00 07 01 04 04 7F FF FF FF";
    let mut plc = connect(port);
    plc.say(request).expect(nan);
    let mut idle: Vec<_> = (0..100).map(|_| connect(port)).collect();
    assert_eq!(
        idle[0].read(&mut [0]).unwrap(),
        0,
        "the oldest has made room"
    );

    let mut deaf = connect(port);
    socket2::SockRef::from(&deaf)
        .set_send_buffer_size(4096)
        .unwrap();
    deaf.set_nonblocking(true).unwrap();
    let requests = oldwire_text::parse_hex(request).unwrap().repeat(1000);
    let mut sent = 0;
    loop {
        match deaf.write(&requests[sent % requests.len()..]) {
            Ok(len) => sent += len,
            Err(error) => break assert_eq!(error.kind(), ErrorKind::WouldBlock),
        }
        assert!(sent < 64 << 20, "requests are taken without bound");
    }
    plc.say(request).expect(nan);
    succeeds(&mut through(&daemon, "poll --line @plant dryer:20/flow"));
    daemon.process.signal(Signal::SIGTERM);
    assert!(daemon.process.wait().success());
}

#[test]
fn the_map_is_printed_and_its_faults_are_found() {
    let example = repository("examples/x328-outputs.toml");
    let table = succeeds(x328("registers").arg(&example));
    let row: Vec<_> = table.lines().nth(2).unwrap().split_whitespace().collect();
    assert_eq!(
        row.join(" "),
        "2-3 300003 float, high-first 1 plant dryer:20 TIC-101.SP °F"
    );
    let rows: Value =
        serde_json::from_str(&succeeds(x328("registers --json").arg(&example))).unwrap();
    let row = json!({
        "register": 2, "count": 2, "type": "float", "word_order": "high-first", "scale": 1.0, "line": "plant",
        "station": "dryer:20", "command": "TIC-101.SP", "unit": "°F", "is_number": true,
    });
    assert_eq!(rows[1], row);

    let dir = TempDir::new().unwrap();
    let path = dir.path().join("c.toml");
    let map = |rest: &str| {
        config(
            1,
            &format!(
                "map = [{{ register = 0, line = 'a', point = 'dryer:20/dew-point' }}, {{ {rest} }}]"
            ),
        )
    };
    let flow = "line = 'plant', point = 'dryer:20/flow'";
    for (config, words) in [
        (LINES.into(), "add a [modbus]"),
        ("[modbus]".into(), "no value to serve"),
        (config(1, "[metrics]\nlisten = 1"), "another port"),
        (
            map(&format!("register = 1, {flow}")),
            "register 1 is wanted by",
        ),
        (map(&format!("register = 65535, {flow}")), "0 to 65534"),
        (
            map(&format!("register = 2, type = 'real', {flow}")),
            "int16",
        ),
        (map(&format!("register = 2, scale = 0, {flow}")), "scale"),
        (map("register = 2, point = 'dryer:20/flow'"), "plant, a"),
        (
            map("register = 2, line = 'a', point = 'dryer:20/flow'"),
            "does not read",
        ),
        (
            map("register = 2, line = 'plant', point = 'dryer:20/version'")
                .replace("'flow'", "'version'"),
            "not a number",
        ),
    ] {
        fs::write(&path, config).unwrap();
        let error = fails(oldwire(&["x328", "registers"]).arg(&path));
        assert!(error.contains(words), "{error}");
    }
}
