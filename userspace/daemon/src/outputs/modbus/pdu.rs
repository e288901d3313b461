//! Requests and responses (MODBUS Application Protocol Specification).

use super::view::View;

const READ_DISCRETE_INPUTS: u8 = 0x02;
const READ_HOLDING_REGISTERS: u8 = 0x03;
const READ_INPUT_REGISTERS: u8 = 0x04;
/// Added to the function, in a response that is an exception.
const EXCEPTION: u8 = 0x80;
const MAX_BITS: u16 = 2000;
const MAX_REGISTERS: u16 = 125;

/// Why a request is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exception {
    IllegalFunction = 0x01,
    IllegalDataAddress = 0x02,
    IllegalDataValue = 0x03,
    /// "Gateway target device failed to respond", which is what this server has to say of a station.
    TargetFailed = 0x0B,
}

/// The response to `request`, which begins with its function.
pub(super) fn answer(request: &[u8], view: &View<'_>) -> Vec<u8> {
    let (&function, fields) = request.split_first().unwrap_or((&0, &[]));
    match data(function, fields, view) {
        Ok(data) => [&[function, data.len() as u8], &data[..]].concat(),
        Err(exception) => {
            tracing::debug!(
                "Modbus request {} is refused: {exception:?}",
                oldwire_text::hex(request)
            );
            vec![function | EXCEPTION, exception as u8]
        }
    }
}

fn data(function: u8, fields: &[u8], view: &View<'_>) -> Result<Vec<u8>, Exception> {
    match function {
        // Many PLCs can read only holding registers, so those are the same as the input registers.
        READ_HOLDING_REGISTERS | READ_INPUT_REGISTERS => {
            let words = view.words(span(fields, MAX_REGISTERS)?)?;
            Ok(words.into_iter().flat_map(u16::to_be_bytes).collect())
        }
        READ_DISCRETE_INPUTS => {
            let flags = view.flags(span(fields, MAX_BITS)?)?;
            let pack = |eight: &[bool]| {
                let highest_first = eight.iter().rev();
                highest_first.fold(0, |byte, &flag| byte << 1 | u8::from(flag))
            };
            Ok(flags.chunks(8).map(pack).collect())
        }
        _ => Err(Exception::IllegalFunction),
    }
}

/// The addresses that a read asks for. They are wider than an address, as their end may be 65536.
fn span(fields: &[u8], most: u16) -> Result<std::ops::Range<u32>, Exception> {
    let (&[start, count], []) = fields.as_chunks::<2>() else {
        return Err(Exception::IllegalDataValue);
    };
    let start = u32::from(u16::from_be_bytes(start));
    match u16::from_be_bytes(count) {
        count if (1..=most).contains(&count) => Ok(start..start + u32::from(count)),
        _ => Err(Exception::IllegalDataValue),
    }
}
