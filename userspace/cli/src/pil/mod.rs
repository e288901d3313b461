//! `oldwire pil`.

mod bridge;
mod control;
mod copy;
mod dependent;
mod devices;
mod drive;
mod erase;
mod files;
mod handover;
mod image;
mod options;
mod panel;
mod parallel;
mod port;
pub mod survey;
mod talk;
mod terminal;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the devices on the loop
    Scan(survey::Scan),
    /// Show devices' status in words
    Status(survey::Status),
    /// Show service requests as they come
    Watch(survey::Watch),
    /// Read a message from a device
    Read(talk::Read),
    /// Send text or a file to a device
    Write(talk::Write),
    /// Send a device a line, and read its answer
    Query(talk::Query),
    /// Have one device send a message straight to others
    Copy(copy::Args),
    /// Send a device dependent listener command, and any data
    Ddl(dependent::Ddl),
    /// Send a device dependent talker command, and read any data
    Ddt(dependent::Ddt),
    /// Give devices their bits in a parallel poll, and make one
    ParallelPoll(parallel::Args),
    /// Hand the loop to another controller
    PassControl(handover::Args),
    /// Clear or trigger a device, or change its remote state
    Control(control::Control),
    /// Send frames by mnemonic, and show what comes back
    Frames(control::Frames),
    /// List the files on a drive
    Ls(files::Ls),
    /// Copy files from a drive
    Get(files::Get),
    /// Copy files to a drive
    Put(files::Put),
    /// Remove files from a drive
    Rm(files::Rm),
    /// Copy a drive's whole medium to an image, going on past bad sectors
    Image(image::Args),
    /// Write an image to a drive's medium, and read it back to compare
    Restore(erase::Restore),
    /// Erase a drive's medium, and give it an empty volume
    Format(erase::Format),
    /// Be drives, printers and more on a calculator's loop
    Devices(devices::Args),
    /// Change the medium in one of those drives
    Medium(devices::Medium),
    /// Speak for one of those ports: its data, status and service requests
    Port(port::Args),
    /// Work the keys and switches of one of those printers or plotters
    Panel(panel::Args),
    /// Be the screen and keyboard of a terminal that the daemon serves
    Terminal(terminal::Args),
    /// Join a PIL-Box's loop and a TCP ring
    Bridge(bridge::Args),
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    match &args.command {
        Command::Scan(command) => command.run(),
        Command::Status(command) => command.run(),
        Command::Watch(command) => command.run(),
        Command::Read(command) => command.run(),
        Command::Write(command) => command.run(),
        Command::Query(command) => command.run(),
        Command::Copy(command) => command.run(),
        Command::Ddl(command) => command.run(),
        Command::Ddt(command) => command.run(),
        Command::ParallelPoll(command) => command.run(),
        Command::PassControl(command) => command.run(),
        Command::Control(command) => command.run(),
        Command::Frames(command) => command.run(),
        Command::Ls(command) => command.run(),
        Command::Get(command) => command.run(),
        Command::Put(command) => command.run(),
        Command::Rm(command) => command.run(),
        Command::Image(command) => command.run(),
        Command::Restore(command) => command.run(),
        Command::Format(command) => command.run(),
        Command::Devices(command) => command.run(),
        Command::Medium(command) => command.run(),
        Command::Port(command) => command.run(),
        Command::Panel(command) => command.run(),
        Command::Terminal(command) => command.run(),
        Command::Bridge(command) => command.run(),
    }
}
