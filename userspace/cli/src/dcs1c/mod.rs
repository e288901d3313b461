//! `oldwire bsc` and `oldwire dcs`.

mod bridge;
mod options;
mod partial;
mod receive;
mod run;
mod send;

use oldwire_client::Endpoint;
use oldwire_client::dcs1c::{self, Bisync, Code, Peer, Text};
use oldwire_dcs1c::CodePage;
use oldwire_dcs1c::records::{Layout, Unpacker};

use crate::demo::Step;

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
    }
}

pub fn dcs(Dcs::Run(args): Dcs) -> anyhow::Result<()> {
    run::run(&args)
}

pub const DEMO: Step = Step {
    protocol: "dcs1c",
    title: "Bisync on a DCS-1C: a 3780 that returns what it is sent",
    command: "oldwire bsc receive --line sim",
    run: demo,
};

fn demo(socket: &str) -> anyhow::Result<Vec<String>> {
    const DECK: &str = "//HELLO   JOB\n//STEP1   EXEC PGM=IEFBR14\n";
    let mut endpoint = Endpoint::<Bisync>::connect(socket, &Peer::OtherEnd)?;
    let layout = Layout::new(CodePage::usual(Code::Ebcdic));
    let block = layout.pack(DECK).collect::<Result<Vec<_>, _>>()?.concat();
    let sent = format!(
        "sent two cards in an EBCDIC block of {} bytes: acknowledged",
        block.len()
    );
    endpoint.call(dcs1c::send(Text::normal(block)))?;
    let mut cards = String::new();
    // A partner that has been left waiting offers a greeting first.
    while !cards.starts_with("//") {
        cards.clear();
        Unpacker::new(&layout).unpack(&endpoint.call(dcs1c::receive())?.data, false, &mut cards);
    }
    let cards = cards.lines().map(|card| format!("received card: {card}"));
    Ok([sent].into_iter().chain(cards).collect())
}
