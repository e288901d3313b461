use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use nix::sys::stat::Mode;
use tempfile::TempDir;

use crate::runner::Output;

fn folder() -> (TempDir, PathBuf) {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("deck");
    (dir, path)
}

fn names(dir: &TempDir) -> Vec<String> {
    let entries = fs::read_dir(dir).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

fn text(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap()
}

#[test]
fn data_is_on_hand_as_it_comes_and_gets_its_name_when_whole() {
    let (dir, path) = folder();
    let mut output = Output::create(&path, false).unwrap();
    output.write_all(b"one").unwrap();
    assert_eq!(names(&dir), ["deck.partial"]);
    assert_eq!(text(dir.path().join("deck.partial")), "one");
    output.finish().unwrap();
    assert_eq!(names(&dir), ["deck"]);
}

#[test]
fn each_failure_keeps_its_own_part_and_the_old_file() {
    let (dir, path) = folder();
    fs::write(&path, "old").unwrap();
    for part in ["first", "", "second"] {
        Output::create(&path, true)
            .unwrap()
            .write_all(part.as_bytes())
            .unwrap();
    }
    assert_eq!(names(&dir), ["deck", "deck.1.partial", "deck.partial"]);
    assert_eq!(text(&path), "old");
    assert_eq!(text(dir.path().join("deck.partial")), "first");
}

#[test]
fn a_file_is_replaced_only_by_force_even_if_it_appears_meanwhile() {
    let (dir, path) = folder();
    let mut output = Output::create(&path, false).unwrap();
    output.write_all(b"ours").unwrap();
    fs::write(&path, "theirs").unwrap();
    assert!(output.finish().is_err());
    assert_eq!(text(&path), "theirs");
    assert_eq!(text(dir.path().join("deck.partial")), "ours");
    for open in [Output::create, Output::in_place] {
        assert!(
            open(&path, false)
                .err()
                .unwrap()
                .to_string()
                .contains("--force")
        );
    }
}

#[test]
fn a_link_is_followed_and_the_mode_is_kept_throughout() {
    let (dir, path) = folder();
    let link = dir.path().join("link");
    symlink("deck", &link).unwrap();
    Output::write_whole(&link, false, b"old").unwrap();
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    for wanted in [0o600, 0o666, 0o751] {
        fs::set_permissions(&path, Permissions::from_mode(wanted)).unwrap();
        let mut output = Output::create(&link, true).unwrap();
        assert_eq!(mode(output.partial().unwrap()), wanted);
        output.write_all(b"new").unwrap();
        output.finish().unwrap();
        assert_eq!(mode(&path), wanted);
    }
    assert!(link.is_symlink());
    assert_eq!(text(path), "new");
}

#[test]
fn fifos_devices_and_descriptors_are_written_as_they_are() {
    let (dir, path) = folder();
    nix::unistd::mkfifo(&path, Mode::S_IRWXU).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| Output::write_whole(&path, false, b"piped").unwrap());
        assert_eq!(text(&path), "piped");
    });
    assert!(fs::metadata(&path).unwrap().file_type().is_fifo());

    let log = dir.path().join("log");
    fs::write(&log, "before ").unwrap();
    let open = File::options().append(true).open(&log).unwrap();
    let name = format!("/dev/fd/{}", open.as_raw_fd());
    Output::write_whole(Path::new(&name), false, b"after").unwrap();
    assert_eq!(text(log), "before after");

    Output::write_whole(Path::new("/dev/null"), false, b"gone").unwrap();
    let error = Output::write_whole(Path::new("/dev/full"), false, b"lost").unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with("cannot write /dev/full: No space")
    );
}

#[test]
fn the_longest_name_works_and_a_folder_does_not() {
    let (dir, path) = folder();
    Output::write_whole(&dir.path().join("n".repeat(255)), false, b"x").unwrap();
    assert!(Output::create(dir.path(), true).is_err());
    assert!(Output::create(&path.join(""), true).is_err());
    assert_eq!(names(&dir).len(), 1);
}
