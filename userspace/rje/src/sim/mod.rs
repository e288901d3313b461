//! Small hosts for a `sim` line. They take any name and password, and run nothing: a job's listing is its cards.

mod bisync;
mod nos;

pub use bisync::BisyncHost;
pub use nos::NosHost;

use crate::Host;

/// The most of a deck that a host keeps, in bytes. It takes the rest, but does not list it.
const MAX_DECK: usize = 1 << 20;

/// The listing of `deck`, which is the host's `number`th. It has only characters that every code has.
fn listing(host: Host, number: u32, deck: &str) -> String {
    let jobs = host.jobs_in(deck).join(" ");
    let mut listing = format!("\x0cOLDWIRE SIMULATED {host}, DECK {number}  {jobs:.80}\n\n");
    for (card, line) in deck.lines().zip(1..) {
        let card = card.replace(
            |c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER,
            "?",
        );
        listing += &format!("{line:5}  {card:.80}\n");
    }
    listing + "\nEND OF LISTING. NOTHING WAS RUN.\n"
}
