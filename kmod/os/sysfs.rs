// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A device class, and its devices in sysfs and `/dev`.

use core::ptr::{self, null_mut};

use kernel::device::Device;
use kernel::error::from_err_ptr;
use kernel::str::CString;
use kernel::sync::Arc;
use kernel::{bindings, prelude::*};

use super::compat::{char_ptr, from_char_ptr, CStr};
use super::glue;

/// The source of the attributes that `glue.c` lists.
pub(crate) trait Attributes: Send + Sync {
    fn show(&self, attribute: &CStr) -> &[u8];
}

pub(super) fn raw(device: &Device) -> *mut bindings::device {
    ptr::from_ref(device).cast_mut().cast()
}

/// A directory of `/sys/class`, and the device numbers of its members.
pub(crate) struct Class {
    raw: *mut bindings::class,
    base: bindings::dev_t,
}

// SAFETY: The driver core locks every operation on a class.
unsafe impl Send for Class {}
// SAFETY: As above.
unsafe impl Sync for Class {}

impl Class {
    pub(crate) fn new(name: &'static CStr, base: bindings::dev_t) -> Result<Self> {
        // SAFETY: The name outlives the class.
        let raw = from_err_ptr(unsafe { bindings::class_create(char_ptr(name)) })?;
        Ok(Self { raw, base })
    }
}

impl Drop for Class {
    fn drop(&mut self) {
        // SAFETY: We made it, and it is empty, since each `Node` holds it.
        unsafe { bindings::class_destroy(self.raw) };
    }
}

/// A device of a class, removed when dropped.
pub(crate) struct Node {
    raw: *mut bindings::device,
    _attributes: Option<KBox<Arc<dyn Attributes>>>,
    _class: Arc<Class>,
}

// SAFETY: The driver core locks every operation on a device.
unsafe impl Send for Node {}
// SAFETY: As above.
unsafe impl Sync for Node {}

impl Node {
    pub(crate) fn new(
        class: Arc<Class>,
        minor: u32,
        name: CString,
        parent: Option<&Device>,
        attributes: Option<Arc<dyn Attributes>>,
    ) -> Result<Self> {
        let attributes = attributes
            .map(|source| KBox::new(source, GFP_KERNEL))
            .transpose()?;
        let (data, groups) = match attributes.as_deref() {
            // SAFETY: It only returns the address of a static.
            Some(source) => (ptr::from_ref(source).cast_mut(), unsafe {
                glue::ow_line_groups()
            }),
            None => (null_mut(), null_mut()),
        };
        // SAFETY: Class and parent are live, the format suits its argument, and `data` is what
        // `oldwire_attribute_show` expects. Removing the device waits for that function.
        let raw = from_err_ptr(unsafe {
            bindings::device_create_with_groups(
                class.raw,
                parent.map_or(null_mut(), raw),
                class.base + minor,
                data.cast(),
                groups,
                char_ptr(c"%s"),
                name.as_char_ptr(),
            )
        })?;
        Ok(Self {
            raw,
            _attributes: attributes,
            _class: class,
        })
    }

    pub(crate) fn device(&self) -> &Device {
        // SAFETY: We hold a reference until `drop`.
        unsafe { Device::from_raw(self.raw) }
    }

    /// Tells udev that an attribute has changed.
    pub(crate) fn announce_change(&self) {
        // SAFETY: The device is registered until `drop`.
        unsafe {
            bindings::kobject_uevent(
                &raw mut (*self.raw).kobj,
                bindings::kobject_action_KOBJ_CHANGE,
            )
        };
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        // SAFETY: We registered it, and do not use it again.
        unsafe { bindings::device_unregister(self.raw) };
    }
}

/// # Safety
///
/// `data` is a live `Node`'s, `name` is a string, and `page` is the buffer of a sysfs read.
#[no_mangle]
unsafe extern "C" fn oldwire_attribute_show(
    data: *mut c_void,
    name: *const c_char,
    page: *mut c_char,
) -> isize {
    // SAFETY: The caller's promise.
    let text = unsafe { (*data.cast::<Arc<dyn Attributes>>()).show(from_char_ptr(name)) };
    // SAFETY: The precision keeps the read within `text`.
    unsafe {
        bindings::sysfs_emit(
            page,
            char_ptr(c"%.*s\n"),
            text.len() as c_int,
            text.as_ptr(),
        ) as isize
    }
}
