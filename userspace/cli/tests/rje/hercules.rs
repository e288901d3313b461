//! Against Hercules' 2703, with a guest that has JES2's idle loop. Every timer is at its default.

use crate::common::*;
use crate::host::Desk;
use crate::jes2;

#[test]
fn a_hundred_decks_arrive_and_all_the_waiting_output_comes_back() {
    let waiting = ["02 12 D7 E4 D5 1E 03", "02 27 61 D6 D3 C4 1E 26", "02 03"];
    let guest = jes2::start(&waiting);
    let desk = Desk::new();
    let mut rje = desk.rje(
        &guest.line,
        "jes2",
        "--reply-timeout 3s --timeout 90s --listings 101 --wait 90s",
    );
    let deck = |job: usize| format!("//JOB{job} JOB\n{}", "CARD\n".repeat(job % 14));
    for job in 1..=100 {
        desk.write(&job.to_string(), deck(job));
        rje.args(["--submit", &job.to_string()]);
    }
    let names = succeeds(&mut rje);
    let names: Vec<_> = names.lines().collect();
    assert_eq!(names[..2], ["out/0001.pun", "out/0002.lst"]);
    assert_eq!(desk.read(names[0]) + &desk.read(names[1]), "PUN\nOLD\n");
    assert_eq!(desk.files("out").len(), 102);
    for job in 1..=100 {
        assert_eq!(
            desk.read(&format!("out/{:04}-JOB{job}.lst", job + 2)),
            deck(job)
        );
    }
}

#[test]
fn the_guides_guest_is_this_one() {
    let guide = std::fs::read_to_string(repository("docs/guides/hercules.md")).unwrap();
    let script = jes2::script(&[]);
    let row = |line: &&str| line.starts_with("r ");
    let rows: Vec<_> = guide.lines().filter(row).collect();
    assert!(
        rows == script.lines().collect::<Vec<_>>(),
        "the guide should have:\n{script}"
    );
}
