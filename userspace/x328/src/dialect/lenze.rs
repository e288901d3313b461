//! Lenze's code numbers, and the characters that stand for them (EMF2102IB, 8.3.1).

/// The highest code that has a form of two characters.
const LAST_SHORT: u16 = 6229;
/// The first character and the low digit of the second count this many codes.
const BANK: u16 = 790;

pub(super) const FORM: &str = "a code number such as C0046, or with a subcode C0039.1";

/// Whether `text` could be meant both as a code number and as the two characters that are sent.
pub(super) fn is_ambiguous(text: &str) -> bool {
    matches!(text.as_bytes(), [b'C' | b'c', b'0'..=b'9'])
}

/// The characters for `C0046`, `46`, `C0039.1` or `C0039/1`.
pub(super) fn encode(text: &str) -> Option<Vec<u8>> {
    let text = text.strip_prefix(['C', 'c']).unwrap_or(text);
    let number = |digits: &str| {
        let is_plain = digits.bytes().all(|digit| digit.is_ascii_digit());
        digits.parse::<u16>().ok().filter(|_| is_plain)
    };
    let (code, subcode) = match text.split_once(['.', '/']) {
        Some((code, subcode)) => (number(code)?, u8::try_from(number(subcode)?).ok()?),
        None => match number(text)? {
            code @ ..=LAST_SHORT => return Some(short(code).into()),
            code => (code, 0),
        },
    };
    Some(format!("!{code:04X}{subcode:02X}").into())
}

fn short(code: u16) -> [u8; 2] {
    let first = code % BANK / 10;
    let second = code % 10 + code / BANK * 10;
    [first, second].map(|offset| b'0' + offset as u8)
}

/// The code that `bytes` name, and its subcode if they are in the extended form.
fn decode(bytes: &[u8]) -> Option<(u16, Option<u8>)> {
    match *bytes {
        [first @ b'0'..=b'~', second @ b'0'..=0x7F] => {
            let [first, second] = [first, second].map(|byte| u16::from(byte - b'0'));
            let code = second / 10 * BANK + first * 10 + second % 10;
            (code <= LAST_SHORT).then_some((code, None))
        }
        [b'!', ref digits @ ..] if digits.len() == 6 => {
            let number = u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?;
            Some(((number >> 8) as u16, Some(number as u8)))
        }
        _ => None,
    }
}

/// The code number of `bytes`, in a spelling that [`encode`] turns back into them.
pub(super) fn spell(bytes: &[u8]) -> Option<String> {
    Some(match decode(bytes)? {
        (code, Some(subcode)) if subcode > 0 || code <= LAST_SHORT => {
            format!("C{code:04}.{subcode}")
        }
        (code, _) => format!("C{code:04}"),
    })
}

/// The two characters that reach the same value as the extended form `bytes`, if any do.
pub(super) fn shorten(bytes: &[u8]) -> Option<[u8; 2]> {
    match decode(bytes)? {
        (code @ ..=LAST_SHORT, Some(0)) => Some(short(code)),
        _ => None,
    }
}
