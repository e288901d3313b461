//! Writing a file for the host.

use std::path::Path;

use oldwire_charset::Charset;
use oldwire_hpfiles::memory::Memory;
use oldwire_hpfiles::program::{self, Style};
use oldwire_hpfiles::rom::{Layout, Page};
use oldwire_hpfiles::{data, hp75, keys, status};

use crate::form::UNSAFE_TAG;
use crate::{Error, File, FileType, Form, Functions, Timestamp, text};

impl File {
    /// The name for a host file in this form, from which [`Import`](crate::Import) makes this file again.
    pub fn host_name(&self, form: Form) -> String {
        let mut parts = vec![match form {
            Form::Lif => self.entry.name().host_stem(),
            Form::Raw if !self.is_program() => self.entry.name().host_stem(),
            _ => self.entry.name().exact_stem(),
        }];
        let kind = self.entry.file_type();
        let is_lines = matches!(form, Form::Text | Form::Hp41Text | Form::Hp71Text);
        if self.hazard().is_some() {
            parts.push(UNSAFE_TAG.into());
        } else if is_lines && kind != FileType::TEXT {
            parts.push(kind.to_string());
        }
        // Plain text needs its tag only where it would be taken for a program.
        let is_listing = || {
            self.export(form)
                .is_ok_and(|text| program::is_listing(&text))
        };
        let tag = form.tag().filter(|_| form != Form::Text || is_listing());
        parts.extend(tag.map(str::to_owned));
        parts.push(form.extension().into());
        parts.join(".")
    }

    /// The file in a host form.
    pub fn export(&self, form: Form) -> Result<Vec<u8>, Error> {
        self.export_with(form, &Functions::default())
    }

    /// As [`export`](Self::export), with more names for modules' functions.
    pub fn export_with(&self, form: Form, functions: &Functions) -> Result<Vec<u8>, Error> {
        let is_text = self.entry.is_text();
        let text = match (form, self.entry.file_type()) {
            (Form::Lif, _) => return Ok([&self.entry.0[..], &self.data].concat()),
            (Form::Raw, _) => return Ok(self.raw().to_vec()),
            (Form::Rom | Form::Hepax | Form::Eramco, _) => return self.page(form),
            (Form::Text, _) if is_text => text::decode(&self.data)?,
            (Form::Hp41Text, _) if is_text => text::decode_in(Charset::Hp41, &self.data)?,
            (Form::Hp71Text, _) if is_text => text::decode_in(Charset::Hp71, &self.data)?,
            (Form::Hp75Text, FileType::HP75_TEXT) => hp75::to_text(&self.data)?,
            (Form::Csv, FileType::HP41_DATA) => data::to_csv(self.whole()?)?,
            (Form::Words, FileType::HP41_KEYS) => keys::describe(self.whole()?, functions)?,
            (Form::Words, FileType::HP41_STATUS) => status::describe(self.whole()?)?,
            (Form::Words, FileType::HP41_ALL) => Memory::read(self.whole()?)?.describe(functions),
            (Form::Listing, _) => {
                program::list(&self.programs()?.concat(), functions, Style::default())?
            }
            _ => return Err(self.misfit(form)),
        };
        Ok(text.into_bytes())
    }

    /// The code of an HP-41 program, or of each program in a write-all file. There is at least one.
    pub fn programs(&self) -> Result<Vec<Vec<u8>>, Error> {
        let name = self.entry.name();
        if let Some(hazard) = self.hazard() {
            let problem = format!("{name} is damaged: {hazard}; copy it as lif or raw");
            return Err(Error::Conversion(problem));
        }
        match self.entry.file_type() {
            FileType::HP41_PROGRAM => Ok(vec![self.raw().to_vec()]),
            FileType::HP41_ALL => match Memory::read(self.whole()?)?.programs() {
                [] => Err(Error::Conversion(format!("{name} holds no programs"))),
                programs => Ok(programs.to_vec()),
            },
            _ => Err(self.misfit(Form::Listing)),
        }
    }

    /// A conversion of less than the entry promises would pass for all of it.
    fn whole(&self) -> Result<&[u8], Error> {
        match self.flaw() {
            Some(flaw) => Err(Error::Conversion(format!("it is damaged: {flaw}"))),
            None => Ok(self.raw()),
        }
    }

    fn page(&self, form: Form) -> Result<Vec<u8>, Error> {
        let layout = form.layout().filter(|_| self.rom_form() == Some(form));
        let layout = layout.ok_or_else(|| self.misfit(form))?;
        // Some of Eramco's files have a checksum byte after their registers.
        let (registers, _) = self.whole()?.as_chunks::<8>();
        Ok(Page::read(registers.as_flattened(), layout)?.to_bytes(Layout::Plain))
    }

    fn rom_form(&self) -> Option<Form> {
        match (self.entry.file_type(), self.entry.length()) {
            (FileType::HP41_ROM, _) => Some(Form::Eramco),
            (FileType::HP41_DATA, 8192) => Some(Form::Rom),
            (FileType::HP41_DATA, 5120) => Some(Form::Hepax),
            _ => None,
        }
    }

    fn misfit(&self, form: Form) -> Error {
        let better = match self.nearest_form(Form::Text) {
            Form::Text if !self.entry.is_text() => String::new(),
            form => format!("{form}, "),
        };
        Error::Conversion(format!(
            "{} has type {} ({}), which is not {}; copy it as {better}lif or raw",
            self.entry.name(),
            self.entry.file_type(),
            self.entry.description().unwrap_or("unknown"),
            form.holds()
        ))
    }

    /// The form that a user means by `wanted`. Text is whichever form people can read, so a
    /// program's is its listing. A ROM page is in whichever layout it has.
    pub fn nearest_form(&self, wanted: Form) -> Form {
        match (wanted, self.entry.file_type()) {
            (Form::Text, FileType::HP41_PROGRAM) => Form::Listing,
            (Form::Text, FileType::HP41_DATA) => Form::Csv,
            (Form::Text, FileType::HP75_TEXT) => Form::Hp75Text,
            (Form::Text, FileType::HP41_KEYS | FileType::HP41_STATUS | FileType::HP41_ALL) => {
                Form::Words
            }
            (Form::Rom, _) => self.rom_form().unwrap_or(wanted),
            _ => wanted,
        }
    }

    /// Text, for a text file whose records come back from it as they are; otherwise [`Form::Lif`].
    pub fn natural_form(&self) -> Form {
        let Ok(lines) = self.export(Form::Text) else {
            return Form::Lif;
        };
        let ours = text::records(&self.data);
        let host = self.host_name(Form::Text);
        let back = Self::import(Path::new(&host), &lines, None, Timestamp::NONE);
        let same = back.is_ok_and(|back| text::records(&back.data).lines == ours.lines);
        match same && ours.ended && !ours.has_nulls {
            true => Form::Text,
            false => Form::Lif,
        }
    }
}
