//! A file of readings, which others may rotate, empty or save over while it is being added to.

use std::fs::{File, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use nix::fcntl::OFlag;
use oldwire_text::FileError;
use oldwire_x328::{Point, Sample};

use super::rows::{COLUMNS, Rows};

/// Enough for the header, however a spreadsheet has quoted it.
const HEAD_LEN: u64 = 256;
const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// A file's device, inode and length.
type Stamp = (u64, u64, u64);

fn stamp(file: &Metadata) -> Stamp {
    (file.dev(), file.ino(), file.len())
}

/// Adds rows to whichever ordinary file has a name.
#[derive(Debug)]
pub struct Log {
    path: PathBuf,
    /// How a new file is written.
    wanted: Rows,
    open: Option<Open>,
}

#[derive(Debug)]
struct Open {
    file: File,
    /// How this file is written, which a spreadsheet may have changed.
    rows: Rows,
    /// The file as the last row left it.
    stamp: Stamp,
}

impl Log {
    /// The form that a file's name suggests.
    pub fn rows_for(path: &Path) -> Rows {
        match path
            .extension()
            .is_some_and(|end| end == "jsonl" || end == "json")
        {
            true => Rows::JSON,
            false => Rows::CSV,
        }
    }

    /// Makes the file, or goes on from where an earlier run stopped, even in the middle of a row.
    pub fn open(path: &Path, rows: Rows) -> Result<Self, FileError> {
        let mut log = Self {
            path: path.to_owned(),
            wanted: rows,
            open: None,
        };
        log.open = Some(log.reopen()?);
        Ok(log)
    }

    /// Finds what is wrong with a log, changing nothing.
    pub(super) fn check(path: &Path, rows: Rows) -> Result<(), FileError> {
        let fault = |problem| Err(FileError::new(path, None, problem));
        let folder = Path::new(".").join(path.parent().unwrap_or(Path::new("")));
        match path.metadata() {
            Ok(file) if !file.is_file() => fault("a log must be an ordinary file"),
            Ok(file) if file.len() > 0 => {
                let head = File::open(path).and_then(|file| read_head(&file));
                let head = head.map_err(|error| cannot_write(path, &error))?;
                recognise(path, &head, rows).map(drop)
            }
            Err(_) if !folder.is_dir() => fault("its folder does not exist; make it"),
            _ => Ok(()),
        }
    }

    /// Adds a reading in one write, so that it is whole whenever the program is stopped. After a
    /// failure, the next call starts afresh.
    pub fn add(
        &mut self,
        time: SystemTime,
        point: &Point,
        sample: &Sample,
    ) -> Result<(), FileError> {
        let present = self.path.metadata().ok().map(|file| stamp(&file));
        let mut open = match self.open.take() {
            Some(open) if Some(open.stamp) == present => open,
            _ => self.reopen()?,
        };
        let text = open.rows.of(time, point, sample);
        open.write(&text)
            .map_err(|error| cannot_write(&self.path, &error))?;
        self.open = Some(open);
        Ok(())
    }

    fn reopen(&self) -> Result<Open, FileError> {
        let failed = |error: io::Error| cannot_write(&self.path, &error);
        let mut options = File::options();
        // Opening a FIFO must not hang. It is then refused.
        options.custom_flags((OFlag::O_NONBLOCK | OFlag::O_NOCTTY).bits());
        let file = options
            .read(true)
            .append(true)
            .create(true)
            .open(&self.path);
        let file = file.map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        if !metadata.is_file() {
            return Err(failed(io::Error::other("a log must be an ordinary file")));
        }
        let mut open = Open {
            file,
            rows: self.wanted,
            stamp: stamp(&metadata),
        };
        let Some(end) = metadata.len().checked_sub(1) else {
            open.write(&self.wanted.header()).map_err(failed)?;
            return Ok(open);
        };
        let head = read_head(&open.file).map_err(failed)?;
        open.rows = recognise(&self.path, &head, self.wanted)?;
        let mut last = [0];
        open.file.read_exact_at(&mut last, end).map_err(failed)?;
        if last != *b"\n" {
            open.write(open.rows.line_end).map_err(failed)?;
        }
        Ok(open)
    }
}

impl Open {
    fn write(&mut self, text: &str) -> io::Result<()> {
        self.file.write_all(text.as_bytes())?;
        self.stamp.2 += text.len() as u64;
        Ok(())
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> FileError {
    FileError::new(path, None, format!("cannot write it: {error}"))
}

fn read_head(file: &File) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    file.take(HEAD_LEN).read_to_end(&mut head)?;
    Ok(head)
}

/// How to go on with a file that begins with `head`. A spreadsheet may have added a byte-order mark,
/// quotes or columns of its own, and changed the separator and the line ends.
fn recognise(path: &Path, head: &[u8], wanted: Rows) -> Result<Rows, FileError> {
    let head = String::from_utf8_lossy(head.strip_prefix(UTF8_MARK).unwrap_or(head));
    let first = head.split('\n').next().unwrap_or_default();
    let line_end = if first.ends_with('\r') { "\r\n" } else { "\n" };
    let has_columns = |&separator: &char| {
        let cells = first
            .split(separator)
            .map(|cell| cell.trim().trim_matches('"'));
        cells.take(COLUMNS.len()).eq(COLUMNS)
    };
    let separator = [',', ';', '\t'].into_iter().find(has_columns);
    match (wanted.separator, separator) {
        (Some(_), Some(_)) => {}
        (None, None) if first.starts_with('{') => {}
        _ => {
            let problem = "it is not a log in this format, so nothing was added; move it away, or \
                           choose another file or format";
            return Err(FileError::new(path, None, problem));
        }
    }
    Ok(Rows {
        separator,
        line_end,
    })
}

#[cfg(test)]
mod tests {
    use std::fs;

    use oldwire_x328::{Dialect, Miss, Tables};

    use super::*;

    const HEADER: &str = "time,station,command,value,unit,result,detail\n";
    const ROW: &str = "1970-01-01T00:00:00.000Z,dryer:20,flow,,,late,\
                       \"not polled, as the line was busy for the whole period\"\n";

    fn add(log: &mut Log) -> Result<(), FileError> {
        let tables = Tables::default();
        let dryer = tables.station(Dialect::SpiCcp, "dryer:20").unwrap();
        let point = tables.point(&dryer, "flow").unwrap();
        let sample = Sample::new(&point.parameter, &Miss::Late.into());
        log.add(SystemTime::UNIX_EPOCH, &point, &sample)
    }

    #[test]
    fn rows_follow_the_name_when_the_file_is_moved_removed_or_emptied() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("log.csv");
        let mut log = Log::open(&path, Rows::CSV).unwrap();
        let changes: [fn(&Path) -> io::Result<()>; 3] = [
            |path| fs::rename(path, path.with_extension("1")),
            |path| fs::remove_file(path),
            |path| fs::write(path, ""),
        ];
        for change in changes {
            add(&mut log).unwrap();
            change(&path).unwrap();
            add(&mut log).unwrap();
            assert_eq!(fs::read_to_string(&path).unwrap(), [HEADER, ROW].concat());
        }
    }

    #[test]
    fn a_spreadsheets_separator_and_line_ends_are_kept() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("log.csv");
        let mut log = Log::open(&path, Rows::CSV).unwrap();
        let saved = "\u{FEFF}\"time\";station;command;value;unit;result;detail;notes\r\na;b";
        fs::write(&path, saved).unwrap();
        add(&mut log).unwrap();
        let row = "1970-01-01T00:00:00.000Z;dryer:20;flow;;;late;\
                   \"not polled, as the line was busy for the whole period\"";
        assert_eq!(
            fs::read_to_string(&path).unwrap(),
            format!("{saved}\r\n{row}\r\n")
        );
    }

    #[test]
    fn what_is_saved_over_it_in_another_format_is_left_alone() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("log.csv");
        let mut log = Log::open(&path, Rows::CSV).unwrap();
        fs::write(&path, "PK\x03\x04").unwrap();
        assert!(
            add(&mut log)
                .unwrap_err()
                .problem
                .contains("nothing was added")
        );
        assert_eq!(fs::read(&path).unwrap(), b"PK\x03\x04");
        fs::remove_file(&path).unwrap();
        add(&mut log).unwrap();
    }
}
