//! The 7470A's five character sets, where they differ from ASCII.

use oldwire_drawing::ascii;

pub(crate) const LAST_SET: u8 = 4;

pub(crate) enum Glyph {
    /// It takes a cell.
    Spacing(&'static str),
    /// It goes on the character before. One for capitals is raised.
    Accent { text: &'static str, raised: bool },
}

/// The sets are 0 ASCII, 1 HP 9825, 2 French and German, 3 Scandinavian and 4 Spanish.
pub(crate) fn glyph(set: u8, code: u8) -> Option<Glyph> {
    let accent = |text, raised| Some(Glyph::Accent { text, raised });
    let text = match (set, code) {
        (1.., b'_') => return accent("_", false),
        (1 | 2, b'`') => return accent("`", false),
        (1, b'~') | (4, b'}' | b'~') => return accent("˜", false),
        (4, b'{' | b'|') => return accent("˜", true),
        (2 | 4, b'\'') => return accent("´", false),
        (2 | 4, b'^') => return accent("ˆ", false),
        (2 | 3, b'{' | b'}') => return accent("¨", code == b'{'),
        (2 | 3, b'|') => return accent("°", true),
        (3, b'~') => return accent("°", false),
        (1, b'\\') => "√",
        (1, b'^') => "↑",
        (1, b'{') => "π",
        (1, b'|') => "⊢",
        (1, b'}') => "→",
        (2 | 3, b'#') => "£",
        (2, b'\\') => "ç",
        (2, b'~') => "'",
        (3, b'[') => "Ø",
        (3, b'\\') => "Æ",
        (3, b']') => "ø",
        (3, b'^') => "æ",
        (4, b'#') => "¿",
        (4, b'\\') => "¡",
        _ => ascii(code)?,
    };
    Some(Glyph::Spacing(text))
}
