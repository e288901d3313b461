//! What form each file has in the folder.

use std::fs;
use std::io::Read;
use std::path::Path;

use oldwire_lif::{Error, File, FileType, Form, Functions, Import, Timestamp};

use crate::DriverError;

/// A folder's settings for converting files.
#[derive(Clone)]
pub(in crate::protocols::pil) struct Forms {
    /// For a program that the host does not already keep bare or as a listing.
    pub programs: Form,
    pub functions: Functions,
}

impl Default for Forms {
    fn default() -> Self {
        Self {
            programs: Form::Lif,
            functions: Functions::default(),
        }
    }
}

impl Forms {
    /// Learns the names of a module's functions.
    pub fn add_functions(&mut self, path: &Path) -> Result<(), DriverError> {
        let mut add = || -> Result<(), DriverError> {
            // Opening a FIFO would hang every line of the daemon.
            if !fs::metadata(path)?.is_file() {
                return Err("it is not a regular file".into());
            }
            let mut bytes = Vec::new();
            let limit = Functions::MAX_FILE_LEN as u64 + 1;
            fs::File::open(path)?.take(limit).read_to_end(&mut bytes)?;
            Ok(self.functions.add(&bytes)?)
        };
        add().map_err(|error| format!("{}: {error}", path.display()).into())
    }

    /// What the host file `host` becomes, from `form` or else from the form that it has.
    pub(super) fn import(
        &self,
        host: &str,
        bytes: &[u8],
        form: Option<Form>,
        created: Timestamp,
    ) -> Result<Import, Error> {
        Import::with(Path::new(host), bytes, None, form, &self.functions, created)
    }

    pub(super) fn export(&self, file: &File, form: Form) -> Result<Vec<u8>, Error> {
        file.export_with(form, &self.functions)
    }

    /// Whether the host file `host`, with these bytes, is `file`.
    pub(super) fn is_same(&self, file: &File, host: &str, bytes: &[u8]) -> bool {
        let form = match Form::of(Path::new(host), bytes) {
            // Release 0.1.0 put listings on the drive as text, and they stay so until they are edited.
            Form::Listing if file.entry().is_text() => Form::Text,
            form => form,
        };
        let import = self.import(host, bytes, Some(form), Timestamp::NONE);
        let Ok(theirs) = import.and_then(Import::into_only) else {
            return false;
        };
        let contents = |file: &File| (file.entry().to_bytes()[28..].to_vec(), file.data().to_vec());
        let says_the_same = |ours: Vec<u8>| {
            ours == bytes
                || (is_source(form) && self.export(&theirs, form).is_ok_and(|own| own == ours))
        };
        theirs.entry().file_type() == file.entry().file_type()
            && (contents(&theirs) == contents(file)
                || self.export(file, form).is_ok_and(says_the_same))
    }

    /// The name that a host file asks for.
    pub(super) fn wanted(&self, host: &str, bytes: &[u8]) -> Option<String> {
        let path = Path::new(host);
        let name = match Form::of(path, bytes) {
            // It need not compile, if it is on the drive as text.
            Form::Listing => File::name_for(path).ok()?,
            form => {
                let import = self.import(host, bytes, Some(form), Timestamp::NONE);
                import.and_then(Import::into_only).ok()?.entry().name()
            }
        };
        Some(name.to_string())
    }

    /// The form of a file that a calculator has made.
    pub(super) fn for_new(&self, file: &File) -> Form {
        match file.entry().file_type() {
            FileType::HP41_PROGRAM if self.holds(file, self.programs) => self.programs,
            _ => file.natural_form(),
        }
    }

    /// The form of a file that a calculator has changed. The one that the host chose stays, as long
    /// as the file can be had again from it.
    pub(super) fn for_changed(&self, file: &File, old: Form) -> Form {
        let is_chosen = !matches!(old, Form::Lif | Form::Text);
        match is_chosen && self.holds(file, old) {
            true => old,
            false => self.for_new(file),
        }
    }

    fn holds(&self, file: &File, form: Form) -> bool {
        let comes_back = |bytes: Vec<u8>| self.is_same(file, &file.host_name(form), &bytes);
        file.flaw().is_none() && self.export(file, form).is_ok_and(comes_back)
    }
}

/// Whether a host file in this form may have comments or a layout that the calculator's file lacks.
pub(super) fn is_source(form: Form) -> bool {
    matches!(form, Form::Listing | Form::Csv)
}
