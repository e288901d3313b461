//! A keyboard/display that fills the user's own terminal.

use std::time::Duration;

use oldwire_client::mode4::terminal::{self, Cell, Key, Operator, Screen};
use oldwire_client::mode4::{Address, Control, event};
use oldwire_client::{Call, Endpoint, Error, LineState, Pending};
use oldwire_text::printable;
use ratatui::crossterm::event::{
    self as input, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers,
};
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Paragraph};
use ratatui::{DefaultTerminal, Frame};

use crate::runner;
use crate::session::Session;

/// The longest that a change of the screen waits to be drawn.
const TICK: Duration = Duration::from_millis(30);
const START_INDEX: char = '\u{25A0}';
/// Leaves the alternate screen, and shows the cursor.
const RESET: &str = "\x1B[?1049l\x1B[?25h";

const HELP: &str = "\
Enter    SEND              F1 to F6   function keys   F7      CNTRL
Ctrl-N   new line          F8         start index     PgUp    to start index
Tab      next field        Shift-Tab  field before    Home    home
End      next line         Insert     open a space    Delete  delete character
Ctrl-O   insert line       Ctrl-Y     delete line     Ctrl-K  clear line
Ctrl-E   clear to the end  Ctrl-L     clear           Ctrl-R  master clear
Ctrl-P   print             Ctrl-T     select print    Ctrl-G  stop/start output
F9       next display      F10        this help       Ctrl-C  quit";

fn keys(event: KeyEvent) -> Vec<Key> {
    let control = event.modifiers.contains(KeyModifiers::CONTROL);
    vec![Key::Control(match event.code {
        KeyCode::Char(c) if !control => return vec![Key::Character(c)],
        KeyCode::Enter => return vec![Key::Send],
        KeyCode::F(number @ 1..=6) => return vec![Key::Function(number)],
        KeyCode::F(7) => return vec![Key::Function(0)],
        KeyCode::Backspace | KeyCode::Char('h') => {
            let back = Key::Control(Control::Backspace);
            return vec![back, Key::Character(' '), back];
        }
        KeyCode::F(8) => Control::StartIndex,
        KeyCode::Left => Control::Backspace,
        KeyCode::Right => Control::Skip,
        KeyCode::Up => Control::CursorUp,
        KeyCode::Down => Control::CursorDown,
        KeyCode::Home => Control::Reset,
        KeyCode::End => Control::LineSkip,
        KeyCode::PageUp => Control::ResetToStartIndex,
        KeyCode::Tab => Control::ForwardTab,
        KeyCode::BackTab => Control::ReverseTab,
        KeyCode::Insert => Control::InsertCharacter,
        KeyCode::Delete => Control::DeleteCharacter,
        KeyCode::Char('n' | 'j') => Control::NewLine,
        KeyCode::Char('o') => Control::InsertLine,
        KeyCode::Char('y') => Control::DeleteLine,
        KeyCode::Char('k') => Control::LineClear,
        KeyCode::Char('e') => Control::ClearToEndOfPage,
        KeyCode::Char('l') => Control::SelectiveClear,
        KeyCode::Char('p') => Control::PrintControl,
        KeyCode::Char('t') => Control::SelectPrintControl,
        _ => return Vec::new(),
    })]
}

struct Display {
    address: Address,
    endpoint: Endpoint<Operator>,
    screen: Screen,
    seen: u32,
    next: Pending<(u32, Screen)>,
    /// Nothing has been typed since the screen was last written to.
    fresh: bool,
}

impl Display {
    fn open(session: &Session, address: Address) -> anyhow::Result<Self> {
        let mut endpoint = session.endpoint(&address)?;
        let (seen, screen) = endpoint.call(terminal::screen(0))?;
        let next = endpoint.start(terminal::screen(seen))?;
        Ok(Self {
            address,
            endpoint,
            screen,
            seen,
            next,
            fresh: true,
        })
    }

    /// Takes the screen if it has changed, and says whether it had.
    fn refresh(&mut self) -> Result<bool, Error> {
        self.endpoint.read_ready()?;
        match self.endpoint.take(&self.next) {
            None => return Ok(false),
            Some(Err(Error::Failed(_))) => {}
            Some(next) => {
                let (seen, screen) = next?;
                // The answer to a key may have overtaken this one.
                if seen.wrapping_sub(self.seen).cast_signed() > 0 {
                    self.fresh = true;
                    self.seen = seen;
                    self.screen = screen;
                }
            }
        }
        self.next = self.endpoint.start(terminal::screen(self.seen))?;
        Ok(true)
    }

    /// Whether SEND would otherwise transmit the control station's own text back to it.
    fn needs_index(&self) -> bool {
        let (x, y) = self.screen.cursor();
        let before = x.checked_sub(1).and_then(|x| self.screen.line(y).nth(x));
        let marked = before.is_some_and(|cell| cell.symbol == START_INDEX);
        self.fresh && (x, y) != (0, 0) && !marked && !self.screen.has_fields()
    }

    /// Whether `key` would take the cursor past the end of the screen. SEND transmits only what is
    /// before the cursor, so the start of the message would be lost.
    fn would_wrap(&self, key: Key) -> bool {
        let (columns, rows) = self.screen.size();
        let (x, y) = self.screen.cursor();
        let passes_the_end = match key {
            Key::Character(_) | Key::Control(Control::StartIndex) => x + 1 == columns,
            key => key == Key::Control(Control::NewLine),
        };
        passes_the_end && y + 1 == rows && !self.screen.has_fields() && !self.screen.is_locked()
    }

    /// The keys that move everything up a line, unless the message begins on the first.
    fn scroll(&self, key: Key) -> Option<Vec<Key>> {
        let (x, y) = self.screen.cursor();
        let width = |row| if row == y { x } else { usize::MAX };
        let mut below = (1..=y).flat_map(|row| self.screen.line(row).take(width(row)));
        let begins_anew = key == Key::Control(Control::StartIndex);
        if !begins_anew && !below.any(|cell| cell.symbol == START_INDEX) {
            return None;
        }
        // Up from the first line is the last.
        let up = [
            Control::Reset,
            Control::DeleteLine,
            Control::CursorUp,
            Control::CursorUp,
        ];
        let back = std::iter::repeat_n(Control::Skip, x);
        Some(up.into_iter().chain(back).map(Key::Control).collect())
    }

    /// False if the message would no longer fit the screen.
    fn press(&mut self, mut keys: Vec<Key>, auto_index: bool) -> Result<bool, Error> {
        let begins = matches!(keys[..], [Key::Character(_) | Key::Send | Key::Function(_)]);
        if begins && auto_index && self.needs_index() {
            keys.insert(0, Key::Control(Control::StartIndex));
        }
        for key in keys {
            let before = match self.would_wrap(key) {
                true => self.scroll(key),
                false => Some(Vec::new()),
            };
            let Some(mut keys) = before else {
                return Ok(false);
            };
            keys.push(key);
            self.endpoint.call(terminal::press(&keys))?;
            (self.seen, self.screen) = self.endpoint.call(terminal::screen(0))?;
            self.fresh = false;
        }
        Ok(true)
    }
}

struct Console {
    displays: Vec<Display>,
    shown: usize,
    outputs: Vec<Endpoint<Operator>>,
    stopped: bool,
    auto_index: bool,
    help: bool,
    /// Why the last key did nothing.
    notice: String,
}

fn span(cell: Cell) -> Span<'static> {
    let when = |on, modifier| if on { modifier } else { Modifier::empty() };
    let modifier = when(cell.protected, Modifier::BOLD) | when(cell.blinking, Modifier::SLOW_BLINK);
    Span::styled(cell.symbol.to_string(), Style::new().add_modifier(modifier))
}

impl Console {
    fn status(&self) -> String {
        let Display {
            screen, endpoint, ..
        } = &self.displays[self.shown];
        let line = match endpoint.line_state() {
            LineState::Waiting(state) | LineState::Down(state) => printable(&state),
            _ => "ON LINE".into(),
        };
        let lamps = [
            (screen.is_locked(), "KEYBOARD LOCKED"),
            (screen.is_alerted(), "ALERT: PRESS ENTER"),
            (self.stopped, "PRINTERS STOPPED"),
            (!self.notice.is_empty(), &self.notice),
            (true, &line),
            (true, "F10 help"),
        ];
        let lit: Vec<_> = lamps
            .iter()
            .filter(|lamp| lamp.0)
            .map(|lamp| lamp.1)
            .collect();
        lit.join(" | ")
    }

    fn draw(&self, frame: &mut Frame<'_>) {
        let Display {
            screen, address, ..
        } = &self.displays[self.shown];
        let (columns, rows) = screen.size();
        let width = columns as u16;
        let height = rows as u16;
        let [top, bottom] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(1)]).areas(frame.area());
        // The frame is drawn only where there is room for it.
        let mut area = top;
        if top.width >= width + 2 && top.height >= height + 2 {
            let block = Block::bordered().title(format!(" {address} "));
            let outer = Rect::new(0, 0, width + 2, height + 2);
            area = block.inner(outer);
            frame.render_widget(block, outer);
        }
        // A window that is too small follows the cursor.
        let x = screen.cursor().0 as u16;
        let y = screen.cursor().1 as u16;
        let left = (x + 1).saturating_sub(area.width);
        let up = (y + 1).saturating_sub(area.height);
        let lines: Vec<Line<'_>> = (0..rows)
            .map(|row| screen.line(row).map(span).collect())
            .collect();
        frame.render_widget(Paragraph::new(lines).scroll((up, left)), area);
        let status = format!("{address} | {}", self.status());
        frame.render_widget(Paragraph::new(status).style(Modifier::REVERSED), bottom);
        if self.help {
            frame.render_widget(Clear, top);
            frame.render_widget(Paragraph::new(HELP), top);
        } else {
            frame.set_cursor_position((
                (area.x + x).saturating_sub(left),
                (area.y + y).saturating_sub(up),
            ));
        }
    }

    fn switch_outputs(&mut self) -> Result<(), Error> {
        self.stopped = !self.stopped;
        let call: Call<_, _> = if self.stopped {
            terminal::stop()
        } else {
            terminal::start()
        };
        self.outputs
            .iter_mut()
            .try_for_each(|output| output.call(call.clone()))
    }

    fn key(&mut self, event: KeyEvent) -> Result<(), Error> {
        let control = event.modifiers.contains(KeyModifiers::CONTROL);
        let display = &mut self.displays[self.shown];
        self.notice.clear();
        match event.code {
            _ if self.help || event.code == KeyCode::F(10) => self.help = !self.help,
            KeyCode::F(9) => self.shown = (self.shown + 1) % self.displays.len(),
            KeyCode::Char('r') if control => display.endpoint.call(terminal::master_clear())?,
            KeyCode::Char('g') if control => self.switch_outputs()?,
            KeyCode::Char(c) if !c.is_ascii() => self.notice = format!("no key for {c:?}"),
            _ => match display.press(keys(event), self.auto_index) {
                Err(Error::Failed(_)) => self.notice = "Ctrl-R unlocks it".into(),
                Ok(false) => self.notice = "the screen is full; press Enter".into(),
                result => drop(result?),
            },
        }
        Ok(())
    }

    fn run(&mut self, tty: &mut DefaultTerminal) -> anyhow::Result<()> {
        let mut changed = true;
        loop {
            runner::stop().check()?;
            for display in &mut self.displays {
                changed |= display.refresh()?;
                while let Some(news) = display.endpoint.take_event() {
                    if news.code == event::DISCONNECTED {
                        return Ok(());
                    }
                    changed = true;
                }
            }
            // Text that is pasted is drawn once, and not after each of its characters.
            if !input::poll(Duration::ZERO)? && std::mem::take(&mut changed) {
                tty.draw(|frame| self.draw(frame))?;
            }
            if input::poll(TICK)? {
                changed = true;
                match input::read()? {
                    Event::Key(key) if key.kind == KeyEventKind::Release => {}
                    Event::Key(key)
                        if (key.code, key.modifiers)
                            == (KeyCode::Char('c'), KeyModifiers::CONTROL) =>
                    {
                        return Ok(());
                    }
                    Event::Key(key) => self.key(key)?,
                    _ => {}
                }
            }
        }
    }
}

pub fn run(
    session: &Session,
    displays: &[Address],
    outputs: &[Address],
    auto_index: bool,
) -> anyhow::Result<()> {
    let mut console = Console {
        displays: displays
            .iter()
            .map(|&address| Display::open(session, address))
            .collect::<Result<_, _>>()?,
        shown: 0,
        outputs: outputs
            .iter()
            .map(|address| session.endpoint(address))
            .collect::<Result<_, _>>()?,
        stopped: false,
        auto_index,
        help: false,
        notice: String::new(),
    };
    let _terminal = runner::Terminal::save(RESET);
    // Its own tidying would complain on a terminal that has hung up.
    let mut tty = std::mem::ManuallyDrop::new(ratatui::try_init()?);
    tty.clear()?;
    let result = console.run(&mut tty);
    // A hang-up also makes the terminal fail, which is then no fault.
    runner::stop().check()?;
    result
}
