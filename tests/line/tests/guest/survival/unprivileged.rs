//! What an ordinary user is refused, even with descriptors that root has opened.

use std::fs;
use std::os::unix::fs::MetadataExt;

use nix::errno::Errno::{EACCES, EPERM};
use nix::unistd::Group;
use oldwire_engine::{Config, Kind};
use oldwire_sys::oldwire_attach;

use super::dice::Dice;
use super::neighbours::{NOBODY, as_user};
use super::requests;
use crate::raw::{self, Device};
use crate::suite::rig::pty;

#[test]
fn cannot_attach_or_create_and_opens_only_its_groups_lines() {
    let members = Group::from_name("oldwire").unwrap().unwrap().gid.as_raw();
    let mut config = Config::new(Kind::Async);
    config.bit_rate = 9600;
    let ptys = [pty(), pty(), pty()];
    let (_tty, number) = raw::attach(&ptys[0].1, config, "");
    let [plain, prepared] = [1, 2].map(|index| raw::open(&ptys[index].1, 0).unwrap());
    let (discipline, control) = (raw::discipline(), raw::open(raw::CONTROL, 0).unwrap());
    raw::set_discipline(&prepared, discipline).unwrap();
    raw::settle();
    let node = fs::metadata(raw::node(number)).unwrap();
    assert_eq!((node.mode() & 0o777, node.gid()), (0o660, members));

    for group in [NOBODY, members] {
        as_user(group, || {
            let attach = oldwire_attach {
                config: config.raw(),
                ..Default::default()
            };
            let refusals = [
                raw::set_discipline(&plain, discipline).err(),
                raw::make_line(&prepared, attach).err(),
                raw::new_bus(&control, requests::bus(config.raw(), 2, &mut Dice(0))).err(),
                raw::new_pins(&control, requests::pins(0, 0, 0)).err(),
            ];
            assert_eq!(refusals, [Some(EPERM); 4]);
        });
    }
    as_user(NOBODY, || {
        let paths = [raw::node(number), raw::CONTROL.into()];
        assert_eq!(
            paths.map(|path| raw::open(path, 0).err()),
            [Some(EACCES); 2]
        );
    });
    as_user(members, || drop(Device::open(number, 0)));
    let lines = fs::read_dir("/sys/class/oldwire").unwrap().count() - 1;
    assert_eq!(lines, 1);
    println!("report: 10 refusals; a member of the group opened the line");
}
