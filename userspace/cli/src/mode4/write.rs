//! `write`: text for a device, and a display's controls.

use anyhow::bail;
use oldwire_client::mode4::{self, Address, Control, Kind, Outgoing, Page};

use super::link::{DISPLAY, Device, Link, PRINTER};
use super::show::{self, Messages};

const HEADING: &str = "Display options";

#[derive(clap::Args)]
pub struct Write {
    #[command(flatten)]
    device: Device,
    /// Clear the display first, or erase a cassette or a disc
    #[arg(long)]
    clear: bool,
    /// Start from the display's home position, or rewind a cassette or a disc
    #[arg(long, conflicts_with = "clear")]
    reset: bool,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
    /// Start at this column and line of the display, counted from 0
    #[arg(long, value_name = "X,Y", value_parser = position, help_heading = HEADING)]
    at: Option<(u8, u8)>,
    /// Alert the display's operator, and write when SEND has been pressed
    #[arg(long, help_heading = HEADING)]
    alert: bool,
    /// TEXT names controls in braces, such as {at 10,2}, {protect}, {end-protect}, {blink} and {home}
    #[arg(long, help_heading = HEADING)]
    markup: bool,
    /// Make the text a protected field, which the operator cannot change
    #[arg(long, help_heading = HEADING)]
    protect: bool,
    /// Leave the keyboard locked, until the next write or `release`
    #[arg(long, help_heading = HEADING)]
    lock: bool,
    /// Print control: show the text on a cleared display, and have the terminal print it
    #[arg(long, group = "hard_copy", conflicts_with_all = NOT_WITH_PRINT, help_heading = HEADING)]
    print: bool,
    /// As --print, but leave protected fields out
    #[arg(long, group = "hard_copy", conflicts_with_all = NOT_WITH_PRINT, help_heading = HEADING)]
    select_print: bool,
    /// The printer that the terminal uses for that display [default: 62]
    #[arg(long, value_name = "HEX", value_parser = Address::parse_device, requires = "hard_copy", help_heading = HEADING)]
    printer: Option<u8>,
    /// ASCII text
    text: String,
}

/// After print control, a write's codes are stored and not carried out.
const NOT_WITH_PRINT: [&str; 4] = ["reset", "at", "alert", "lock"];

fn position(text: &str) -> Result<(u8, u8), &'static str> {
    let read = |(x, y): (&str, &str)| Some((x.trim().parse().ok()?, y.trim().parse().ok()?));
    text.split_once(',')
        .and_then(read)
        .ok_or("give a column and a line, such as 10,2")
}

impl Write {
    fn prints(&self) -> bool {
        self.print || self.select_print
    }

    /// The text with its controls, if it has any.
    fn page(&self) -> anyhow::Result<Option<Page>> {
        if !(self.markup || self.protect || self.lock || self.at.is_some() || self.prints()) {
            return Ok(None);
        }
        // Alone, the text is refused with its own positions.
        let text = match self.markup {
            true => Page::from_markup(&self.text)?,
            false => Page::new().text(&self.text)?,
        };
        let mut page = Page::new();
        // Without access first, a position inside an older field would be moved out of it.
        if self.protect && !self.prints() {
            page = page.control(Control::ProtectAccess);
        }
        if let Some((x, y)) = self.at {
            page = page.at(x, y)?;
        }
        page = match self.protect {
            true => page
                .control(Control::StartProtect)
                .then(&text)
                .control(Control::EndProtect),
            false => page.then(&text),
        };
        if self.lock {
            page = page.control(Control::LockKeyboard);
        }
        Ok(Some(page))
    }
}

pub fn run(args: &Write) -> anyhow::Result<()> {
    let page = args.page()?;
    let mut messages = Messages::stdout()?;
    let mut link = args.device.connect(DISPLAY)?;
    let result = match page {
        Some(page) if args.prints() => print(args, &mut link, &page),
        page => send(args, &mut link, page, &mut messages),
    };
    link.save_input(result, &mut messages)
}

fn print(args: &Write, link: &mut Link, page: &Page) -> anyhow::Result<()> {
    let printer = Address::new(link.address.station, args.printer.unwrap_or(PRINTER));
    let mut printer = link.session.endpoint(&printer)?;
    let display = &mut link.endpoint;
    mode4::print_display(
        display,
        &mut printer,
        page,
        args.select_print,
        show::trouble,
    )?;
    Ok(())
}

fn send(
    args: &Write,
    link: &mut Link,
    page: Option<Page>,
    messages: &mut Messages,
) -> anyhow::Result<()> {
    // To another device, a display's codes mean something else.
    if args.alert || page.is_some() {
        let kind = link.call(mode4::kind())?;
        if kind != Kind::Display {
            bail!(
                "--alert, --at, --markup, --protect and --lock are for a display, and {} is a {kind}",
                link.address
            );
        }
    }
    let message = match page {
        Some(page) => Outgoing::coded(page.as_bytes()),
        None => Outgoing::text(&*args.text),
    };
    let message = beginning(message, args.clear, args.reset);
    if args.alert {
        eprintln!("waiting for the operator to press SEND");
        mode4::write_after_alert(&mut link.endpoint, message, messages)?;
        return Ok(());
    }
    show::repeats(link.call(mode4::send(message))?);
    Ok(())
}

/// Begins `message` with the write that the options ask for.
pub fn beginning(message: Outgoing, clear: bool, reset: bool) -> Outgoing {
    match (clear, reset) {
        (true, _) => message.clear(),
        (_, true) => message.reset(),
        _ => message,
    }
}
