//! `-cleanse_crash`: blanks the bytes that a failure does not need, so that a report leaks no private data.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::reproducer::Reproducer;
use crate::session::Session;
use crate::{inputs, status, stop};

const BLANKS: [u8; 2] = [b' ', 0xff];

pub fn run(session: &Session) -> Result<i32> {
    let output =
        session.flags.exact_artifact_path.as_ref().context("-cleanse_crash needs -exact_artifact_path")?;
    ensure!(session.schema.is_raw(), "-cleanse_crash works on bytes; for a typed input, use -minimize_crash");
    let (mut reproducer, original) = Reproducer::confirm(session, "-cleanse_crash")?;
    let mut bytes = inputs::encode(session.target, &original);
    inputs::write(output, &bytes)?;
    // Blanking one byte can free another, such as a length and what it counted.
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for at in (0..bytes.len()).take_while(|_| !session.is_out_of_time() && !session.is_told_to_stop()) {
            if blank(session, &mut reproducer, &mut bytes, at)? {
                say!("CLEANSE: Replaced byte {at} with {:#x}", bytes[at]);
                inputs::write(output, &bytes)?;
                changed = true;
            }
        }
    }
    Ok(stop::requested().unwrap_or(status::SUCCESS))
}

fn blank(session: &Session, reproducer: &mut Reproducer<'_>, bytes: &mut [u8], at: usize) -> Result<bool> {
    let original = bytes[at];
    for blank in BLANKS.into_iter().filter(|_| !BLANKS.contains(&original)) {
        bytes[at] = blank;
        if let Ok(candidate) = session.reader()?.decode(Path::new(""), bytes)
            && reproducer.fails_alike(&candidate)?
        {
            return Ok(true);
        }
    }
    bytes[at] = original;
    Ok(false)
}
