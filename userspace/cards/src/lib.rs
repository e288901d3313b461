//! The rules by which a text file is a deck of cards or a listing, in every protocol.
//!
//! [`cards`] and [`print_lines`] cut a file into [`Line`]s, and [`Line::columns`] gives what stands in
//! each column. A protocol is left to find each character's code. `docs/decks.md` has the rules in words.
//!
//! ```
//! let card = oldwire_cards::cards("A\tB\u{A0}C\n\x1a".as_bytes()).next().unwrap();
//! let columns = card.columns(80).map(|column| column.map(|column| column.character));
//! assert_eq!(columns.collect::<Result<String, _>>()?, "A       B C");
//! # Ok::<(), oldwire_cards::Fault>(())
//! ```

mod columns;
mod lines;

pub use columns::{Column, Fault, Problem, TAB_STOP, is_blank};
pub use lines::{
    AsaLine, Break, Line, Motion, asa_lines, cards, decode_listing, print_lines, without_end_mark,
};
