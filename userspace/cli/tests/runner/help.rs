//! The help's groups, and one word for one thing.

use crate::common::*;
use crate::watch::command;

#[test]
fn the_help_groups_the_commands_by_job() {
    let help = succeeds(&mut command("--help"));
    let place = |text| {
        help.find(text)
            .unwrap_or_else(|| panic!("no {text:?} in {help}"))
    };
    assert!(
        place("Get started:") < place("  demo ") && place("  demo ") < place("Talk to equipment:")
    );
    assert!(place("Talk to equipment:") < place("  bsc, bisync "));
    assert!(
        place("Options:") < place("--detailed-exit")
            && place("--detailed-exit") < place("A LINE is")
    );
}

#[test]
fn each_name_of_bisync_does_everything() {
    let script = repository("examples/selftest.dcs");
    let trace = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&trace, "> 2D").unwrap();
    for name in ["bsc", "bisync", "dcs", "dcs1c"] {
        assert!(succeeds(&mut command(&format!("{name} receive --line sim"))).contains("3780"));
        succeeds(command(&format!("{name} run --line sim")).arg(&script));
        let decode = format!("decode --bare --protocol {}", name.to_uppercase());
        assert!(succeeds(command(&decode).arg(trace.path())).contains("ENQ"));
        assert!(fails(&mut command(&format!("simulate {name} --line sim"))).contains("real port"));
    }
}
