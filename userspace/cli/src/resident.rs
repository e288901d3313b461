//! Keeps a long-running process's resident memory to the code that it goes on using.
#![allow(unsafe_code)]

use std::ops::Range;

use nix::libc;

/// The most that one touch of a page should map.
const PIECE: usize = 64 << 10;

/// The range of a line of `smaps` that begins a mapping, if that is of a file and cannot be written.
fn read_only_file(line: &str) -> Option<Range<usize>> {
    let (range, rest) = line.split_once(' ')?;
    let (start, end) = range.split_once('-')?;
    let start = usize::from_str_radix(start, 16).ok()?;
    let end = usize::from_str_radix(end, 16).ok()?;
    let is_read_only = rest.starts_with("r--p") || rest.starts_with("r-xp");
    (is_read_only && rest.contains('/')).then_some(start..end)
}

/// The mappings whose every page is as its file has it. One that was relocated before it was made
/// read-only, or that has a debugger's breakpoint, has anonymous pages.
fn unchanged_mappings(smaps: &str) -> Vec<Range<usize>> {
    let mut unchanged = Vec::new();
    let mut mapping = None;
    for line in smaps.lines() {
        match line.strip_prefix("Anonymous:").map(str::trim) {
            Some("0 kB") => unchanged.extend(mapping.take()),
            Some(_) => mapping = None,
            None => mapping = read_only_file(line).or(mapping),
        }
    }
    unchanged
}

/// Cuts a mapping into pieces, by giving every other one a hint that its neighbours lack.
///
/// The page cache may hold a file in folios of 2 MiB. Linux maps the whole of one when any page of
/// it is touched, but never beyond the mapping.
fn cut_up(range: &Range<usize>) {
    for start in range.clone().step_by(2 * PIECE) {
        let len = PIECE.min(range.end - start);
        // SAFETY: the hint only turns off reading ahead, and changes no memory.
        unsafe { libc::madvise(start as *mut _, len, libc::MADV_RANDOM) };
    }
}

/// Unmaps the program's code and its libraries', so that only what runs from now on is mapped again.
///
/// Linux maps 64 KiB round each page that is touched. So parsing a command line and a config leaves
/// nearly all of the program resident, though most of it never runs again. The pages stay in the
/// page cache, so getting one back costs no read.
pub fn release_startup_code() {
    let smaps = std::fs::read_to_string("/proc/self/smaps").unwrap_or_default();
    for range in unchanged_mappings(&smaps) {
        cut_up(&range);
        // SAFETY: the range is a read-only mapping of a file with no page of its own, so it is read
        // back as it was. The program unloads no library. If the call fails, the pages just stay.
        unsafe { libc::madvise(range.start as *mut _, range.len(), libc::MADV_DONTNEED) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_files_unchanged_pages_are_chosen() {
        let smaps = "1000-3000 r--p 00000000 fe:00 7 /usr/bin/oldwire\nRss: 8 kB\nAnonymous:   0 kB\n\
                     3000-9000 r-xp 00002000 fe:00 7 /usr/bin/oldwire\nAnonymous:   0 kB\n\
                     9000-a000 r--p 00008000 fe:00 7 /usr/bin/oldwire\nAnonymous:   4 kB\n\
                     a000-b000 rw-p 00009000 fe:00 7 /usr/bin/oldwire\nAnonymous:   0 kB\n\
                     b000-c000 r-xp 00000000 00:00 0 [vdso]\nAnonymous:   0 kB\n";
        assert_eq!(unchanged_mappings(smaps), [0x1000..0x3000, 0x3000..0x9000]);
    }
}
