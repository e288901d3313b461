//! `oldwire mode4`.

mod binary;
mod full_screen;
mod headless;
mod link;
mod messages;
mod print;
mod report;
mod reserve;
mod script;
mod send;
mod show;
mod terminal;
mod test;
mod write;

use oldwire_client::mode4;

use link::{Device, Station};

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Find the stations of a line, and their devices
    #[command(after_help = examples!["oldwire mode4 scan --line sim --first 78 --last 7B"])]
    Scan(report::Scan),
    /// Poll a station or device, and print its messages
    #[command(after_help = examples!["oldwire mode4 poll --line sim --station 7A"])]
    Poll(messages::Poll),
    /// Write text to a device, or a form with protected fields to a display
    #[command(after_help = examples!["oldwire mode4 write --line sim --station 7A --device 61 HELLO", "oldwire mode4 write --line sim --station 7A --clear --markup '{protect}NAME{end-protect}'"])]
    Write(write::Write),
    /// Send a file's bytes as they are: text, six-bit binary data, or control codes
    #[command(after_help = examples!["oldwire mode4 send --line @remote --station 7A --device 67 --as binary values.bin"])]
    Send(send::Send),
    /// Show the status of a station or device
    #[command(after_help = examples!["oldwire mode4 status --line sim --station 7A"])]
    Status(report::Ask),
    /// Show the configuration of a station or device
    #[command(after_help = examples!["oldwire mode4 config --line sim --station 7A --device 62"])]
    Config(report::Config),
    /// Print a text file, or punch a deck
    #[command(after_help = examples!["oldwire mode4 print --line sim --station 7A --device 64 listing.txt", "oldwire mode4 print --line sim --station 7A --device 64 --from 120 listing.txt"])]
    Print(print::Print),
    /// Read a deck of cards, a tape or a disc to standard output
    #[command(visible_alias = "read", after_help = examples!["oldwire mode4 cards --line sim --station 7A", "oldwire mode4 cards --line sim --station 7A --output deck.txt"])]
    Cards(messages::Cards),
    /// Measure a line's error rate with diagnostic writes
    #[command(after_help = examples!["oldwire mode4 test --line sim --station 7A --count 100"])]
    Test(test::Test),
    /// Tell a display's operator that a message waits
    #[command(after_help = examples!["oldwire mode4 alert --line sim --station 7A --device 61"])]
    Alert(ToDevice),
    /// Reserve a device, which keeps its operator and other clients off
    #[command(after_help = examples!["oldwire mode4 reserve --line sim --station 7A --device 62 --for 100ms"])]
    Reserve(reserve::Reserve),
    /// Release a device that was left reserved or locked
    #[command(after_help = examples!["oldwire mode4 release --line sim --station 7A --device 62"])]
    Release(ToDevice),
    /// Load a station's program with Initialize commands
    #[command(after_help = examples!["oldwire mode4 load --line /dev/oldwire0 --station 7A program.bin"])]
    Load(print::Load),
    /// Take a terminal off a switched line
    #[command(after_help = examples!["oldwire mode4 disconnect --line @remote --station 7A"])]
    Disconnect {
        #[command(flatten)]
        station: Station,
        /// Send the network disconnect, DLE EOT, which every terminal hears and none answers
        #[arg(long)]
        network: bool,
        /// Report a failure as JSON
        #[arg(long = "json", id = "json")]
        _json: bool,
    },
    /// Be a 714 multistation or a 200 User Terminal
    Terminal(Box<terminal::Args>),
}

#[derive(clap::Args)]
pub struct ToDevice {
    #[command(flatten)]
    device: Device,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Scan(args) => report::scan(&args),
        Command::Poll(args) => messages::poll(&args),
        Command::Write(args) => write::run(&args),
        Command::Send(args) => send::run(&args),
        Command::Reserve(args) => reserve::run(&args),
        Command::Status(args) => report::status(&args),
        Command::Config(args) => report::config(&args),
        Command::Print(args) => print::print(&args),
        Command::Cards(args) => messages::cards(&args),
        Command::Test(args) => test::run(&args),
        Command::Alert(args) => args.device.connect(link::DISPLAY)?.call(mode4::alert()),
        Command::Release(args) => {
            let mut link = args.device.connect(link::DISPLAY)?;
            let released = link.call(mode4::release());
            link.save_input(released, &mut show::Messages::stdout()?)
        }
        Command::Load(args) => print::load(&args),
        Command::Disconnect {
            station, network, ..
        } => {
            let call = if network {
                mode4::hang_up()
            } else {
                mode4::disconnect()
            };
            station.connect()?.call(call)
        }
        Command::Terminal(args) => terminal::run(&args),
    }
}
