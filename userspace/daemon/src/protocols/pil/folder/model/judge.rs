//! What must be true of the folder. It sees only the folder and the trash, never the drive's own state.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// Each `@123456@` in `bytes`.
pub fn tokens(bytes: &[u8]) -> Vec<String> {
    let starts = (0..bytes.len().saturating_sub(7)).filter(|&at| bytes[at] == b'@');
    let found = starts.map(|at| &bytes[at..at + 8]);
    found
        .filter(|word| word[7] == b'@' && word[1..7].iter().all(u8::is_ascii_digit))
        .map(|word| String::from_utf8_lossy(word).into_owned())
        .collect()
}

/// A file that the host has put in the folder, and has not itself removed.
struct HostFile {
    name: String,
    bytes: Vec<u8>,
    /// A calculator has written to it or purged it, so it may be in the trash.
    may_be_in_trash: bool,
}

pub struct Judge {
    folder: PathBuf,
    /// Where the model is, for messages.
    pub moment: String,
    tokens: u32,
    /// By token.
    host_files: BTreeMap<String, HostFile>,
    /// The name of every file that the host has written, by token.
    origins: BTreeMap<String, String>,
    /// The host file in which each token was last seen.
    homes: BTreeMap<String, String>,
    /// The names of host files that calculators have written to since the drive was last idle.
    touched: BTreeSet<String>,
    /// What calculators have written, and nobody has since destroyed on purpose.
    written: BTreeSet<String>,
    /// The host files that the drive has had the chance to take in.
    names_when_idle: Vec<String>,
    trash_names: BTreeSet<String>,
    trash: BTreeSet<Vec<u8>>,
    trash_tokens: BTreeSet<String>,
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = names.filter(|name| !name.starts_with('.')).collect();
    names.sort();
    names
}

impl Judge {
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            moment: String::new(),
            tokens: 0,
            host_files: BTreeMap::new(),
            origins: BTreeMap::new(),
            homes: BTreeMap::new(),
            touched: BTreeSet::new(),
            written: BTreeSet::new(),
            names_when_idle: Vec::new(),
            trash_names: BTreeSet::new(),
            trash: BTreeSet::new(),
            trash_tokens: BTreeSet::new(),
        }
    }

    pub fn new_token(&mut self) -> String {
        self.tokens += 1;
        format!("@{:06}@", self.tokens)
    }

    pub fn host_names(&self) -> Vec<String> {
        names_in(&self.folder)
    }

    /// The host is about to remove or write over a file, and so gives up what that holds now.
    pub fn host_removes(&mut self, name: &str) {
        self.names_when_idle.retain(|other| other != name);
        for token in tokens(&fs::read(self.folder.join(name)).unwrap_or_default()) {
            self.written.remove(&token);
            self.host_files.remove(&token);
        }
    }

    pub fn host_wrote(&mut self, name: &str, token: String, bytes: Vec<u8>) {
        let file = HostFile {
            name: name.to_owned(),
            bytes,
            may_be_in_trash: false,
        };
        self.origins.insert(token.clone(), name.to_owned());
        self.host_files.insert(token, file);
    }

    pub fn calculator_wrote(&mut self, token: &str) {
        self.written.insert(token.to_owned());
    }

    /// A calculator is about to purge or write over the file that has these tokens.
    pub fn calculator_destroys(&mut self, tokens: &[String]) {
        for token in tokens {
            self.written.remove(token);
        }
        self.calculator_changes(tokens);
    }

    /// A calculator is about to write to the file that has these tokens.
    pub fn calculator_changes(&mut self, tokens: &[String]) {
        for token in tokens {
            let home = self.origins.get(token).or(self.homes.get(token));
            self.touched.extend(home.cloned());
        }
    }

    /// Where the folder has a file of that name, asking for it loads no other of the host's.
    pub fn was_asked_for(&self, name: &str, tokens: &[String]) {
        let is_named = |host: &String| host.split('.').next().unwrap().to_uppercase() == name;
        if !self.names_when_idle.iter().any(is_named) {
            return;
        }
        for origin in tokens.iter().filter_map(|token| self.origins.get(token)) {
            assert!(
                is_named(origin),
                "{}: READP {name} loads {origin}",
                self.moment
            );
        }
    }

    /// The drive is idle, so the folder must have caught up.
    pub fn look(&mut self) {
        let trash = self.folder.join(".oldwire/trash");
        for name in names_in(&trash) {
            if self.trash_names.insert(name.clone()) {
                let bytes = fs::read(trash.join(name)).unwrap();
                self.trash_tokens.extend(tokens(&bytes));
                self.trash.insert(bytes);
            }
        }
        let read = |name: String| (fs::read(self.folder.join(&name)).unwrap(), name);
        let folder: BTreeMap<String, Vec<u8>> = self
            .host_names()
            .into_iter()
            .map(read)
            .map(|(bytes, name)| (name, bytes))
            .collect();
        let moment = &self.moment;
        for (token, file) in &mut self.host_files {
            let name = &file.name;
            file.may_be_in_trash |= self.touched.contains(name);
            if folder.get(name) != Some(&file.bytes) {
                assert!(
                    file.may_be_in_trash,
                    "{moment}: {name} ({token}) has changed, though unused"
                );
                assert!(
                    self.trash.contains(&file.bytes),
                    "{moment}: {name} ({token}) is lost"
                );
            }
        }
        self.touched.clear();
        self.names_when_idle = folder.keys().cloned().collect();
        let mut found = BTreeSet::new();
        for (name, bytes) in &folder {
            // Every token is written near the start of its file.
            for token in tokens(&bytes[..bytes.len().min(512)]) {
                self.homes.insert(token.clone(), name.clone());
                found.insert(token);
            }
        }
        for token in &self.written {
            let is_kept = found.contains(token) || self.trash_tokens.contains(token);
            assert!(
                is_kept,
                "{moment}: what a calculator wrote ({token}) is lost"
            );
        }
    }

    pub fn all_are_served(&self, on_drive: &[u8]) {
        let served = tokens(on_drive);
        for name in self.host_names() {
            for token in tokens(&fs::read(self.folder.join(&name)).unwrap()) {
                assert!(
                    served.contains(&token),
                    "{}: {name} is not on the drive",
                    self.moment
                );
            }
        }
    }
}
