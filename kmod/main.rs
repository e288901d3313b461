// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Oldwire: lines to old equipment, as character devices that carry timestamped records.
//!
//! A [`line::Line`] joins an engine, which makes every decision of timing, to a [`port::Port`]:
//! a tty, clocked pins, or a place on a virtual bus. `docs/module.md` has the design.

mod alarm;
mod attach;
#[path = "../userspace/engine/src/engine/mod.rs"]
#[allow(dead_code, unreachable_pub, unused_imports)]
mod engine;
mod file;
mod line;
mod name;
mod os;
mod port;
mod ration;
mod registry;
#[path = "../userspace/sys/src/bindings.rs"]
#[allow(dead_code, non_camel_case_types, unreachable_pub)]
mod uapi;

use kernel::prelude::*;

use crate::os::{chrdev::Region, ldisc};

/// `N_DEVELOPMENT`, then the numbers that the kernel reserves for drivers that it does not have.
/// The tty core would let us take any other from its owner.
const FREE_DISCIPLINES: [u8; 11] = [29, 4, 6, 8, 9, 10, 11, 12, 16, 23, 24];

module! {
    type: Oldwire,
    name: "oldwire",
    authors: ["The Oldwire project"],
    description: "Timed lines for HP-IL, X3.28, Mode 4C and bisync equipment",
    license: "Dual MIT/GPL",
}

/// Dropped in this order, and only when no file or tty is left to hold a line.
struct Oldwire {
    _discipline: ldisc::Registration,
    _registry: registry::Registration,
    _region: Region<file::File>,
}

impl kernel::Module for Oldwire {
    fn init(_: &'static ThisModule) -> Result<Self> {
        let number = ldisc::wanted_number();
        if !FREE_DISCIPLINES.contains(&number) {
            pr_err!("ldisc={number} is not free; choose one of {FREE_DISCIPLINES:?}\n");
            return Err(EINVAL);
        }
        // SAFETY: A module is initialised once, and nothing can reach the registry yet.
        unsafe { registry::REGISTRY.init() };
        let region = Region::register(c"oldwire", registry::CONTROL_MINOR + 1)?;
        Ok(Self {
            _registry: registry::Registration::new(region.base())?,
            _region: region,
            _discipline: ldisc::Registration::new(number)?,
        })
    }
}
