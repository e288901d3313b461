//! 3270 clusters on a bisync line, joined to tn3270. See `docs/3270.md`.
//!
//! [`control`] is the job of `oldwire bsc 3270`, and [`simulate`] that of `oldwire simulate 3270`. Both
//! work through the commands of a line's [`Adapter`](crate::dcs1c::Adapter), and hold the line meanwhile.
//!
//! ```no_run
//! use oldwire_client::Endpoint;
//! use oldwire_client::dcs1c::Adapter;
//! use oldwire_client::ibm3270::{self, Host, Plan};
//!
//! let mut line = Endpoint::<Adapter>::connect("cluster", &Adapter)?;
//! let host = Host::new("127.0.0.1:3270")?;
//! let error = ibm3270::control(&mut line, Plan::default(), &host, |news| eprintln!("{news}"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod control;
mod driver;
mod news;
mod peer;
mod session;
mod simulate;

pub use oldwire_ibm3270::{Address, Device, Event, Plan, StatusSense};

pub use self::control::control;
pub use self::news::News;
pub use self::session::Host;
pub use self::simulate::simulate;

type Reason = Box<dyn std::error::Error + Send + Sync>;
