//! A dialect from a user's table, in each part of the program.

use std::fs;

use tempfile::TempDir;

use crate::common::{Daemon, Process, fails, free_port, oldwire, succeeds, wait_for};
use crate::daemon::through;
use crate::pty::{Pty, Wire};
use crate::x328;

const TABLE: &str = "
[dialects.scale]
like = 'eppendorf'
address = '[A-Z]'
address_style = 'text'
separator = ':'

[devices.scale.commands]
weight = { poll = '010', select = '010', type = 'float' }

[stations]
hopper = 'scale:B'
";
const POLL: &str = "04 42 30 31 30 05";
/// `010:7.5`
const ANSWER: &str = "02 30 31 30 3A 37 2E 35 03 24";

fn folder() -> TempDir {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("scale.toml"), TABLE).unwrap();
    let plant = "stations.hopper.values.weight = 7.5";
    fs::write(dir.path().join("plant.toml"), plant).unwrap();
    dir
}

fn with_table(dir: &TempDir, args: &str) -> std::process::Command {
    let mut command = x328(&format!("{args} --table scale.toml"));
    command.current_dir(dir);
    command
}

fn decode(dir: &TempDir, args: &str) -> String {
    let mut command = oldwire(&["decode"]);
    command.args(args.split(' ')).current_dir(dir);
    succeeds(command.env_remove("OLDWIRE_X328_TABLE"))
}

#[test]
fn it_is_polled_captured_and_decoded() {
    let dir = folder();
    let mut pty = Pty::new();
    let args = "--station hopper --command weight --timer-a 60s --capture c.pcapng";
    let mut poll = Process::start(&mut with_table(
        &dir,
        &format!("poll --line {} {args}", pty.path),
    ));
    pty.master.expect(POLL).say(ANSWER);
    assert!(poll.wait().success());
    assert_eq!(poll.stdout(), "7.5\n");

    assert!(decode(&dir, "c.pcapng --table scale.toml").contains("hopper weight is 7.5"));
    let bare = decode(&dir, "c.pcapng");
    assert!(bare.contains("--table") && bare.contains(POLL), "{bare}");

    fs::write(dir.path().join("hex"), format!("{POLL} {ANSWER}")).unwrap();
    let pasted = "hex --protocol x328 --table scale.toml";
    assert!(decode(&dir, &format!("{pasted} --dialect scale")).contains("hopper weight is 7.5"));
    assert!(decode(&dir, pasted).contains("looks like the scale dialect"));
}

#[test]
fn it_is_simulated_on_a_port_and_scanned() {
    let dir = folder();
    let port = free_port();
    let args = format!("simulate --line listen:{port} plant.toml");
    let mut plant = Process::start(&mut with_table(&dir, &args));
    plant.wait_for_output(&port.to_string());
    let line = format!("--line tcp:127.0.0.1:{port} --dialect scale --timer-a 60s");
    succeeds(&mut with_table(
        &dir,
        &format!("select {line} --station b --command 10 8.25"),
    ));
    let found = succeeds(&mut with_table(
        &dir,
        &format!("scan {line} --addresses B --wait 60s"),
    ));
    assert!(
        found.contains("hopper") && found.contains("weight 8.25"),
        "{found}"
    );

    let mut untold = Process::start(&mut x328(&format!("scan {line}")));
    assert_eq!(untold.wait().code(), Some(2));
    assert!(untold.stderr().contains("is not a dialect"));
}

#[test]
fn the_daemon_speaks_it_and_its_clients_need_no_table() {
    let mut pty = Pty::new();
    let settings = "dialect = 'scale', tables = ['scale.toml'], timer_a = '60s'";
    let config = format!(
        "[lines.own]\nprotocol = 'x328'\nline = 'sim'\nx328 = {{ {settings}, plant = 'plant.toml' }}\n\
         [lines.tap]\nprotocol = 'x328'\nline = '{}'\nx328 = {{ {settings}, role = 'listen' }}",
        pty.path
    );
    let daemon = Daemon::start_in(folder(), &config);
    let mut monitor = Process::start(&mut daemon.oldwire(&["monitor", "--line", "@own"]));
    monitor.wait_for_output("monitoring");
    let poll = "poll --line @own --station hopper --command weight";
    assert_eq!(succeeds(&mut through(&daemon, poll)), "7.5\n");
    monitor.wait_for_output("hopper weight is 7.5");
    let other_tables = "poll --line @own --station B --command 010 --table /dev/null";
    assert_eq!(succeeds(&mut through(&daemon, other_tables)), "7.5\n");

    let watch = Process::start(&mut through(&daemon, "watch --listen --line @tap"));
    wait_for("the exchange to be heard", || {
        pty.master.say(POLL).say(ANSWER);
        watch.stdout().contains("hopper,weight,7.5,,ok")
    });
}

#[test]
fn a_config_names_the_line_of_a_dialect_that_its_tables_lack() {
    let dir = folder();
    let config = "[lines.a]\nprotocol = 'x328'\nline = 'sim'\n[lines.a.x328]\n\
                  dialect = 'scales'\ntables = ['scale.toml']";
    let path = dir.path().join("a.toml");
    fs::write(&path, config).unwrap();
    let error = fails(oldwire(&["check"]).arg(&path));
    assert!(
        error.contains("line 5") && error.contains("did you mean \"scale\""),
        "{error}"
    );
}
