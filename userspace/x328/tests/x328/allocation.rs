//! An exchange allocates nothing.

use oldwire_station::Instant;
use oldwire_x328::{Address, Answer, Controller, Device, Dialect, Exchange, Node, Query, Settings};

use crate::script::exchange;

struct Constant;

impl Device for Constant {
    fn has(&self, _: Address) -> bool {
        true
    }

    fn poll(&mut self, _: &Query, value: &mut Vec<u8>) -> Answer {
        value.extend(b"1234");
        Answer::Yes
    }

    fn select(&mut self, _: &Query, _: &[u8]) -> Answer {
        Answer::Yes
    }
}

#[test]
fn once_the_buffers_have_grown() {
    for (dialect, address, command) in [
        (Dialect::SpiCcp, "22:20", "20:30"),
        (Dialect::Eurotherm, "01", "SL"),
        (Dialect::ControlTechniques, "11", "0121"),
        (Dialect::Rkc, "01", "S1"),
        (Dialect::Watlow, "4", "SP1"),
        (Dialect::Lecom, "01", "C0039.1"),
        (Dialect::Eppendorf, "21:20", "010"),
    ] {
        let (settings, now) = (Settings::new(dialect), Instant::ZERO);
        let (mut controller, mut node) = (Controller::new(settings), Node::new(settings));
        let poll = exchange(dialect, address, command);
        let select = Exchange::select(poll.address, poll.command.for_select());
        let mut both = || {
            for (exchange, sent, got) in [(poll, "", "1234"), (select, "1234", "")] {
                controller.start(now, exchange, sent.as_bytes()).unwrap();
                while let Some(bytes) = controller.poll_transmit() {
                    node.handle_input(now, bytes, &mut Constant);
                    controller.handle_input(now, node.poll_transmit().unwrap_or_default());
                }
                assert_eq!(
                    controller.poll_outcome().unwrap().unwrap().data,
                    got.as_bytes()
                );
            }
        };
        both();
        let counts = allocation_counter::measure(|| (0..100).for_each(|_| both()));
        assert_eq!(counts.count_total, 0, "{dialect}");
    }
}
