//! Chapter 2, one interface function at a time, with and without each subset.

use oldwire_pil::sim::BoxModel;
use oldwire_pil::{Chain, Command, Frame, Node, Reaction, Switch};
use oldwire_station::Instant;

use crate::bench::{ALL, Probe};
use crate::script::{Loop, boxed, served};

fn one(capabilities: &str) -> (Probe, Chain) {
    let probe = Probe::default();
    let chain = Chain::new([probe.at("1", capabilities)]);
    (probe, chain)
}

fn remote(remote: bool, lockout: bool) -> Command {
    Command::Remote { remote, lockout }
}

#[test]
fn r_and_d_echo_every_frame_that_is_not_for_the_device() {
    let probe = Probe::default();
    let mut bare = Chain::new([probe.at("1", "")]);
    for frame in (0..Frame::COUNT).map(Frame::new) {
        assert_eq!(bare.pass(frame), Some(frame));
    }
    assert!(probe.get().heard.is_empty() && probe.take_commands().is_empty());
}

#[test]
fn ah_holds_a_byte_until_the_device_is_ready_and_lets_idy_overtake_it() {
    let (probe, mut chain) = one("L1");
    chain.run("LAD1");
    probe.get().busy = true;
    chain.trace("DAB41> IDY00");
    assert_eq!(chain.poll(Instant::ZERO), None);
    probe.get().busy = false;
    assert_eq!(chain.poll(Instant::ZERO), Some(Frame::data(b'A', false)));
    assert_eq!(probe.get().heard, b"A");
}

#[test]
fn ah_gives_up_a_held_byte_for_ifc() {
    let (probe, mut chain) = one("L1");
    probe.get().busy = true;
    chain.run("LAD1 DAB41> IFC");
    probe.get().busy = false;
    assert_eq!(chain.poll(Instant::ZERO), None);
    assert_eq!(probe.get().heard, b"");
}

#[test]
fn sh_checks_each_byte_and_carries_a_service_request_on() {
    let (probe, mut chain) = one("T1");
    probe.get().to_say = b"ABC".into();
    chain.run("TAD1 SDA>DAB41 DAB(SRQ)41>DAB(SRQ)42 DAB42>DAB43 DAB55>ETE SDA{43}");
}

#[test]
fn l_hears_only_in_lacs() {
    let (probe, mut chain) = one("L1");
    chain.trace("DAB01 LAD2 RFC DAB02 LAD1 DAB03 RFC DAB04 NUL DAB05 RFC END06");
    chain.run("LAD2 [07] UNL [08] LAD1 IFC [09]");
    assert_eq!(probe.get().heard, [4, 6, 7]);
    assert_eq!(probe.get().ends, [1]);
}

#[test]
fn l2_listens_unaddressed_only_with_the_subset() {
    for (capabilities, heard) in [("L1,2", &b"A"[..]), ("L1", b"")] {
        let (probe, mut profile) = (Probe::default(), Probe::profile(capabilities));
        profile.switch = Switch::ListenOnly;
        Chain::new([probe.with_profile(profile)]).run("[41]");
        assert_eq!(probe.get().heard, heard);
    }
}

#[test]
fn l3_and_t6_unaddress_each_other() {
    for (capabilities, heard) in [("L1 T4", &b"A"[..]), ("L1,3 T4", b"")] {
        let (probe, mut chain) = one(capabilities);
        chain.run("LAD1 TAD1 [41]");
        assert_eq!(probe.get().heard, heard);
    }
    one("L1 T4").1.run("TAD1 LAD1 SAI{5A}");
    one("L1 T4,6").1.run("TAD1 LAD1 SAI");
}

#[test]
fn le_and_te_need_the_secondary_address_straight_after_the_primary() {
    let probe = Probe::default();
    let mut chain = Chain::new([probe.at("1.5", "LE1,3 TE4,6")]);
    chain.run(
        "LAD1 [01] NUL SAD5 [02] LAD1 SAD4 SAD5 [03] LAD2 SAD5 [04] LAD1 SAD5 [05] LAD1 SAD6 [06]",
    );
    chain.run("TAD1 SAI SAD5 SAI{5A} [07] TAD1 SAI{5A} SAD6 SAI TAD1 SAD5 TAD2 SAI TAD1 SAD5 LAD1 SAD5 SAI");
    assert_eq!(probe.get().heard, [5, 6]);
}

#[test]
fn t_answers_only_the_starts_that_it_has() {
    let answers = [
        "SDA{41}",
        "SST{01 02}",
        "SDI{50 52 4F 42 45 0D 0A}",
        "SAI{5A}",
    ];
    for subset in 1..=4 {
        let (probe, mut chain) = one(&format!("T{subset}"));
        probe.get().to_say = b"A".into();
        chain.run("SDA SST SDI SAI TAD1 TCT");
        for (number, answer) in (1..).zip(answers) {
            chain.run(if number == subset {
                answer
            } else {
                &answer[..3]
            });
        }
        for unaddress in ["UNT", "TAD2", "IFC"] {
            chain.run(&format!("TAD1 {unaddress} SDA SST SDI SAI"));
        }
    }
}

#[test]
fn t_resumes_data_but_restarts_an_id_after_nrd() {
    let (probe, mut chain) = one("T1,3");
    probe.get().to_say = b"ABCD".into();
    probe.get().end = true;
    chain.run("TAD1 SDA{41 42...} SDI{50 52...} SDI{50...} SDA>DAB43 DAB43>END44 END44>ETO");
}

#[test]
fn c4_takes_control_only_as_the_talker() {
    let mut node: Node = Probe::default().at("1", "T4 C1,4");
    let mut react = |frame: &str| node.handle(Instant::ZERO, frame.parse().unwrap());
    assert!(matches!(react("TCT"), Reaction::Send(_)));
    react("TAD1");
    assert_eq!(react("TCT"), Reaction::TakeControl);
    one("T4 C1").1.run("TAD1 TCT");
}

#[test]
fn dc_dt_and_dd_follow_their_subsets_and_the_addressing() {
    use Command::{Clear, Listener, Talker, Trigger};
    let cases: [(&str, &[Command]); 5] = [
        ("", &[]),
        ("DC1", &[Clear]),
        ("DC2", &[Clear, Clear]),
        ("DT1", &[Trigger]),
        ("DD1", &[Listener(31), Talker(4)]),
    ];
    for (functions, commands) in cases {
        let (probe, mut chain) = one(&format!("L1 T1 {functions}"));
        chain.run(
            "SDC GET DDL1 DDT2 DCL LAD1 SDC GET DDL31 DDT3 ELN NOP UNL TAD1 SDC GET DDL5 DDT4",
        );
        assert_eq!(probe.take_commands(), commands, "{functions}");
    }
}

#[test]
fn pp_answers_on_its_bit_in_either_sense() {
    let (probe, mut chain) = one("L1 PP1");
    chain.run("PPE01 IDY00 LAD1 PPE08 UNL IDY01>IDY81 IFC IDY00>IDY80");
    probe.get().service = Some(1);
    chain.run("IDY00 LAD1 PPE13 UNL IDY00>IDY04 PPD IDY04 LAD1 PPD IDY00 PPE11 UNL PPU IDY00");
    one("L1").1.run("LAD1 PPE01 IDY00");
}

#[test]
fn sr_marks_data_and_idy_until_it_is_polled() {
    let (probe, mut chain) = one("T2 SR1");
    probe.get().service = Some(1);
    chain.run("IDY00>IDY(SRQ)00 END41>END(SRQ)41 NUL ETO TAD1 SST>DAB41 DAB41>DAB02 DAB02>ETO");
    // SRHS: the status keeps its bit, but no more frames are marked.
    chain.run("IDY00 SST{41 02}");
    probe.get().service = Some(2);
    chain.run("IDY00>IDY(SRQ)00");
    probe.get().service = None;
    chain.run("IDY00 SST{01 02}");

    let (probe, mut chain) = one("T2");
    probe.get().service = Some(1);
    chain.run("IDY00 TAD1 SST{01 02}");
}

#[test]
fn sr2_sends_its_own_idy_only_between_ear_and_the_next_command() {
    let request = "IDY(SRQ)00".parse().ok();
    for (functions, script, sent) in [
        ("SR2", "EAR", request),
        ("SR2", "EAR LPD", request),
        ("SR2", "EAR NUL EAR", request),
        ("SR2", "EAR NUL", None),
        ("SR2", "EAR UNL", None),
        ("SR2", "EAR TAD9", None),
        ("SR2", "EAR DDL3", None),
        ("SR2", "EAR NOP", None),
        ("SR2", "EAR REN", None),
        ("SR2", "NUL", None),
        ("SR1", "EAR", None),
    ] {
        let (probe, mut chain) = one(&format!("T2 {functions}"));
        chain.run(script);
        assert_eq!(chain.poll(Instant::ZERO), None);
        probe.get().service = Some(1);
        assert_eq!(chain.poll(Instant::ZERO), sent, "{functions} {script}");
        assert_eq!(chain.poll(Instant::ZERO), None);
    }
}

#[test]
fn aa_takes_one_address_and_aau_leaves_it_addressed() {
    let (_, mut chain) = one("T4 AA1");
    chain.run("IAA AES0 AMP1 AAD30>IAA AAD2 TAD1 SAI IFC TAD30 SAI{5A} AAU SAI{5A} TAD30 SAI TAD1 SAI{5A}");
    one("T4").1.run("AAD5 TAD1 SAI{5A}");
}

#[test]
fn ae_takes_the_primary_address_that_follows_its_secondary() {
    let mut chain = Chain::new([(); 2].map(|()| Probe::default().node("TE4 AE1")));
    chain.run("AAD1 AEP9 AES30>IES IEP AEP3 AES0>AES1 AEP4 AES0 AEP5");
    let addresses: Vec<_> = chain
        .nodes()
        .iter()
        .map(|node| node.address().unwrap().to_string())
        .collect();
    assert_eq!(addresses, ["3.30", "4.0"]);
    chain.run("TAD4 SAD0 SAI{5A} AAU AES0>AES2");
}

#[test]
fn am_takes_a_block_of_secondary_addresses() {
    let probe = Probe::default();
    let mut chain = Chain::new([3, 31].map(|functions| {
        let mut profile = Probe::profile("LE1 TE4 AM1");
        profile.functions = functions;
        probe.with_profile(profile)
    }));
    chain.run("ZES AMP1>AMP3 AMP1 ZES>NES3 ZES>IES ZES");
    chain.run("TAD1 SAD2 SAI{5A} SAD3 SAI LAD2 SAD30 [41]");
    assert_eq!(
        probe.take_commands(),
        [Command::Function(2), Command::Function(30)]
    );
    assert_eq!(probe.get().heard, b"A");
}

#[test]
fn rl_goes_through_its_four_states() {
    let (probe, mut chain) = one("L1 RL2");
    let press = |chain: &mut Chain| {
        probe.get().button = true;
        chain.poll(Instant::ZERO);
    };
    chain.run("LAD1 LLO REN");
    assert_eq!(probe.take_commands(), []);
    chain.run("LAD1");
    press(&mut chain);
    assert_eq!(
        probe.take_commands(),
        [remote(true, false), remote(false, false)]
    );
    chain.run("LLO LAD1 UNL GTL");
    press(&mut chain);
    assert_eq!(
        probe.take_commands(),
        [remote(false, true), remote(true, true)]
    );
    chain.run("LAD1 GTL NRE LAD1");
    assert_eq!(
        probe.take_commands(),
        [remote(false, true), remote(false, false)]
    );

    for (functions, commands) in [("RL1", &[remote(true, false)][..]), ("RL0", &[])] {
        let (probe, mut chain) = one(&format!("L1 {functions}"));
        chain.run("REN LLO LAD1");
        assert_eq!(probe.take_commands(), commands);
    }
}

#[test]
fn pd_sleeps_after_lpd_and_rfc_and_wakes_as_at_power_on() {
    let (probe, mut chain) = one(ALL);
    chain.run("AAD7>AAD8 TAD7 LPD NUL> NUL SAI AAD7>AAD8");
    chain.trace("LPD NUL RFC NUL RFC");
    probe.get().force_on = true;
    chain.run("LPD NUL");
    one("L1").1.run("LPD NUL");
}

#[test]
fn pd_waits_for_the_real_rfc_wherever_the_line_shows_it() {
    fn check(line: &mut impl Loop) {
        // Any other frame ends the power-down, and the RFC after it is an ordinary one.
        for other in ["IDY00", "DAB41", "ETO", "NUL"] {
            line.trace(&format!("LPD {other} RFC IDY00"));
        }
        line.trace("LPD RFC IDY00> IDY00 LPD RFC RFC> RFC");
    }
    let node = || [Probe::default().at("1", ALL)];
    check(&mut served(node()));
    // Settings cannot tell this box from one that hides RFC, so the first RFC does.
    let mut fpga = boxed(BoxModel::Fpga, node());
    fpga.run("IFC");
    check(&mut fpga);
    for model in [BoxModel::PilBox, BoxModel::Tulip, BoxModel::Hipi] {
        boxed(model, node()).run("IFC LPD IDY00> IDY00");
    }
}

#[test]
fn a_listener_still_hears_after_a_power_down_that_was_broken_off() {
    let probe = Probe::default();
    served([probe.at("1", ALL)]).trace("LAD1 RFC LPD IDY00 RFC DAB41");
    assert_eq!(probe.get().heard, b"A");
}

#[test]
fn t4_sends_every_byte_of_an_accessory_id_and_restarts_it_after_nrd() {
    let mut profile = Probe::profile("T4 AA1");
    profile.accessory_rest = vec![0x01, 0xFF];
    let node = Probe::default().with_profile(profile);
    served([node]).run("AAD1>AAD2 TAD1 SAI{5A 01...} SAI{5A 01 FF}");
}

#[test]
fn listeners_may_share_an_address() {
    let probes = [Probe::default(), Probe::default()];
    served(probes.iter().map(|probe| probe.at("7", "L1"))).run("LAD7 [41]");
    assert!(probes.iter().all(|probe| probe.get().heard == b"A"));
}
