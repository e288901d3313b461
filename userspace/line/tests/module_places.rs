//! The places `pins:` and `virtual:`, as far as they can be checked without the module.

use oldwire_engine::{Config, Kind};
use oldwire_line::Spec;

const WIRES: &str = "pins:pinctrl-bcm2711,txd=17,rxd=27,txc=22,rxc=23";

fn problem(text: &str, kind: Kind) -> String {
    let applied = text
        .parse()
        .and_then(|spec: Spec| spec.apply(Config::new(kind)));
    applied.map_or_else(|error| error.to_string(), |_| String::new())
}

#[test]
fn good_places_are_taken_in_any_case() {
    for text in [
        WIRES,
        &format!(
            "{WIRES}, RTS=0, role=DCE, baud=2400, carrier=switched, lead=8ms, invert=TXC+rts, engine=User"
        ),
        "virtual:32,baud=9600,errors=1e-5,slips=0,drops=0.001,droplength=40,seed=7,hear=all",
    ] {
        assert_eq!(problem(text, Kind::Sync), "");
    }
}

#[test]
fn each_mistake_is_named() {
    let with = |more| format!("{WIRES},{more}");
    for (text, expected) in [
        ("pins:,txd=1".into(), "gpiodetect"),
        ("pins:chip,txd=1,rxd=2,txc=3".into(), "add ,rxc=NUMBER"),
        (with("cts=22"), "`txc` and `cts` are both on line 22"),
        (with("dcd=65535"), "`dcd` must be"),
        (with("invert=cts"), "circuits that are wired"),
        (with("engine=kernel"), "auto, module or user"),
        (with("role=modem"), "dte or dce"),
        (with("carier=switched"), "did you mean `carrier`"),
        (with("role=dce"), "`baud` of 50 to 64000"),
        (with("wire=bare"), "with its SYNs"),
        ("virtual:1,baud=9600".into(), "2 to 32 lines"),
        ("virtual:2".into(), "`baud` of 1 to"),
        ("virtual:2,errors=5".into(), "a chance for each bit"),
        ("virtual:2,slips=nan".into(), "a chance for each bit"),
    ] {
        let problem = problem(&text, Kind::Sync);
        assert!(problem.contains(expected), "{text}: {problem}");
    }
    assert!(problem(WIRES, Kind::Async).contains("only a synchronous"));
}
