// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! The functions of `glue*.c`, and those of the kernel that `kernel::bindings` leaves out.

use kernel::bindings::{
    attribute_group, completion, device, faux_device, file, fwnode_handle, hrtimer, lock_class_key,
    raw_spinlock_t,
};
use kernel::prelude::*;
use kernel::types::Opaque;

use super::compat::rt_mutex;
use super::tty::Format;

// These have their C names, by which CFI would know them in a call through a pointer.
#[allow(non_camel_case_types)]
#[repr(C)]
pub(super) struct tty_struct(Opaque<u8>);

#[allow(non_camel_case_types)]
#[repr(C)]
pub(super) struct gpio_desc(Opaque<u8>);

// Without lockdep, `device` holds an empty structure; the kernel's own bindings allow this too.
#[allow(improper_ctypes)]
extern "C" {
    pub(super) fn ow_ldisc_parameter() -> u8;
    pub(super) fn ow_compat_ioctl(file: *mut file, cmd: c_uint, arg: c_ulong) -> c_long;

    pub(super) fn __rt_mutex_init(
        lock: *mut rt_mutex,
        name: *const c_char,
        key: *mut lock_class_key,
    );
    pub(super) fn ow_rt_mutex_lock(lock: *mut rt_mutex);
    pub(super) fn rt_mutex_trylock(lock: *mut rt_mutex) -> c_int;
    pub(super) fn rt_mutex_unlock(lock: *mut rt_mutex);
    pub(super) fn ow_raw_lock_init(
        lock: *mut raw_spinlock_t,
        name: *const c_char,
        key: *mut lock_class_key,
    );
    pub(super) fn ow_raw_lock(lock: *mut raw_spinlock_t) -> c_ulong;
    pub(super) fn ow_raw_unlock(lock: *mut raw_spinlock_t, flags: c_ulong);
    pub(super) fn ow_completion_init(completion: *mut completion);
    pub(super) fn ow_timer_setup(timer: *mut hrtimer);
    pub(super) fn ow_timer_start(timer: *mut hrtimer, at: i64);
    pub(super) fn ow_thread_cpu_time() -> u64;
    pub(super) fn ow_thread_sleep_until(at: i64);

    pub(super) fn ow_ldisc_register(number: c_int) -> c_int;
    pub(super) fn ow_ldisc_unregister();

    pub(super) fn ow_tty_data(tty: *mut tty_struct) -> *mut c_void;
    pub(super) fn ow_tty_set_data(tty: *mut tty_struct, data: *mut c_void, receive_room: c_uint);
    pub(super) fn ow_tty_device(tty: *mut tty_struct) -> *mut device;
    pub(super) fn ow_tty_type(tty: *mut tty_struct) -> c_uint;
    pub(super) fn ow_tty_subtype(tty: *mut tty_struct) -> c_uint;
    pub(super) fn ow_tty_io_error(tty: *mut tty_struct) -> bool;
    pub(super) fn ow_tty_can_write(tty: *mut tty_struct) -> bool;
    pub(super) fn ow_tty_write(tty: *mut tty_struct, bytes: *const u8, count: usize) -> isize;
    pub(super) fn ow_tty_input_pending(tty: *mut tty_struct) -> bool;
    pub(super) fn ow_tty_want_wakeup(tty: *mut tty_struct, wanted: bool);
    pub(super) fn ow_tty_wait_until_sent(tty: *mut tty_struct, ms: c_uint) -> bool;
    pub(super) fn ow_is_rs485_command(cmd: c_uint) -> bool;
    pub(super) fn ow_tty_driver_ioctl(tty: *mut tty_struct, cmd: c_uint, arg: c_ulong) -> c_int;
    pub(super) fn ow_tty_can_set_modem(tty: *mut tty_struct) -> bool;
    pub(super) fn ow_tty_set_modem(tty: *mut tty_struct, set: c_uint, clear: c_uint) -> c_int;
    pub(super) fn ow_tty_format(tty: *mut tty_struct, format: *mut Format);
    pub(super) fn ow_tty_set_format(tty: *mut tty_struct, format: *const Format) -> c_int;
    pub(super) fn start_tty(tty: *mut tty_struct);
    pub(super) fn tty_unthrottle(tty: *mut tty_struct);
    pub(super) fn tty_chars_in_buffer(tty: *mut tty_struct) -> c_uint;
    pub(super) fn tty_get_tiocm(tty: *mut tty_struct) -> c_int;
    pub(super) fn tty_driver_flush_buffer(tty: *mut tty_struct);
    pub(super) fn tty_mode_ioctl(tty: *mut tty_struct, cmd: c_uint, arg: c_ulong) -> c_int;

    pub(super) fn ow_line_groups() -> *mut *const attribute_group;

    pub(super) fn ow_gpio_get(
        consumer: *mut device,
        chip: *const c_char,
        offset: u16,
        function: *const c_char,
        flags: c_uint,
    ) -> *mut gpio_desc;
    pub(super) fn ow_gpio_get_parent(
        line: *mut gpio_desc,
        node: *mut *mut fwnode_handle,
    ) -> *mut device;
    pub(super) fn ow_irq_request(
        irq: c_uint,
        rising: bool,
        name: *const c_char,
        data: *mut c_void,
    ) -> c_int;
    pub(super) fn ow_consumer_create(data: *mut c_void) -> *mut faux_device;
    pub(super) fn ow_consumer_link(consumer: *mut faux_device, supplier: *mut device) -> bool;
    pub(super) fn ow_consumer_destroy(consumer: *mut faux_device);
    pub(super) fn gpiod_put(line: *mut gpio_desc);
    pub(super) fn gpiod_cansleep(line: *const gpio_desc) -> c_int;
    pub(super) fn gpiod_to_irq(line: *const gpio_desc) -> c_int;
    pub(super) fn gpiod_get_value(line: *const gpio_desc) -> c_int;
    pub(super) fn gpiod_get_value_cansleep(line: *const gpio_desc) -> c_int;
    pub(super) fn gpiod_set_value(line: *mut gpio_desc, value: c_int) -> c_int;
    pub(super) fn gpiod_set_value_cansleep(line: *mut gpio_desc, value: c_int) -> c_int;
}
