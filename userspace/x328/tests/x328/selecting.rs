//! Each procedure and timer of SPI CCP V4.00 at a control station that selects.

use oldwire_x328::{Controller, Dialect, ErrorStatus, Reason};

use crate::script::*;

#[test]
fn a_select_sends_its_blocks_in_turn() {
    let mut control = spi_select(b"abcde");
    control
        .hears(READY)
        .says(&later(b"ab", false))
        .hears(ACK1)
        .says(&later(b"cd", false));
    control
        .hears(ACK0)
        .says(&later(b"e", true))
        .hears(ACK1)
        .says(EOT)
        .value();
}

#[test]
fn a_selection_that_is_not_answered_or_not_repeated_is_sent_again() {
    let mut control = spi_select(b"a");
    control
        .after(1000)
        .says(SELECT)
        .hears("22 21 20 31 20 10 30")
        .after(1000)
        .says(SELECT);
    let failure = control.after(1000).says(EOT).failure();
    assert_eq!((failure.reason, failure.in_doubt), (Reason::Garbled, false));
}

#[test]
fn a_refused_selection_is_repeated_only_if_noise_could_be_the_cause() {
    for (err, tries) in [
        (0x21, 3),
        (0x22, 3),
        (0x2C, 3),
        (0x60, 1),
        (0x24, 1),
        (0xA0, 1),
    ] {
        let mut control = spi_select(b"a");
        for next in (1..=tries).map(|n| if n < tries { SELECT } else { EOT }) {
            control.hears(&format!("{err:02X} 15")).says(next);
        }
        assert_eq!(
            control.failure().reason,
            Reason::Error(ErrorStatus::new(err))
        );
    }
}

#[test]
fn every_err_bit_has_words() {
    assert_eq!(
        ErrorStatus::new(0xFF).to_string(),
        "invalid data, command not ready, reserved bit 4, command not supported, \
         command not executed, invalid preamble, communication error (ERR FF)"
    );
    assert_eq!(
        ErrorStatus::new(0x60).to_string(),
        "command not ready (ERR 60)"
    );
}

#[test]
fn a_refused_block_is_sent_twice_more() {
    let (mut control, block) = (spi_select(b"a"), later(b"a", true));
    control
        .hears(READY)
        .says(&block)
        .hears("A4 15")
        .says(&block)
        .hears("A4 15")
        .says(&block);
    let failure = control.hears("A4 15").says(EOT).failure();
    assert_eq!(
        (failure.reason, failure.in_doubt),
        (Reason::Error(ErrorStatus::new(0xA4)), false)
    );
}

#[test]
fn timer_a_asks_for_the_reply_twice_and_the_last_block_is_then_in_doubt() {
    for (value, in_doubt) in [(&b"ab"[..], true), (b"abc", false)] {
        let mut control = spi_select(value);
        control.hears(READY).says(&later(b"ab", in_doubt));
        let failure = control
            .after(1000)
            .says(ENQ)
            .after(1000)
            .says(ENQ)
            .after(1000)
            .says(EOT)
            .failure();
        assert_eq!(
            (failure.reason, failure.in_doubt),
            (Reason::Silence, in_doubt)
        );
        assert_eq!(failure.to_string().contains("may or may not"), in_doubt);
    }
}

#[test]
fn the_answer_to_a_reply_request_says_whether_the_block_came() {
    let mut control = spi_select(b"abc");
    control
        .hears(READY)
        .says(&later(b"ab", false))
        .after(1000)
        .says(ENQ);
    control
        .hears(ACK0)
        .says(&later(b"ab", false))
        .after(1000)
        .says(ENQ);
    control
        .hears(ACK1)
        .says(&later(b"c", true))
        .hears(ACK0)
        .says(EOT)
        .value();
}

#[test]
fn a_wrong_acknowledgement_is_checked_before_an_intermediate_block_is_repeated() {
    let mut control = spi_select(b"abc");
    control
        .hears(READY)
        .says(&later(b"ab", false))
        .hears(ACK0)
        .says(ENQ);
    control
        .hears(ACK1)
        .says(&later(b"c", true))
        .hears(ACK1)
        .after(100)
        .says(&later(b"c", true));
    control.hears(ACK0).says(EOT).value();
}

#[test]
fn a_termination_interrupt_refuses_the_message() {
    let mut control = spi_select(b"ab");
    let failure = control
        .hears(READY)
        .says(&later(b"ab", true))
        .hears(EOT)
        .after(100)
        .says(EOT)
        .failure();
    assert_eq!(
        (failure.reason, failure.in_doubt),
        (Reason::Terminated, false)
    );

    let mut control = spi_select(b"ab");
    control
        .hears(READY)
        .says(&later(b"ab", true))
        .after(1000)
        .says(ENQ);
    assert!(control.hears(EOT).after(100).says(EOT).failure().in_doubt);
}

#[test]
fn a_withdrawn_select_is_aborted_unless_its_last_block_has_gone() {
    let mut control = spi_select(b"abc");
    control
        .hears(READY)
        .says(&later(b"ab", false))
        .end
        .withdraw();
    let failure = control.hears(ACK1).says(EOT).failure();
    assert_eq!(
        (failure.reason, failure.in_doubt),
        (Reason::Withdrawn, false)
    );

    let mut control = spi_select(b"ab");
    control
        .hears(READY)
        .says(&later(b"ab", true))
        .end
        .withdraw();
    control.after(1000).says(ENQ).hears(ACK1).says(EOT).value();
}

#[test]
fn a_select_that_is_withdrawn_before_its_first_block_aborts_that_block() {
    for (reply, wait) in [(NAK, 0), (ACK1, 0), ("", 1000)] {
        let mut control = spi_select(b"ab");
        control.end.withdraw();
        control.hears(READY).says("10 02 10 05").hears(reply);
        let failure = control.after(wait).says(EOT).failure();
        assert_eq!(failure.reason, Reason::Withdrawn);
        assert!(!failure.in_doubt);
    }
}

#[test]
fn a_block_abort_awaits_its_nak_and_is_followed_by_eot() {
    fn aborted() -> Script<Controller> {
        let mut select = exchange(Dialect::SpiCcp, "22:20", "20:31");
        select.abort = true;
        let mut control = Script::controller(small_blocks());
        control.start(select, Some(b"ab\x10c")).says(SELECT);
        control.hears(READY).says(&later(b"ab", false));
        control.hears(ACK1).says("10 02 10 10 63 10 05");
        control
    }
    let fate = |control: &mut Script<Controller>| {
        let failure = control.says(EOT).failure();
        (failure.reason, failure.in_doubt)
    };
    assert_eq!(fate(aborted().hears(NAK)), (Reason::Withdrawn, false));
    let mut unanswered = aborted();
    unanswered.after(1000).says(ENQ).after(1000).says(ENQ);
    assert_eq!(fate(unanswered.after(1000)), (Reason::Silence, false));
    // A station that acknowledges an aborted block may have used it.
    assert_eq!(fate(aborted().hears(ACK0)), (Reason::Garbled, true));

    let mut next = aborted();
    fate(next.hears(NAK));
    next.start(exchange(Dialect::SpiCcp, "22:20", "20:31"), Some(b"d"));
    next.says(SELECT).hears(READY).says(&later(b"d", true));
}

#[test]
fn a_wait_acknowledgement_is_no_valid_reply() {
    let mut control = spi_select(b"a");
    control.hears(READY).says(&later(b"a", true));
    control.hears("10 3B").after(1000).says(ENQ);
    control.hears(ACK1).says(EOT).value();
}
