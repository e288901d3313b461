//! The C library, the async endpoints and the examples, against a real server.

mod c;
mod conformance;
mod desk;
mod examples;
mod run;
mod uring;
