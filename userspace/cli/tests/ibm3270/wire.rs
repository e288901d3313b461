//! The control station's bytes on the line, against a cluster that the test plays.

use nix::sys::signal::Signal;
use oldwire_text::hex;

use crate::peers::*;

const GENERAL_POLL: &str = "40 40 7F 7F 2D";

/// CRC-16 as the line carries it, bit by bit.
fn crc(covered: &str) -> String {
    let mut sum = 0_u16;
    for byte in bytes(covered) {
        sum ^= u16::from(byte);
        for _ in 0..8 {
            sum = (sum >> 1) ^ if sum & 1 == 1 { 0xA001 } else { 0 };
        }
    }
    hex(&sum.to_le_bytes())
}

struct Cluster(Far);

impl Cluster {
    fn say(&mut self, text: &str) {
        self.0.say(&format!("55 32 32 {text} FF"));
    }

    #[track_caller]
    fn hears(&mut self, text: &str) {
        self.0.hears(&format!("32 32 32 32 {text} FF"));
    }

    /// Has nothing for any poll until `call` comes.
    fn awaits(&mut self, call: &str) {
        while !self
            .0
            .until("2D FF")
            .ends_with(&format!("37 FF 32 32 32 32 {call} FF"))
        {
            self.say("37");
        }
    }
}

#[test]
fn status_a_screen_and_input_cross_with_their_check_bytes() {
    let (line, line_port) = listener();
    let (hosts, host_port) = listener();
    let line_name = format!("tcp:127.0.0.1:{line_port}");
    let mut control = control(&line_name, host_port, &["--device", "8"]);
    let mut cluster = Cluster(Far::accept(&line));

    // Intervention required, with check bytes that alfaskop_emu has published.
    cluster.awaits("40 40 C8 C8 2D");
    cluster.say("01 6C D9 02 40 C8 40 50 03 0D 28");
    cluster.hears("10 61");
    cluster.say("37");

    cluster.awaits(GENERAL_POLL);
    let device_end = "6C D9 02 40 C8 C2 40 03";
    cluster.say(&format!("01 {device_end} 00 00"));
    cluster.hears("3D");
    cluster.say(&format!("01 {device_end} {}", crc(device_end)));
    cluster.hears("10 61");
    cluster.say("37");

    let mut host = Far::host(&hosts);
    host.say("F5 C3 11 00 10 FF FF FF EF");
    cluster.awaits("60 60 C8 C8 2D");
    cluster.say("10 70");
    let check = crc("27 F5 C3 11 00 10 FF 03");
    cluster.hears(&format!("10 02 27 F5 C3 11 00 10 10 FF 10 03 {check}"));
    cluster.say("10 61");

    cluster.awaits(GENERAL_POLL);
    let enter = "40 C8 7D 40 40 03";
    cluster.say(&format!("02 {enter} {}", crc(enter)));
    cluster.hears("10 61");
    host.hears("7D 40 40 FF EF");

    control.signal(Signal::SIGINT);
    assert!(control.wait().success());
    cluster.hears("37");
    assert!(host.is_closed());
}
