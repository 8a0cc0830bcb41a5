//! All that a fuzz binary prints. A closed terminal does not end a campaign, so errors are ignored.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use chaos_store::printable;

const ERASE_LINE: &str = "\r\x1b[K";

static STATUS_IS_SHOWN: AtomicBool = AtomicBool::new(false);

/// Whether a line can be redrawn in place.
pub fn is_live() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// Draws the status line over the last one.
pub fn redraw_status(line: &str) {
    // A line that wraps could not be erased.
    let columns = rustix::termios::tcgetwinsize(io::stderr()).map_or(0, |size| usize::from(size.ws_col));
    let (line, width) = (printable(line), columns.wrapping_sub(1));
    let _ = io::stderr().write_all(format!("{ERASE_LINE}{line:.0$}", width.min(line.len())).as_bytes());
    STATUS_IS_SHOWN.store(true, Ordering::Relaxed);
}

/// Prints lines to standard error. Control characters, which may come from a target or a peer, are escaped.
pub fn say(text: impl Display) {
    let erase = if STATUS_IS_SHOWN.swap(false, Ordering::Relaxed) { ERASE_LINE } else { "" };
    let _ = io::stderr().write_all(format!("{erase}{}\n", printable(&text.to_string())).as_bytes());
}

pub fn note(text: impl Display) {
    say(format_args!("note: {text}"));
}

pub fn error(error: &anyhow::Error) {
    say(format_args!("error: {error:#}"));
}

/// Prints one line of JSON to standard output.
pub fn json(value: &impl serde::Serialize) -> anyhow::Result<()> {
    print(&serde_json::to_string(value)?)
}

/// Prints lines to standard output.
pub fn print(text: &str) -> anyhow::Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => anyhow::Context::context(result, "cannot write to standard output"),
    }
}
