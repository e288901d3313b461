//! Each end against bytes that are spelt out here, and the two together on a bad line.
//!
//! The sequences and the status bits are those of the sources that `docs/3270.md` names. An adapter
//! adds and checks the SYNs, the check bytes and the DLEs of transparency, so none is seen here.

mod bench;
mod cluster;
mod faults;
mod polling;
mod selecting;
mod tn3270;
