// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Which lines exist, and their numbers.

use kernel::device::Device;
use kernel::prelude::*;
use kernel::str::CString;
use kernel::sync::{global_lock, Arc};

use crate::alarm::Worker;
use crate::line::Line;
use crate::os::sysfs::{Class, Node};

/// `/dev/oldwireN` has minor N.
const MAX_LINES: usize = 1024;
/// The minor of `/dev/oldwire-control`.
pub(crate) const CONTROL_MINOR: u32 = MAX_LINES as u32;

pub(crate) struct Registry {
    devices: Option<(Arc<Class>, Node)>,
    lines: [Option<Arc<Line>>; MAX_LINES],
}

global_lock! {
    /// No line's lock is taken under this one, nor this under a line's.
    pub(crate) unsafe(uninit) static REGISTRY: Mutex<Registry> = Registry {
        devices: None,
        lines: [const { None }; MAX_LINES],
    };
}

/// The class and the control device.
pub(crate) struct Registration(());

impl Registration {
    pub(crate) fn new(base: kernel::bindings::dev_t) -> Result<Self> {
        let class = Arc::new(Class::new(c"oldwire", base)?, GFP_KERNEL)?;
        let name = CString::try_from_fmt(fmt!("oldwire-control"))?;
        let control = Node::new(class.clone(), CONTROL_MINOR, name, None, None)?;
        REGISTRY.lock().devices = Some((class, control));
        Ok(Self(()))
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        REGISTRY.lock().devices = None;
    }
}

/// Lends the control device, to one caller at a time.
pub(crate) fn with_control<T>(borrower: impl FnOnce(&Device) -> Result<T>) -> Result<T> {
    borrower(REGISTRY.lock().devices.as_ref().ok_or(ENODEV)?.1.device())
}

pub(crate) fn find(number: u32) -> Result<Arc<Line>> {
    REGISTRY
        .lock()
        .lines
        .get(number as usize)
        .cloned()
        .flatten()
        .ok_or(ENODEV)
}

/// Keeps a line in being. Once this is dropped, its open file can only fail.
pub(crate) struct Entry {
    pub(crate) number: u32,
    line: Arc<Line>,
    worker: Option<Worker>,
}

impl Entry {
    /// Gives `line` the lowest free number, and a thread.
    pub(crate) fn new(line: Arc<Line>) -> Result<Self> {
        let mut registry = REGISTRY.lock();
        let number = registry
            .lines
            .iter()
            .position(Option::is_none)
            .ok_or(ENOSPC)?;
        registry.lines[number] = Some(line.clone());
        drop(registry);

        let mut entry = Self {
            number: number as u32,
            line: line.clone(),
            worker: None,
        };
        entry.worker = Some(Worker::spawn(
            c"oldwire",
            entry.number,
            &entry.line.bell,
            move || line.work(),
        )?);
        Ok(entry)
    }

    /// Makes the line appear in sysfs and `/dev`.
    pub(crate) fn publish(&self, parent: Option<&Device>) -> Result {
        let class = REGISTRY.lock().devices.as_ref().ok_or(ENODEV)?.0.clone();
        let name = CString::try_from_fmt(fmt!("oldwire{}", self.number))?;
        let node = Node::new(class, self.number, name, parent, Some(self.line.clone()))?;
        self.line.swap_node(Some(node));
        self.line.bell.ring();
        Ok(())
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        self.line.hang_up();
        self.worker = None;
        // The name is free for another line only once the node has gone.
        drop(self.line.swap_node(None));
        REGISTRY.lock().lines[self.number as usize] = None;
    }
}
