//! The contents of HP calculators' files, turned into what people read and write, and back.
//! `docs/hp41.md` describes the forms. Nothing here does I/O, or knows of directories and sectors.
//!
//! | Module | On the calculator | On the host |
//! |---|---|---|
//! | [`program`] | an HP-41 program | a listing |
//! | [`data`] | a data file (SDATA) | CSV |
//! | [`characters`] | text in its own character set | Unicode |
//! | [`hp75`] | an HP-75 text file | lines |
//! | [`rom`] | a ROM page in one of three layouts | a `.rom` or `.mod` file |
//! | [`keys`], [`status`], [`memory`] | key, status and write-all files | words, one way only |
//!
//! ```
//! use oldwire_hpfiles::program::{Functions, Style, compile, list};
//!
//! let functions = Functions::default();
//! let compiled = compile("01♦LBL \"AB\"\n02 X≠0?\n03 END\n".as_bytes(), &functions)?;
//! let code = &compiled.value[0];
//! assert_eq!(code, b"\xC0\x00\xF3\x00AB\x63\xC0\x00\x0D");
//! assert_eq!(list(code, &functions, Style::default())?, "LBL \"AB\"\nX#0?\nEND\n");
//! # Ok::<(), oldwire_hpfiles::Error>(())
//! ```

pub mod characters;
pub mod data;
mod decimal;
mod encoding;
pub mod hp75;
pub mod keys;
pub mod memory;
mod outcome;
pub mod program;
mod register;
pub mod rom;
pub mod status;

pub use outcome::{Converted, Error};
