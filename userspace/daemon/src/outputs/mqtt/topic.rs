//! Topics, made of names that users and devices have chosen.

use std::fmt::Write;

/// `levels` with a `/` between them. What a level cannot hold is spelt as in a URL, so each name
/// stays one level, and no two names get the same topic.
pub(crate) fn topic(levels: [&str; 3]) -> String {
    levels.map(escape).join("/")
}

/// Whether a broker may close the connection over a topic that has `character` in it.
pub(super) fn is_forbidden(character: char) -> bool {
    let code = u32::from(character);
    let is_noncharacter = (0xFDD0..=0xFDEF).contains(&code) || code & 0xFFFE == 0xFFFE;
    matches!(character, '+' | '#') || character.is_control() || is_noncharacter
}

fn escape(name: &str) -> String {
    let mut level = String::with_capacity(name.len());
    for character in name.chars() {
        if !is_forbidden(character) && !matches!(character, '/' | '%') {
            level.push(character);
            continue;
        }
        for byte in character.encode_utf8(&mut [0; 4]).bytes() {
            // Writing to a string cannot fail.
            let _ = write!(level, "%{byte:02X}");
        }
    }
    level
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_one_level_with_no_wildcard() {
        assert_eq!(
            topic(["plant", "dryer:20", "TIC-101.PV °F"]),
            "plant/dryer:20/TIC-101.PV °F"
        );
        assert_eq!(
            topic(["a", "#1/+", "5%\0\u{FFFF}"]),
            "a/%231%2F%2B/5%25%00%EF%BF%BF"
        );
    }
}
