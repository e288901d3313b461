//! One call for each of the controller's requests.

use std::time::Duration;

use oldwire_pil::{Address, Frame, Identity, Target, code, status};

use crate::{Call, Error, Event, Outcome, Protocol, Request};

/// A device, or the whole loop, on a line that is the loop's controller.
#[derive(Debug)]
pub enum Pil {}

impl Protocol for Pil {
    const NAME: &'static str = "pil";
    type Address = Target;
}

/// What a talker sent.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Received {
    /// The bytes.
    pub data: Vec<u8>,
    /// The last was an END byte.
    pub end: bool,
    /// The talker was stopped at the limit, and may have more.
    pub more: bool,
}

/// The answer to a parallel poll.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParallelPoll {
    /// The devices' bits, D1 lowest.
    pub bits: u8,
    /// A device wants service.
    pub service: bool,
}

/// The size of a drive's medium.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// The number of sectors.
    pub sectors: u32,
    /// The drive does not say, so this is the size of the smallest medium.
    pub guessed: bool,
}

/// A device's address, and its status bytes.
pub type DeviceStatus = (Address, Vec<u8>);

pub(super) fn plain<P>(request: Request) -> Call<P, ()> {
    Call::new(request, |_| Ok(()))
}

pub(super) fn control<P>(code: u16, arg: u32) -> Call<P, ()> {
    plain(Request::control(code, []).with_arg(arg))
}

pub(super) fn received<P>(request: Request) -> Call<P, Received> {
    Call::new(
        request,
        |Outcome {
             data, arg, more, ..
         }| {
            Ok(Received {
                data,
                end: arg & 1 != 0,
                more,
            })
        },
    )
}

fn parsed<T: 'static>(request: Request, parse: fn(&[u8]) -> Option<T>) -> Call<Pil, T> {
    Call::new(request, move |outcome| {
        parse(&outcome.data)
            .ok_or_else(|| Error::BadAnswer("the daemon's answer is malformed".into()))
    })
}

fn list(targets: &[Target]) -> String {
    targets
        .iter()
        .map(Target::to_string)
        .collect::<Vec<_>>()
        .join(" ")
}

/// Sends a message, whose last byte is an END byte.
pub fn send(data: impl Into<Vec<u8>>) -> Call<Pil, ()> {
    plain(Request::send(data))
}

/// Sends a whole message with no END.
pub fn send_without_end(data: impl Into<Vec<u8>>) -> Call<Pil, ()> {
    plain(Request::send(data).with_code(code::SEND_NO_END))
}

/// Sends bytes with no END, as the start of a message.
pub fn send_part(data: impl Into<Vec<u8>>) -> Call<Pil, ()> {
    plain(Request::send(data).with_more(true))
}

/// Waits until the device has something to say, and reads up to its END byte or its last.
pub fn receive() -> Call<Pil, Received> {
    received(Request::receive())
}

/// As [`receive`], stopping the talker after `limit` bytes.
pub fn receive_at_most(limit: u32) -> Call<Pil, Received> {
    received(Request::receive().with_arg(limit))
}

/// Asks the device once; it may have nothing.
pub fn receive_now() -> Call<Pil, Received> {
    received(Request::receive().with_code(code::RECEIVE_NOW))
}

/// Sends a question whose answer may take as long as `patience`. What the device had waiting, or still
/// owes to an earlier question, is first read and discarded.
pub fn ask(question: impl Into<Vec<u8>>, patience: Duration) -> Call<Pil, ()> {
    let millis = u32::try_from(patience.as_millis()).unwrap_or(u32::MAX);
    plain(Request::control(code::ASK, question).with_arg(millis))
}

/// Waits for the answer to [`ask`], stopping the talker after `limit` bytes unless that is 0.
pub fn answer(limit: u32) -> Call<Pil, Received> {
    received(Request::control(code::ANSWER, []).with_arg(limit))
}

/// Addresses the loop, and lists its devices in order.
pub fn scan() -> Call<Pil, Vec<Identity>> {
    let request = Request::control(code::SCAN, []).with_arg(code::WHOLE_ACCESSORY);
    parsed(request, Identity::parse_list)
}

/// Tells which device the endpoint's target names now.
pub fn identify() -> Call<Pil, Identity> {
    let request = Request::control(code::IDENTIFY, []).with_arg(code::WHOLE_ACCESSORY);
    parsed(request, |data| Identity::parse_list(data)?.pop())
}

/// Reads the device's status bytes, which [`status::words`] explains.
pub fn read_status() -> Call<Pil, Vec<u8>> {
    parsed(Request::control(code::STATUS, []), |data| {
        Some(data.to_vec())
    })
}

/// Reads the status of every device that has one.
pub fn serial_poll() -> Call<Pil, Vec<DeviceStatus>> {
    parsed(Request::control(code::SERIAL_POLL, []), status::parse_list)
}

/// Clears the device, or on the whole loop every device.
pub fn clear() -> Call<Pil, ()> {
    control(code::CLEAR, 0)
}

/// Triggers the device, and `others` by the same frame.
pub fn trigger(others: &[Target]) -> Call<Pil, ()> {
    plain(Request::control(code::TRIGGER, list(others)))
}

/// Puts the device under remote control, or on the whole loop only enables that.
pub fn remote() -> Call<Pil, ()> {
    control(code::REMOTE, 0)
}

/// Gives the device back its front panel, or on the whole loop ends remote control and lockout.
pub fn local() -> Call<Pil, ()> {
    control(code::LOCAL, 0)
}

/// Disables every device's return-to-local button.
pub fn lockout() -> Call<Pil, ()> {
    control(code::LOCKOUT, 0)
}

/// Sends DDL `number`, and then `data`, which may be empty.
pub fn listener_command(number: u8, data: impl Into<Vec<u8>>) -> Call<Pil, ()> {
    plain(Request::control(code::DDL, data).with_arg(number.into()))
}

/// As [`listener_command`], with no END on the last byte.
pub fn listener_command_without_end(number: u8, data: impl Into<Vec<u8>>) -> Call<Pil, ()> {
    let request = Request::control(code::DDL, data).with_arg(number.into());
    plain(request.with_more(true))
}

/// Sends DDT `number`, and then reads up to `limit` bytes, which may be none.
pub fn talker_command(number: u8, limit: u32) -> Call<Pil, Received> {
    received(Request::control(code::DDT, limit.to_le_bytes()).with_arg(number.into()))
}

/// Has the device set `bit`, from 0 to 7, when its need for service is `sense`.
pub fn parallel_enable(bit: u8, sense: bool) -> Call<Pil, ()> {
    let setting = if bit < 8 {
        u32::from(sense) << 3 | u32::from(bit)
    } else {
        u32::MAX
    };
    control(code::PARALLEL_ENABLE, setting)
}

/// Takes the device, or on the whole loop every device, out of parallel polls.
pub fn parallel_disable() -> Call<Pil, ()> {
    control(code::PARALLEL_DISABLE, 0)
}

/// Polls the loop with one IDY.
pub fn parallel_poll() -> Call<Pil, ParallelPoll> {
    Call::new(Request::control(code::PARALLEL_POLL, []), |outcome| {
        Ok(ParallelPoll {
            bits: outcome.arg as u8,
            service: outcome.arg >> 8 & 1 != 0,
        })
    })
}

/// Turns on or off the events that [`service_request`] reads.
pub fn watch(on: bool) -> Call<Pil, ()> {
    control(code::WATCH, on.into())
}

/// The device that wants service, if that is what `event` says.
pub fn service_request(event: &Event) -> Option<DeviceStatus> {
    (event.code == code::SERVICE_REQUEST).then(|| status::parse_list(&event.data)?.pop())?
}

/// Sends IFC, which also takes control back from another controller.
pub fn interface_clear() -> Call<Pil, ()> {
    control(code::INTERFACE_CLEAR, 0)
}

/// Powers the loop down until the next call.
pub fn power_down() -> Call<Pil, ()> {
    control(code::POWER_DOWN, 0)
}

/// Makes the device the loop's controller. Later calls wait until control comes back.
pub fn pass_control() -> Call<Pil, ()> {
    control(code::PASS_CONTROL, 0)
}

/// Has the device send one message to `listeners`, and gives a copy of it.
pub fn copy_to(listeners: &[Target]) -> Call<Pil, Received> {
    received(Request::control(code::COPY, list(listeners)))
}

/// As [`copy_to`], but waits until the device has something to say, and stops it after `limit` bytes
/// unless that is 0.
pub fn copy_waiting(listeners: &[Target], limit: u32) -> Call<Pil, Received> {
    received(Request::control(code::COPY_WAITING, list(listeners)).with_arg(limit))
}

/// Sends any frames, and gives what came back for each.
pub fn frames(frames: &[Frame]) -> Call<Pil, Vec<Frame>> {
    let data: Vec<u8> = frames
        .iter()
        .flat_map(|frame| frame.bits().to_le_bytes())
        .collect();
    parsed(Request::control(code::FRAMES, data), |data| {
        Some(parse_frames(data))
    })
}

/// What came back before a call of [`frames`] failed by `error`.
pub fn frames_before(error: &Error) -> Vec<Frame> {
    parse_frames(error.outcome().map_or(&[], |outcome| &outcome.data))
}

fn parse_frames(data: &[u8]) -> Vec<Frame> {
    let pairs = data.as_chunks().0.iter();
    pairs
        .map(|&pair| Frame::new(u16::from_le_bytes(pair)))
        .collect()
}

/// Keeps other endpoints off the device until this is undone or the endpoint closes.
pub fn reserve(on: bool) -> Call<Pil, ()> {
    control(code::RESERVE, on.into())
}

/// Asks a drive how many sectors its medium has.
pub fn capacity() -> Call<Pil, u32> {
    Call::new(Request::control(code::CAPACITY, []), |outcome| {
        Ok(outcome.arg)
    })
}

/// As [`capacity`], and tells whether that is a guess.
pub fn size() -> Call<Pil, Size> {
    Call::new(Request::control(code::CAPACITY, []), |outcome| {
        Ok(Size {
            sectors: outcome.arg,
            guessed: outcome.data.first() == Some(&code::CAPACITY_GUESSED),
        })
    })
}

/// Reads up to 256 sectors. A refusal has the drive's status, and the sectors before the bad one.
pub fn read_sectors(first: u32, count: u32) -> Call<Pil, Vec<u8>> {
    let request = Request::control(code::READ_SECTORS, count.to_le_bytes()).with_arg(first);
    Call::new(request, |outcome| Ok(outcome.data))
}

/// As [`read_sectors`], but refused if the drive says that its medium has been changed.
pub fn read_same_medium(first: u32, count: u32) -> Call<Pil, Vec<u8>> {
    let request = Request::control(code::READ_SAME_MEDIUM, count.to_le_bytes()).with_arg(first);
    Call::new(request, |outcome| Ok(outcome.data))
}

/// Writes up to 256 whole sectors.
pub fn write_sectors(first: u32, data: impl Into<Vec<u8>>) -> Call<Pil, ()> {
    plain(Request::control(code::WRITE_SECTORS, data).with_arg(first))
}

/// Erases a drive's medium.
pub fn format() -> Call<Pil, ()> {
    control(code::FORMAT, 0)
}
