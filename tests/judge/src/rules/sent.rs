//! What clients sent, against what the device has.

use std::collections::BTreeMap;

use super::{Kind, Wrong};
use crate::job::{Ending, Job};
use crate::text::{excerpt, squeezed, tag};

/// `paper` is all that reached the device, in order. A job that succeeded is there once, whole and in
/// one piece. One that was not delivered is not there at all. Of any other there is at most its start.
pub fn sent(jobs: &[Job], paper: &str) -> Vec<Wrong> {
    let mut shares = shares(paper);
    let mut wrongs = Vec::new();
    for job in jobs {
        let whole = squeezed(&job.input);
        let share = tag(&whole)
            .and_then(|tag| shares.remove(&tag))
            .unwrap_or_default();
        let in_one_piece = paper.contains(job.input.trim_end());
        let kind = match job.ending {
            Ending::Done if share != whole || !in_one_piece => Kind::FalseSuccess,
            Ending::NotDelivered if !share.is_empty() => Kind::FalseNotDelivered,
            _ if !whole.starts_with(&share) => Kind::Damage,
            _ => continue,
        };
        let detail = format!(
            "{} ended as {:?}; of its {} bytes the device has {}{}",
            job.name,
            job.ending,
            whole.len(),
            excerpt(&share),
            if share == whole && !in_one_piece {
                ", broken up"
            } else {
                ""
            },
        );
        wrongs.push(Wrong::new(kind, detail));
    }
    for share in shares.values() {
        wrongs.push(Wrong::new(
            Kind::Damage,
            format!("nobody sent {}", excerpt(share)),
        ));
    }
    wrongs
}

/// The characters that follow each tag, up to the next.
fn shares(paper: &str) -> BTreeMap<char, String> {
    let mut shares = BTreeMap::<char, String>::new();
    let mut owner = '?';
    for character in squeezed(paper).chars() {
        if character.is_ascii_uppercase() {
            owner = character;
        }
        shares.entry(owner).or_default().push(character);
    }
    shares
}
