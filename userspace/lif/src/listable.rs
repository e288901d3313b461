//! Finding the HP-41 programs in a host file, to list them.

use std::path::Path;

use oldwire_hpfiles::program::{END, compile, hex};

use crate::program::{self, Refusal};
use crate::{Error, File, Form, Functions};

/// The programs that a host file holds, in whatever form. Unlike an [`Import`](crate::Import), they
/// may be damaged, since even those are worth reading.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Programs {
    /// Their code, one after another.
    pub code: Vec<u8>,
    /// What the user should know of them.
    pub notes: Vec<String>,
    /// Why they may not be what was saved.
    pub flaw: Option<String>,
}

impl Programs {
    /// Reads bare programs, a single LIF file, a write-all file, hexadecimal or a listing.
    pub fn in_file(path: &Path, bytes: &[u8], functions: &Functions) -> Result<Self, Error> {
        match Form::of(path, bytes) {
            Form::Lif => Self::in_single(&File::from_single(bytes)?),
            Form::Listing => {
                let compiled = compile(bytes, functions)?;
                Ok(Self {
                    code: compiled.value.concat(),
                    notes: compiled.notes,
                    flaw: None,
                })
            }
            _ => Self::in_bare(hex::read(bytes).as_deref().unwrap_or(bytes)),
        }
    }

    fn in_single(file: &File) -> Result<Self, Error> {
        let mut found = Self::default();
        match file.hazard() {
            Some(_) => found = Self::in_bare(file.raw())?,
            None => found.code = file.programs()?.concat(),
        }
        found.flaw = file.flaw().map(|flaw| format!("it is damaged: {flaw}"));
        Ok(found)
    }

    fn in_bare(bytes: &[u8]) -> Result<Self, Error> {
        let mut found = Self::default();
        match program::split(bytes) {
            Ok(split) => {
                found.code = split.programs.concat();
                let dropped = split.dropped;
                let note = format!("the {dropped} bytes after its END and checksum are no program");
                found.notes.extend((dropped > 0).then_some(note));
            }
            Err(Refusal::NoEnd) => {
                let ended = [bytes, &END].concat();
                let cut_short =
                    |_| Error::Conversion("it is cut short inside a step; copy it again".into());
                let code = program::split(&ended).map_err(cut_short)?.programs.concat();
                found.code = code.strip_suffix(&END).unwrap_or(&code).to_vec();
                let flaw = "it has no END, and may be cut short; compiling its listing adds one";
                found.flaw = Some(flaw.into());
            }
            Err(Refusal::Trailer(end)) => {
                let whole = program::split(&bytes[..end]).map(|split| split.programs.concat());
                found.code = whole.unwrap_or_default();
                let rest = bytes.len() - end;
                found.flaw = Some(format!(
                    "{rest} bytes follow its END, and may be a part of it"
                ));
            }
            Err(Refusal::Other) => {
                let problem = "this is not an HP-41 program, which stops at an END";
                return Err(Error::Conversion(problem.into()));
            }
        }
        Ok(found)
    }
}
