//! `--tui`: runs a campaign behind `chaos-dashboard`.

use std::io::{self, BufRead, BufReader, Seek, Write};
use std::path::Path;
use std::process::{ChildStdout, Command, Stdio};
use std::thread;

use anyhow::{Context, Result};
use chaos_process::{Child, Group, unix_signals};
use chaos_protocol::{Snapshot, Summary, status};
use rustix::termios::{self, OptionalActions, Termios};

/// Leaves the alternate screen, ends mouse reports and shows the cursor.
const LEAVE: &str = "\x1b[?1049l\x1b[?1000l\x1b[?1002l\x1b[?1003l\x1b[?1015l\x1b[?1006l\x1b[?25h";

/// Runs a campaign behind the dashboard, then prints what it said and gives its exit status.
pub fn run(mut campaign: Command, dashboard: &Path, title: &str) -> Result<u8> {
    let mut log = tempfile::tempfile()?;
    unix_signals::count_stop_requests();
    let screen = Screen::open(dashboard, title)?;
    // In a group of its own it hears of Ctrl-C once, from here. A second request would cut its memory check short.
    let mut child = Child::spawn(campaign.stdout(Stdio::piped()).stderr(log.try_clone()?), Group::Own)?;
    let output = child.stdout.take().context("the campaign has no output")?;
    let (summary, ended) = thread::scope(|scope| {
        let waiter = scope.spawn(|| child.wait_passing_on_stops());
        (screen.show(output), waiter.join())
    });
    log.rewind()?;
    io::copy(&mut log, &mut io::stderr())?;
    summary.iter().try_for_each(|line| writeln!(io::stdout(), "{line}"))?;
    Ok(ended.ok().and_then(|it| it.code()).map_or(status::ERROR, |code| code as u8))
}

struct Screen {
    dashboard: Child,
    snapshots: io::PipeWriter,
    modes_before: Termios,
}

impl Screen {
    fn open(dashboard: &Path, title: &str) -> Result<Self> {
        let (modes_before, (reader, snapshots)) = (termios::tcgetattr(io::stdin())?, io::pipe()?);
        let mut command = Command::new(dashboard);
        let dashboard = Child::spawn(command.arg(title).stdin(reader).stdout(io::stderr()), Group::Parents);
        Ok(Self { dashboard: dashboard.context("cannot run the dashboard")?, snapshots, modes_before })
    }

    /// Shows the campaign's snapshots to their end, and gives its summary.
    fn show(mut self, output: ChildStdout) -> Option<String> {
        let mut summary = None;
        for line in BufReader::new(output).split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line);
            if serde_json::from_str::<Summary>(&line).is_ok() {
                summary = Some(line.into_owned());
            } else if serde_json::from_str::<Snapshot>(&line).is_ok() {
                // The campaign goes on if the dashboard has failed.
                let _ = writeln!(self.snapshots, "{line}");
            }
        }
        summary
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        self.dashboard.kill();
        let _ = io::stderr().write_all(LEAVE.as_bytes());
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Flush, &self.modes_before);
    }
}
