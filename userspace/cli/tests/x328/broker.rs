//! Debian's mosquitto, with a subscriber that keeps all that it is sent.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::common::{Process, free_port, succeeds, wait_for, wait_until_listening};

pub const USER: &str = "plant";
pub const PASSWORD: &str = "hunter2-sesame";

pub struct Broker {
    /// Its port for anyone, with no TLS.
    pub port: u16,
    /// Its port with the test's own settings.
    pub guarded_port: u16,
    subscriber: Process,
    _mosquitto: Process,
    pub dir: TempDir,
}

fn run(dir: &Path, words: &str) {
    let mut words = words.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    succeeds(command.args(words).current_dir(dir));
}

/// Makes two authorities, and from the first a certificate for 127.0.0.1 and one for a client.
fn make_certificates(dir: &Path) {
    let new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=critical,CA:FALSE";
    let broker = format!("{signed} -addext subjectAltName=IP:127.0.0.1");
    for (name, more) in [
        ("ca", ""),
        ("other", ""),
        ("broker", &broker),
        ("client", signed),
    ] {
        run(
            dir,
            &format!("{new} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"),
        );
    }
}

impl Broker {
    /// `guard` is the rest of the settings of the second port. It may name the files `passwords`,
    /// `ca.pem`, `broker.pem` and `broker.key`.
    pub fn start(guard: &str) -> Self {
        let dir = TempDir::new().unwrap();
        run(
            dir.path(),
            &format!("mosquitto_passwd -c -b passwords {USER} {PASSWORD}"),
        );
        if guard.contains(".pem") {
            make_certificates(dir.path());
        }
        let port = free_port();
        let guarded_port = free_port();
        // Started by root, it would otherwise become a user that cannot read its files.
        let config = format!(
            "user root\nper_listener_settings true\nmax_queued_messages 0\n\
             listener {port} 127.0.0.1\nallow_anonymous true\n\
             listener {guarded_port} 127.0.0.1\n{guard}\n"
        );
        fs::write(dir.path().join("mosquitto.conf"), config).unwrap();
        let mut command = Command::new("/usr/sbin/mosquitto");
        let mosquitto = Process::start(command.args(["-c", "mosquitto.conf"]).current_dir(&dir));
        wait_until_listening(port);
        wait_until_listening(guarded_port);
        run(
            dir.path(),
            &format!("mosquitto_pub -h 127.0.0.1 -p {port} -q 1 -r -t test -m ready"),
        );
        Self {
            port,
            guarded_port,
            subscriber: subscribe(port, "test ready"),
            _mosquitto: mosquitto,
            dir,
        }
    }

    /// The payload of each message so far that has this topic.
    pub fn payloads(&self, topic: &str) -> Vec<String> {
        let output = self.subscriber.stdout();
        let payload = |line: &str| {
            let rest = line.strip_prefix(topic)?.strip_prefix(' ')?;
            Some(rest.strip_suffix('\n')?.to_owned())
        };
        output.split_inclusive('\n').filter_map(payload).collect()
    }

    /// Waits for a message of this topic that has `text` in it, and returns it.
    #[track_caller]
    pub fn wait_for(&self, topic: &str, text: &str) -> String {
        let find = || {
            self.payloads(topic)
                .into_iter()
                .find(|payload| payload.contains(text))
        };
        wait_for(&format!("{topic} {text}"), || find().is_some());
        find().unwrap()
    }
}

/// Subscribes to everything, and waits until `text` has come.
pub fn subscribe(port: u16, text: &str) -> Process {
    let mut command = Command::new("mosquitto_sub");
    command.args([
        "-h",
        "127.0.0.1",
        "-q",
        "1",
        "-v",
        "-t",
        "#",
        "-p",
        &port.to_string(),
    ]);
    let mut subscriber = Process::start(&mut command);
    subscriber.wait_for_output(text);
    subscriber
}
