//! The cards that each host is told things with, and the 200 UT against bytes that `rje-station` gave.

use std::time::Duration;

use oldwire_mode4::{batch, terminal_engine_config};
use oldwire_rje::ut::{self, UserTerminal};
use oldwire_rje::{Host, Password, Remote};
use oldwire_station::{EndpointId, Equipment, Hosted, Instant, Request, Status, Ticket};
use oldwire_text::{hex, parse_hex};

fn remote(host: Host, name: &str) -> Remote {
    let mut remote = Remote::new(host, name);
    remote.password = Some(Password::new("Secret\r\n"));
    remote
}

#[test]
fn each_sign_on_has_its_fields_where_the_host_reads_them() {
    let mut jes2 = remote(Host::Jes2, "12");
    jes2.line_password = Some(Password::new("LINE"));
    let card = jes2.sign_on();
    let fields = [&card[..15], &card[15..24], &card[24..72], &card[72..]];
    assert_eq!(
        fields.map(str::trim_end),
        ["/*SIGNON", "REMOTE12", "LINE", "Secret"]
    );
    for (host, card) in [
        (Host::Rscs, "SIGNON A1 3780 B512 P120 TRSY PCHY PWD=Secret"),
        (Host::Power, "* .. SIGNON A1 Secret"),
        (Host::Nos, "LOGIN,A1,Secret"),
    ] {
        assert_eq!(remote(host, "a1").sign_on(), card);
    }
}

#[test]
fn a_password_shows_nowhere_else() {
    let nos = remote(Host::Nos, "GUEST");
    assert!(!format!("{nos:?}").contains("Secret"));
    assert_eq!(nos.hide_passwords("é SECRET secret"), "é ******** ********");
    let in_the_name = Remote::new(Host::Nos, "A,SECRET").check().unwrap_err();
    assert!(!in_the_name.to_string().contains("SECRET"));
    assert!(nos.command("login,a,b").is_err());
    assert!(remote(Host::Power, "1").command("SIGNON 1 X").is_err());
}

#[test]
fn commands_get_their_hosts_prefix() {
    for (host, command, card) in [
        (Host::Jes2, "$da", "/*$DA"),
        (Host::Jes2, "DA", "/*$DA"),
        (Host::Power, "D LST", "* .. D LST"),
        (Host::Nos, "end,lp", "END,LP"),
    ] {
        assert_eq!(remote(host, "1").command(command).unwrap(), card);
    }
}

#[test]
fn jobs_are_found_in_decks_and_messages_told_from_listings() {
    let jcl = "//A JOB\n//IN DD DATA\n//INNER JOB\n/*\n//* B JOB\n//../X JOB\n//C$ JOB (1)\n";
    assert_eq!(Host::Jes2.jobs_in(jcl), ["A", "C$"]);
    let power = "* $$ JOB JNM=OUTER,CLASS=A\n// JOB INNER\n* $$ EOJ\n// JOB BARE\n";
    assert_eq!(Host::Power.jobs_in(power), ["OUTER", "BARE"]);
    assert!(Host::Jes2.is_messages("\x0c10.01.02 JOB 7 $HASP100 A ON R1.RD1\n\n"));
    assert!(!Host::Jes2.is_messages("10.01.02 JOB 7 $HASP373 A STARTED\n"));
    assert!(!Host::Jes2.is_messages("$HASP000 OK\nA LINE\n") && !Host::Jes2.is_messages("\n"));
    assert!(Host::mentions("//A JOB", "A") && !Host::mentions("//AB JOB", "A"));
}

const POLL: &str = "01 7A E0 85 83 62";
const WRITE_E3: &str = "01 7A 61 91 3E A1 83 68";
const WRITE_E1: &str = "01 7A F1 91 3E C2 83 9B";
const PRINT: &str = "01 7A 61 91 D0 31 3E 25 32 3E C4 3E D0 3E 20 83 B5";
const ACK_0: &str = "01 7A 61 86 83 00";
const ACK_1: &str = "01 7A F1 86 83 00";

struct Bench {
    line: Hosted<UserTerminal>,
    client: EndpointId,
    now: Instant,
}

impl Bench {
    fn new() -> Self {
        let config = terminal_engine_config(ut::DIALECT, false);
        let mut line = Hosted::new(UserTerminal::new(ut::USUAL_SITE), config);
        line.run(Instant::ZERO, &[], &mut Vec::new());
        let (client, _) = line.open("").unwrap();
        let now = Instant::ZERO;
        Self { line, client, now }
    }

    /// Gives the terminal a message, and gives its reply, both without their SYNs.
    fn say(&mut self, message: &str) -> String {
        let mut reply = Vec::new();
        let syns = if message.is_empty() {
            ""
        } else {
            "16 16 16 16"
        };
        let message = parse_hex(&format!("{syns} {message}")).unwrap_or_default();
        self.line.run(self.now, &message, &mut reply);
        hex(&reply).replace("16 16 16 16 ", "")
    }

    fn request(&mut self, request: Request) -> Ticket {
        self.line.request(self.client, request)
    }

    /// Gives the ticket of its last block.
    fn load(&mut self, deck: &str) -> Ticket {
        let reads = batch::card_reads(deck, ut::DIALECT).unwrap();
        let count = reads.len() as u32;
        let tickets = reads.into_iter().zip(0..).map(|(read, number)| {
            let part = Request::send(read).with_code(ut::CARDS).with_arg(number);
            self.request(part.with_more(number + 1 < count))
        });
        tickets.collect::<Vec<_>>().pop().unwrap()
    }

    fn status(&mut self, ticket: Ticket) -> Option<Status> {
        self.line.take_outcome(ticket).map(|outcome| outcome.status)
    }
}

#[test]
fn the_login_and_any_number_of_decks_go_as_rje_station_sends_them() {
    let mut bench = Bench::new();
    let login = batch::typed_read("LOGIN,GUEST,GUEST", ut::DIALECT).unwrap();
    let login = bench.request(Request::send(login));
    assert_eq!(
        bench.say(POLL),
        "01 7A E0 13 23 26 37 B9 25 5B 37 54 B5 52 D3 5B 37 54 B5 52 D3 3E D0 3E C2 83 00"
    );
    assert_eq!(bench.status(login), Some(Status::Delivered));
    assert_eq!(bench.say(POLL), "01 7A E0 98 83 00");
    let blanks = |count| "D0 ".repeat(count);
    let cards = format!(
        "01 7A E0 13 A1 26 32 3B {}3E 57 {}34 31 D3 31 D0 C1 {}3E D6 {}3E 20 83 00",
        blanks(76),
        blanks(79),
        blanks(74),
        blanks(79)
    );
    for _ in 0..3 {
        let deck = bench.load("JOB.\n~\nDATA 1\n~eof\n");
        assert_eq!(bench.say(POLL), "01 7A E0 13 29 B5 31 34 3E D0 3E C2 83 00");
        assert_eq!(bench.say(WRITE_E3), ACK_0);
        assert_eq!(bench.say(POLL), cards);
        assert_eq!(bench.status(deck), None);
        assert_eq!(bench.say(WRITE_E1), ACK_1);
        assert_eq!(bench.status(deck), Some(Status::Delivered));
        assert_eq!(bench.say(POLL), "01 7A 70 98 83 00");
    }
}

#[test]
fn a_diagnostic_write_is_acknowledged_and_an_alert_or_another_site_is_not() {
    let mut bench = Bench::new();
    assert_eq!(bench.say("01 7A F1 10 31 3E C2 83 00"), ACK_1);
    assert_eq!(bench.say("01 7A 61 07 83 00"), "");
    assert_eq!(bench.say("01 79 E0 85 83 00"), "");
}

#[test]
fn print_is_acknowledged_only_when_it_is_safe_and_once_however_often_it_comes() {
    let mut bench = Bench::new();
    let first = bench.request(Request::receive());
    assert_eq!(bench.say(PRINT), "");
    assert_eq!(bench.line.take_outcome(first).unwrap().data, b"A     B0000");
    assert_eq!(bench.say(PRINT), "");
    let second = bench.request(Request::receive());
    assert_eq!(bench.say(""), ACK_0);
    for _ in 0..2 {
        assert_eq!(bench.say(POLL), "01 7A E0 13 3E A1 83 00");
    }
    assert_eq!(bench.say(WRITE_E1), "");
    let end = bench.line.take_outcome(second).unwrap();
    assert_eq!((end.arg, &end.data[..]), (ut::END, &b"\n"[..]));
    bench.request(Request::receive());
    assert_eq!(bench.say(""), ACK_1);
}

#[test]
fn a_deck_is_in_doubt_only_once_a_card_has_gone() {
    for (exchanges, status) in [
        (&[POLL, WRITE_E3][..], Status::NotDelivered),
        (&[POLL, WRITE_E3, POLL], Status::Unknown),
    ] {
        for loses_line in [false, true] {
            let mut bench = Bench::new();
            let deck = bench.load(&"CARD\n".repeat(13));
            exchanges
                .iter()
                .for_each(|message| drop(bench.say(message)));
            match loses_line {
                true => bench.line.lose_line(),
                false => bench.now += Duration::from_secs(60),
            }
            bench.say("");
            assert_eq!(bench.status(deck), Some(status));
        }
    }
}

#[test]
fn a_listing_that_the_line_cuts_off_is_not_joined_to_the_next() {
    let mut bench = Bench::new();
    bench.request(Request::receive());
    bench.say(PRINT);
    bench.line.lose_line();
    bench.say("");
    bench.say(PRINT);
    let next = bench.request(Request::receive());
    assert_eq!(bench.status(next), Some(Status::NotDelivered));
}
