// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A character device with many minors and `poll`, neither of which `kernel::miscdevice` has.

use core::marker::PhantomData;

use kernel::error::{from_result, to_result};
use kernel::fs::{file::flags::O_NONBLOCK, File};
use kernel::iov::{IovIterDest, IovIterSource};
use kernel::sync::poll::{PollCondVar, PollTable};
use kernel::{bindings, prelude::*};

use super::compat::{self, char_ptr, CStr};
use super::glue;
use super::ioctl::Argument;

const MINOR_BITS: u32 = 20;

/// An open file of the device. It is dropped at the last close.
pub(crate) trait Operations: Sized + Send + Sync + 'static {
    fn open(minor: u32) -> Result<Pin<KBox<Self>>>;
    fn read(&self, to: &mut IovIterDest<'_>, may_wait: bool) -> Result<usize>;
    fn write(&self, from: &mut IovIterSource<'_>, may_wait: bool) -> Result<usize>;
    /// Returns `POLL*` bits, having given `watch` what announces their changes.
    fn poll(&self, watch: impl FnOnce(&PollCondVar)) -> u32;
    fn ioctl(&self, command: u32, argument: Argument) -> Result;
}

/// A major number whose files are `T`s.
pub(crate) struct Region<T> {
    name: &'static CStr,
    major: u32,
    minors: u32,
    _file: PhantomData<T>,
}

impl<T: Operations> Region<T> {
    const OPERATIONS: bindings::file_operations = bindings::file_operations {
        owner: compat::THIS_MODULE,
        open: Some(Self::open),
        release: Some(Self::release),
        read_iter: Some(Self::read),
        write_iter: Some(Self::write),
        poll: Some(Self::poll),
        unlocked_ioctl: Some(Self::ioctl),
        compat_ioctl: Some(glue::ow_compat_ioctl),
        ..pin_init::zeroed()
    };

    pub(crate) fn register(name: &'static CStr, minors: u32) -> Result<Self> {
        let operations: &'static _ = &Self::OPERATIONS;
        // SAFETY: The name and the operations live as long as the module.
        let major =
            unsafe { bindings::__register_chrdev(0, 0, minors, char_ptr(name), operations) };
        to_result(major)?;
        Ok(Self {
            name,
            major: major as u32,
            minors,
            _file: PhantomData,
        })
    }

    /// The device number of minor zero.
    pub(crate) fn base(&self) -> bindings::dev_t {
        self.major << MINOR_BITS
    }

    /// # Safety
    ///
    /// `open` has succeeded on `file`, and `release` does not run during `'a`.
    unsafe fn private<'a>(file: *mut bindings::file) -> &'a T {
        // SAFETY: `open` put a `T` there.
        unsafe { &*(*file).private_data.cast() }
    }

    /// # Safety
    ///
    /// `request` is a read or write under way on a file that `open` has accepted.
    unsafe fn transfer(
        request: *mut bindings::kiocb,
        run: impl FnOnce(&T, bool) -> Result<usize>,
    ) -> isize {
        // SAFETY: The request holds its file, and a stream has no position to race on.
        let file = unsafe { File::from_raw_file((*request).ki_filp) };
        // SAFETY: As above.
        let this = unsafe { Self::private(file.as_ptr()) };
        from_result(|| Ok(run(this, file.flags() & O_NONBLOCK == 0)? as isize))
    }

    /// # Safety
    ///
    /// Only the VFS calls this, as the operation of that name.
    unsafe extern "C" fn open(inode: *mut bindings::inode, file: *mut bindings::file) -> c_int {
        from_result(|| {
            // SAFETY: The inode is valid.
            let this = T::open(unsafe { (*inode).i_rdev } & ((1 << MINOR_BITS) - 1))?;
            // SAFETY: The file is ours alone as yet. The `T` stays pinned until `release`.
            unsafe {
                (*file).private_data = KBox::into_raw(Pin::into_inner_unchecked(this)).cast();
                Ok(bindings::stream_open(inode, file))
            }
        })
    }

    /// # Safety
    ///
    /// Only the VFS calls this, as the operation of that name.
    unsafe extern "C" fn release(_: *mut bindings::inode, file: *mut bindings::file) -> c_int {
        // SAFETY: `open` put the box there, and no other operation runs now or later.
        drop(unsafe { KBox::<T>::from_raw((*file).private_data.cast()) });
        0
    }

    /// # Safety
    ///
    /// Only the VFS calls this, as `read_iter`.
    unsafe extern "C" fn read(request: *mut bindings::kiocb, to: *mut bindings::iov_iter) -> isize {
        // SAFETY: The VFS lends us the request and a destination for this call.
        unsafe {
            Self::transfer(request, |this, wait| {
                this.read(IovIterDest::from_raw(to), wait)
            })
        }
    }

    /// # Safety
    ///
    /// Only the VFS calls this, as `write_iter`.
    unsafe extern "C" fn write(
        request: *mut bindings::kiocb,
        from: *mut bindings::iov_iter,
    ) -> isize {
        // SAFETY: The VFS lends us the request and a source for this call.
        unsafe {
            Self::transfer(request, |this, wait| {
                this.write(IovIterSource::from_raw(from), wait)
            })
        }
    }

    /// # Safety
    ///
    /// Only the VFS calls this, as the operation of that name.
    unsafe extern "C" fn poll(file: *mut bindings::file, table: *mut bindings::poll_table) -> u32 {
        // SAFETY: The VFS holds the open file, and the table is null or valid, for this call.
        let (this, file, table) = unsafe {
            (
                Self::private(file),
                File::from_raw_file(file),
                PollTable::from_raw(table),
            )
        };
        this.poll(|changed| table.register_wait(file, changed))
    }

    /// # Safety
    ///
    /// Only the VFS calls this, as `unlocked_ioctl`.
    unsafe extern "C" fn ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: The VFS holds the open file for this call.
        let this = unsafe { Self::private(file) };
        from_result(|| this.ioctl(command, Argument(argument)).map(|()| 0))
    }
}

impl<T> Drop for Region<T> {
    fn drop(&mut self) {
        // SAFETY: We registered this range.
        unsafe { bindings::__unregister_chrdev(self.major, 0, self.minors, char_ptr(self.name)) };
    }
}
