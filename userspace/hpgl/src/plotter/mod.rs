//! The plotter: its state, and which part of it obeys each instruction.

mod answers;
mod figures;
mod label;
mod pen;
mod scale;

use oldwire_drawing::{Point, Step};

use self::answers::Status;
use self::figures::Fill;
use self::label::Lettering;
use self::pen::{Pen, Style};
use self::scale::Scale;
use crate::sheet::Sheet;
use crate::syntax::{ETX, Mnemonic, Parser, Token};
use crate::window::Window;
use crate::{Fault, Options, Problem};

/// Only `UC` takes more than four, and this is enough for any character.
const MAX_NUMBERS: usize = 512;

/// How an instruction ended.
type Obeyed = Result<(), Problem>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// A 7470A with the HP-IL interface.
    Loop,
    /// Whichever plotter a file was written for.
    File,
}

/// What `DF` puts back, apart from the scale and the window.
#[derive(Debug, Default)]
struct Settings {
    relative: bool,
    style: Style,
    lettering: Lettering,
    fill: Fill,
}

/// An HP 7470A. No byte makes it hold more than a fixed amount, once its steps have been taken.
#[derive(Debug)]
pub struct Plotter {
    dialect: Dialect,
    overlay: bool,
    parser: Parser,
    instruction: Mnemonic,
    numbers: Vec<f64>,
    /// The parameter of `DT` or `SM`.
    character: u8,
    settings: Settings,
    scale: Scale,
    window: Window,
    pen: Pen,
    status: Status,
    sheet: Sheet,
    /// The strokes and letters that it has tried to draw.
    pub(crate) effort: u64,
    /// Some of them lay off the sheet.
    pub(crate) off_sheet: bool,
    /// Some of them came while it had no pen.
    pub(crate) without_pen: bool,
}

/// A number of the kind that sizes and directions are.
fn small(number: f64) -> Result<f64, Problem> {
    let fits = (-128.0..128.0).contains(&number);
    fits.then_some(number).ok_or(Problem::Range)
}

/// A number of the kind that coordinates are.
fn large(number: f64) -> Result<f64, Problem> {
    let fits = (-32768.0..32768.0).contains(&number);
    fits.then_some(number).ok_or(Problem::Range)
}

/// The two small numbers of an instruction, or `usual` if it has none.
fn small_pair(numbers: &[f64], usual: Point) -> Result<Point, Problem> {
    match *numbers {
        [] => Ok(usual),
        [x, y] => Ok(Point::new(small(x)?, small(y)?)),
        _ => Err(Problem::Count),
    }
}

/// The one number of an instruction, or `usual` if it has none.
fn single(numbers: &[f64], usual: f64) -> Result<f64, Problem> {
    match *numbers {
        [] => Ok(usual),
        [number] => large(number),
        _ => Err(Problem::Count),
    }
}

impl Plotter {
    /// A plotter that has just been switched on.
    pub fn new(options: Options) -> Self {
        Self::speaking(Dialect::Loop, options)
    }

    pub(crate) fn speaking(dialect: Dialect, options: Options) -> Self {
        let sheet = Sheet::new(options.paper, options.fit && dialect == Dialect::File);
        Self {
            dialect,
            overlay: options.overlay,
            parser: Parser::new(dialect == Dialect::Loop),
            instruction: *b"  ",
            numbers: Vec::new(),
            character: 0,
            settings: Settings::default(),
            scale: Scale::new(false),
            window: sheet.limits(),
            pen: Pen::default(),
            status: Status::default(),
            sheet,
            effort: 0,
            off_sheet: false,
            without_pen: false,
        }
    }

    /// Takes the next byte, and gives any error that it brought to light, even one that `IM` has masked.
    pub fn take(&mut self, byte: u8) -> Option<Fault> {
        let mut tokens = Vec::new();
        self.parser.take(byte, &mut tokens);
        let mut fault = None;
        for token in tokens {
            if let Err(problem) = self.follow(token) {
                self.status.fail(problem);
                let instruction = self.instruction;
                fault = Some(Fault {
                    instruction,
                    problem,
                });
            }
        }
        fault
    }

    /// Ends an instruction that was left without its terminator.
    pub fn finish(&mut self) -> Option<Fault> {
        let fault = match self.in_label() {
            true => None,
            false => self.take(b';'),
        };
        self.parser.abandon();
        fault
    }

    /// Takes what has been drawn since this was last called.
    pub fn steps(&mut self) -> impl Iterator<Item = Step> + '_ {
        self.sheet.steps.drain(..)
    }

    /// Takes the sheet out, so that the next mark is on a new one.
    pub fn new_sheet(&mut self) {
        self.sheet.eject();
    }

    /// A device clear. It is as `IN`, but the sheet stays, since a controller may clear the loop at any time.
    pub fn clear(&mut self) {
        self.parser.abandon();
        self.initialize();
    }

    pub(crate) fn in_label(&self) -> bool {
        self.parser.in_label()
    }

    fn follow(&mut self, token: Token) -> Obeyed {
        // These take any number of points, and obey each as it comes.
        let plots =
            |instruction: Mnemonic| matches!(instruction, [b'P', b'A' | b'R' | b'U' | b'D']);
        match token {
            Token::Begin(instruction) => {
                self.instruction = instruction;
                self.numbers.clear();
                match &instruction {
                    b"PA" | b"PR" => self.settings.relative = instruction[1] == b'R',
                    b"PU" => self.pen.down = false,
                    b"PD" => self.lower_pen(),
                    _ => {}
                }
            }
            Token::Number(number) if plots(self.instruction) => match self.numbers.pop() {
                Some(x) => self.plot(x, number)?,
                None => self.numbers.push(number),
            },
            Token::Number(number) if self.numbers.len() <= MAX_NUMBERS => self.numbers.push(number),
            Token::Number(_) => {}
            Token::Character(code) if self.instruction == *b"LB" => self.label(code)?,
            Token::Character(code) => self.character = code,
            Token::End if plots(self.instruction) && self.numbers.is_empty() => {}
            Token::End if plots(self.instruction) => return Err(Problem::Count),
            Token::End => {
                let numbers = std::mem::take(&mut self.numbers);
                self.obey(&numbers)?;
            }
        }
        Ok(())
    }

    fn obey(&mut self, numbers: &[f64]) -> Obeyed {
        let in_file = self.dialect == Dialect::File;
        match &self.instruction {
            // Later plotters take a number here, which changes nothing that can be seen.
            b"IN" | b"DF" if !numbers.is_empty() && !in_file => return Err(Problem::Count),
            b"IN" => {
                if !self.overlay {
                    self.sheet.eject();
                }
                self.initialize();
            }
            b"DF" => self.set_defaults(),
            b"IM" => self.status.set_mask(numbers)?,
            b"IP" => self.set_corners(numbers)?,
            b"SC" => self.set_scale(numbers)?,
            b"IW" => self.set_window(numbers)?,
            b"SP" => self.select_pen(numbers)?,
            b"LT" => self.settings.style.set_line_type(numbers)?,
            b"TL" => self.settings.style.set_ticks(numbers)?,
            b"XT" => self.tick(Point::new(0.0, self.scale.span().y)),
            b"YT" => self.tick(Point::new(self.scale.span().x, 0.0)),
            b"VS" => numbers
                .iter()
                .try_for_each(|&speed| small(speed).map(drop))?,
            b"CI" => self.circle(numbers)?,
            b"AA" => self.arc(numbers, false)?,
            b"AR" => self.arc(numbers, true)?,
            b"DP" | b"DC" => self.status.digitizing = self.instruction[1] == b'P',
            b"PG" => self.sheet.eject(),
            b"AF" | b"AH" | b"NR" if in_file => self.sheet.eject(),
            b"UC" if in_file => self.own_character(numbers)?,
            b"LB" | b"AF" | b"AH" | b"AP" | b"EC" | b"VA" | b"VN" | b"UC" => {}
            [b'O', _] if in_file => {}
            &[b'O', what] => self.answer(what)?,
            b"DT" | b"SM" | b"CP" | b"SI" | b"SR" | b"SL" | b"DI" | b"DR" | b"CS" | b"CA"
            | b"SS" | b"SA" => self.set_lettering(numbers)?,
            _ if in_file => self.obey_later_plotters(numbers)?,
            _ => return Err(Problem::Unknown),
        }
        Ok(())
    }

    /// The instructions that the 7475A added, which instruments use too.
    fn obey_later_plotters(&mut self, numbers: &[f64]) -> Obeyed {
        match &self.instruction {
            b"RO" => self.turn(numbers),
            b"FT" => self.settings.fill.set(numbers),
            &[first @ (b'E' | b'R'), second @ (b'A' | b'R')] => {
                self.rectangle(numbers, second == b'R', first == b'R')
            }
            b"EW" => self.wedge(numbers, false),
            b"WG" => self.wedge(numbers, true),
            // These are about the machine, its pens or the file, and not about the picture.
            b"PS" | b"PT" | b"PW" | b"FS" | b"AS" | b"CV" | b"NP" | b"CO" | b"BP" | b"MG"
            | b"WD" => Ok(()),
            _ => Err(Problem::Unknown),
        }
    }

    fn initialize(&mut self) {
        self.sheet.turned = false;
        self.scale = Scale::new(false);
        self.pen = Pen::default();
        self.status = Status::default();
        self.set_defaults();
    }

    fn set_defaults(&mut self) {
        self.settings = Settings::default();
        self.scale.turn_off();
        self.window = self.sheet.limits();
        self.parser.terminator = ETX;
        self.pen.margin = self.pen.at;
        self.status.reset_mask();
    }
}
