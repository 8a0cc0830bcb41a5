//! Ends all that a process has started, where those have no process group of their own to signal.

use std::fs;

use crate::unix_signals::send;

/// Kills `root`, which must not have been reaped, and its descendants.
pub(crate) fn kill_from(root: libc::pid_t) {
    // A stopped process starts no child and reaps none, so none is missed and no id passes to a stranger.
    let (mut stopped, mut found) = (Vec::new(), vec![root]);
    while !found.is_empty() {
        found.iter().for_each(|&id| send(id, libc::SIGSTOP));
        stopped.append(&mut found);
        let is_next =
            |id: &_| !stopped.contains(id) && parent_of(*id).is_some_and(|it| stopped.contains(&it));
        found.extend(all_processes().filter(is_next));
    }
    stopped.into_iter().rev().for_each(|id| send(id, libc::SIGKILL));
}

fn all_processes() -> impl Iterator<Item = libc::pid_t> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok())
}

fn parent_of(id: libc::pid_t) -> Option<libc::pid_t> {
    let stat = fs::read(format!("/proc/{id}/stat")).ok()?;
    // The program's name may hold anything. Its state and its parent follow it.
    String::from_utf8_lossy(&stat).rsplit_once(") ")?.1.split(' ').nth(1)?.parse().ok()
}
