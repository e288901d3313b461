//! A remote job entry workstation: the whole job of `oldwire rje`. See `docs/rje.md`.
//!
//! A [`Workstation`] signs on, sends the [`Deck`]s and commands that it is given, and keeps each piece of
//! output in a file of its own. It calls again when the line drops. All of that happens while it is
//! [`run`](Workstation::run), or taken a [`step`](Workstation::step) at a time, and it tells of it as [`News`].
//!
//! ```
//! use oldwire_client::Line;
//! use oldwire_client::rje::{Deck, Host, News, Options, Remote, Settings, Wait, Workstation};
//!
//! let remote = Remote::new(Host::Jes2, "REMOTE1");
//! let deck = Deck::new(&remote, "hello", "//HELLO JOB\n//STEP1 EXEC PGM=IEFBR14\n")?;
//! let folder = tempfile::tempdir()?;
//! let line = Line::open_with("sim", Settings::new(&remote))?;
//! let mut workstation = Workstation::open(&line, Options::new(remote, folder.path()))?;
//! workstation.submit(deck);
//! let mut tell = |news: News<'_>| eprintln!("{news}");
//! workstation.run(Wait::default(), &mut tell);
//! workstation.sign_off(&mut tell)?;
//! assert!(folder.path().join("0001-HELLO.lst").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod deck;
mod files;
mod hopper;
mod intake;
mod news;
mod sender;
mod session;
mod settings;
mod stacker;
mod tally;
mod workstation;

pub use oldwire_rje::{BadRemote, Host, Password, Remote};

pub use self::deck::{BadDeck, Deck};
pub use self::news::{Fate, News, OutputKind};
pub use self::settings::Settings;
pub use self::tally::{Summary, Wait};
pub use self::workstation::{Options, Workstation};
