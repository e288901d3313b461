//! The controller's use of a drive.

use oldwire_pil::devices::{Acquired, Drive, Model, SECTOR};
use oldwire_pil::{Device, Node, code, status};
use oldwire_station::{Request, Side, Status};

use crate::bench::*;

pub fn read(first: u32, count: u32) -> Request {
    Request::control(code::READ_SECTORS, count.to_le_bytes()).with_arg(first)
}

#[test]
fn sectors_go_both_ways_up_to_the_last() {
    let disc = Disc::default();
    let data = Disc::default().fill(40);
    let mut rig = ring([disc.drive(Model::Hp9114)]);
    assert_eq!(rig.ok("drive", control(code::CAPACITY, 0)).arg, 2464);
    rig.ok(
        "drive",
        Request::control(code::WRITE_SECTORS, &data[..]).with_arg(2424),
    );
    assert_eq!(
        disc.get().sectors.keys().copied().collect::<Vec<_>>(),
        Vec::from_iter(2424..2464)
    );
    assert_eq!(rig.ok("drive", read(2424, 40)).data, data);
    let beyond = rig.ask("drive", read(2463, 2));
    assert_eq!(
        (beyond.status, beyond.arg, beyond.data.len()),
        (Status::Refused, 28, SECTOR)
    );
    rig.ok("drive", control(code::FORMAT, 0));
    assert_eq!(disc.sector(2463), [0xFF; SECTOR]);
}

#[test]
fn a_cassette_drive_is_not_asked_what_it_cannot_answer() {
    let mut rig = ring([Disc::default().drive(Model::Cassette)]);
    assert_eq!(rig.ok("drive", control(code::CAPACITY, 0)).arg, 512);
    assert!(!rig.sent(Side::Near).contains("DDT"));
}

#[test]
fn a_bad_sector_is_blamed_and_not_its_neighbour() {
    let disc = Disc::default();
    let data = disc.fill(8);
    disc.get().bad = vec![5];
    let mut rig = ring([disc.drive(Model::Hp9114)]);
    assert_eq!(rig.ok("drive", read(0, 5)).data, data[..5 * SECTOR]);
    let outcome = rig.ask("drive", read(2, 6));
    assert_eq!(
        (outcome.status, outcome.arg),
        (Status::Refused, status::CHECKSUM.into())
    );
    assert_eq!(outcome.data, data[2 * SECTOR..5 * SECTOR]);
    assert_eq!(rig.ok("drive", read(6, 2)).data, data[6 * SECTOR..]);
}

#[test]
fn a_busy_drive_is_waited_for_and_a_new_medium_accepted() {
    let disc = Disc::default();
    let data = disc.fill(1);
    let mut rig = ring([disc.drive(Model::Cassette)]);
    rig.ok("drive", control(code::IDENTIFY, 0));
    // The drive's first four answers of 00 are changed on their way, and changed back behind it.
    let (mut statuses, mut shown) = (vec![32, 33, 32, 23], None);
    rig.set_faults(move |sent| match (sent.from, &sent.bytes[..]) {
        (Side::Near, [0x05, 0x61]) => shown = statuses.pop(),
        (Side::Far, [0, 0]) => sent.bytes[1] = shown.unwrap_or(0),
        (Side::Near, [0, _]) if shown.take().is_some() => sent.bytes[1] = 0,
        _ => {}
    });
    assert_eq!(rig.ok("drive", read(0, 1)).data, data);
    assert_eq!(rig.sent(Side::Near).matches("SST").count(), 6);
}

#[test]
fn refusals_carry_the_drives_status() {
    let (disc, paper) = (Disc::default(), Paper::default());
    disc.get().answer = Some(Acquired::Absent);
    let mut rig = ring([disc.drive(Model::Hp9114), paper.printer()]);
    let outcome = rig.ask("drive", read(0, 3));
    assert_eq!((outcome.status, outcome.arg), (Status::Refused, 20));
    assert_has(&outcome.note, "no medium");
    assert_has(
        &rig.ask(
            "printer",
            Request::control(code::WRITE_SECTORS, [b'A'; SECTOR]),
        )
        .note,
        "not a drive",
    );
    assert_eq!(paper.text(), "");
}

#[test]
fn a_write_is_refused_once_after_the_medium_is_swapped() {
    let disc = Disc::default();
    let mut rig = ring([disc.drive(Model::Hp9114)]);
    rig.ok("drive", read(2, 1));
    disc.get().swapped = true;
    let write = Request::control(code::WRITE_SECTORS, [1; SECTOR]).with_arg(2);
    assert_eq!(
        rig.ask("drive", write.clone()).arg,
        status::NEW_MEDIUM.into()
    );
    assert!(disc.get().sectors.is_empty());
    rig.ok("drive", write);
}

#[test]
fn a_read_for_the_same_medium_is_refused_after_a_swap() {
    let disc = Disc::default();
    let mut rig = ring([disc.drive(Model::Hp9114)]);
    rig.ok("drive", read(2, 1));
    disc.get().swapped = true;
    let same = Request::control(code::READ_SAME_MEDIUM, 3_u32.to_le_bytes());
    let outcome = rig.ask("drive", same);
    assert_eq!(outcome.arg, status::NEW_MEDIUM.into());
    assert_eq!(outcome.data, []);
}

#[test]
fn the_size_of_a_drive_that_does_not_say_is_marked_as_a_guess() {
    let disc = Disc::default();
    disc.get().dimensions = [77, 2, 16];
    let drive = Drive::new(Model::Cassette, Box::new(disc), false);
    let mut profile = drive.profile();
    profile.id = "UNHEARD".into();
    let mut rig = ring([Node::with_profile(profile, Box::new(drive))]);
    let outcome = rig.ok("drive", control(code::CAPACITY, 0));
    assert_eq!(outcome.arg, 512);
    assert_eq!(outcome.data, [code::CAPACITY_GUESSED]);
}
