//! X3.28 on virtual time.

mod allocation;
mod bus;
mod dialects;
mod exhaustive;
mod forms;
mod late;
mod listening;
mod noise;
mod peers;
mod periodic;
mod plant;
mod polling;
mod refusing;
mod relatives;
mod script;
mod selecting;
mod stale;
mod station;
mod sweeping;
mod tables;
mod traces;
mod tributary;
mod tributary_station;
