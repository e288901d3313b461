//! What a user can see of one client, once it has ended.

/// How a client ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Exit status 0, or every outcome delivered.
    Done,
    /// Exit status 4, or a first outcome of not delivered.
    NotDelivered,
    /// Any other failure that Oldwire reported.
    Failed,
    /// A bound socket took the data, and has no way to say more.
    Unconfirmed,
    /// The program closed its socket in mid-exchange, as if it had been killed.
    Left,
    /// The command died by this signal.
    Signal(i32),
    /// The command panicked, or did not understand its arguments.
    Crashed,
    /// It was still waiting when the judge's patience ran out.
    Hung,
}

/// One run of a command, or one program's use of a socket.
#[derive(Clone, Debug)]
pub struct Job {
    /// Its folder in the trial's, and its name in reports.
    pub name: String,
    /// How it ended.
    pub ending: Ending,
    /// The signal that the judge sent it.
    pub signal: Option<i32>,
    /// What it was to send.
    pub input: String,
    /// Its result: standard output, the file that it was asked for, or the packets that it read.
    pub output: String,
    /// Its standard error, or the note of its outcome.
    pub errors: String,
    /// The contents of any other files that it left.
    pub kept: Vec<u8>,
}

impl Job {
    /// A job that has sent, read and said nothing.
    pub fn new(name: &str, ending: Ending) -> Self {
        Self {
            name: name.into(),
            ending,
            signal: None,
            input: String::new(),
            output: String::new(),
            errors: String::new(),
            kept: Vec::new(),
        }
    }

    /// Whether it was told that all went well.
    pub fn is_done(&self) -> bool {
        self.ending == Ending::Done
    }

    /// The same job, with what it was to send.
    pub fn with_input(mut self, input: &str) -> Self {
        self.input = input.into();
        self
    }
}
