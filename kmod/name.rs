// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Strings and padding from userspace.

use kernel::prelude::*;

use crate::os::compat::CStr;
use crate::uapi::OLDWIRE_NAME_SIZE;

/// A string as the uapi holds it.
type Field = [u8; OLDWIRE_NAME_SIZE as usize];

/// Refuses a reserved field that is in use.
pub(crate) fn require_zero<T: Default + PartialEq>(reserved: &[T]) -> Result {
    let zero = reserved.iter().all(|item| *item == T::default());
    zero.then_some(()).ok_or(EINVAL)
}

/// The string in a field that is padded with at least one NUL.
pub(crate) fn string(field: &Field) -> Result<&CStr> {
    let string = CStr::from_bytes_until_nul(field).map_err(|_| EINVAL)?;
    require_zero(&field[string.count_bytes()..]).map(|()| string)
}

/// What a line's maker calls it. udev makes a file name of it.
pub(crate) struct Name(KVec<u8>);

impl Name {
    /// The name in `field`, followed by `place` unless it is empty.
    pub(crate) fn new(field: &Field, place: Option<u32>) -> Result<Self> {
        let text = string(field)?.to_bytes();
        if !text
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte))
        {
            return Err(EINVAL);
        }
        let mut name = KVec::new();
        name.extend_from_slice(text, GFP_KERNEL)?;
        if let Some(place) = place.filter(|_| !text.is_empty()) {
            let digits = kernel::str::CString::try_from_fmt(fmt!("{place}"))?;
            name.extend_from_slice(digits.to_bytes(), GFP_KERNEL)?;
        }
        Ok(Self(name))
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }
}
