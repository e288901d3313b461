//! The commands of a line that is down.

use oldwire_dcs1c::*;
use oldwire_station::engine::Signals;
use oldwire_station::{Action, Context, EndpointId, Request, Station, Ticket};

use crate::bench::*;

/// A station with a phone book and no host, so that every action can be seen.
struct Dialler(Dcs1c, Context);

impl Dialler {
    fn new() -> Self {
        let mut features = Features::default();
        features
            .phone_book
            .insert("16126334758".into(), "tcp:127.0.0.1:2703".into());
        let config = features.engine_config();
        let mut dialler = Self(
            Dcs1c::new(features, Conversation::default(), config).answering_calls(true),
            Context::default(),
        );
        dialler
            .0
            .open(&mut dialler.1, EndpointId(1), "adapter")
            .unwrap();
        dialler
    }

    fn issue(&mut self, order: Order) -> Vec<String> {
        let ticket = Ticket {
            endpoint: EndpointId(1),
            serial: 0,
        };
        self.0
            .request(&mut self.1, ticket, Request::send(order.encode()));
        self.actions()
    }

    fn actions(&mut self) -> Vec<String> {
        let mut seen = Vec::new();
        while let Some(action) = self.1.next_action() {
            seen.push(match action {
                Action::Call(line) => format!("call {line}"),
                Action::HangUp => "hang up".into(),
                Action::Signal(raised, _) => format!("DTR {}", raised == Signals::DTR),
                Action::Complete(_, outcome) => {
                    let ending = Ending::decode(&outcome.data).unwrap();
                    format!(
                        "{:02X} {} {}",
                        ending.status.0, ending.sense, ending.output_residual
                    )
                }
                _ => continue,
            });
        }
        seen
    }
}

#[test]
fn dial_calls_the_listed_line_and_disconnect_hangs_up() {
    let mut dialler = Dialler::new();
    let number = order(0x05, "01 06 01 02 0D 06 03 03 04 07 05 08 0C 09 09");
    assert_eq!(
        dialler.issue(number),
        ["DTR true", "call tcp:127.0.0.1:2703"]
    );
    assert_eq!(dialler.issue(order(0x31, "2D")), ["10 none 1"]);
    dialler.0.line_up(&mut dialler.1);
    assert_eq!(dialler.actions(), ["0C none 2"]);
    assert_eq!(
        dialler.issue(order(0x13, "")),
        ["0C none 0", "DTR false", "hang up"]
    );
    assert_eq!(dialler.issue(order(0x10, "")), ["0C none 0", "DTR true"]);
}

#[test]
fn no_call_is_answered_after_disconnect_until_dtr_is_raised() {
    // SET DTR, and LOOK FOR SYN.
    for raise in [0x10, 0x06] {
        let mut dialler = Dialler::new();
        dialler.issue(order(0x13, ""));
        dialler.0.line_up(&mut dialler.1);
        assert_eq!(dialler.actions(), ["hang up"]);
        assert_eq!(
            dialler.issue(order(0x31, "2D")),
            ["0E intervention required 1"]
        );
        dialler.0.line_down(&mut dialler.1);
        assert!(dialler.issue(order(raise, "")).contains(&"DTR true".into()));
        dialler.0.line_up(&mut dialler.1);
        assert!(dialler.actions().is_empty());
    }
}

#[test]
fn a_conversation_answers_calls_once_the_program_that_hung_up_has_gone() {
    let mut dialler = Dialler::new();
    dialler.issue(order(0x13, ""));
    let Dialler(station, cx) = &mut dialler;
    station.close(cx, EndpointId(1));
    station.open(cx, EndpointId(2), "bisync").unwrap();
    station.line_up(cx);
    assert!(!dialler.actions().contains(&"hang up".into()));
}

#[test]
fn dial_abandons_an_unanswered_call_and_calls_nothing_unlisted() {
    let mut dialler = Dialler::new();
    assert_eq!(
        dialler.issue(Order::dial("555-0100").unwrap()),
        ["0E abandon call 0"]
    );
    assert_eq!(dialler.issue(order(0x05, "01 06")), ["0E format error 2"]);
    dialler.issue(Order::dial("1 (612) 633-4758").unwrap());
    let deadline = dialler.0.poll_timeout().unwrap();
    assert_eq!(deadline - dialler.1.now(), ms(20_000));
    dialler.1.set_now(deadline);
    dialler.0.handle_timeout(&mut dialler.1);
    assert_eq!(
        dialler.actions(),
        ["0E abandon call 0", "DTR false", "hang up"]
    );
}

#[test]
fn only_dcs_test_can_send_with_no_line() {
    let mut down = Dialler::new();
    assert_eq!(down.issue(order(0x07, "")), ["0E intervention required 0"]);
    assert_eq!(
        down.issue(order(0x31, "2D")),
        ["0E intervention required 1"]
    );
    assert_eq!(down.issue(order(0x0B, "")), ["0C none 0"]);
    assert_eq!(down.issue(order(0x31, "2D")), ["0C none 0"]);
}
