//! What must hold of each single value.

use std::path::Path;

use chaos_core::{Target, Value, validate, wire};
use chaos_store::Loader;

use super::subject::{Seen, Subject};

macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err(format!($($message)*));
        }
    };
}

/// Checks every law, and tells whether the type accepts the value.
pub fn check(subject: &mut dyn Subject, value: &mut Value, limit: usize) -> Result<bool, String> {
    validate::check(value.root())
        .map_err(|violation| format!("{value:?} breaks a constraint: {violation}"))?;
    require!(value.size() <= limit, "{value:?} has the size {}, over the limit of {limit}", value.size());
    survives_encodings(&subject.target(), value)?;
    let patched = subject.patch(value);
    let [seen, twin] = subject.build_twice(value)?;
    let [stored, twin_stored] = [&seen, &twin].map(|it| it.as_ref().map(|it| &it.stored));
    require!(
        stored == twin_stored,
        "{value:?} was built as {stored:?} and then as {twin_stored:?}; `from_repr` must depend on its argument alone"
    );
    require!(
        patched.as_ref() == stored,
        "{value:?} is {stored:?} when built and {patched:?} when updated in place"
    );
    let (Some(seen), Some(twin)) = (seen, twin) else { return Ok(false) };
    let Seen { text, stored, clone_stored, broken } = &seen;
    if let Some(position) = broken {
        return Err(format!("{text} breaks invariant {}", position + 1));
    }
    require!(stored == clone_stored, "{text} is represented by {stored:?} and its clone by {clone_stored:?}");
    converts_back(subject, &seen, &twin).map(|()| true)
}

fn converts_back(subject: &dyn Subject, seen: &Seen, twin: &Seen) -> Result<(), String> {
    let Seen { text, stored, .. } = seen;
    validate::check(stored.root())
        .map_err(|violation| format!("the representation of {text} breaks a constraint: {violation}"))?;
    let [Some(back), _] = subject.build_twice(stored)? else {
        return Err(format!("`from_repr` rejects {stored:?}, which `to_repr` gave for {text}"));
    };
    // Text is the only witness of what `to_repr` leaves out. It is none if it shows addresses.
    let is_comparable = letters(text) == letters(&twin.text) && !text.contains("0x");
    require!(
        back.stored == *stored && (!is_comparable || letters(text) == letters(&back.text)),
        "{text} comes back as {}; `from_repr` must undo `to_repr`",
        back.text
    );
    Ok(())
}

/// How often each byte occurs, which the order of a hash map does not change.
fn letters(text: &str) -> [u32; 256] {
    let mut counts = [0; 256];
    text.bytes().for_each(|byte| counts[usize::from(byte)] += 1);
    counts
}

fn survives_encodings(target: &Target, value: &Value) -> Result<(), String> {
    let received = wire::decode(value.schema(), &wire::encode(value));
    require!(received.as_ref().ok() == Some(value), "{value:?} reaches another process as {received:?}");
    let file = chaos_store::encode(target, value);
    let mut loader = Loader::new(target).map_err(|error| error.to_string())?;
    let loaded = loader.decode(Path::new(&file.file_name()), &file.bytes).map_err(|error| error.to_string());
    require!(loaded.as_ref().ok() == Some(value), "{value:?} is loaded from its file as {loaded:?}");
    Ok(())
}
