//! `RUST_LIBFUZZER_DEBUG_PATH`, by which `cargo fuzz fmt` and OSS-Fuzz have a harness show a file and not run it.

use std::ffi::OsStr;
use std::{env, fs, io};

use chaos_libfuzzer::bytes::Data;

const VARIABLE: &str = "RUST_LIBFUZZER_DEBUG_PATH";

/// Writes the text of the last file on the command line, and gives the exit status.
pub fn write_debug_text_if_asked() -> Option<i32> {
    let path = env::var_os(VARIABLE)?;
    let file = env::args_os().skip(1).rfind(|word| !word.as_encoded_bytes().starts_with(b"-"))?;
    let written =
        write(&file, &path).inspect_err(|error| eprintln!("cannot show {file:?} in {path:?}: {error}"));
    Some(written.is_err().into())
}

fn write(file: &OsStr, path: &OsStr) -> io::Result<()> {
    let (data, mut text) = (Data(fs::read(file)?), None);
    super::libfuzzer::initialize();
    data.decode(&mut |decoded| text = decoded.debug.map(|value| format!("{value:#?}\n")));
    fs::write(path, text.unwrap_or_else(|| format!("{:?}\n", data.0)))
}
