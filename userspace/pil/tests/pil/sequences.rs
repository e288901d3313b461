//! Section 5.5: our controller sends each sequence as it is printed.

use oldwire_pil::sim::Segment;
use oldwire_pil::{Chain, Controller, ControllerOptions, Frame, Identity, Switch, code, status};
use oldwire_station::engine::{PilLink, PilMode};
use oldwire_station::{Cause, Equipment, Hosted, Instant, Request, Rig, Side, Status};

use crate::bench::*;
use crate::script::{Loop, served};

fn probes<const N: usize>() -> ([Probe; N], Rig<Controller, Segment>) {
    let probes: [Probe; N] = std::array::from_fn(|_| Probe::default());
    let mut rig = ring(probes.iter().map(|probe| probe.node(ALL)));
    rig.ok("loop", control(code::SCAN, 0));
    rig.log = Some(Vec::new());
    (probes, rig)
}

#[test]
fn initial_system_power_on() {
    let mut rig = ring([]);
    rig.set_faults(|sent| sent.bytes.retain(|_| sent.time > Instant::ZERO + ms(600)));
    rig.ok("loop", control(code::CLEAR, 0));
    assert_eq!(rig.sent(Side::Near), "IFC IFC IFC IFC RFC DCL RFC");
}

struct SwitchedOnLate(Segment);

impl Equipment for SwitchedOnLate {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        if now > Instant::ZERO + ms(2500) {
            self.0.run(now, input, output);
        }
    }

    fn deadline(&self) -> Option<Instant> {
        None
    }
}

#[test]
fn talk_only_listen_only_system_power_on() {
    let switched = |probe: &Probe, capabilities, switch| {
        let mut profile = Probe::profile(capabilities);
        profile.switch = switch;
        probe.with_profile(profile)
    };
    let (meter, printer) = (Probe::default(), Probe::default());
    meter.get().to_say = b"+1V\n+2V\n".into();
    let talker = peripherals([switched(&meter, "T1,5", Switch::TalkOnly)]);
    let listener = Segment::new([switched(&printer, "L1,2", Switch::ListenOnly)]);
    let mut rig = Rig::new(
        talker,
        config(PilLink::Ring, PilMode::Cofi),
        SwitchedOnLate(listener),
    );
    rig.run_for(ms(5000));
    assert_eq!(
        rig.sent(Side::Near),
        "DAB2B DAB2B DAB2B DAB2B DAB31 DAB56 DAB0A DAB2B DAB32 DAB56 DAB0A"
    );
    assert_eq!(printer.get().heard, b"+1V\n+2V\n");
}

#[test]
fn a_talk_only_device_begins_again_when_it_has_more() {
    let (probe, mut profile) = (Probe::default(), Probe::profile("T1,5"));
    profile.switch = Switch::TalkOnly;
    let mut chain = Chain::new([probe.with_profile(profile)]);
    for byte in *b"AB" {
        assert_eq!(chain.poll(Instant::ZERO), None);
        probe.get().to_say = vec![byte];
        assert_eq!(chain.poll(Instant::ZERO), Some(Frame::data(byte, false)));
        assert_eq!(chain.pass(Frame::data(byte, false)), None);
    }
}

#[test]
fn data_transfer() {
    let ([first, second, talker], mut rig) = probes();
    talker.get().to_say = b"+2V".into();
    assert_eq!(
        rig.ok("3", Request::control(code::COPY, "1 2")).data,
        b"+2V"
    );
    assert_has(
        &rig.sent(Side::Near),
        "UNL RFC LAD1 RFC LAD2 RFC TAD3 RFC SDA DAB2B DAB32 DAB56 UNT",
    );
    assert_has(&rig.sent(Side::Far), "TAD3 RFC DAB2B DAB32 DAB56 ETO");
    // They come before the talker, so each byte reaches them after the controller.
    assert_eq!(
        (&first.get().heard[..], &second.get().heard[..]),
        (&b"+2V"[..], &b"+2V"[..])
    );
}

#[test]
fn controller_interruption_of_data_transmission() {
    let ([talker], mut rig) = probes();
    talker.get().to_say = (1..=8).collect();
    let first = rig.ok("1", Request::receive().with_arg(6));
    assert_eq!((first.data, first.more), (vec![1, 2, 3, 4, 5, 6], true));
    assert_has(&rig.sent(Side::Near), "DAB05 NRD DAB06 UNT");
    assert_has(&rig.sent(Side::Far), "DAB06 NRD ETO");
    assert_eq!(rig.ok("1", Request::receive()).data, [7, 8]);
}

#[test]
fn serial_poll() {
    let (asking, silent) = (Probe::default(), Probe::default());
    let mut rig = ring([silent.node("L1 AA1"), asking.node(ALL)]);
    asking.get().service = Some(1);
    assert_eq!(rig.ok("loop", control(code::PARALLEL_POLL, 0)).arg, 0x100);
    let statuses = status::parse_list(&rig.ok("loop", control(code::SERIAL_POLL, 0)).data);
    assert_eq!(
        statuses.unwrap(),
        [("2".parse().unwrap(), vec![0x41, 0x02])]
    );
    assert_has(
        &rig.sent(Side::Far),
        "UNL RFC TAD1 RFC SST UNL RFC TAD2 RFC DAB41 DAB02 ETO",
    );
    assert_eq!(rig.ok("loop", control(code::PARALLEL_POLL, 0)).arg, 0);
}

#[test]
fn parallel_poll_configuration_and_operation() {
    let ([first, _], mut rig) = probes();
    let poll = |rig: &mut Rig<_, _>| rig.ok("loop", control(code::PARALLEL_POLL, 0)).arg as u8;
    rig.ok("loop", control(code::PARALLEL_DISABLE, 0));
    rig.ok("1", control(code::PARALLEL_ENABLE, 8 + 2));
    assert_has(
        &rig.sent(Side::Near),
        "PPU RFC UNT RFC UNL RFC LAD1 RFC PPE13 RFC UNT RFC UNL RFC",
    );
    rig.ok("2", control(code::PARALLEL_ENABLE, 7));
    assert_eq!(poll(&mut rig), 0x80);
    first.get().service = Some(1);
    assert_eq!(poll(&mut rig), 0x84);
    rig.ok("2", control(code::PARALLEL_DISABLE, 0));
    assert_eq!(poll(&mut rig), 0x04);
}

#[test]
fn assign_auto_addresses() {
    let (_, mut rig) = probes::<3>();
    let devices = Identity::parse_list(&rig.ok("loop", control(code::SCAN, 0)).data).unwrap();
    assert!(rig.sent(Side::Near).starts_with("AAU RFC AAD1 "));
    assert!(rig.sent(Side::Far).starts_with("AAU RFC AAD4 "));
    assert_eq!(
        devices
            .iter()
            .map(|device| device.address.primary())
            .collect::<Vec<_>>(),
        [1, 2, 3]
    );
    assert_eq!(
        (devices[2].accessory, &devices[2].id[..]),
        (Some(0x5A), &b"PROBE"[..])
    );
}

#[test]
fn control_passing_that_is_declined() {
    let (_, mut rig) = probes::<1>();
    assert_eq!(
        rig.ask("1", control(code::PASS_CONTROL, 0)).status,
        Status::Refused
    );
    assert_has(&rig.sent(Side::Far), "TAD1 RFC TCT");
    rig.ok("1", Request::send("still ours"));
}

fn two_controllers() -> Rig<Controller, Hosted<Controller>> {
    let mut options = ControllerOptions::default();
    options.capabilities = "T2 C1,3,4,7".parse().unwrap();
    let satellite = Controller::new(options, config(PilLink::Ring, PilMode::Con));
    let config = satellite.config();
    controlling(ControllerOptions::default(), Hosted::new(satellite, config))
}

#[test]
fn control_passing_there_and_back() {
    let mut rig = two_controllers();
    let (theirs, _) = rig.far.open("controller").unwrap();
    let identify = rig.far.request(theirs, control(code::IDENTIFY, 0));
    // The satellite's request waits, and it asks for control as appendix D provides.
    assert_eq!(rig.ok("controller", control(code::STATUS, 0)).data, [0xE0]);
    let ours = rig.connect("controller");
    assert!(
        rig.call(ours, control(code::PASS_CONTROL, 0))
            .is_delivered()
    );
    assert_has(&rig.sent(Side::Near), "TAD1 RFC TCT NOP");

    let waiting = rig.near.request(ours, control(code::STATUS, 0));
    rig.run_for(ms(1000));
    let seen = Identity::parse_list(&rig.far.take_outcome(identify).unwrap().data).unwrap();
    assert_eq!(seen[0].id, b"OLDWIRE");
    assert!(rig.near.outcomes.is_empty());
    assert!(!rig.sent(Side::Far).contains("TCT"));

    let back = rig.far.request(theirs, control(code::PASS_CONTROL, 0));
    assert_eq!(rig.wait(waiting).data, [0x80]);
    assert!(rig.far.take_outcome(back).unwrap().is_delivered());
    let changes: Vec<_> = rig
        .near
        .events
        .iter()
        .map(|(_, event)| (event.code, event.arg))
        .collect();
    assert_eq!(changes, [(code::CONTROL, 0), (code::CONTROL, 1)]);
}

#[test]
fn only_the_system_controller_takes_control_back_with_ifc() {
    let mut rig = two_controllers();
    let (theirs, _) = rig.far.open("loop").unwrap();
    rig.ok("controller", control(code::PASS_CONTROL, 0));
    let forbidden = rig.far.request(theirs, control(code::INTERFACE_CLEAR, 0));
    rig.run_for(ms(1000));
    assert_eq!(
        rig.far.take_outcome(forbidden).unwrap().cause,
        Cause::FORBIDDEN
    );
    rig.ok("loop", control(code::INTERFACE_CLEAR, 0));
    assert_eq!(rig.ok("controller", control(code::STATUS, 0)).data, [0x80]);
    assert_eq!(
        rig.far
            .events
            .back()
            .map(|(_, event)| (event.code, event.arg)),
        Some((code::CONTROL, 0))
    );
}

#[test]
fn a_talker_and_a_listener_in_one_station_both_see_the_data() {
    let (talker, paper) = (Probe::default(), Paper::default());
    talker.get().to_say = b"HI\r\n".into();
    served([talker.node(ALL), paper.printer()]).run("AAD1>AAD3 LAD2 TAD1 SDA{48 49 0D 0A}");
    assert_eq!(paper.text(), "HI\n");
}

/// Section 1.3, in the bits of table 2-21.
#[test]
fn the_overviews_voltmeter_prints_its_reading() {
    let [voltmeter, printer] = [Probe::default(), Probe::default()];
    voltmeter.get().to_say = b"+2.658VDC\r\n".into();
    served([printer.at("2", ALL), voltmeter.at("3", ALL)]).trace(
        "43F 500 443 500 422 500 560>02B 02B>032 032>02E 02E>036 036>035 035>038 038>056 056>044 \
         044>043 043>00D 00D>00A 00A>540",
    );
    assert_eq!(printer.get().heard, b"+2.658VDC\r\n");
}
