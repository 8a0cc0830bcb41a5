//! `replay --debug`: runs a stored input under a debugger, in one process of a build that keeps every variable.

use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use chaos_process::unix_signals;

use crate::libfuzzer;
use crate::targets::Target;

/// Each debugger with the words that have it stop at a panic and start the program. Rust's wrappers add its printers.
const DEBUGGERS: [(&str, &[&str]); 2] = [
    ("gdb", &["-q", "-ex", "break rust_panic", "-ex", "run", "--args"]),
    ("lldb", &["-o", "breakpoint set --name rust_panic", "-o", "run", "--"]),
];

/// Prints the command that debugs `file`, and starts it if someone is there to type.
pub fn start(target: &Target, file: &Path) -> Result<()> {
    let property = target.property_variable()?;
    let program = if target.is_harness() || property.is_some() {
        target.binary.path.clone()
    } else {
        libfuzzer::copy_for(target, "-debug")?
    };
    let is_installed =
        |name: &str| Command::new(name).arg("--version").output().is_ok_and(|it| it.status.success());
    let found = DEBUGGERS.into_iter().find(|(name, _)| is_installed(name));
    let (name, flags) = found.unwrap_or(DEBUGGERS[0]);
    let name = Some(format!("rust-{name}")).filter(|it| is_installed(it)).unwrap_or_else(|| name.to_owned());
    // A breakpoint is no hang.
    let run = [program.to_string_lossy(), "-timeout=0".into(), file.to_string_lossy()];
    let words: Vec<&str> = flags.iter().copied().chain(run.iter().map(|word| &**word)).collect();
    let setting = property.iter().map(|(name, value)| Ok(format!("{name}={} ", shlex::try_quote(value)?)));
    say!(
        "debug:  {}{name} {}",
        setting.collect::<Result<String>>()?,
        shlex::try_join(words.iter().copied())?
    );
    let kind = std::fs::File::from(io::stdin().as_fd().try_clone_to_owned()?).metadata()?.file_type();
    match found {
        None => say!("note: neither gdb nor lldb is installed"),
        Some(_) if io::stdin().is_terminal() || kind.is_fifo() || kind.is_file() => {
            // Ctrl-C is the debugger's.
            unix_signals::count_stop_requests();
            let mut debugger = Command::new(name);
            debugger
                .args(words)
                .current_dir(target.base_dir())
                .envs(target.binary.environment.iter().cloned())
                .envs(property)
                .status()?;
        }
        Some(_) => {}
    }
    Ok(())
}
