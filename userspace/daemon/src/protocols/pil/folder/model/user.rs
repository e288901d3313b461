//! Someone at the host, who drops files in the folder, edits them and takes them away.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use super::World;

pub const NAMES: [&str; 7] = [
    "log",
    "notes",
    "loan",
    "mortgage1",
    "mortgage2",
    "my_prog",
    "prog",
];

/// LBL "P", the token as text, `sines` times SIN, and END.
pub fn program(token: &str, sines: usize) -> Vec<u8> {
    let text = [0xF0 + token.len() as u8];
    [
        b"\xC0\0\xF2\0P",
        &text[..],
        token.as_bytes(),
        &vec![0x59; sines],
        b"\xC0\0\x0D",
    ]
    .concat()
}

impl World {
    pub(super) fn user_acts(&mut self) {
        let present = self.judge.host_names();
        let Some(name) = self
            .random
            .choice(present)
            .filter(|_| self.random.u32(..3) > 0)
        else {
            let stem = NAMES[self.random.usize(..NAMES.len())];
            let ending = ["txt", "txt", "txt", "raw", "41"][self.random.usize(..5)];
            return self.user_writes(&format!("{stem}.{ending}"));
        };
        let path = self.bus.folder().join(&name);
        match self.random.u32(..10) {
            0..4 if !name.ends_with(".lif") => self.user_writes(&name),
            0..8 => {
                self.judge.host_removes(&name);
                fs::remove_file(path).unwrap();
                self.count("host removals");
            }
            _ => {
                let mode = 0o600 | self.random.u32(..0o100) & 0o066;
                fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
                self.count("host chmods");
            }
        }
    }

    fn user_writes(&mut self, name: &str) {
        let token = self.judge.new_token();
        let bytes = if name.ends_with(".raw") {
            let padding = vec![0xFF; self.random.usize(..2) * 40];
            [program(&token, self.random.usize(..900)), padding].concat()
        } else if name.ends_with(".41") {
            let sines = "SIN ; a comment\n".repeat(self.random.usize(..40));
            format!("LBL \"P\"\n\"{token}\"\n{sines}END\n").into_bytes()
        } else {
            // Now and then, more than all that an HP-41 can allocate.
            let lines = if self.random.u32(..150) == 0 {
                1800
            } else {
                self.random.usize(..12)
            };
            format!("{token}\n{}", format!("{:70}\n", "words").repeat(lines)).into_bytes()
        };
        let path = self.bus.folder().join(name);
        self.judge.host_removes(name);
        // Some editors write in place, and others rename a new file over the old.
        let first = if self.random.bool() {
            path.clone()
        } else {
            path.with_file_name(".new")
        };
        fs::write(&first, &bytes).unwrap();
        fs::rename(first, path).unwrap();
        self.judge.host_wrote(name, token, bytes);
        self.count("host writes");
    }
}
