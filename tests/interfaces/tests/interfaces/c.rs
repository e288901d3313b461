//! liboldwire, from C.

use std::process::Command;

use crate::desk::Running;
use crate::run::{Library, repository, succeeds, valgrind};

#[test]
fn the_c_suite_passes_under_valgrind() {
    let (library, server) = (Library::install(), Running::desk());
    let sources = ["main", "blocking", "polling", "mistakes", "direct"];
    let sources = sources.map(|name| repository(&format!("tests/interfaces/c/{name}.c")));
    let program = library.compile(&["cc", "-std=gnu11"], &sources);
    let output = succeeds(valgrind(&program).env("OLDWIRE_DIR", server.dir.path()));
    assert!(output.ends_with("all passed\n"), "{output}");

    // A direct line runs optimised protocol code with static tables, both of which valgrind reports.
    let mut direct = Command::new(&program);
    let output = succeeds(direct.arg("direct").env("OLDWIRE_DIR", server.dir.path()));
    assert!(output.ends_with("all passed\n"), "{output}");
}

#[test]
fn the_header_serves_c89_and_cpp() {
    let library = Library::install();
    let source = [library.0.path().join("least.c")];
    let text = "#include <oldwire.h>\nint main(void) { return oldwire_close(-1) + 1; }\n";
    std::fs::write(&source[0], text).unwrap();
    for compiler in [["cc", "-std=c89"], ["c++", "-xc++"]] {
        succeeds(&mut Command::new(library.compile(&compiler, &source)));
    }
}

#[test]
fn the_library_has_its_soname_and_exports_just_the_header() {
    let library = Library::install();
    let path = library.0.path().join("lib/liboldwire.so");
    let dynamic = succeeds(Command::new("readelf").arg("-d").arg(&path));
    assert!(dynamic.contains("[liboldwire.so.0]"), "{dynamic}");
    let symbols = succeeds(
        Command::new("nm")
            .args(["-Dj", "--defined-only"])
            .arg(&path),
    );
    let names = [
        "close", "connect", "ioctl", "open", "outcome", "recv", "send", "socket",
    ];
    assert_eq!(
        symbols,
        names.map(|name| format!("oldwire_{name}\n")).concat()
    );
}
