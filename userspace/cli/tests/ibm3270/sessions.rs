//! s3270, through the simulated cluster, bisync and the control station, to a host.

use std::net::SocketAddr;

use nix::sys::signal::Signal;
use oldwire_text::hex;
use socket2::{Domain, Socket, Type};
use tempfile::TempDir;

use crate::common::*;
use crate::peers::*;

/// "NAME", and a field for input from position 6 to 1,000 with the cursor in it.
const FORM: &str = "F5 C3 1D 60 D5 C1 D4 C5 1D 40 13 11 4F E8 1D 60 FF EF";

#[test]
fn s3270_reads_the_logo_of_hercules_over_bisync_with_check_bytes() {
    let dir = TempDir::new().unwrap();
    let capture = dir.path().join("line.pcapng");
    let hercules = Hercules::start();
    let mut simulator = Simulator::start("");
    let options = ["--capture", capture.to_str().unwrap()];
    let mut control = control(&simulator.line, hercules.port, &options);
    let mut displays = Vec::new();
    for number in ["00C0", "00C1"] {
        let mut s3270 = S3270::attach(simulator.port);
        let screen = s3270.sees(&format!("Device number     : {number}"));
        assert!(screen.contains("Hercules Version"), "{screen}");
        assert!(screen.contains("HHHHHHHHHHHHHHHH"), "{screen}");
        displays.push(s3270);
    }
    // Nobody tells the control station, but its specific polls find the displays gone.
    drop(displays);
    control.wait_for_output("40:40 has lost its session");
    control.wait_for_output("40:C1 has lost its session");
    for command in [&mut control, &mut simulator.process] {
        command.signal(Signal::SIGTERM);
        assert!(command.wait().success());
    }
    let traffic = succeeds(oldwire(&["decode"]).arg(capture));
    assert!(
        traffic.contains("STX ESC") && !traffic.contains("error"),
        "{traffic}"
    );
}

#[test]
fn typed_input_makes_the_return_trip_on_each_displays_own_connection() {
    for wire in ["", ",wire=bits", ",wire=bare"] {
        let (listener, port) = listener();
        let simulator = Simulator::start(wire);
        let _control = control(&simulator.line, port, &[]);
        let mut pairs = Vec::new();
        for _ in 0..2 {
            let mut s3270 = S3270::attach(simulator.port);
            let mut host = Far::host(&listener);
            host.say(FORM);
            s3270.sees("NAME");
            pairs.push((s3270, host));
        }
        // The second needs three blocks. Each has the cursor's address after it.
        let inputs = [("A", "C1", 3, "40 C9"), ("B", "C2", 600, "C9 5E")];
        for ((s3270, _), (letter, _, count, _)) in pairs.iter_mut().zip(inputs) {
            s3270.act(&format!("String({})", letter.repeat(count)));
            s3270.act("Enter()");
        }
        for ((s3270, host), (letter, code, count, cursor)) in pairs.iter_mut().zip(inputs) {
            let text = vec![code; count].join(" ");
            host.hears(&format!("7D {cursor} 11 40 C6 {text} FF EF"));
            // A channel's command and a 14-bit address, which need transparent text.
            host.say(&format!("05 02 11 00 03 C7 D6 E3 40 {code} FF EF"));
            s3270.sees(&format!("   GOT {letter}"));
        }
    }
}

#[test]
fn a_screen_is_the_same_in_small_recoded_writes() {
    let mut screen = String::from("F5 C3");
    for row in 0..12 {
        let [high, low] = u16::to_be_bytes(row * 160 + 3);
        let text = ["C1 C2 C3"; 30].join(" ");
        let stop = (row * 160 + 120).to_be_bytes();
        screen += &format!(
            " 11 {high:02X} {low:02X} 1D 01 {text} 13 3C {} 5C 1D 60 F1",
            hex(&stop)
        );
    }
    let small = ["--no-transparency", "--block-size", "64"];
    let [whole, divided] = [&[][..], &small].map(|options| {
        let (listener, port) = listener();
        let simulator = Simulator::start("");
        let _control = control(&simulator.line, port, options);
        let _s3270 = S3270::attach(simulator.port);
        let mut host = Far::host(&listener);
        host.say(&format!("{screen} FF EF F2 FF EF"));
        host.until("FF EF")
    });
    assert_eq!(whole.matches("C1 C2 C3").count(), 360);
    assert_eq!(whole, divided);
}

#[test]
fn a_host_reads_the_whole_buffer() {
    let (listener, port) = listener();
    let simulator = Simulator::start("");
    let _control = control(&simulator.line, port, &[]);
    let _s3270 = S3270::attach(simulator.port);
    let mut host = Far::host(&listener);
    host.say("F5 C3 C8 C9 FF EF F2 FF EF");
    host.hears(&format!("60 40 40 C8 C9 {} FF EF", ["00"; 1918].join(" ")));
}

#[test]
fn a_display_is_told_while_its_host_is_away() {
    let (listener, port) = listener();
    let simulator = Simulator::start("");
    let mut control = control(&simulator.line, port, &[]);
    let mut s3270 = S3270::attach(simulator.port);
    drop(Far::host(&listener));
    s3270.sees("IT HAS CLOSED THE CONNECTION");
    control.wait_for_output("display 40:40 is not connected");
    let mut host = Far::host(&listener);
    host.say(FORM);
    assert!(!s3270.sees("NAME").contains("OLDWIRE"));
    s3270.act("PF(3)");
    host.hears("F3 40 C6 FF EF");
}

#[test]
fn a_host_that_refuses_is_called_until_it_answers() {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket
        .bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into())
        .unwrap();
    let port = socket.local_addr().unwrap().as_socket().unwrap().port();
    let simulator = Simulator::start("");
    let _control = control(&simulator.line, port, &[]);
    let mut s3270 = S3270::attach(simulator.port);
    s3270.sees("CONNECTION REFUSED");
    socket.listen(1).unwrap();
    let mut host = Far::host(&socket.into());
    host.say(FORM);
    s3270.sees("NAME");
}

#[test]
fn the_next_user_of_a_display_does_not_get_the_last_ones_session() {
    let (listener, port) = listener();
    let mut simulator = Simulator::start("");
    let _control = control(&simulator.line, port, &[]);
    let mut s3270 = S3270::attach(simulator.port);
    let mut first = Far::host(&listener);
    first.say(FORM);
    s3270.sees("NAME");
    drop(s3270);
    simulator.process.wait_for_output("40:40 is not connected");
    let _s3270 = S3270::attach(simulator.port);
    let mut second = Far::host(&listener);
    assert!(first.is_closed());
    drop(simulator);
    assert!(second.is_closed());
}

#[test]
fn both_ends_run_on_lines_of_a_daemon() {
    let (listener, host) = listener();
    let line = free_port();
    let daemon = Daemon::start(&format!(
        "[lines.cluster]\nprotocol = \"bsc\"\nline = \"listen:{line}\"\n\
         [lines.host]\nprotocol = \"bsc\"\nline = \"tcp:127.0.0.1:{line}\"\n"
    ));
    let port = free_port();
    let mut simulate =
        daemon.oldwire(&["simulate", "3270", "--line", "@cluster", "--station", "2"]);
    let mut simulator = Process::start(simulate.args(["--listen", &port.to_string()]));
    simulator.wait_for_output("clients can attach");
    let mut control = daemon.oldwire(&["bsc", "3270", "--line", "@host", "--station", "c2"]);
    let _control = Process::start(control.args(["--to", &host.to_string()]));
    let mut s3270 = S3270::attach(port);
    let mut host = Far::host(&listener);
    host.say(FORM);
    s3270.sees("NAME");
}
