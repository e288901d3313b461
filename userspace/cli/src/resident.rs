//! Keeps a long-running process's resident memory to the code that it goes on using.
#![allow(unsafe_code)]

use std::ops::Range;

use nix::libc;

/// The mapping that holds `address`, if it is code that cannot have been written to.
fn code_mapping(maps: &str, address: usize) -> Option<Range<usize>> {
    maps.lines().find_map(|line| {
        let (range, rest) = line.split_once(' ')?;
        let (start, end) = range.split_once('-')?;
        let start = usize::from_str_radix(start, 16).ok()?;
        let range = start..usize::from_str_radix(end, 16).ok()?;
        let is_file = rest.contains('/');
        (rest.starts_with("r-xp") && is_file && range.contains(&address)).then_some(range)
    })
}

/// Unmaps the program's own code, so that only what runs from now on is mapped again.
///
/// Linux maps 64 KiB round each page that is touched. So parsing a command line and a config leaves
/// nearly all of the program resident, though most of it never runs again. The pages stay in the
/// page cache, so getting one back costs no read.
pub fn release_startup_code() {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let Some(code) = code_mapping(&maps, release_startup_code as *const () as usize) else {
        return;
    };
    // SAFETY: the range is a read-only mapping of a file, so its pages are read back as they were.
    // If the call fails, they just stay mapped.
    unsafe { libc::madvise(code.start as *mut _, code.len(), libc::MADV_DONTNEED) };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_files_unwritable_code_is_chosen() {
        let maps = "1000-3000 r--p 00000000 fe:00 7 /usr/bin/oldwire\n\
                    3000-9000 r-xp 00002000 fe:00 7 /usr/bin/oldwire\n\
                    9000-a000 rw-p 00008000 fe:00 7 /usr/bin/oldwire\n\
                    b000-c000 r-xp 00000000 00:00 0\n";
        assert_eq!(code_mapping(maps, 0x4000), Some(0x3000..0x9000));
        for address in [0x1000, 0x9000, 0xB000, 0xD000] {
            assert_eq!(code_mapping(maps, address), None);
        }
    }
}
