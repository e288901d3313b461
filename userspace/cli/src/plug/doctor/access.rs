//! Whether the user may open a device or a socket.

use std::ffi::CString;
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::unistd::{AccessFlags, Gid, Group, Uid, User, access, getgrouplist};

use super::finding::{Check, Finding};

const READ_WRITE: u32 = 0o6;

/// Whether `user` would have access after logging in.
fn permits(metadata: &Metadata, user: &User) -> bool {
    let name = CString::new(user.name.as_str()).unwrap_or_default();
    let groups = getgrouplist(&name, user.gid).unwrap_or_default();
    let shift = match () {
        () if metadata.uid() == user.uid.as_raw() => 6,
        () if groups.contains(&Gid::from_raw(metadata.gid())) => 3,
        () => 0,
    };
    user.uid.is_root() || (metadata.mode() >> shift) & READ_WRITE == READ_WRITE
}

/// Under sudo it is the user behind it who wants to know.
pub(super) fn check(path: &Path) -> Option<Finding> {
    let (check, shown) = (Check("permissions"), path.display());
    let metadata = fs::metadata(path).ok()?;
    let caller = std::env::var("SUDO_USER")
        .ok()
        .and_then(|name| User::from_name(&name).ok()?);
    let user = caller
        .clone()
        .or_else(|| User::from_uid(Uid::current()).ok()?);
    let name = user
        .as_ref()
        .map_or(Uid::current().to_string(), |user| user.name.clone());
    let after_login = user.is_some_and(|user| permits(&metadata, &user));
    let now = caller.map_or_else(
        || access(path, AccessFlags::R_OK | AccessFlags::W_OK).is_ok(),
        |_| after_login,
    );
    if now {
        return Some(check.ok(format!("{name} may use {shown}")));
    }
    let group = Group::from_gid(metadata.gid().into()).ok().flatten();
    let group = group.filter(|group| {
        group.gid.as_raw() != 0 && (metadata.mode() >> 3) & READ_WRITE == READ_WRITE
    });
    let cure = match group {
        Some(Group { name, .. }) if after_login => format!("you have joined the group {name} since you logged in, so log in again"),
        Some(group) => format!("sudo usermod -aG {} {name}, and log in again", group.name),
        None => "give it a group of yours: a socket by `group` in the config, a device by `sudo oldwire setup`".into(),
    };
    Some(check.fault(format!("{name} may not use {shown}"), cure))
}
