// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A GPIO line, requested by its chip's label and its offset.

use core::ptr::NonNull;

use kernel::device::{property::FwNode, Device};
use kernel::error::{from_err_ptr, to_result};
use kernel::prelude::*;
use kernel::sync::aref::ARef;

use super::compat::{char_ptr, CStr};
use super::glue::{self, gpio_desc};

/// `enum gpiod_flags`, as `glue_gpio.c` asserts.
#[derive(Clone, Copy)]
pub(crate) enum Direction {
    In = 1,
    OutLow = 3,
    OutHigh = 7,
}

/// A requested line. Once its chip has gone, every operation fails with `ENODEV`.
pub(crate) struct Gpio {
    raw: *mut gpio_desc,
    sleeps: bool,
}

// SAFETY: gpiolib lets any thread use a descriptor, and several at once.
unsafe impl Send for Gpio {}
// SAFETY: As above.
unsafe impl Sync for Gpio {}

impl Gpio {
    /// Requests a line. Fails with `ENODEV` if no chip has the label.
    /// Two requests for one consumer at the same time could get each other's line.
    pub(crate) fn get(
        consumer: &Device,
        chip: &CStr,
        offset: u16,
        function: &'static CStr,
        direction: Direction,
    ) -> Result<Self> {
        // SAFETY: The device and both strings are valid throughout the call.
        let raw = from_err_ptr(unsafe {
            glue::ow_gpio_get(
                super::sysfs::raw(consumer),
                char_ptr(chip),
                offset,
                char_ptr(function),
                direction as c_uint,
            )
        })
        .map_err(|error| if error == EPROBE_DEFER { ENODEV } else { error })?;
        // SAFETY: We own the descriptor.
        let sleeps = unsafe { glue::gpiod_cansleep(raw) } != 0;
        Ok(Self { raw, sleeps })
    }

    /// Whether [`level`](Self::level) and [`drive`](Self::drive) may sleep.
    pub(crate) fn sleeps(&self) -> bool {
        self.sleeps
    }

    /// Whether the line is high.
    pub(crate) fn level(&self) -> Result<bool> {
        // SAFETY: We own the descriptor.
        let level = unsafe {
            match self.sleeps {
                true => glue::gpiod_get_value_cansleep(self.raw),
                false => glue::gpiod_get_value(self.raw),
            }
        };
        to_result(level).map(|()| level != 0)
    }

    pub(crate) fn drive(&self, high: bool) -> Result {
        // SAFETY: We own the descriptor.
        to_result(unsafe {
            match self.sleeps {
                true => glue::gpiod_set_value_cansleep(self.raw, high.into()),
                false => glue::gpiod_set_value(self.raw, high.into()),
            }
        })
    }

    pub(super) fn provider(&self) -> Result<Provider> {
        let mut node = core::ptr::null_mut();
        // SAFETY: We own the descriptor, and `node` is ours to write.
        let device = from_err_ptr(unsafe { glue::ow_gpio_get_parent(self.raw, &mut node) })?;
        // SAFETY: We have been given a reference to each, and both types are transparent.
        Ok(unsafe {
            Provider {
                device: NonNull::new(device.cast()).map(|raw| ARef::from_raw(raw)),
                _node: NonNull::new(node.cast()).map(|raw| ARef::from_raw(raw)),
            }
        })
    }

    pub(super) fn irq(&self) -> Result<u32> {
        // SAFETY: We own the descriptor.
        let irq = unsafe { glue::gpiod_to_irq(self.raw) };
        u32::try_from(irq).map_err(|_| ENXIO)
    }
}

impl Drop for Gpio {
    fn drop(&mut self) {
        // SAFETY: We own the descriptor, and do not use it again.
        unsafe { glue::gpiod_put(self.raw) };
    }
}

/// The device whose driver made a line's chip. A chip that has none lasts as long as its module,
/// which a requested line holds.
pub(super) struct Provider {
    device: Option<ARef<Device>>,
    /// Dropped after the device: `platform_device_release` reads its software node after putting it.
    _node: Option<ARef<FwNode>>,
}

// SAFETY: Any thread may put a software node, and nothing else is done with it.
unsafe impl Send for Provider {}

impl Provider {
    pub(super) fn device(&self) -> Option<&Device> {
        self.device.as_deref()
    }
}
