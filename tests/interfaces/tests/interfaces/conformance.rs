//! The pages that map a standard to tests name only tests that exist.

use std::fs;
use std::path::{Path, PathBuf};

/// The files under `folder` whose names end in `ending`, apart from build products.
fn files(folder: &Path, ending: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let entry = entry.unwrap();
        let name = entry.file_name();
        if entry.file_type().unwrap().is_dir() && name != "target" {
            found.extend(files(&entry.path(), ending));
        } else if name.to_string_lossy().ends_with(ending) {
            found.push(entry.path());
        }
    }
    found
}

/// Each `module::function` in backticks. A path with a capital letter names a type, and is left out.
fn named_tests(page: &str) -> Vec<&str> {
    let is_path = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "_:".contains(c);
    let quoted = page
        .lines()
        .flat_map(|line| line.split('`').skip(1).step_by(2));
    quoted
        .filter(|text| text.contains("::") && text.chars().all(is_path))
        .collect()
}

/// Whether a source has the function, and is each of the modules, lies in it, or declares it.
fn defines(path: &Path, source: &str, test: &str) -> bool {
    let (modules, function) = test.rsplit_once("::").unwrap();
    let path = path.with_extension("");
    let is_in = |module: &str| {
        path.iter().any(|part| part == module) || source.contains(&format!("mod {module} {{"))
    };
    modules.split("::").all(is_in) && source.contains(&format!("fn {function}("))
}

#[test]
fn every_test_that_a_conformance_page_names_exists() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut sources = Vec::new();
    for path in ["userspace", "tests"]
        .map(|folder| files(&root.join(folder), ".rs"))
        .concat()
    {
        let source = fs::read_to_string(&path).unwrap();
        sources.push((path.strip_prefix(&root).unwrap().to_owned(), source));
    }
    let pages = files(&root.join("docs"), "-conformance.md");
    assert!(!pages.is_empty());
    for path in pages {
        let page = fs::read_to_string(&path).unwrap();
        let mut tests = named_tests(&page);
        assert!(!tests.is_empty(), "{} names no test", path.display());
        tests.retain(|test| {
            !sources
                .iter()
                .any(|(path, source)| defines(path, source, test))
        });
        assert!(tests.is_empty(), "{} names {tests:#?}", path.display());
    }
}

#[test]
fn a_name_needs_its_whole_function_and_its_module() {
    assert_eq!(named_tests("`a::b`, `A::b`, `c`, d::e, `f::g()`"), ["a::b"]);
    let found = |test| defines(Path::new("tests/poll.rs"), "fn times_out() {}", test);
    assert!(found("poll::times_out"));
    assert!(!found("poll::times") && !found("select::times_out"));
}
