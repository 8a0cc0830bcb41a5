//! The functions that are left out because they may act on the world outside the process.

use crate::api::Function;
use crate::api::ty::{Head, Ty};
use crate::sources::Effects;

const PATH: &str = "it takes a path or a file";
const ADDRESS: &str = "it takes an address or a socket";
const COMMAND: &str = "it takes a command";

/// Why `function` must not be called, if it must not.
pub fn harm(function: &Function, effects: Effects) -> Option<&'static str> {
    let docs = function.docs.to_lowercase().replace('\n', " ");
    let verbs = ["exits the", "exit the", "terminates the", "terminate the", "aborts the", "abort the"];
    let ends = |what| verbs.iter().any(|verb| docs.contains(&format!("{verb} {what}")));
    if matches!(function.output.name(), "never" | "!")
        || ["process", "program", "current process"].into_iter().any(ends)
    {
        return Some("it never returns, or ends the process");
    }
    let bounds = function.generics.bounds.iter().map(|(_, bound)| bound);
    let mut types = function.inputs.iter().map(|(_, ty)| ty).chain(bounds);
    let by_type = types.find_map(|ty| of_type(ty.find(&|it| of_type(it, effects).is_some())?, effects));
    by_type.or_else(|| function.inputs.iter().find_map(|(name, ty)| of_name(name, ty, effects)))
}

fn of_type(ty: &Ty, effects: Effects) -> Option<&'static str> {
    match ty.name().strip_prefix("std::")?.split_once("::")? {
        ("path" | "fs" | "os", _) => Some(PATH),
        ("process", _) => Some(COMMAND),
        ("net", name) if effects.sockets || !name.starts_with("Ip") => Some(ADDRESS),
        _ => None,
    }
}

/// Text is taken for what its name says, but only in a crate that could act on it: a URL has a `path` too.
fn of_name(name: &str, ty: &Ty, effects: Effects) -> Option<&'static str> {
    let is_text = |it: &Ty| matches!(it.short_name(), "str" | "String") || matches!(it.head, Head::Param(_));
    ty.find(&is_text)?;
    name.split('_').find_map(|word| {
        match word.strip_suffix('s').filter(|_| word != "address").unwrap_or(word) {
            "path" | "file" | "filename" | "filepath" | "fname" | "dir" | "directory" | "folder"
                if effects.files =>
            {
                Some(PATH)
            }
            "addr" | "address" | "host" | "hostname" | "url" | "uri" | "endpoint" if effects.sockets => {
                Some(ADDRESS)
            }
            "cmd" | "command" | "program" | "exe" | "executable" | "script" if effects.processes => {
                Some(COMMAND)
            }
            _ => None,
        }
    })
}
