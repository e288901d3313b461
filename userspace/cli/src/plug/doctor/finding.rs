//! What the doctor examines, and what it finds.

use std::path::PathBuf;

use oldwire_daemon::LineSetup;
use serde::Serialize;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Ok,
    /// It works, or may, but could be better.
    Note,
    Fault,
}

/// What one check has found.
#[derive(Serialize)]
pub struct Finding {
    pub check: &'static str,
    /// The line that it is about, if any.
    pub line: Option<String>,
    pub verdict: Verdict,
    pub finding: String,
    pub cure: Option<String>,
}

impl Finding {
    pub fn about(self, line: &str) -> Self {
        let line = Some(line.to_owned());
        Self { line, ..self }
    }
}

/// A kind of check, by its name.
#[derive(Clone, Copy)]
pub struct Check(pub &'static str);

impl Check {
    fn found(self, verdict: Verdict, finding: String, cure: Option<String>) -> Finding {
        Finding {
            check: self.0,
            line: None,
            verdict,
            finding,
            cure,
        }
    }

    pub fn ok(self, finding: impl Into<String>) -> Finding {
        self.found(Verdict::Ok, finding.into(), None)
    }

    pub fn note(self, finding: impl Into<String>, cure: impl Into<String>) -> Finding {
        self.found(Verdict::Note, finding.into(), Some(cure.into()))
    }

    pub fn fault(self, finding: impl Into<String>, cure: impl Into<String>) -> Finding {
        self.found(Verdict::Fault, finding.into(), Some(cure.into()))
    }

    /// A fault from a message of the form "cause; cure". `cure` is for one that names none.
    pub fn failed(self, message: &str, cure: &str) -> Finding {
        let (finding, cure) = message.split_once("; ").unwrap_or((message, cure));
        self.fault(finding, cure)
    }
}

/// A line to examine.
pub struct Patient {
    pub setup: LineSetup,
    /// Where a daemon that had it would listen.
    pub socket: Option<PathBuf>,
    /// The command that starts that daemon.
    pub start: String,
}
