//! Each rule passes the honest cases, and catches the wrongs that are planted here.

use oldwire_judge::campaign::{Tally, scenario_of};
use oldwire_judge::job::Ending::{
    self, Crashed, Done, Failed, Hung, Left, NotDelivered, Signal, Unconfirmed,
};
use oldwire_judge::job::Job;
use oldwire_judge::plan::{Plan, Target};
use oldwire_judge::rules::Kind::{
    self, BadStop, Crash, Damage, FalseNotDelivered, FalseSuccess, Hang, Loss,
};
use oldwire_judge::rules::{self, Offer, Wrong};
use oldwire_judge::text::{from_ebcdic, message, to_ebcdic};

const A: &str = "A000 A001\nA002 A003\n";
const A_START: &str = "A000 A001\n";
const A_END: &str = "A002 A003\n";
const B: &str = "B000 B001\n";
const SIGINT: i32 = 2;
const SIGKILL: i32 = 9;
const SIGSEGV: i32 = 11;

fn kinds(wrongs: impl IntoIterator<Item = Wrong>) -> Vec<Kind> {
    wrongs.into_iter().map(|wrong| wrong.kind).collect()
}

fn reader(ending: Ending, output: &str) -> Job {
    let mut job = Job::new("reader", ending);
    job.output = output.into();
    job
}

fn signalled(ending: Ending, signal: i32) -> Job {
    let mut job = Job::new("victim", ending);
    job.signal = Some(signal);
    job
}

/// The verdict on `paper` after A ended thus, and B succeeded.
fn printed(ending: Ending, paper: &[&str]) -> Vec<Kind> {
    let jobs = [
        Job::new("A", ending).with_input(A),
        Job::new("B", Done).with_input(B),
    ];
    kinds(rules::sent(&jobs, &paper.concat()))
}

/// The far end has given up all of A, and still has B.
fn offers() -> [Offer; 2] {
    [(A, A.len()), (B, 0)].map(|(text, acknowledged)| Offer {
        text: text.into(),
        acknowledged,
    })
}

fn read(readers: &[Job], log: &str) -> Vec<Kind> {
    kinds(rules::received(&offers(), readers, log))
}

#[test]
fn a_message_is_its_tag_and_a_count_in_either_code() {
    assert_eq!(message('A', 2, 2), A);
    assert_eq!(
        to_ebcdic("AJS 09\n"),
        [0xC1, 0xD1, 0xE2, 0x40, 0xF0, 0xF9, 0x1E]
    );
    assert_eq!(
        from_ebcdic(&[0xC9, 0xD9, 0xE9, 0x40, 0x40, 0x1E, 0xCA]),
        "IRZ\n?"
    );
}

#[test]
fn a_send_that_succeeded_is_there_once_whole_and_in_one_piece() {
    assert_eq!(printed(Done, &[A, B]), []);
    assert_eq!(printed(Done, &[B, A]), []);
    let planted: [&[&str]; 7] = [
        &[B],
        &[A_START, B],
        &[A, A, B],
        &[A, A_END, B],
        &[A_END, A_START, B],
        &[A_START, B, A_END],
        &["A000 A001 A002 A003\n", B],
    ];
    for paper in planted {
        assert_eq!(printed(Done, paper), [FalseSuccess], "{paper:?}");
    }
}

#[test]
fn not_delivered_allows_not_one_byte() {
    assert_eq!(printed(NotDelivered, &[B]), []);
    assert_eq!(printed(NotDelivered, &["A", B]), [FalseNotDelivered]);
    assert_eq!(printed(NotDelivered, &[A, B]), [FalseNotDelivered]);
}

#[test]
fn any_other_send_leaves_at_most_its_start() {
    for ending in [Failed, Left, Unconfirmed, Signal(SIGKILL)] {
        for start in ["", "A00", A_START, A] {
            assert_eq!(printed(ending, &[start, B]), []);
        }
        assert_eq!(printed(ending, &[A_END, B]), [Damage]);
        assert_eq!(printed(ending, &[A_START, A, B]), [Damage]);
    }
    assert_eq!(printed(Done, &[A, B, "C000"]), [Damage]);
    assert_eq!(printed(Done, &["#", A, B]), [Damage]);
}

#[test]
fn a_reader_that_succeeded_has_a_whole_message_of_its_own() {
    assert_eq!(read(&[reader(Done, A), reader(Done, B)], ""), []);
    assert_eq!(read(&[reader(Failed, A_START), reader(Done, A)], ""), []);
    assert_eq!(
        read(&[reader(Done, A), reader(Done, A)], ""),
        [FalseSuccess]
    );
    assert_eq!(
        read(&[reader(Done, A), reader(Done, "")], ""),
        [FalseSuccess]
    );
    assert_eq!(
        read(&[reader(Left, A_START), reader(Done, A_END)], ""),
        [FalseSuccess]
    );
    assert_eq!(
        read(&[reader(Done, A_START), reader(Failed, A_END)], ""),
        [FalseSuccess]
    );
    assert_eq!(read(&[reader(Done, &[A, B].concat())], ""), [FalseSuccess]);
    assert_eq!(read(&[reader(NotDelivered, A)], ""), [FalseNotDelivered]);
}

#[test]
fn acknowledged_data_is_kept_passed_on_or_logged_as_lost() {
    let killed = reader(Signal(SIGKILL), A_START);
    assert_eq!(read(&[killed.clone(), reader(Failed, A_END)], ""), []);
    for file in [A_END.into(), to_ebcdic(A_END)] {
        let mut keeper = killed.clone();
        keeper.kept = file;
        assert_eq!(read(&[keeper], ""), []);
    }
    let readers = [killed];
    assert_eq!(read(&readers, "near: 10 bytes from 7A:63 are lost"), []);
    assert_eq!(read(&readers, ""), [Loss]);
    assert_eq!(read(&readers, "near: the line was lost"), [Loss]);
}

#[test]
fn one_notice_does_not_answer_for_two_losses() {
    let mut offers = offers();
    offers[1].acknowledged = B.len();
    let wrongs = rules::received(&offers, &[], "10 bytes are lost");
    assert_eq!(kinds(wrongs), [Loss]);
}

#[test]
fn an_answer_belongs_to_its_question() {
    assert_eq!(
        kinds(rules::answered(&reader(Done, "=A100\r\n"), "=A100")),
        []
    );
    assert_eq!(kinds(rules::answered(&reader(Failed, ""), "=A100")), []);
    for output in ["=B100\n", "=A10\n", ""] {
        assert_eq!(
            kinds(rules::answered(&reader(Done, output), "=A100")),
            [FalseSuccess]
        );
    }
}

#[test]
fn a_file_under_its_own_name_is_whole() {
    let copied = |ending, copy: Option<&str>| {
        kinds(rules::copied(
            &reader(ending, ""),
            copy.map(str::as_bytes),
            A.as_bytes(),
        ))
    };
    assert_eq!(copied(Done, Some(A)), []);
    assert_eq!(copied(Failed, Some(A)), []);
    assert_eq!(copied(Failed, None), []);
    assert_eq!(copied(Done, None), [FalseSuccess]);
    assert_eq!(copied(Done, Some(B)), [FalseSuccess]);
    assert_eq!(copied(Failed, Some(A_START)), [Damage]);
    assert_eq!(copied(NotDelivered, Some(A)), [FalseNotDelivered]);

    let left = |file| kinds(rules::whole_or_absent(&reader(Failed, ""), file, &offers()));
    assert_eq!(left(""), []);
    assert_eq!(left(A), []);
    assert_eq!(left(A_START), [Damage]);
}

#[test]
fn a_map_calls_only_true_sectors_good() {
    let map = "# a comment\n0x00000002 ? 1\n0x00000000 0x00000002 +\n0x00000002 0x00000002 ?\n";
    let stored = |image: &[u8]| kinds(rules::stored(&reader(Failed, ""), image, map, b"disc"));
    assert_eq!(stored(b"di\0\0"), []);
    assert_eq!(stored(b"d\0\0\0"), [FalseSuccess]);
    assert_eq!(stored(b"d"), [FalseSuccess]);
}

#[test]
fn an_interrupted_listing_names_a_line_that_skips_nothing() {
    let resumable = |signal, errors: &str| {
        let mut job = signalled(Signal(signal), signal).with_input(A);
        job.errors = errors.into();
        kinds(rules::resumable(&job, A_START))
    };
    assert_eq!(resumable(SIGINT, "go on with --from 2"), []);
    assert_eq!(resumable(SIGKILL, ""), []);
    assert_eq!(resumable(SIGINT, "go on with --from 3"), [FalseSuccess]);
    assert_eq!(resumable(SIGINT, ""), [BadStop]);
}

#[test]
fn a_watch_has_each_stations_own_value_once_a_period() {
    let values = [("01".into(), "111.5".into()), ("02".into(), "222.5".into())];
    let watched = |rows: &[&str]| {
        kinds(rules::watched(
            &reader(Done, &format!("header\n{}", rows.join("\n"))),
            &values,
            1,
        ))
    };
    let first = "T,01,PV,111.5,,ok,";
    assert_eq!(watched(&[first, "T,02,PV,222.5,,ok,"]), []);
    assert_eq!(watched(&[first, "T,02,PV,,,silence,\"no, none\""]), []);
    assert_eq!(watched(&[first, "T,02,PV,111.5,,ok,"]), [FalseSuccess]);
    assert_eq!(watched(&[first]), [FalseSuccess]);
    assert_eq!(
        watched(&[first, first, "T,02,PV,222.5,,ok,"]),
        [FalseSuccess]
    );
    assert_eq!(watched(&[first, "T,02,PV,22"]), [Damage]);
}

#[test]
fn a_signalled_command_dies_by_its_signal_and_nothing_hangs_or_crashes() {
    let conduct = |job: Job| kinds(rules::conduct(&job, true));
    assert_eq!(conduct(signalled(Signal(SIGINT), SIGINT)), []);
    assert_eq!(conduct(signalled(Done, SIGINT)), []);
    assert_eq!(conduct(reader(Failed, "")), []);
    assert_eq!(conduct(signalled(Failed, SIGINT)), [BadStop]);
    assert_eq!(conduct(signalled(NotDelivered, SIGINT)), [BadStop]);
    assert_eq!(conduct(signalled(Signal(SIGSEGV), SIGINT)), [Crash]);
    assert_eq!(conduct(reader(Signal(SIGINT), "")), [Crash]);
    assert_eq!(conduct(reader(Crashed, "")), [Crash]);
    assert_eq!(conduct(signalled(Hung, SIGINT)), [Hang]);
}

#[test]
fn a_program_that_only_fails_does_not_pass() {
    assert_eq!(kinds(rules::undisturbed(&reader(Done, ""))), []);
    assert_eq!(
        kinds(rules::undisturbed(&reader(NotDelivered, ""))),
        [Kind::NeedlessFailure]
    );
    let mut tally = Tally::default();
    assert!(!tally.passes());
    tally.successes = 1;
    assert!(tally.passes());
    tally.wrongs.insert(Loss, 1);
    assert!(!tally.passes());
}

#[test]
fn a_thousand_seeds_give_every_scenario_every_kind_of_trial() {
    for scenario in oldwire_judge::SCENARIOS {
        let seeds = (0..1000).filter(|&seed| scenario_of(seed).name == scenario.name);
        let plans: Vec<Plan> = seeds.map(|seed| Plan::new(scenario, seed)).collect();
        let has =
            |kind: &dyn Fn(&Plan) -> bool| assert!(plans.iter().any(kind), "{}", scenario.name);
        has(&|plan| plan.direct);
        has(&|plan| plan.strike.is_none() && plan.fault.is_none());
        has(&|plan| plan.strike.is_some() && plan.fault.is_some());
        has(&|plan| {
            plan.strike
                .is_some_and(|strike| strike.target != Target::Daemon)
        });
        has(&Plan::stops_daemon);
        for way in scenario.ways {
            has(&|plan| plan.clients.iter().any(|client| client.way == *way));
        }
    }
}
