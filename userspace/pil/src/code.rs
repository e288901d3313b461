//! The numbers in socket packets. `docs/pil-sockets.md` gives each one's `arg` and data.

/// Send: no END on the last byte.
pub const SEND_NO_END: u16 = 1;
/// Receive: ask the talker once, and give an empty message if it has nothing.
pub const RECEIVE_NOW: u16 = 1;

/// Lists the devices on the loop.
pub const SCAN: u16 = 1;
/// Tells which device the endpoint's address names.
pub const IDENTIFY: u16 = 2;
/// Reads a device's status bytes (SST).
pub const STATUS: u16 = 3;
/// Clears a device (SDC), or all of them (DCL).
pub const CLEAR: u16 = 4;
/// Triggers a device, and any others named (GET).
pub const TRIGGER: u16 = 5;
/// Enables remote control (REN), and puts a device under it.
pub const REMOTE: u16 = 6;
/// Gives a device back its front panel (GTL), or all of them (NRE).
pub const LOCAL: u16 = 7;
/// Locks front panels out (LLO).
pub const LOCKOUT: u16 = 8;
/// Sends a device dependent listener command, and then any data.
pub const DDL: u16 = 9;
/// Sends a device dependent talker command, and then reads any data.
pub const DDT: u16 = 10;
/// Reads the status of every device.
pub const SERIAL_POLL: u16 = 11;
/// Gives a device its bit in parallel polls (PPE).
pub const PARALLEL_ENABLE: u16 = 12;
/// Takes a device out of parallel polls (PPD), or all of them (PPU).
pub const PARALLEL_DISABLE: u16 = 13;
/// Sends IDY.
pub const PARALLEL_POLL: u16 = 14;
/// Turns [`SERVICE_REQUEST`] events on or off.
pub const WATCH: u16 = 15;
/// Sends IFC, which also takes control back.
pub const INTERFACE_CLEAR: u16 = 16;
/// Sends LPD.
pub const POWER_DOWN: u16 = 17;
/// Hands the loop to another controller (TCT).
pub const PASS_CONTROL: u16 = 18;
/// Has the device talk to other devices.
pub const COPY: u16 = 19;
/// Sends any frames.
pub const FRAMES: u16 = 20;
/// Keeps other endpoints off a device, or lets them back.
pub const RESERVE: u16 = 21;
/// Sends a question, once the answers to earlier ones have been read off and discarded.
pub const ASK: u16 = 22;
/// Receives the answer to [`ASK`]. Unlike a receive's, it is never kept for another client.
pub const ANSWER: u16 = 23;
/// As [`COPY`], but the device is asked until it has something to say.
pub const COPY_WAITING: u16 = 24;
/// In the `arg` of [`SCAN`] and [`IDENTIFY`]: give every byte of each accessory ID.
pub const WHOLE_ACCESSORY: u32 = 1;
/// Asks a drive how many sectors its medium has.
pub const CAPACITY: u16 = 32;
/// Reads sectors from a drive.
pub const READ_SECTORS: u16 = 33;
/// Writes sectors to a drive.
pub const WRITE_SECTORS: u16 = 34;
/// Erases a drive's medium.
pub const FORMAT: u16 = 35;
/// Reads sectors from a drive, unless it says that its medium has been changed.
pub const READ_SAME_MEDIUM: u16 = 36;
/// In the data of the outcome of [`CAPACITY`]: the drive did not say, so the size is a guess.
pub const CAPACITY_GUESSED: u8 = 1;

/// One of our drives: puts another medium in.
pub const INSERT: u16 = 64;
/// One of our drives: takes the medium out.
pub const EJECT: u16 = 65;
/// One of our drives: turns write protection on or off.
pub const PROTECT: u16 = 66;
/// One of our ports: sets its status bytes.
pub const SET_STATUS: u16 = 67;
/// One of our ports: raises or withdraws a service request.
pub const REQUEST_SERVICE: u16 = 68;
/// One of our ports: presses its return-to-local button.
pub const RETURN_TO_LOCAL: u16 = 69;
/// Our 82162A: sets its mode switch.
pub const SET_PRINT_MODE: u16 = 80;
/// Our 82162A: presses a key until the controller has seen it.
pub const PRESS_KEY: u16 = 81;
/// Our 82162A or ThinkJet: advances the paper by a line.
pub const FEED: u16 = 82;
/// One of our printers or plotters: ends its SVG or PDF file, so that what follows is in the next.
pub const NEW_SHEET: u16 = 83;
/// One of our plotters: gives it the point that it has been told to digitise.
pub const DIGITIZE: u16 = 84;

/// Event: a device wants service.
pub const SERVICE_REQUEST: u16 = 1;
/// Event: polls for service requests have begun to fail.
pub const LOOP_BROKEN: u16 = 2;
/// Event: they work again.
pub const LOOP_RESTORED: u16 = 3;
/// Event: control of the loop has come (`arg` 1) or gone (0).
pub const CONTROL: u16 = 4;
/// Event: a device wants service during a slow transfer. `arg` has the bits of a parallel poll.
pub const SERVICE_PENDING: u16 = 5;
/// Event of a port: DCL or SDC.
pub const CLEARED: u16 = 64;
/// Event of a port: GET.
pub const TRIGGERED: u16 = 65;
/// Event of a port: its remote state has changed.
pub const REMOTE_STATE: u16 = 66;
/// Event of a port: DDL.
pub const LISTENER_COMMAND: u16 = 67;
/// Event of a port: DDT.
pub const TALKER_COMMAND: u16 = 68;
/// Event of a port: the controller wants data, and none is waiting.
pub const DATA_WANTED: u16 = 69;
/// Event of a port with several functions: one has been addressed.
pub const FUNCTION: u16 = 70;
/// Event of a terminal: output was dropped because no client read it.
pub const OUTPUT_LOST: u16 = 71;
