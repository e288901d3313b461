//! A judge for the whole product.
//!
//! A trial runs the real `oldwire` program as its users do, and looks only at what they could see.
//!
//! ```text
//! clients ---- daemon, or a direct line ---- relay ---- the far end: paper, disc, hopper, meter
//!    ^            ^                            ^
//!    +-- signals and kills                     +-- late and repeated replies
//! ```
//!
//! A seed gives a [`plan::Plan`]. One of the [`SCENARIOS`] carries it out and collects each client's
//! [`job::Job`]; the [`rules`] then compare what the clients were told with what happened.
//! [`campaign`] runs many trials at once, and counts.

pub mod campaign;
mod hazards;
pub mod job;
mod net;
mod peers;
pub mod plan;
mod process;
mod relay;
pub mod rules;
mod scenarios;
mod socket;
pub mod text;
mod trial;

pub use scenarios::{SCENARIOS, Scenario};
