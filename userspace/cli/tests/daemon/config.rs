use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::PLANT;
use crate::common::*;

pub fn check(dir: &TempDir, config: impl AsRef<[u8]>) -> Command {
    fs::write(dir.path().join("a.toml"), config).unwrap();
    let mut command = oldwire(&["check", "a.toml"]);
    command
        .current_dir(dir)
        .env("OLDWIRE_DIR", dir.path().join("run"));
    command
}

#[test]
fn each_fault_is_given_its_line_and_its_cure() {
    let dir = TempDir::new().unwrap();
    let socket = |path, address| {
        format!("{PLANT}[[lines.plant.sockets]]\npath = '{path}'\naddress = '{address}'")
    };
    for (config, line, cure) in [
        (
            PLANT.replace("protocol", "Protocl"),
            2,
            "did you mean `protocol`?",
        ),
        (PLANT.replace("x328", "x238"), 2, "did you mean `x328`?"),
        (
            PLANT.replace("sim", "/dev/ttyS0,buad=9600"),
            3,
            "did you mean `baud`?",
        ),
        (
            PLANT.replace("sim", "sim,wire=bare"),
            3,
            "no meaning for this protocol",
        ),
        (PLANT.replace("sim", "@plant"), 3, "@NAME is for commands"),
        (PLANT.replace("plant", "'../up'"), 1, "rename it"),
        (PLANT.replace("lines.", "line."), 1, "did you mean `lines`?"),
        (format!("version = 2\n{PLANT}"), 1, "`version = 1` only"),
        (
            format!("{PLANT}group = 'no-such-group'"),
            4,
            "does not exist",
        ),
        (
            format!("{PLANT}[lines.plant.mode4]"),
            2,
            "has a `mode4` table",
        ),
        (
            format!("{PLANT}[lines.plant.x328]\ndialet = 'rkc'"),
            5,
            "did you mean `dialect`?",
        ),
        (format!("{PLANT}hold_idle = '0s'"), 4, "100ms to 168h"),
        (socket("dryer.sock", "22:20"), 4, "drop the .sock"),
        (socket("dryer", "nowhere"), 6, "`address`: "),
    ] {
        let error = fails(&mut check(&dir, &config));
        assert!(
            error.contains(&format!("a.toml, line {line}: ")) && error.contains(cure),
            "{config}\n{error}"
        );
    }
}

#[test]
fn a_config_from_windows_reads_the_same_and_checking_makes_nothing() {
    let dir = TempDir::new().unwrap();
    let saved = format!(
        "\u{FEFF}{}",
        PLANT.replace('\n', " \r\n").replace("'x328'", "' X328 '")
    );
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [saved.as_bytes(), &utf16] {
        assert_eq!(
            succeeds(&mut check(&dir, bytes)),
            "plant: x328 on sim\nThe config is valid.\n"
        );
    }
    assert_eq!(dir.path().read_dir().unwrap().count(), 1);
}

#[test]
fn the_manuals_config_serves() {
    let manual = fs::read_to_string(repository("docs/configuration.md")).unwrap();
    let daemon = Daemon::start(
        manual
            .split("```toml")
            .nth(1)
            .unwrap()
            .split("```")
            .next()
            .unwrap(),
    );
    assert!(succeeds(&mut daemon.oldwire(&["pil", "scan", "--line", "@loop"])).contains("PRINTER"));
}
