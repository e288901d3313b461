//! The scripts of `oldwire dcs run`: one command or directive a line.

use std::time::Duration;

use oldwire_text::{nearest, parse_duration, parse_hex, parse_hex_byte, printable};

use crate::wire::Signal;
use crate::{Code, CodePage, Command, Ending, Order, Sense, Side, Status, spell};

const DIRECTIVES: [&str; 6] = ["CODE", "COMMAND", "EXPECT", "PAUSE", "START", "WAIT"];
/// The longest buffer that a line may give.
const MAX_BUFFER: usize = 8192;

/// A line that makes no sense.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {problem}")]
#[non_exhaustive]
pub struct BadScript {
    /// The line, from 1.
    pub line: usize,
    problem: String,
}

/// What a command's ending must show.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Expectation {
    /// This status byte.
    Status(Status),
    /// This sense condition, among any others.
    Sense(Sense),
    /// Data that begins with these bytes.
    Data(Vec<u8>),
}

impl Expectation {
    /// Says how `ending` falls short, if it does.
    pub fn shortfall(&self, ending: &Ending, code: Code) -> Option<String> {
        match self {
            Self::Status(status) if ending.status != *status => {
                Some(format!("status {:02X} ({status})", status.0))
            }
            Self::Sense(sense) if !ending.sense.contains(*sense) => Some(format!("sense {sense}")),
            Self::Data(data) if !ending.data.starts_with(data) => {
                Some(format!("data {}", spell(code, data)))
            }
            _ => None,
        }
    }
}

/// What a line asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Issues a command, and waits for its ending.
    Run(Order),
    /// Issues a command, and goes on.
    Start(Order),
    /// Waits for the oldest command that was started.
    Wait,
    /// Lets time pass.
    Pause(Duration),
    /// Checks the last ending.
    Expect(Expectation),
}

/// One line of a script.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The line, from 1.
    pub line: usize,
    /// The code in force.
    pub code: Code,
    /// What to do.
    pub action: Action,
}

/// Reads a script, whose code is `code` until it says otherwise.
pub fn parse(text: &str, mut code: Code) -> Result<Vec<Step>, BadScript> {
    let mut steps = Vec::new();
    let mut started = 0_usize;
    let mut ended = false;
    for (text, line) in text.lines().zip(1..) {
        let fault = |problem: String| BadScript { line, problem };
        let Some(action) = parse_line(text, &mut code).map_err(fault)? else {
            continue;
        };
        match action {
            Action::Start(_) => started += 1,
            Action::Wait if started == 0 => {
                return Err(fault("no command has been started".into()));
            }
            Action::Wait => {
                started -= 1;
                ended = true;
            }
            Action::Run(_) => ended = true,
            Action::Expect(_) if !ended => return Err(fault("no command has ended yet".into())),
            Action::Expect(_) | Action::Pause(_) => {}
        }
        steps.push(Step { line, code, action });
    }
    Ok(steps)
}

fn parse_line(text: &str, code: &mut Code) -> Result<Option<Action>, String> {
    let text = without_comment(text).trim();
    let action = if text.is_empty() {
        return Ok(None);
    } else if let Some(name) = after(text, "CODE") {
        let named = [Code::Ebcdic, Code::Ascii]
            .into_iter()
            .find(|code| code.to_string().eq_ignore_ascii_case(name));
        *code = named.ok_or("the code is EBCDIC or ASCII")?;
        return Ok(None);
    } else if let Some(rest) = after(text, "START") {
        Action::Start(order(rest, *code)?)
    } else if let Some(time) = after(text, "PAUSE") {
        Action::Pause(parse_duration(time).map_err(|error| error.to_string())?)
    } else if let Some(rest) = after(text, "EXPECT") {
        Action::Expect(expectation(rest, *code)?)
    } else if after(text, "WAIT") == Some("") {
        Action::Wait
    } else {
        Action::Run(order(text, *code)?)
    };
    Ok(Some(action))
}

fn without_comment(text: &str) -> &str {
    let mut quoted = false;
    let starts_comment = |character| {
        quoted ^= character == '"';
        character == '#' && !quoted
    };
    text.split(starts_comment).next().unwrap_or_default()
}

/// What follows `name` at the start of `text`. Letter case, and what joins its words, do not matter.
fn after<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let joins = |c: char| c.is_whitespace() || "-_/".contains(c);
    let mut rest = text;
    for word in name.split(joins) {
        let (head, tail) = rest
            .trim_start_matches(joins)
            .split_at_checked(word.len())?;
        rest = head.eq_ignore_ascii_case(word).then_some(tail)?;
    }
    let whole = !rest.starts_with(|c: char| !c.is_whitespace());
    whole.then(|| rest.trim())
}

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

fn order(text: &str, code: Code) -> Result<Order, String> {
    let named = |command: Command| Some((command, after(text, command.name())?));
    let (mut order, mut rest) = match (
        Command::ALL.into_iter().find_map(named),
        after(text, "COMMAND"),
    ) {
        (Some((Command::Dial, number)), _) => {
            return Order::dial(number).ok_or("DIAL takes a number, such as 1-612-633-4758".into());
        }
        (Some((command, rest)), _) => (Order::new(command, code), rest),
        (None, Some(rest)) => {
            let (byte, rest) = first_word(rest);
            (
                Order::from_byte(parse_hex_byte(byte).map_err(|error| error.to_string())?),
                rest,
            )
        }
        (None, None) => return Err(unknown_command(text)),
    };
    loop {
        let (word, tail) = first_word(rest);
        order = match word.to_ascii_lowercase().as_str() {
            "input" => order.on(Side::Input),
            "output" => order.on(Side::Output),
            word => match word.strip_prefix("count=") {
                Some(count) => order.with_count(
                    count
                        .parse()
                        .map_err(|_| "count is a decimal number up to 65535")?,
                ),
                None => break,
            },
        };
        rest = tail;
    }
    let command = Command::from_byte(order.command).map(|(command, _)| command);
    match command.filter(|command| command.side() != Some(Side::Output) && !rest.is_empty()) {
        Some(command) => Err(format!(
            "{command} takes no buffer, only input, output or count=N"
        )),
        None => Ok(order.with_buffer(buffer(rest, code)?)),
    }
}

fn unknown_command(text: &str) -> String {
    let names = || {
        Command::ALL
            .into_iter()
            .map(Command::name)
            .chain(DIRECTIVES)
    };
    let words: Vec<&str> = text.split_whitespace().take(2).collect();
    let hint = match nearest(&words.join(" "), names()) {
        Some(meant) => format!("did you mean {meant}?"),
        None => format!(
            "a line begins with one of {}",
            names().collect::<Vec<_>>().join(", ")
        ),
    };
    format!("\"{:.40}\" is no command; {hint}", printable(text))
}

fn expectation(text: &str, code: Code) -> Result<Expectation, String> {
    if let Some(byte) = after(text, "STATUS") {
        let byte = parse_hex_byte(byte).map_err(|error| error.to_string())?;
        Ok(Expectation::Status(Status(byte)))
    } else if let Some(words) = after(text, "SENSE") {
        let named = Sense::NAMED
            .iter()
            .find(|(_, name)| after(words, name) == Some(""));
        named
            .map(|&(sense, _)| Expectation::Sense(sense))
            .ok_or_else(|| format!("the sense conditions are {}", Sense(u16::MAX)))
    } else if let Some(data) = after(text, "DATA") {
        buffer(data, code).map(Expectation::Data)
    } else {
        Err("EXPECT takes STATUS and a byte, SENSE and a condition, or DATA and bytes".into())
    }
}

/// Reads names of control characters, quoted text and hexadecimal bytes.
fn buffer(mut text: &str, code: Code) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    while !text.is_empty() {
        if let Some(quoted) = text.strip_prefix('"') {
            text = string(quoted, code, &mut bytes)?.trim_start();
            continue;
        }
        let word;
        (word, text) = first_word(text);
        let is_named = |name: &str| name.eq_ignore_ascii_case(word);
        if let Some((signal, _)) = Signal::NAMED.into_iter().find(|(_, name)| is_named(name)) {
            bytes.extend(signal.characters(code));
        } else if let Some((_, byte)) = code.names().into_iter().find(|(name, _)| is_named(name)) {
            bytes.push(byte);
        } else {
            bytes.extend(parse_hex(word).map_err(|error| {
                format!("{error}, nor a name such as STX; text goes in plain double quotes")
            })?);
        }
    }
    match bytes.len() <= MAX_BUFFER {
        true => Ok(bytes),
        false => Err(format!("a buffer holds at most {MAX_BUFFER} bytes")),
    }
}

/// Encodes text up to its closing quote, and gives what follows. Two quotes stand for one.
fn string<'a>(mut text: &'a str, code: Code, bytes: &mut Vec<u8>) -> Result<&'a str, String> {
    let page = CodePage::usual(code);
    loop {
        let (inside, rest) = text
            .split_once('"')
            .ok_or("the text has no closing quote")?;
        let doubled = rest.strip_prefix('"');
        for character in inside.chars().chain(doubled.map(|_| '"')) {
            bytes.push(page.encode(character).ok_or_else(|| {
                format!(
                    "U+{:04X} is not in code page {page}; give its byte in hexadecimal",
                    u32::from(character)
                )
            })?);
        }
        match doubled {
            Some(rest) => text = rest,
            None => return Ok(rest),
        }
    }
}
