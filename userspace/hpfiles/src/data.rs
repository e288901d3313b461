//! The data files of an HP-41, which an HP-71B calls SDATA, as CSV.

use std::fmt::Write;

use csv_core::ReadFieldResult;
use oldwire_charset::Charset;

use crate::decimal::{Marks, Written};
use crate::outcome::{Notes, quote};
use crate::register::{self, DIGITS, MAX_EXPONENT, RECORD_LEN, Record, TEXT_LEN, Value};
use crate::{Converted, Error, characters, encoding};

/// As many as a directory entry can count.
const MAX_REGISTERS: usize = 0xFFFF;
const MAX_CELLS: usize = 8 * MAX_REGISTERS;
const MAX_CSV_LEN: usize = 8 << 20;
/// What programs write where they have no number.
const NO_NUMBER: [&str; 6] = ["n/a", "na", "nan", "inf", "-inf", "null"];
const HP41_DIGITS: usize = 10;
const HP41_MAX_EXPONENT: i32 = 99;

/// A row for each register, with its number and its value. [`from_csv`] gives the same bytes again.
pub fn to_csv(data: &[u8]) -> Result<String, Error> {
    if !data.len().is_multiple_of(RECORD_LEN) {
        return Err(Error::new("it is damaged: it ends inside a register"));
    }
    let mut csv = String::from("register,value\n");
    for (number, record) in register::records(data).into_iter().enumerate() {
        let _ = writeln!(csv, "{number},{}", cell(record));
    }
    Ok(csv)
}

fn cell(record: Record) -> String {
    let bits = format!("0x{:016X}", record.0);
    let cell = match record.value() {
        Value::Number(number) => number,
        Value::Special(name) if Record::of_special(name) == Some(record) => name.into(),
        Value::Special(name) => return format!("{name} {bits}"),
        Value::Text(text) => text_cell(&text),
        Value::Other => return bits,
    };
    let marks = Marks::default();
    if read_cell(&cell, marks).map(|(back, _)| back) != Ok(record) {
        bits
    } else if cell.contains(['"', ',', ';']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell
    }
}

/// An apostrophe marks text that a spreadsheet, or we, would take for a number or a formula.
fn text_cell(text: &[u8]) -> String {
    let shown = characters::show(Charset::Hp41, text);
    let is_plain = shown.starts_with(char::is_alphabetic) && Record::of_special(&shown).is_none();
    let mark = if is_plain { "" } else { "'" };
    match shown.strip_suffix(' ') {
        Some(start) => format!("{mark}{start}\\x20"),
        None => format!("{mark}{shown}"),
    }
}

struct Cell {
    line: usize,
    text: String,
}

/// The records of a data file: the column `value` if there is one, or else every cell, row by row.
pub fn from_csv(bytes: &[u8]) -> Result<Converted<Vec<u8>>, Error> {
    if bytes.len() > MAX_CSV_LEN {
        let most = MAX_CSV_LEN >> 20;
        return Err(Error::new(format!("it is over {most} MiB; split it")));
    }
    encoding::read(bytes, |text, notes| {
        let (rows, delimiter) = rows(text)?;
        let cells = values(rows, notes)?;
        if cells.is_empty() {
            return Err(Error::new("it has no values"));
        }
        let mut marks = Marks {
            may_group: true,
            ..Marks::default()
        };
        let numbers = cells.iter().filter_map(|cell| written(&cell.text));
        numbers.for_each(|number| marks.learn(&number));
        // Spreadsheets turn to semicolons where the comma is the decimal mark.
        let has_commas = cells.iter().any(|cell| cell.text.contains(','));
        marks.has_comma |= delimiter == b';' && has_commas && !marks.has_point;
        let mut data = Vec::new();
        for Cell { line, text } in cells {
            let (record, note) = read_cell(&text, marks).map_err(|why| Error::at(line, why))?;
            note.into_iter().for_each(|note| notes.at(line, note));
            data.extend(record.0.to_le_bytes());
        }
        Ok(data)
    })
}

/// The rows that have anything, without the empty cells at their ends, and what parts the cells.
fn rows(text: &str) -> Result<(Vec<Vec<Cell>>, u8), Error> {
    let unquoted = || text.split('"').step_by(2);
    let is_used = |delimiter: &u8| unquoted().any(|part| part.contains(char::from(*delimiter)));
    let delimiter = [b';', b'\t', b','].into_iter().find(is_used);
    let delimiter = delimiter.unwrap_or(b',');
    let mut reader = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
    let mut rest = text.as_bytes();
    let mut field = vec![0; text.len() + 1];
    let mut rows = Vec::new();
    let mut row = Vec::new();
    for _ in 0..MAX_CELLS {
        // The reader passes over blank lines before a row.
        let blank = rest.iter().take_while(|&&byte| byte == b'\n').count();
        let line = reader.line() as usize + if row.is_empty() { blank } else { 0 };
        let (mut result, read, len) = reader.read_field(rest, &mut field);
        rest = &rest[read..];
        if result == ReadFieldResult::InputEmpty {
            result = reader.read_field(&[], &mut field[len..]).0;
        }
        let ReadFieldResult::Field { record_end } = result else {
            return Ok((rows, delimiter));
        };
        let text = String::from_utf8_lossy(&field[..len]).trim().to_owned();
        row.push(Cell { line, text });
        if record_end {
            while row.pop_if(|cell| cell.text.is_empty()).is_some() {}
            let is_remark =
                |cell: &Cell| cell.text.starts_with("# ") || cell.text.starts_with("sep=");
            let row = std::mem::take(&mut row);
            rows.extend(
                row.first()
                    .is_some_and(|cell| !is_remark(cell))
                    .then_some(row),
            );
        }
    }
    Err(too_many())
}

fn too_many() -> Error {
    Error::new(format!(
        "a data file holds at most {MAX_REGISTERS} values; split it"
    ))
}

fn values(mut rows: Vec<Vec<Cell>>, notes: &mut Notes) -> Result<Vec<Cell>, Error> {
    let column = |row: &[Cell], name: &str| {
        (row.iter()).position(|cell| cell.text.eq_ignore_ascii_case(name))
    };
    let has_number = |row: &Vec<Cell>| row.iter().any(|cell| written(&cell.text).is_some());
    let header = (rows.iter().take_while(|row| !has_number(row)).enumerate())
        .find_map(|(place, row)| Some((place, column(row, "value")?)));
    let cells = match header {
        Some((place, value)) => {
            let register = column(&rows[place], "register");
            one_column(rows.split_off(place + 1), value, register)?
        }
        None => all_cells(rows, notes),
    };
    match cells.len() > MAX_REGISTERS {
        true => Err(too_many()),
        false => Ok(cells),
    }
}

fn one_column(
    rows: Vec<Vec<Cell>>,
    value: usize,
    register: Option<usize>,
) -> Result<Vec<Cell>, Error> {
    let mut cells = Vec::new();
    for mut row in rows {
        let line = row[0].line;
        let given = register.map(|register| row.get(register).map_or("", |cell| &cell.text));
        if let Some(given) = given.filter(|given| given.parse() != Ok(cells.len() as f64)) {
            let problem = format!(
                "register {} comes next, not {}; give every register a row, in order from 0",
                cells.len(),
                quote(given)
            );
            return Err(Error::at(line, problem));
        }
        row.resize_with(row.len().max(value + 1), || Cell {
            line,
            text: String::new(),
        });
        cells.push(row.swap_remove(value));
    }
    Ok(cells)
}

fn all_cells(rows: Vec<Vec<Cell>>, notes: &mut Notes) -> Vec<Cell> {
    let is_number = |cell: &Cell| written(&cell.text).is_some();
    if let [first, second, ..] = &rows[..]
        && !first.iter().any(is_number)
        && second.iter().all(is_number)
    {
        let note = "it is stored as text; if it is a heading, remove it, or make it `value`";
        notes.at(first[0].line, note);
    }
    if let Some(wide) = rows.iter().find(|row| row.len() > 1) {
        let note = format!("it has {} values, which are stored row by row", wide.len());
        notes.at(wide[0].line, note);
    }
    if let Some(pair) = (rows.windows(2)).find(|pair| pair[0][0].line + 1 < pair[1][0].line) {
        notes.at(
            pair[0][0].line + 1,
            "it has no value, and takes no register",
        );
    }
    rows.into_iter().flatten().collect()
}

/// A number as calculators and spreadsheets write it.
fn written(cell: &str) -> Option<Written> {
    let plain: String = cell.chars().map(characters::usual).collect();
    let plain = plain.strip_prefix('+').unwrap_or(&plain).replace(" E", "E");
    let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
    Written::parse(&plain).filter(|number| {
        has_digit(&number.mantissa) && number.exponent.as_deref().is_none_or(has_digit)
    })
}

/// The record, and a note if it is not just what the cell says.
fn read_cell(cell: &str, marks: Marks) -> Result<(Record, Option<String>), String> {
    let (name, digits) = cell.split_once("0x").unwrap_or_default();
    if digits.len() == 2 * RECORD_LEN
        && (name.is_empty() || Record::of_special(name.trim_end()).is_some())
        && let Ok(bits) = u64::from_str_radix(digits, 16)
    {
        return Ok((Record(bits), None));
    }
    if let Some(special) = Record::of_special(cell) {
        return Ok((special, None));
    }
    if let Some(number) = written(cell) {
        return read_number(&number, marks);
    }
    if cell.is_empty() {
        return Err("a cell is empty; write 0, or ' for empty text".into());
    }
    // A slip in a number must not pass for text.
    let unsigned = cell.trim_start_matches(['+', '-', '.', ',', '(', '$', '€', '£']);
    // A spreadsheet writes such as #N/A where it has no number.
    if unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '#') {
        let cell = quote(cell);
        return Err(format!(
            "{cell} is not a number; if it is text, put ' before it"
        ));
    }
    let text = characters::read_line(Charset::Hp41, cell.strip_prefix('\'').unwrap_or(cell))?;
    let is_gap = NO_NUMBER.iter().any(|word| word.eq_ignore_ascii_case(cell));
    let doubt = is_gap.then(|| format!("{} is stored as text, not as a number", quote(cell)));
    match text.len() <= TEXT_LEN {
        true => Ok((Record::of_text(&text), doubt)),
        false => Err(format!(
            "{} is no number, and a register holds only {TEXT_LEN} characters; \
             if it is a heading, remove it, or make it `value`",
            quote(cell)
        )),
    }
}

fn read_number(number: &Written, marks: Marks) -> Result<(Record, Option<String>), String> {
    let (mantissa, guess) = marks.read(number)?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((&mantissa, ""));
    let all = format!("{whole}{fraction}");
    let significant = all.trim_start_matches('0');
    let first_place = whole.len() as i64 - (all.len() - significant.len()) as i64 - 1;
    let significant = significant.trim_end_matches('0');
    if significant.is_empty() {
        return Ok((Record::of_number(number.is_negative, &[], 0), guess));
    }
    let mut digits: Vec<u8> = significant.bytes().map(|digit| digit - b'0').collect();
    let carry = round(&mut digits);
    let given = number.exponent.as_deref().map_or(Ok(0), str::parse::<i32>);
    let exponent = given
        .ok()
        .map(|given| i64::from(given) + first_place + carry);
    let Some(exponent) = exponent.filter(|exponent| exponent.abs() <= MAX_EXPONENT.into()) else {
        return Err(format!(
            "the number is out of range: an exponent is at most {MAX_EXPONENT}"
        ));
    };
    let note = if exponent.abs() > HP41_MAX_EXPONENT.into() {
        Some("an HP-71B can read this number, but it is beyond an HP-41's range".into())
    } else if significant.len() > DIGITS {
        Some("the number is rounded to 12 digits, of which an HP-41 reads 10".into())
    } else if significant.len() > HP41_DIGITS {
        Some("an HP-41 reads only 10 digits of this number".into())
    } else {
        guess
    };
    let record = Record::of_number(number.is_negative, &digits, exponent as i32);
    Ok((record, note))
}

/// Rounds to the digits that a record holds, and gives what that adds to the exponent.
fn round(digits: &mut Vec<u8>) -> i64 {
    let is_raised = digits.get(DIGITS).is_some_and(|&digit| digit >= 5);
    digits.truncate(DIGITS);
    if !is_raised {
        return 0;
    }
    while let Some(last) = digits.pop() {
        if last < 9 {
            digits.push(last + 1);
            return 0;
        }
    }
    digits.push(1);
    1
}
