//! What the module must survive. `docs/survival.md` describes the scenarios that run these.

mod bounded;
mod calls;
mod dice;
mod neighbours;
mod races;
mod random;
pub mod requests;
mod stalled;
mod unplug;
mod unprivileged;

/// A number that the scenario gives in the environment.
fn setting(name: &str) -> u64 {
    std::env::var(name).expect(name).parse().unwrap()
}
