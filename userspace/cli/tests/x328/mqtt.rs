//! The daemon's readings, as a subscriber of Debian's mosquitto sees them.

use std::collections::BTreeSet;
use std::fs;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::Value;
use tempfile::TempDir;

use crate::broker::{Broker, PASSWORD, USER, subscribe};
use crate::common::{Daemon, Process, fails, free_port, oldwire, succeeds, wait_for};
use crate::listening::poll_until;
use crate::metrics::scrape;
use crate::pty::Pty;

const STATUS: &str = "oldwire/status";
const SETPOINT: &str = "oldwire/plant/dryer:20/setpoint";
const TLS: &str = "cafile ca.pem\ncertfile broker.pem\nkeyfile broker.key";

fn config(port: u16, more: &str) -> String {
    format!(
        "[lines.plant]\nprotocol = 'x328'\nline = 'sim'\nx328.log = 'log.jsonl'\nx328.timer_a = '60s'
         x328.polls = [{{ stations = ['dryer:20'], commands = ['setpoint'], period = '50ms' }}]
         [mqtt]\nbroker = '127.0.0.1:{port}'\n{more}"
    )
}

fn logged(daemon: &Daemon) -> Vec<String> {
    let log = fs::read_to_string(daemon.dir.path().join("log.jsonl")).unwrap();
    let rows = log.split_inclusive('\n');
    rows.filter_map(|row| Some(row.strip_suffix('\n')?.into()))
        .collect()
}

/// Waits until the bus has given `count` more good readings.
fn wait_for_readings(daemon: &Daemon, count: usize) {
    let good = || {
        logged(daemon)
            .iter()
            .filter(|row| row.contains("\"ok\""))
            .count()
    };
    let wanted = good() + count;
    wait_for("further readings", || good() >= wanted);
}

fn stop(daemon: &mut Daemon) {
    daemon.process.signal(Signal::SIGTERM);
    assert!(daemon.process.wait().success());
}

/// Passes one connection on from `port` to the broker, as a network that can be cut.
fn relay(port: u16, broker: &Broker) -> Process {
    Process::start(Command::new("socat").args([
        format!("tcp-listen:{port},bind=127.0.0.1,reuseaddr"),
        format!("tcp:127.0.0.1:{}", broker.port),
    ]))
}

#[test]
fn each_reading_is_a_row_and_the_status_says_whether_the_daemon_runs() {
    let broker = Broker::start("");
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let mut daemon = Daemon::start(&config(broker.port, ""));
        subscribe(broker.port, "oldwire/status online");
        let row: Value = serde_json::from_str(&broker.wait_for(SETPOINT, "\"ok\"")).unwrap();
        assert_eq!(row["value"], 160.0);
        assert_eq!(row["station"], "dryer:20");
        daemon.process.signal(signal);
        daemon.process.wait();
        wait_for("the last word", || {
            broker
                .payloads(STATUS)
                .last()
                .is_some_and(|status| status == "offline")
        });
    }
    let late = subscribe(broker.port, "oldwire/status offline");
    assert!(
        !late.stdout().contains(SETPOINT),
        "no old reading is retained"
    );
}

#[test]
fn nothing_is_lost_or_out_of_order_when_the_broker_comes_late_and_is_cut_off() {
    let broker = Broker::start("");
    let port = free_port();
    let mut daemon = Daemon::start(&config(port, ""));
    daemon.process.wait_for_output("cannot be reached");
    wait_for_readings(&daemon, 5);
    let network = relay(port, &broker);
    broker.wait_for(SETPOINT, "");
    // What is sent from now on is never acknowledged.
    network.signal(Signal::SIGSTOP);
    wait_for_readings(&daemon, 5);
    drop(network);
    broker.wait_for(STATUS, "offline");
    wait_for_readings(&daemon, 5);
    let rows = logged(&daemon);
    let _network = relay(port, &broker);
    wait_for_readings(&daemon, 1);
    broker.wait_for(SETPOINT, &logged(&daemon)[rows.len()]);
    let firsts = |mut rows: Vec<String>| {
        let mut seen = BTreeSet::new();
        rows.retain(|row| seen.insert(row.clone()));
        rows
    };
    assert!(firsts(broker.payloads(SETPOINT)).starts_with(&firsts(rows)));
}

#[test]
fn a_full_queue_drops_the_oldest_and_says_how_many() {
    let broker = Broker::start("");
    let port = free_port();
    let metrics = free_port();
    let more = format!("queue = 3\n[metrics]\nlisten = {metrics}");
    let mut daemon = Daemon::start(&config(port, &more));
    daemon.process.wait_for_output("the queue is full");
    wait_for_readings(&daemon, 10);
    let page = scrape(metrics);
    assert!(
        page.contains("\noldwire_mqtt_queued_messages 3\n"),
        "{page}"
    );
    assert!(page.contains("\noldwire_mqtt_connected 0\n"), "{page}");
    assert!(!page.contains("\noldwire_mqtt_dropped_total 0\n"), "{page}");
    let _network = relay(port, &broker);
    daemon.process.wait_for_output("reading(s) were lost");
    assert_ne!(broker.wait_for(SETPOINT, ""), logged(&daemon)[0]);
}

#[test]
fn a_broker_that_never_answers_holds_up_neither_the_bus_nor_a_reload_nor_the_end() {
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = mute.local_addr().unwrap().port();
    let mut daemon = Daemon::start(&config(port, ""));
    let _connection = mute.accept().unwrap();
    wait_for_readings(&daemon, 10);
    let path = daemon.dir.path().join("oldwire.toml");
    fs::write(path, config(port, "prefix = 'hall-2'")).unwrap();
    daemon.process.signal(Signal::SIGHUP);
    daemon
        .process
        .wait_for_output("reloaded: 1 line(s), 0 error(s)");
    wait_for_readings(&daemon, 10);
    stop(&mut daemon);
    let lost = format!("{} reading(s) were lost", logged(&daemon).len());
    assert!(daemon.process.stderr().contains(&lost));
}

#[test]
fn a_login_over_tls_works_once_a_reload_has_the_right_password() {
    let broker = Broker::start(&format!("{TLS}\npassword_file passwords"));
    let dir = TempDir::new().unwrap();
    fs::copy(broker.dir.path().join("ca.pem"), dir.path().join("ca.pem")).unwrap();
    let secret = dir.path().join("secret");
    fs::write(&secret, "wrong-sesame").unwrap();
    let more = format!("ca_file = 'ca.pem'\nusername = '{USER}'\npassword_file = 'secret'");
    let mut daemon = Daemon::start_in(dir, &config(broker.guarded_port, &more));
    daemon.process.wait_for_output("refuses the login");
    wait_for_readings(&daemon, 1);
    assert!(broker.payloads(SETPOINT).is_empty());

    fs::write(&secret, format!("\u{FEFF}{PASSWORD}\r\n")).unwrap();
    daemon.process.signal(Signal::SIGHUP);
    assert_eq!(broker.wait_for(SETPOINT, ""), logged(&daemon)[0]);
    let status = succeeds(&mut daemon.oldwire(&["status", "--json"]));
    stop(&mut daemon);
    assert!(!(status + &daemon.process.stderr()).contains("sesame"));
}

#[test]
fn tls_trusts_only_the_right_authority_and_can_show_a_certificate() {
    let broker = Broker::start(&format!(
        "{TLS}\nrequire_certificate true\nallow_anonymous true"
    ));
    let file =
        |key: &str, name: &str| format!("{key} = '{}/{name}'\n", broker.dir.path().display());
    let identity = file("cert_file", "client.pem") + &file("key_file", "client.key");
    let start = |more: &str| config(broker.guarded_port, more);
    let sound = start(&(file("ca_file", "ca.pem") + &identity));
    for (config, words) in [
        (
            start(&(file("ca_file", "other.pem") + &identity)),
            "unknown authority",
        ),
        (start(&file("ca_file", "ca.pem")), "`cert_file`"),
        (start(""), "`tls = true`"),
    ] {
        Daemon::start(&config).process.wait_for_output(words);
    }
    assert!(broker.payloads(STATUS).is_empty());
    let _daemon = Daemon::start(&sound);
    broker.wait_for(SETPOINT, "160.0");

    // With no `ca_file`, the system's authorities vouch.
    let path = broker.dir.path().join("oldwire.toml");
    fs::write(&path, start(&format!("{identity}prefix = 'system'"))).unwrap();
    let mut serve = oldwire(&["serve"]);
    serve.arg(path).env("OLDWIRE_DIR", broker.dir.path());
    let _daemon = Process::start(serve.env("SSL_CERT_FILE", broker.dir.path().join("ca.pem")));
    broker.wait_for("system/status", "online");
}

#[test]
fn overheard_readings_are_published_under_their_names_and_can_be_retained() {
    let broker = Broker::start("");
    let mut pty = Pty::new();
    let dir = TempDir::new().unwrap();
    let list = "name;station;command;unit\nTIC-101/#1.SP;dryer:20;setpoint;°F\n";
    fs::write(dir.path().join("points.csv"), list).unwrap();
    let config = format!(
        "mqtt = {{ broker = 'mqtt://127.0.0.1:{}', prefix = 'site/hall-2', retain = true }}
         [lines.tap]\nprotocol = 'x328'\nline = '{}'\nx328 = {{ role = 'listen', points = 'points.csv' }}",
        broker.port, pty.path
    );
    let _daemon = Daemon::start_in(dir, &config);
    let topic = "site/hall-2/tap/dryer:20/TIC-101%2F%231.SP";
    let value = r#""unit":"°F","value":32.0}"#;
    poll_until(&mut pty, || broker.payloads(topic).concat().contains(value));
    subscribe(broker.port, topic);
}

#[test]
fn a_peer_that_echoes_does_not_put_the_password_in_the_log() {
    let echo = TcpListener::bind("127.0.0.1:0").unwrap();
    let more = format!("username = '{USER}'\npassword = '{PASSWORD}'");
    let mut daemon = Daemon::start(&config(echo.local_addr().unwrap().port(), &more));
    let (mut stream, _) = echo.accept().unwrap();
    let mut connect = Vec::new();
    while !connect.ends_with(PASSWORD.as_bytes()) {
        let mut byte = [0];
        stream.read_exact(&mut byte).unwrap();
        connect.extend(byte);
    }
    stream.write_all(&connect).unwrap();
    daemon.process.wait_for_output("mqtt: readings are queued");
    assert!(!daemon.process.stderr().contains(PASSWORD));
}

#[test]
fn faults_of_the_table_are_found_by_check_and_never_quote_a_password() {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("c.toml");
    fs::write(dir.path().join("junk"), "7734\n7734").unwrap();
    let table = |more: &str| format!("[mqtt]\nbroker = '127.0.0.1:1'\n{more}");
    for (config, words) in [
        (table("username = 'u'\npassword = 7734"), "in quotes"),
        (table("password = '7734'"), "`username`"),
        (table("password = x7734"), "line 3"),
        (
            table("password = 77347734773477347734773477347734"),
            "line 3",
        ),
        (table("password \"7734=\""), "line 3"),
        (table("pasword = '7734'"), "did you mean `password`"),
        (table("password_file = '7734'"), "cannot read"),
        (table("password_file = 7734"), "line 3"),
        (table("password_file = 'junk'"), "one line"),
        (table("ca_file = 'junk'"), "PEM"),
        (table("cert_file = 'junk'\nkey_file = 'junk'"), "PEM"),
        (table("cert_file = 'junk'"), "go together"),
        (table("tls = false\nca_file = 'junk'"), "at odds"),
        (table("prefix = 'a/#'"), "`prefix`"),
        (table("queue = 0"), "`queue`"),
        (table("keep_alive = '10ms'"), "`keep_alive`"),
        (
            "mqtt.broker = 'mqtt://u:7734@127.0.0.1'".into(),
            "`username`",
        ),
        ("mqtt = 'mqtt://u:7734@127.0.0.1'".into(), "HOST:PORT"),
        ("[mqtt]".into(), "`broker`"),
    ] {
        fs::write(&path, &config).unwrap();
        let error = fails(oldwire(&["check", "c.toml"]).current_dir(&dir));
        assert!(
            error.contains(words) && !error.contains("7734"),
            "{config}: {error}"
        );
    }
}

#[test]
fn a_certificate_for_another_name_is_refused() {
    let guard = "cafile ca.pem\ncertfile client.pem\nkeyfile client.key\nallow_anonymous true";
    let broker = Broker::start(guard);
    let more = format!("ca_file = '{}/ca.pem'", broker.dir.path().display());
    let mut daemon = Daemon::start(&config(broker.guarded_port, &more));
    daemon.process.wait_for_output("subjectAltName");
    assert!(broker.payloads(STATUS).is_empty());
}
