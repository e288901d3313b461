//! The numbers of the socket operations. `docs/mode4-sockets.md` says what each does.

/// The `code` of a send: what its data is.
pub mod form {
    /// Text, or a deck for a punch.
    pub const TEXT: u16 = 0;
    /// Mode 4C text with device control codes.
    pub const CODED: u16 = 1;
    /// Six-bit values, one to a byte.
    pub const BINARY: u16 = 2;
    /// Text whose first column is FORTRAN carriage control.
    pub const LISTING: u16 = 3;
}

/// The `arg` of a send: which write begins the message.
pub mod write {
    /// Write.
    pub const PLAIN: u32 = 0;
    /// Reset write.
    pub const RESET: u32 = 1;
    /// Clear write.
    pub const CLEAR: u32 = 2;
}

/// The `code` of a receive.
pub mod read {
    /// Text, cards as a deck, or six-bit values.
    pub const TEXT: u16 = 0;
    /// Mode 4C text with its device control codes.
    pub const CODED: u16 = 1;
    /// Cards as a deck, all read in binary.
    pub const BINARY: u16 = 2;
    /// As [`TEXT`], at once, of a message that the terminal no longer has.
    pub const RESCUE: u16 = 3;
    /// Of a terminal: its screen, once that is no longer the one numbered `arg`.
    pub const SCREEN: u16 = 0x100;
}

/// The `code` of a control request.
pub mod control {
    /// Whether the station answers a poll.
    pub const PROBE: u16 = 1;
    /// Status request; extended if `arg` is 1.
    pub const STATUS: u16 = 2;
    /// Configuration request; extended if `arg` is 1.
    pub const CONFIGURATION: u16 = 3;
    /// Alert.
    pub const ALERT: u16 = 4;
    /// Keep the device for this client.
    pub const RESERVE: u16 = 5;
    /// Write E1, and end any reservation.
    pub const RELEASE: u16 = 6;
    /// Wait until the terminal knows that its last read has been received.
    pub const FLUSH: u16 = 7;
    /// One diagnostic write.
    pub const DIAGNOSTIC: u16 = 8;
    /// Load a program with Initialize commands.
    pub const LOAD: u16 = 9;
    /// Terminal disconnect.
    pub const DISCONNECT: u16 = 10;
    /// Network disconnect.
    pub const HANG_UP: u16 = 11;
    /// Whether a send of the form `arg` could carry the data.
    pub const CHECK: u16 = 12;
    /// What the device is.
    pub const KIND: u16 = 13;
    /// The station's devices, each with its address. With `arg` 1, every pair is asked.
    pub const DEVICES: u16 = 14;
    /// Of a terminal: press keys.
    pub const KEYS: u16 = 0x100;
    /// Of a terminal: stop a device, keeping its buffers.
    pub const STOP: u16 = 0x101;
    /// Of a terminal: stop a device, losing its buffers.
    pub const JAM: u16 = 0x102;
    /// Of a terminal: make a device ready.
    pub const START: u16 = 0x103;
    /// Of a terminal: master clear a display, which unlocks its keyboard.
    pub const MASTER_CLEAR: u16 = 0x104;
}

/// The `code` of an event. Its `arg` is the device address.
pub mod event {
    /// The station answers, for the first time or again.
    pub const STATION_UP: u16 = 1;
    /// The station has stopped answering.
    pub const STATION_DOWN: u16 = 2;
    /// The station asks for its program. The data is that of its request.
    pub const INITIALIZE_REQUEST: u16 = 3;
    /// The device needs its operator.
    pub const NOT_READY: u16 = 4;
    /// The device lost its buffers, which will be sent again.
    pub const LOST_DATA: u16 = 5;
    /// A message has come that no receive was waiting for.
    pub const INPUT: u16 = 6;
    /// Of a terminal: the control station has disconnected it.
    pub const DISCONNECTED: u16 = 0x100;
}
