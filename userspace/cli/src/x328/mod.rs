//! `oldwire x328`.

mod bus;
mod choice;
mod exchange;
mod files;
mod names;
mod poll;
mod registers;
mod scan;
mod simulate;
mod sink;
mod tributary;
mod watch;

pub use watch::ReportArgs;

pub use files::TableArgs;

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Find the stations on a bus, and its rate. It only ever reads
    #[command(after_help = examples![
        "oldwire x328 scan --line sim --addresses 20-21",
        "oldwire x328 scan --line /dev/ttyUSB0 --dialect eurotherm",
        "oldwire x328 scan --line /dev/ttyUSB0 --all",
    ])]
    Scan(scan::Args),
    /// Read a value, or several
    #[command(after_help = examples![
        "oldwire x328 poll --line sim --station dryer:20 --command setpoint",
        "oldwire x328 poll --line sim --station eurotherm:01 --command PV --next 3",
        "oldwire x328 poll --line sim dryer:20/dew-point chiller:20/flow",
    ])]
    Poll(poll::Args),
    /// Set a value
    #[command(after_help = examples![
        "oldwire x328 select --line sim --station dryer:20 --command setpoint 150",
        "oldwire x328 select --line sim --station dryer:20 --command mode acknowledge-alarms",
    ])]
    Select(exchange::SelectArgs),
    /// Read values again and again: a live table on a terminal, CSV or JSON Lines elsewhere
    #[command(after_help = examples![
        "oldwire x328 watch --line sim --station dryer:20 --count 3",
        "oldwire x328 watch --line sim dryer:20/dew-point --period 10s --output log.csv",
        "oldwire x328 watch --line sim --points examples/x328-points.csv",
        "oldwire x328 watch --line /dev/ttyUSB0 --listen",
    ])]
    Watch(watch::Args),
    /// List the names of devices and their commands
    #[command(after_help = examples![
        "oldwire x328 names dryer",
    ])]
    Names(names::Args),
    /// Print the map of the daemon's Modbus registers
    #[command(after_help = examples![
        "oldwire x328 registers examples/x328-outputs.toml",
    ])]
    Registers(registers::Args),
    /// Play one station: answer polls, print what is selected, and refuse what you name
    #[command(after_help = examples![
        "oldwire x328 tributary --line listen:4001 --station dryer:20 temperature=82.5",
        "oldwire x328 tributary --line /dev/ttyUSB0 --station dryer:20 --strict --stdin setpoint=150",
    ])]
    Tributary(tributary::Args),
    /// Play a plant of simulated stations on a port
    #[command(after_help = examples![
        "oldwire x328 simulate --line listen:4001 --dialect rkc",
    ])]
    Simulate(simulate::Args),
}

pub fn run(command: &Command) -> anyhow::Result<()> {
    match command {
        Command::Scan(args) => scan::run(args),
        Command::Poll(args) => poll::run(args),
        Command::Select(args) => exchange::select(args),
        Command::Watch(args) => watch::run(args),
        Command::Names(args) => names::run(args),
        Command::Registers(args) => registers::run(args),
        Command::Tributary(args) => tributary::run(args),
        Command::Simulate(args) => simulate::run(args),
    }
}
