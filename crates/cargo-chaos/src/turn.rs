//! One campaign as a child of this command, and the summary that it ends with.

use std::io::{Read, Seek};
use std::process::Command;

use anyhow::{Context, Result};
use chaos_process::{Child, Group, unix_signals};
use chaos_protocol::{Summary, status};

use crate::targets::Target;

pub struct Turn {
    pub status: u8,
    /// There is none if the campaign could not start or was cut short.
    pub summary: Option<Summary>,
}

impl Turn {
    /// Its summary, or one that says why there is none.
    pub fn into_summary(self, target: &Target) -> Summary {
        let error = Some("the run ended with an error; the log has it".to_owned());
        self.summary.unwrap_or_else(|| Summary {
            target: target.info.name.clone(),
            error,
            ..Summary::default()
        })
    }
}

/// Runs a campaign that prints JSON, and kills it once `is_stuck` says so.
pub fn run(command: &mut Command, mut is_stuck: impl FnMut() -> bool) -> Result<Turn> {
    let mut output = tempfile::tempfile().context("cannot make a temporary file")?;
    // In a group of its own it hears of Ctrl-C once, from here, and not from the terminal as well.
    let child =
        Child::spawn(command.stdout(output.try_clone()?), Group::Own).context("cannot run a campaign")?;
    let ended = match child.wait_until(|| (unix_signals::stop_requests() > 0 || is_stuck()).then_some(())) {
        Ok(ended) => ended,
        Err(()) if unix_signals::stop_requests() > 0 => child.wait_passing_on_stops(),
        Err(()) => child.kill(),
    };
    let mut text = Vec::new();
    output.rewind().and_then(|()| output.read_to_end(&mut text))?;
    let summary =
        String::from_utf8_lossy(&text).lines().last().and_then(|line| serde_json::from_str(line).ok());
    Ok(Turn { status: ended.code().map_or(status::ERROR, |code| code as u8), summary })
}
