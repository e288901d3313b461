//! `oldwire bsc` and `oldwire dcs`.

mod bridge;
mod options;
mod partial;
mod receive;
mod run;
mod send;

pub use self::options::{Coding, page_for, refuse_for_daemon};
pub use self::send::FormatName;

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Bsc {
    /// Send a text file as card images or a listing, or any file as it is
    #[command(after_help = examples!["oldwire bsc send --line sim examples/hello.jcl", "oldwire bsc send --line tcp:127.0.0.1:2703,wire=bare --as binary tape.bin"])]
    Send(send::Args),
    /// Receive one transmission, to standard output or a file
    #[command(after_help = examples!["oldwire bsc receive --line sim", "oldwire bsc receive --line @rje --output listing.txt"])]
    Receive(receive::Args),
    /// Join two lines, whatever their wire forms
    #[command(after_help = examples!["oldwire bsc bridge --line /dev/oldwire0 --to tcp:127.0.0.1:2703,wire=bare"])]
    Bridge(bridge::Args),
    /// Be the control station of a 3270 cluster, and connect each display to a tn3270 host
    #[command(name = "3270", after_help = examples!["oldwire bsc 3270 --line /dev/oldwire0 --to 127.0.0.1:3270", "oldwire bsc 3270 --line /dev/ttyUSB0,baud=2400,wire=bare --no-transparency --block-size 512 --to 127.0.0.1:3270"])]
    Ibm3270(crate::ibm3270::Args),
}

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Dcs {
    /// Give the adapter a list of commands, and print each status and sense in words
    Run(run::Args),
}

pub fn bsc(command: Bsc) -> anyhow::Result<()> {
    match command {
        Bsc::Send(args) => send::run(&args),
        Bsc::Receive(args) => receive::run(&args),
        Bsc::Bridge(args) => bridge::run(&args),
        Bsc::Ibm3270(args) => crate::ibm3270::control(&args),
    }
}

pub fn dcs(Dcs::Run(args): Dcs) -> anyhow::Result<()> {
    run::run(&args)
}
