//! The controller's commands and typed calls, against the simulated loop.

use oldwire_client::pil::{self, Pil};
use oldwire_client::{Endpoint, Error, Status};
use serde_json::json;

use crate::bench::{Bench, assert_has, noise};
use crate::common::{PATIENCE, Process};

fn daemon(bench: &Bench) -> Process {
    bench.write(
        "d.toml",
        "[lines.loop]\nprotocol = \"pil\"\nline = \"sim\"\npil = { poll = \"10ms\" }\n",
    );
    let mut daemon = bench.start("serve d.toml");
    daemon.wait_for_output("is up");
    daemon
}

#[test]
fn scan_and_status_have_json() {
    let bench = Bench::new();
    let parse = |text: String| serde_json::from_str::<serde_json::Value>(&text).unwrap();
    let scan = parse(bench.ok("pil scan --line sim --json"));
    assert_eq!(
        scan[1],
        json!({ "address": "2", "accessory": "2E", "class": "printer", "id": "PRINTER" })
    );
    let status = parse(bench.ok("pil status --line sim --json"));
    assert_eq!(
        (&status[0]["status"], &status[0]["meaning"]),
        (&json!([0]), &json!("idle"))
    );
}

#[test]
fn an_instrument_is_read_from_a_script() {
    let bench = Bench::new();
    let _daemon = daemon(&bench);
    assert_eq!(bench.ok("pil query --line @loop F3"), "+4.70120E+3\n");
    bench.ok("pil write --line @loop -d simmeter F5");
    assert_eq!(
        bench.ok("pil read --line @loop -d 3 --raw"),
        "+1.50020E-1\r\n"
    );
    assert_eq!(bench.ok("pil read --line @loop --count 4"), "+1.5\n");
    bench.ok("pil control --line @loop clear");
    assert_eq!(bench.ok("pil read --line @loop"), "+1.23456E+0\n");
    bench.ok("pil control --line @loop -d instrument trigger");
    assert_eq!(
        bench.ok("pil watch --line @loop --count 1"),
        "3 SIMMETER: wants service; all is well\n"
    );
    assert_has(
        &bench.ok("pil frames --line @loop IFC tad1 SAI 010"),
        "563 SAI         -> 010 DAB 10\n010 DAB 10      -> 540 ETO\n",
    );
}

#[test]
fn mistakes_get_a_message_that_names_the_cure() {
    let bench = Bench::new();
    bench.fails(
        "pil read --line sim -d printer --wait 200ms",
        "nothing to say",
    );
    bench.fails("pil ls --line sim -d printer", "device 2 is not a drive");
    bench.fails(
        "pil ls --line sim -d drive#2",
        "the loop has no drive#2; it has 1 drive HDRIVE1",
    );
    bench.fails("pil ls --line sim -d 31", "0 to 30");
    bench.fails("pil write --line sim 5€", "not ASCII");
    bench.fails("pil scan --line @loop --timeout 1s", "the daemon's config");
    bench.fails("pil scan --line NEAR,box=acm", "not a ring");
}

#[test]
fn clients_that_put_at_once_do_not_spoil_the_directory() {
    let bench = Bench::new();
    let _daemon = daemon(&bench);
    let names = ["A", "B", "C"];
    let data = |name: &str| [name.as_bytes(), &noise(3000)].concat();
    names.iter().for_each(|name| bench.write(name, data(name)));
    let puts = names.map(|name| bench.start(&format!("pil put --line @loop {name} --type E214")));
    assert!(puts.into_iter().all(|mut put| put.wait().success()));
    bench.ok("pil get --line @loop A B C --as raw");
    assert!(
        names
            .iter()
            .all(|name| bench.read(&format!("{name}.raw")) == data(name))
    );
}

#[test]
fn the_typed_calls_work_through_a_socket() {
    let bench = Bench::new();
    let _daemon = daemon(&bench);
    let socket = bench.path("loop.sock").display().to_string();
    let connect =
        |target: &str| Endpoint::<Pil>::connect(&socket, &target.parse().unwrap()).unwrap();
    let (mut meter, mut drive) = (connect("accessory=5E"), connect("drive"));
    meter.call(pil::parallel_enable(2, true)).unwrap();
    meter.call(pil::trigger(&[])).unwrap();
    let poll = meter.call(pil::parallel_poll()).unwrap();
    assert_eq!((poll.bits, poll.service), (0x04, true));
    meter.call(pil::watch(true)).unwrap();
    let event = meter.wait_event(Some(PATIENCE)).unwrap().unwrap();
    assert_eq!(
        pil::service_request(&event),
        Some(("3".parse().unwrap(), vec![0x40]))
    );
    assert_eq!(
        meter
            .call(pil::copy_to(&["printer".parse().unwrap()]))
            .unwrap()
            .data,
        b"+1.23456E+0\r\n"
    );

    drive.call(pil::listener_command(4, [0x01, 0x02])).unwrap();
    assert_eq!(
        drive.call(pil::talker_command(3, 16)).unwrap().data,
        [0x01, 0x02, 0x00]
    );
    let Err(Error::Failed(outcome)) = drive.call(pil::read_sectors(5000, 1)) else {
        panic!("read past the end")
    };
    assert_eq!(
        (outcome.status, outcome.arg),
        (Status::Refused, pil::status::OUT_OF_RANGE.into())
    );
}

#[test]
fn clients_that_ask_at_once_each_get_their_own_answer() {
    let bench = Bench::new();
    let _daemon = daemon(&bench);
    let readings = [("F1", "+1.23456E+0\r\n"), ("F3", "+4.70120E+3\r\n")];
    let socket = bench.path("loop.sock").display().to_string();
    let ask_often = |question: &str, expected: &str| {
        let mut meter = Endpoint::<Pil>::connect(&socket, &"instrument".parse().unwrap()).unwrap();
        for _ in 0..50 {
            let mut answer = Vec::new();
            pil::query(
                &mut meter,
                question.as_bytes(),
                &Default::default(),
                &mut answer,
            )
            .unwrap();
            assert_eq!(answer, expected.as_bytes());
        }
    };
    std::thread::scope(|scope| {
        for (question, expected) in readings {
            scope.spawn(move || ask_often(question, expected));
        }
    });
}

#[test]
fn each_outcome_has_its_exit_status_and_its_json() {
    let bench = Bench::new();
    for (words, status) in [
        ("write -d plotter HELLO", 4),
        ("read -d printer --wait 100ms", 4),
        ("query -d printer --wait 100ms HELLO", 5),
        ("get NOSUCH", 1),
    ] {
        let mut process = bench.start(&format!("pil {words} --line sim --detailed-exit"));
        assert_eq!(process.wait().code(), Some(status), "{words}");
    }
    let said = crate::common::fails(&mut bench.command("pil ls --line sim -d printer --json"));
    let failure: serde_json::Value = serde_json::from_str(&said).unwrap();
    assert_eq!(failure["status"], "not delivered");
}
